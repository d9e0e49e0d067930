"""What the search keeps of its history: the fireworks, and where each design came from.

All of it that a volley reads has a bounded size, so a step costs the same however long the history is.
"""

import numpy as np
from scipy.spatial.distance import cdist

from ...arrays import Floats, Ints, tamed, union
from ...geometry.dominance import REACH, dominates, least_violating, nondominated
from ...geometry.front import STRICT_CONE, Scale, cone_transform, ends_of, lag
from ...geometry.neighbours import thin
from ...models.sample import Sample
from ...state.column import Column
from ...state.ledger import Ledger
from ...state.transitions import Phase
from . import constants as c
from .saved import Saved, within

NONE = -1
"""Stands for the firework or the emitter of a design that has none."""
_UNDOMINATED = 1e6


class Memory(Saved):
    """Answered rows: the `early` and the `recent` ones, and those that are still `unread` by the search."""

    saved = ("early", "recent", "unread")

    def __init__(self, ledger: Ledger) -> None:
        self.ledger = ledger
        self.early = self.recent = np.empty(0, np.int64)
        self.unread = Column(0, np.int64)

    def is_sound(self) -> bool:
        return within(np.concatenate([self.early, self.recent, self.unread.values]), 0, len(self.ledger) - 1)

    def note(self, rows: Ints) -> None:
        answered = self.answered(rows)
        if len(self.early) < c.MEMORY[0]:
            self.early = np.concatenate([self.early, answered])[: c.MEMORY[0]]
        self.recent = np.concatenate([self.recent, answered])[-c.MEMORY[1] :]
        self.unread.extend(answered)

    def read(self) -> Ints:
        rows, self.unread = self.unread.values, Column(0, np.int64)
        return self.answered(union(rows))

    def answered(self, rows: Ints) -> Ints:
        """A failure that is being retried is no answer."""
        phases = self.ledger.phase[rows]
        return np.asarray(rows[(phases == int(Phase.TOLD)) | (phases == int(Phase.FAILED))])


class Lineage(Saved):
    """For each row: the `firework` and the `emitter` that it came from, and its own `amplitude`."""

    saved = ("firework", "emitter", "amplitude")

    def __init__(self, ledger: Ledger) -> None:
        self.ledger = ledger
        self.firework, self.emitter = Column(NONE, np.int64), Column(NONE, np.int8)
        self.amplitude = Column(c.FIRST_AMPLITUDE)

    def is_sound(self) -> bool:
        fireworks = self.firework.values
        aligned = len(fireworks) == len(self.emitter.values) <= len(self.ledger) >= len(self.amplitude.values)
        return (
            aligned
            and self.are_told(fireworks[fireworks != NONE])
            and within(self.amplitude.values, *c.AMPLITUDES)
        )

    def catch_up(self) -> None:
        """Rows that the search did not propose come from nowhere."""
        for column in (self.firework, self.emitter, self.amplitude):
            column.grow(len(self.ledger))

    def expect(self, fireworks: Ints, emitters: Ints) -> None:
        """The ledger's next rows are these sparks."""
        self.catch_up()
        self.firework.extend(fireworks)
        self.emitter.extend(emitters)

    def set_amplitudes(self, rows: Ints, amplitudes: Floats) -> None:
        self.amplitude.values[rows] = amplitudes.clip(*c.AMPLITUDES)

    def reduce(self, rows: Ints, factor: float) -> None:
        """A row that stands several times is reduced as often."""
        distinct, counts = np.unique(rows, return_counts=True)
        self.set_amplitudes(distinct, self.amplitude.values[distinct] * factor**counts)


