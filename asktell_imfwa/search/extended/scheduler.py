"""The default search: one loop that shares the sparks out among emitters.

An emitter proposes sparks of one kind, and learns how they fared. The emitters stand in order, and each takes
its share of the sparks that those before it have left. One that has nothing to offer leaves its share to the
next. They stand in three groups:

- PLANNED emitters follow plans of their own, over many answers.
- MODELLED emitters ask a surrogate, which takes some hundredths of a second for each spark. They get nearly
  all sparks at first, and fewer once they no longer pay.
- CHEAP emitters take the rest. They work in volleys, and what is left of one serves the next calls.

The search never looks at the budget or at the archive's size, so a longer run is a shorter one continued.
"""

import logging
from collections.abc import Iterator, Sequence
from typing import Any, ClassVar, NamedTuple

import numpy as np
from scipy.spatial.distance import cdist

from ...arrays import Bools, Floats, Ints, union
from ...geometry.dominance import dominates
from ...geometry.front import cone_transform, lag
from ...geometry.neighbours import Neighbours
from ...models.gaussian_process import FitError
from ...models.local import smoothed
from ...models.sample import Sample
from ...models.surrogate import can_model
from ...settings import ExtendedSettings
from ...state.ledger import Ledger
from ...state.transitions import Phase
from . import constants as c
from .emitters import CHEAP, MODELLED, PLANNED
from .emitters.emitter import Emitter, Outcomes, running_mean
from .fireworks import NONE, Fireworks, Lineage, Memory
from .saved import Saved, within
from .surrogates import KeptTuning
from .volley import Volley

_READ_AT_ONCE = 300
_REDRAWS = 4

logger = logging.getLogger(__name__)


class Drawn(NamedTuple):
    """Points (n, dims) of the unit cube, each with the row of its firework and the number of its emitter."""

    points: Floats
    fireworks: Ints
    emitters: Ints

    def take(self, index: Ints | Bools | slice) -> "Drawn":
        return Drawn(self.points[index], self.fireworks[index], self.emitters[index])

    def join(self, other: "Drawn") -> "Drawn":
        if not len(self.points) or not len(other.points):
            return self if len(self.points) else other
        return Drawn(*(np.concatenate(both) for both in zip(self, other, strict=True)))


