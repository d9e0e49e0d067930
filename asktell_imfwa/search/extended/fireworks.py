"""The fireworks: a pool of bounded size, so that a step costs the same however long the history is."""

import numpy as np

from ...arrays import Floats, Ints, union
from ...geometry.dominance import REACH, dominates, least_violating, nondominated
from ...geometry.front import STRICT_CONE, Scale, cone_transform, ends_of, lag
from ...geometry.neighbours import distances, thin
from ...state.column import Column
from ...state.ledger import Ledger
from .component import SavedComponent, within
from .strategy import SCOUT_VARIABLES

ELITES, LEADERS, SCOUTS = 200, 100, 60
"""The most fireworks in each group."""
REACH_PER_VARIABLE = 0.025
"""A design stands in a basin of its own if nothing within reach dominates it. That grows per variable."""
LEAST_TOLERANCE = 0.004
"""Even a search for the strict front keeps sets that lag this much, since they may yet catch up."""
SLACK, SLACK_EVALUATIONS = 0.1, 250
"""Elites may lag by SLACK more for this many evaluations per variable, and then ever less, so that many sets
grow side by side. Not so from SCOUT_VARIABLES on, where it takes most sparks to advance the front at all."""

_UNDOMINATED = 1e6


class Fireworks(SavedComponent):
    """Four groups of told rows, which may overlap.

    - `leaders` are a sample of the front, spread evenly among the objectives.
    - `elites` lag by little and are locally unbeaten, and are spread evenly among the variables.
    - `ends` are the best in each objective.
    - `scouts` lag more, but are far from anything that dominates them: they stand in other basins.
    """

    saved = ("leaders", "elites", "scouts", "ends", "dominator_distance", "halves")

    def __init__(self, ledger: Ledger, tolerance: float) -> None:
        self.ledger = ledger
        self._tolerance = max(tolerance, LEAST_TOLERANCE)
        self.reach = max(REACH, REACH_PER_VARIABLE * (ledger.space.dims - 2))
        self.leaders = self.elites = self.scouts = self.ends = np.empty(0, np.int64)
        self.dominator_distance = Column(_UNDOMINATED)
        """For each row, the distance to the nearest design that was seen to dominate it."""
        self.halves = np.ones((2, ledger.problem.n_objectives))

    @property
    def scale(self) -> Scale:
        return Scale(*self.halves)

    def is_sound(self) -> bool:
        groups_agree = bool(len(self.leaders)) == bool(len(self.elites)) == bool(len(self.ends))
        known = len(self.dominator_distance.values) <= len(self.ledger) and within(
            self.rows, 0, len(self.dominator_distance.values) - 1
        )
        return groups_agree and known and self.are_told(self.rows) and bool((self.halves[1] > 0).all())

    @property
    def rows(self) -> Ints:
        return union(self.leaders, self.elites, self.scouts, self.ends)

    def scores(self, rows: Ints) -> Floats:
        """The scaled costs of told rows, under the cone."""
        return cone_transform(self.scale.apply(self.ledger.cost.take(rows, 0)))

    def _allowed_lag(self) -> float:
        dims = self.ledger.space.dims
        young = min(1.0, SLACK_EVALUATIONS * dims / len(self.ledger))
        return self._tolerance + SLACK * young**2 * (dims < SCOUT_VARIABLES)

    def admit(self, new: Ints, sample: Ints) -> None:
        """Let newly told rows compete for a place. `sample` stands for all values, to give them a scale."""
        ledger = self.ledger
        rows = np.concatenate([np.setdiff1d(self.rows, new, assume_unique=True), new])
        cost, violation = ledger.cost[rows], ledger.violation[rows]
        least = least_violating(violation)
        plain = least[nondominated(cost[least])]
        scale = Scale.of(cost[plain], ledger.cost[sample])
        self.halves = np.array([scale.half_low, scale.half_extent])
        scores, points = self.scores(rows), ledger.space.embed(ledger.unit[rows])
        # Without a cone, any design that is best in one objective would stand in a basin of its own.
        distance = self._update_distances(
            rows, len(new), points, cone_transform(scale.apply(cost), STRICT_CONE)
        )

        front = plain[nondominated(scores[plain])]
        self.ends = rows[plain[ends_of(scale.apply(cost[plain]))]]
        age = -rows / len(ledger)
        self.leaders = rows[front[thin(scores[front], age[front], LEADERS)]]
        behind = np.full(len(rows), np.inf)
        behind[least] = np.maximum(lag(scores[least], scores[front]), 0)

        unbeaten, allowed = distance > self.reach, self._allowed_lag()
        good = union(np.flatnonzero((behind <= allowed) & unbeaten), front)
        self.elites = rows[good[thin(points[good], behind[good] + 1e-4 * age[good], ELITES)]]
        rest = np.flatnonzero((behind > allowed) & unbeaten)
        rest = rest[np.lexsort([behind[rest], -distance[rest]])]
        self.scouts = rows[rest[_apart(points[rest], self.reach)][:SCOUTS]]

    def _update_distances(self, rows: Ints, n_new: int, points: Floats, scores: Floats) -> Floats:
        self.dominator_distance.grow(len(self.ledger))
        distance, new = self.dominator_distance.values[rows], slice(len(rows) - n_new, None)
        apart = distances(points[new], points)
        violation = self.ledger.violation[rows]
        violations = (violation[new, None], violation[None]) if violation.any() else ()
        wins = dominates(scores[new, None], scores[None], *violations)
        loses = dominates(scores[None], scores[new, None], *violations[::-1])
        distance = np.minimum(distance, np.where(wins, apart, np.inf).min(0))
        distance[new] = np.minimum(distance[new], np.where(loses, apart, np.inf).min(1))
        self.dominator_distance.values[rows] = distance
        return np.asarray(distance)


def _apart(points: Floats, reach: float) -> Ints:
    """The positions of the points that are not within `reach` of an earlier one that was kept."""
    near, kept = np.triu(distances(points, points) <= reach, 1), np.ones(len(points), bool)
    for earlier, later in np.argwhere(near).tolist():
        if kept[earlier]:
            kept[later] = False
    return np.flatnonzero(kept)