class Fireworks(Saved):
    """Four groups of told rows, which may overlap.

    - `leaders` are a part of the front, spread evenly among the objectives.
    - `elites` lag by little and are locally unbeaten, and are spread evenly among the variables.
    - `ends` are the best in each objective.
    - `scouts` lag more, but are far from anything that dominates them: they stand in other basins.
    """

    saved = ("leaders", "elites", "scouts", "ends", "dominator_distance", "scale")

    def __init__(self, ledger: Ledger, tolerance: float) -> None:
        self.ledger = ledger
        self._tolerance = max(tolerance, c.LEAST_TOLERANCE)
        self.leaders = self.elites = self.scouts = self.ends = np.empty(0, np.int64)
        self.dominator_distance = Column(_UNDOMINATED)
        """For each row, the distance to the nearest design that was seen to dominate it."""
        self.scale = np.ones((2, ledger.cost.shape[1]))
        """That of the sample which was admitted last."""

    def is_sound(self) -> bool:
        groups_agree = bool(len(self.leaders)) == bool(len(self.elites)) == bool(len(self.ends))
        n_known = len(self.dominator_distance.values)
        known = n_known <= len(self.ledger) and within(self.rows, 0, n_known - 1)
        return groups_agree and known and self.are_told(self.rows) and bool((self.scale[1] > 0).all())

    @property
    def reach(self) -> float:
        """A design stands in a basin of its own if nothing this near dominates it.

        The optima of one objective may lie close together, so there it shrinks as the evaluations grow denser
        (Rinnooy Kan and Timmer 1987).
        """
        dims, n = self.ledger.space.dims, len(self.ledger) + 2
        usual = max(REACH, c.REACH_PER_VARIABLE * (dims - 2))
        return (
            float(min(usual, (np.log(n) / n) ** (1 / max(dims, 2)) / 2))
            if self.ledger.problem.n_objectives == 1
            else usual
        )

    @property
    def rows(self) -> Ints:
        return union(self.leaders, self.elites, self.scouts, self.ends)

    def scores(self, rows: Ints) -> Floats:
        """The scaled costs of told rows, under the cone."""
        return cone_transform(Scale(*self.scale).apply(tamed(self.ledger.cost.take(rows, 0))))

    def admit(self, new: Ints, sample: Sample) -> None:
        """Let newly told rows compete for a place. The sample holds them, and the present fireworks."""
        rows = np.concatenate([np.setdiff1d(self.rows, new, assume_unique=True), new])
        at = sample.at(rows)
        scaled, violation, points = sample.scaled[at], sample.violation[at], sample.points[at]
        scores, self.scale = cone_transform(scaled), np.array([sample.scale.low, sample.scale.extent])
        # Without a cone, any design that is best in one objective would stand in a basin of its own.
        distance = self._update_distances(
            rows, len(new), points, cone_transform(scaled, STRICT_CONE), violation
        )

        least = least_violating(violation)
        plain = least[nondominated(sample.cost[at[least]])]
        front = plain[nondominated(scores[plain])]
        self.ends = rows[plain[ends_of(scaled[plain])]]
        age = -rows / len(self.ledger)
        self.leaders = rows[front[thin(scores[front], age[front], c.LEADERS)]]
        behind = np.full(len(rows), np.inf)
        behind[least] = np.maximum(lag(scores[least], scores[front]), 0)

        unbeaten, allowed = distance > self.reach, self._allowed_lag()
        good = union(np.flatnonzero((behind <= allowed) & unbeaten), front)
        self.elites = rows[good[thin(points[good], behind[good] + 1e-4 * age[good], c.ELITES)]]
        rest = np.flatnonzero((behind > allowed) & unbeaten)
        rest = rest[np.lexsort([behind[rest], -distance[rest]])]
        if (
            scores.shape[1] == 1
        ):  # an optimum may lie right beside another, so the lowest take turns with those
            by_lag = behind[rest].argsort(kind="stable").argsort()
            rest = rest[np.minimum(np.arange(len(rest)), by_lag).argsort(kind="stable")]
        self.scouts = rows[rest[_apart(points[rest], self.reach)][: c.SCOUTS]]

    def _allowed_lag(self) -> float:
        """With many variables there is no slack, since it takes most sparks to advance the front at all."""
        dims = self.ledger.space.dims
        young = min(1.0, c.SLACK_ANSWERS * dims / len(self.ledger))
        return self._tolerance + c.SLACK * young**2 * (dims < c.FEW_VARIABLES)

    def _update_distances(
        self, rows: Ints, n_new: int, points: Floats, scores: Floats, violation: Floats
    ) -> Floats:
        self.dominator_distance.grow(len(self.ledger))
        distance, new = self.dominator_distance.values[rows], slice(len(rows) - n_new, None)
        apart = cdist(points[new], points)
        violations = (violation[new, None], violation[None]) if violation.any() else ()
        wins = dominates(scores[new, None], scores[None], *violations)
        loses = dominates(scores[None], scores[new, None], *violations[::-1])
        distance = np.minimum(distance, np.where(wins, apart, np.inf).min(0))
        distance[new] = np.minimum(distance[new], np.where(loses, apart, np.inf).min(1))
        self.dominator_distance.values[rows] = distance
        return np.asarray(distance)


def _apart(points: Floats, reach: float) -> Ints:
    """The positions of the points that are not within `reach` of an earlier one that was kept."""
    near, kept = np.triu(cdist(points, points) <= reach, 1), np.ones(len(points), bool)
    for earlier, later in np.argwhere(near).tolist():
        if kept[earlier]:
            kept[later] = False
    return np.flatnonzero(kept)
