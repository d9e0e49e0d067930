"""The one view of the evaluations that the models, the search and the analysis get.

Absurd values are tamed here, and bogus ones are marked, so that nothing further on need guard against them.
"""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from ..arrays import Bools, Floats, Ints, tamed
from ..geometry.dominance import best, least_violating
from ..geometry.front import FIRST_VALUES, Front, Scale
from ..geometry.neighbours import Neighbours, farthest_points
from ..history import shown_extras
from ..inputs.arguments import Extras
from ..inputs.limits import Limits
from ..problem import Problem, relations_of
from ..state.ledger import Ledger
from ..state.space import Space
from ..state.tiers import Tiers
from ..state.transitions import Phase

GAP = 30
"""A value is bogus if it lies this many times farther from the best design's than all ordinary values do."""
_WITNESSES = 24


@dataclass(frozen=True, eq=False)
class Sample:
    """A copy of n evaluations that have a value or have failed. They are known by their positions in it.

    Attributes:
        noisy: Whether the simulator's values scatter.
        rows: (n,) their rows in the ledger, ascending.
        x: (n, D) designs in the user's units.
        unit: (n, dims) the same in the unit cube.
        untamed: (n, outputs) the objectives and the other constraints. A failure has those that came with it.
        violation: (n,) 0 if feasible, and NaN for a failure.
        extras: What else came with each; empty if nothing came with any.
        baseline: (D,) the design that the user has today, whether or not it is among these.
        below: All evaluations at the next cheaper level of a fidelity. A sample never mixes levels.
        focused_on: Where further sparks go. It has no say in what a sample holds.
    """

    problem: Problem
    space: Space
    limits: Limits
    noisy: bool
    rows: Ints
    ids: Ints
    x: Floats
    unit: Floats
    untamed: Floats
    violation: Floats
    added: Bools
    extras: Sequence[Extras]
    baseline: Floats | None = None
    below: "Sample | None" = None
    focused_on: Sequence[str] = ()

    @classmethod
    def of(cls, ledger: Ledger, noisy: bool, rows: Ints | None = None) -> Self:
        """Of some answered rows, or of all at the last level."""
        focused_on = ledger.focused_on
        if ledger.mixes_levels:
            assert rows is None, "rows would mix the levels"
            ledger = Tiers(ledger).ledgers[-1]
        if rows is None:
            rows = np.flatnonzero((ledger.phase == Phase.TOLD) | (ledger.phase == Phase.FAILED))
            rows = np.setdiff1d(rows, ledger.unplaced) if ledger.unplaced else rows
        none = Extras()
        return cls(
            ledger.problem,
            ledger.space,
            ledger.limits,
            noisy,
            rows,
            ids=ledger.ids[rows],
            x=ledger.x.take(rows, 0),
            unit=ledger.unit.take(rows, 0),
            untamed=ledger.outputs.take(rows, 0),
            violation=ledger.violation[rows],
            added=ledger.added[rows],
            extras=[ledger.extras.get(row, none) for row in rows.tolist()] if ledger.extras else (),
            baseline=ledger.baseline,
            below=None if ledger.below is None else cls.of(ledger.below, noisy),
            focused_on=focused_on,
        )

    def __len__(self) -> int:
        return len(self.rows)

    def __getstate__(self) -> dict[str, Any]:
        return {field.name: getattr(self, field.name) for field in fields(self)} | {"space": self.space.level}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, space=Space(state["problem"], state["space"]))

    def take(self, positions: Ints) -> Self:
        """A part of it. What is bogus in the whole stays so."""
        names = ("rows", "ids", "x", "unit", "untamed", "violation", "added")
        extras = [self.extras[i] for i in positions.tolist()] if self.extras else ()
        part = replace(self, extras=extras, **{name: getattr(self, name)[positions] for name in names})
        vars(part)["bogus"] = self.bogus[positions]
        return part

    def with_outputs(self, outputs: Floats) -> Self:
        """The same designs with other values, such as estimates."""
        violation = relations_of(self.problem).violation(self.x)
        if self.problem.constraints:
            violation = violation + self.limits.violation(outputs[:, self.constrained])
        return self._changed(untamed=outputs, violation=np.where(self.failed, np.nan, violation))

    def with_violation(self, violation: Floats) -> Self:
        return self._changed(violation=violation)

    def _changed(self, **changes: Any) -> Self:
        other = replace(self, **changes)
        vars(other)["bogus"] = self.bogus
        return other

    def shown_extras(self, i: int) -> Extras:
        """Those of one evaluation as users get them, with the computed lists, which nothing stores."""
        outputs = dict(zip(self.problem.output_names, self.untamed[i].tolist(), strict=True))
        [design] = self.problem.to_params(self.x[i])
        return shown_extras(self.problem, design, outputs, self.extras[i] if self.extras else {})

    def at(self, rows: Ints) -> Ints:
        """The positions of some of its rows."""
        return np.asarray(self.rows.searchsorted(rows))

    @cached_property
    def outputs(self) -> Floats:
        return tamed(self.untamed)

    @cached_property
    def points(self) -> Floats:
        """(n, E) coordinates for distances."""
        return self.space.embed(self.unit)

    @cached_property
    def failed(self) -> Bools:
        return np.isnan(self.violation)

    @cached_property
    def told(self) -> Ints:
        return np.flatnonzero(~self.failed)

    @cached_property
    def feasible(self) -> Ints:
        return np.flatnonzero(self.violation == 0)

    @cached_property
    def worked(self) -> Bools:
        """Which have values, of which none is bogus."""
        return np.asarray(~self.failed & ~self.bogus.any(1))

    @cached_property
    def cost(self) -> Floats:
        """(n, M) objectives, signed so that less is better; NaN for a failure."""
        cost = self.problem.costs(self.outputs)
        cost[self.failed] = np.nan
        return cost

    @cached_property
    def constrained(self) -> Ints:
        """(K,) the column of `outputs` that each constraint limits."""
        column = {name: i for i, name in enumerate(self.problem.output_names)}
        return np.array([column[name] for name in self.problem.constraints], np.int64)

    @cached_property
    def excess(self) -> Floats:
        """(n, K) how far each constraint is beyond its limits; negative within them."""
        return tamed(self.limits.excess(self.outputs[:, self.constrained]))

    @cached_property
    def first_values(self) -> Ints:
        """The positions of the first designs that worked, from before the search closed in on anything."""
        return np.flatnonzero(self.worked)[: FIRST_VALUES[-1]]

    @cached_property
    def excess_scale(self) -> Scale:
        """Its unit is each excess's usual size in the first values."""
        first = np.sort(np.abs(self.excess[self.first_values]), 0)
        if not len(first):
            return Scale(np.zeros(first.shape[1]), np.ones(first.shape[1]))
        usual = np.where(first[len(first) // 2] > 0, first[len(first) // 2], first[-1])
        return Scale(0 * usual, np.where(usual > 0, usual, 1.0))

    @cached_property
    def scaled_excess(self) -> Floats:
        return self.excess_scale.apply(self.excess)

    @cached_property
    def margin(self) -> Floats:
        """(n,) how far each design is within its nearest limit, on the excesses' scale."""
        return np.asarray(-self.scaled_excess.max(1, initial=-np.inf))

    @cached_property
    def best(self) -> Ints:
        """The positions of the front: the non-dominated designs among those that violate least."""
        return best(self.cost, self.violation)

    @cached_property
    def scale(self) -> Scale:
        """The one scale of the objectives, on which the front runs from 0 to 1."""
        return Scale.of(self.cost[self.best], self.cost[self.worked if self.worked.any() else ~self.failed])

    @cached_property
    def front(self) -> Front:
        return Front(self.scale, np.unique(self.scaled[self.best], axis=0))

    @cached_property
    def scaled(self) -> Floats:
        """(n, M) costs as shares of the front's extent."""
        return self.scale.apply(self.cost)

    @cached_property
    def ranking(self) -> Ints:
        """The positions of the told designs, by their violation and then by their lag."""
        lag = self.front.lag(self.cost[self.told])
        return self.told[np.lexsort([-self.told, lag, self.violation[self.told]])]

    @cached_property
    def bogus(self) -> Bools:
        """(n, outputs) marks a simulator's constant for bad designs, and the values of a run that diverged.

        A gap parts them from the ordinary values. A feasible design's value is never bogus for being good.
        """
        bogus = np.zeros(self.outputs.shape, bool)
        if len(least := least_violating(self.violation)) == 0:
            return bogus
        leader = least[self.cost[least, 0].argmin()]
        offsets = self.outputs - self.outputs[leader]
        sizes = np.sort(np.abs(offsets), 0)
        gaps = (sizes[1:] / GAP > sizes[:-1]) & (sizes[:-1] > 0)
        gaps[:, np.isin(self.problem.output_names, self.problem.known_names)] = False
        for before, column in np.argwhere(gaps).tolist():
            beyond = np.abs(offsets[:, column]) > sizes[before, column]
            if self._is_a_gap(np.abs(offsets[:, column]), beyond):
                bogus[:, column] |= beyond
        m = self.problem.n_objectives
        bogus[self.feasible, :m] &= offsets[self.feasible, :m] * self.problem.signs > 0
        return bogus

    def _is_a_gap(self, sizes: Floats, beyond: Bools) -> bool:
        """Whether the values below a gap are the ordinary ones, and not polished optima or rounded zeros."""
        witnesses = self._spread_out
        below = sizes[witnesses[~beyond[witnesses]]]
        if len(below) < max(3, len(witnesses) / 4) or GAP * np.median(below) <= 3 * np.nanmax(sizes[~beyond]):
            return False
        is_a_constant = sizes[beyond].min() > 0.99 * sizes[beyond].max()
        are_few_and_useless = len(below) > len(witnesses) / 2 and not beyond[self.best].any()
        return bool(is_a_constant or are_few_and_useless or not (self.violation[beyond] == 0).any())

    @cached_property
    def _spread_out(self) -> Ints:
        first = self.told[:: len(self.told) // 1000 + 1]
        return first[farthest_points(self.points[first], _WITNESSES, np.zeros(1, np.int64))[0]]

    def most_telling(self, size: int) -> Self:
        """At most `size` evaluations that show the whole box. Two fifths of them are good ones."""
        if len(self) <= size:
            return self
        good = self.ranking[: max(len(self.best), 2 * size // 5)]
        good = good[:: len(good) // 2000 + 1]
        good = good[farthest_points(self.points[good], 2 * size // 5, np.zeros(len(good[:1]), np.int64))[0]]
        pool = np.union1d(good, np.arange(0, len(self), len(self) // 5000 + 1))
        return self.take(np.sort(pool[farthest_points(self.points[pool], size, pool.searchsorted(good))[0]]))

    def around(self, unit: Floats, size: int) -> Self:
        """At most `size` evaluations, those nearest to any of some points (c, dims)."""
        if len(self) <= size:
            return self
        gaps = Neighbours(self.space.embed(unit)).nearest(self.points)[0][:, 0]
        return self.take(np.sort(np.argsort(gaps, kind="stable")[:size]))


def worst_numbers(sample: Sample, column: int, values: Floats) -> Ints:
    """(c, 1) which of an output's (c, K) numbers is nearest to its limits, or farthest beyond them."""
    if values.shape[1] == 1:
        return np.zeros(values.shape, np.int64)
    k = sample.constrained.tolist().index(column)
    excess = np.maximum(sample.limits.low[k] - values, values - sample.limits.high[k])
    return np.asarray(excess.argmax(1)[:, None])