class Scheduler(Saved):
    """It keeps the rest of the last cheap volley, counts the sparks that were `modelled`, and knows their
    `pay`: the running mean of how far they advance the front.
    """

    revision: ClassVar[int] = 15
    saved = (*Drawn._fields, "modelled", "pay")

    def __init__(
        self, settings: ExtendedSettings, ledger: Ledger, archive_size: int, rng: np.random.Generator
    ) -> None:
        self._settings, self.ledger, self._archive_size, self._rng = settings, ledger, archive_size, rng
        self._memory, self._lineage = Memory(ledger), Lineage(ledger)
        self._fireworks, self.tuning = Fireworks(ledger, settings.tolerance), KeptTuning(ledger, local=False)
        self._groups = [[kind(ledger, settings) for kind in group] for group in (PLANNED, MODELLED, CHEAP)]
        self._emitters = [emitter for group in self._groups for emitter in group]
        self._by_name = {emitter.name: emitter for emitter in self._emitters}
        self._none = Drawn(np.empty((0, ledger.space.dims)), np.empty(0, np.int64), np.empty(0, np.int64))
        self.points, self.fireworks, self.emitters = self._none
        self.modelled, self.pay = np.zeros(1, np.int64), np.zeros(1)

    @property
    def batch_size(self) -> int:
        least, most = c.VOLLEY_SIZES
        return min(max(int(c.VOLLEY_SHARE * self.ledger.counts[Phase.TOLD]), least), most)

    def propose(self, n: int) -> Floats:
        (planned, modelled, _), volley = self._groups, self._volley(n)
        drawn = self._share_out(planned, n, volley)
        guided = self._share_out(modelled, self._count_modelled(n - len(drawn.points)), volley)
        self.modelled += len(guided.points)
        drawn = drawn.join(guided)
        drawn = drawn.join(self._cheap(n - len(drawn.points), volley))
        self._lineage.expect(drawn.fireworks, drawn.emitters)
        return drawn.points

    def observe(self, rows: Ints) -> None:
        self._memory.note(rows)

    def archive(self) -> None:
        return None

    def _share_out(self, emitters: Sequence[Emitter], n: int, volley: Volley) -> Drawn:
        drawn = self._none
        for emitter in emitters:
            left = n - len(drawn.points)
            if not left or emitter.name in self._settings.without:
                continue
            try:
                share = emitter.share(volley)
                wanted = int(self._rng.binomial(left, min(share, 1))) if share > 0 else 0
                for points, fireworks in emitter.ask(wanted, volley) if wanted else ():
                    number = np.full(len(points), self._emitters.index(emitter))
                    drawn = drawn.join(Drawn(points, fireworks, number))
                    volley.drawn = np.vstack([volley.drawn, points])
            except FitError as error:
                logger.warning("no surrogate could be fitted, so `%s` is skipped: %s", emitter.name, error)
        return drawn

    def _count_modelled(self, n: int) -> int:
        counts, dims = self.ledger.counts, self.ledger.space.dims
        answers, awaited = counts[Phase.TOLD] + counts[Phase.FAILED], counts[Phase.PENDING]
        start = min(2 * dims + 4, c.START)
        if self._settings.effort == "quick" or answers < start / 2 or not can_model(self.ledger.space):
            return 0
        n = min(n - max(start - answers - awaited, 0), c.MOST_AWAITED - awaited)
        patience = max(c.PATIENCE, c.PATIENCE_PER_VARIABLE * dims) / (self.modelled[0] + 1)
        share = min(max(patience**2, self.pay[0] / c.PAYS), 1)
        return int(self._rng.binomial(n, share)) if n > 0 and share >= c.LEAST_SHARE else 0

    def _cheap(self, n: int, volley: Volley) -> Drawn:
        """Sparks that are not worth asking are drawn again, a few times."""
        if not n:
            return self._none
        unread = self._memory.unread.values
        is_stale = volley.has_read or len(unread) > self.batch_size or self.ledger.added[unread].any()
        drawn = self._none if is_stale else Drawn(self.points, self.fireworks, self.emitters)
        before, setbacks = volley.drawn, 0
        while (missing := n - len(drawn.points)) > 0:
            volley.drawn = np.vstack([before, drawn.points[-4 * c.MOST_AWAITED :]])
            awaited, size = (
                volley.awaited,
                min(max(missing * (1 + setbacks), self.batch_size), c.VOLLEY_SIZES[1]),
            )
            new = self._share_out(self._groups[2], size, volley).take(self._rng.permutation(size))
            if setbacks < _REDRAWS:
                new = new.take(self._are_worth_asking(new.points, awaited, volley))
            drawn, setbacks = drawn.join(new), setbacks + (len(new.points) < min(missing, size / 2))
        self.points, self.fireworks, self.emitters = drawn.take(slice(n, None))
        return drawn.take(slice(n))

    def _are_worth_asking(self, unit: Floats, awaited: Floats, volley: Volley) -> Bools:
        """A spark is not if it repeats a design, or if the nearest answers vote that it may well fail."""
        sample, points, worth = volley.sample, volley.space.embed(unit), np.ones(len(unit), bool)
        if not sample.worked.any():
            return worth
        if not sample.noisy:
            untold = np.vstack([volley.space.embed(awaited), points])
            is_earlier = np.tri(len(points), len(untold), len(awaited) - 1, bool)
            worth &= ~((cdist(points, untold) < volley.least_distance) & is_earlier).any(1)
            worth &= volley.neighbourhoods.neighbours.nearest(points)[0][:, 0] >= volley.least_distance
        if not sample.worked.all() and "hazards" not in self._settings.without:
            gaps, voters = Neighbours(sample.points).nearest(points, c.FAILURE_VOTERS)
            votes = 1 / (gaps + 1e-9) ** 2
            risk = (votes * ~sample.worked[voters]).sum(1) / votes.sum(1)
            worth &= (risk < c.RISKY) | (self._rng.random(len(risk)) < c.RISKY_RATE)
        return worth

    def _volley(self, size: int) -> Volley:
        return Volley(
            self._fireworks, self._lineage, self.tuning, self._read_answers, self._by_name, size, self._rng
        )

    def _read_answers(self) -> Sample:
        """Tell the emitters how their sparks fared, and let those become fireworks."""
        memory, fireworks = self._memory, self._fireworks
        self._lineage.catch_up()
        new = memory.read()
        judged = union(new, fireworks.rows, np.setdiff1d(self._lineage.firework.values[new], NONE))
        sample = Sample.of(
            self.ledger,
            self._settings.noisy,
            union(memory.answered(union(memory.early, memory.recent)), judged),
        )
        steady = smoothed(sample, sample.at(judged)) if sample.noisy and sample.worked.any() else sample
        for start in range(0, len(new), _READ_AT_ONCE):
            rows = new[start : start + _READ_AT_ONCE]
            self._tell_emitters(rows, steady)
            if len(told := rows[~sample.failed[sample.at(rows)]]):
                fireworks.admit(told, steady)
        return sample

    def _tell_emitters(self, rows: Ints, sample: Sample) -> None:
        lineage, leaders = self._lineage, sample.at(self._fireworks.leaders)
        if not len(rows := rows[lineage.emitter.values[rows] != NONE]):
            return
        fireworks, at = lineage.firework.values[rows], sample.at(rows)
        parents = sample.at(np.where(fireworks == NONE, rows, fireworks))
        scores, violation = cone_transform(sample.scaled[at]), sample.violation[at]
        won = dominates(scores, cone_transform(sample.scaled[parents]), violation, sample.violation[parents])
        scores, front = np.nan_to_num(scores, nan=1e9), cone_transform(sample.scaled[leaders])
        ahead = -lag(scores, front)
        least = sample.violation[leaders].min(initial=np.inf)
        advances = (
            np.where(violation == 0, ahead, 0) if least == 0 else 1 - np.minimum(violation, least) / least
        )
        advances = np.nan_to_num(advances).clip(0, 1)
        excess = np.where(sample.worked[at], np.maximum(-sample.margin[at], 0), np.inf)
        outcomes = Outcomes(rows, fireworks, won, advances, ahead, excess)
        emitters = lineage.emitter.values[rows]
        for number in np.unique(emitters).tolist():
            self._emitters[number].tell(Outcomes(*(part[emitters == number] for part in outcomes)), lineage)
        if len(leaders) == c.LEADERS and least == 0:
            # The leaders are a thinned front, so a spark in a gap between them only seems to be ahead.
            advances = np.minimum(advances, (front - scores[:, None]).min(2).max(1).clip(0))
        is_modelled = np.isin(emitters, [self._emitters.index(emitter) for emitter in self._groups[1]])
        self.pay = running_mean(self.pay, advances[is_modelled])

    def is_sound(self) -> bool:
        aligned = len(self.points) == len(self.fireworks) == len(self.emitters)
        emitters = np.append(self.emitters, self._lineage.emitter.values)
        known = self.are_told(self.fireworks[self.fireworks != NONE]) and within(
            emitters, NONE, len(self._emitters) - 1
        )
        return aligned and known and within(self.points, 0, 1)

    def _held(self) -> Iterator[tuple[str, Any]]:
        parts = {
            "memory": self._memory,
            "lineage": self._lineage,
            "pool": self._fireworks,
            "tuning": self.tuning,
        }
        yield from (parts | self._by_name).items()
        yield from super()._held()
