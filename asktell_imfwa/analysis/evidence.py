"""What a result keeps of its history, in order to explain itself when it is asked to."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from ..arrays import Bools, Floats, Ints
from ..geometry.front import FIRST_VALUES, Front
from ..problem import Problem
from ..state.ledger import Ledger
from ..state.space import Space
from ..state.transitions import Phase
from .estimates import Noise


@dataclass(frozen=True, eq=False)
class Evidence:
    """A copy of the n evaluations that have a value or have failed, in id order. A failure's values are NaN.

    Attributes:
        x: (n, D) designs.
        cost: (n, M) objectives, signed so that less is better; in a noisy study, estimates of them.
        readings: (n, M) the same as they were told. Estimates are smooth even where the truth is not, so
            they are no evidence for a model.
        errors: (n, M) standard errors of `cost`.
        constraints: (n, K) raw values.
        violation: (n,) 0 if feasible.
        added: (n,) true for designs that the search did not ask for.
        best: The positions of the result's designs, in its order.
    """

    problem: Problem
    front: Front
    x: Floats
    cost: Floats
    readings: Floats
    errors: Floats
    constraints: Floats
    violation: Floats
    added: Bools
    best: Ints

    @classmethod
    def of(cls, ledger: Ledger, best: Ints, front: Front, noise: Noise | None) -> Self:
        rows = np.flatnonzero((ledger.phase == Phase.TOLD) | (ledger.phase == Phase.FAILED))
        cost = ledger.cost[rows]
        return cls(
            ledger.problem,
            front,
            x=ledger.x[rows],
            cost=cost,
            readings=cost if noise is None else noise.measured[rows] * ledger.problem.signs,
            errors=np.zeros(cost.shape) if noise is None else noise.errors[rows],
            constraints=ledger.constraints(rows),
            violation=ledger.violation[rows],
            added=ledger.added[rows],
            best=np.searchsorted(rows, best),
        )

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
    def space(self) -> Space:
        return Space(self.problem)

    @cached_property
    def unit(self) -> Floats:
        """(n, space.dims) designs in the unit cube."""
        return self.space.to_unit(self.x)

    @cached_property
    def free(self) -> Ints:
        """(space.dims,) the variable of each axis of the cube."""
        return np.flatnonzero(self.space.free)

    @cached_property
    def embedded_axes(self) -> Ints:
        """The axis of the cube that each column of `space.embed` stands for."""
        choice = self.space.choice
        return np.append(
            np.flatnonzero(~choice), np.repeat(np.flatnonzero(choice), self.space.levels[choice])
        )

    @cached_property
    def scaled(self) -> Floats:
        """(n, M) readings as shares of the front's extent."""
        return self.front.scale.apply(self.readings)

    def usual_size(self, values: Floats) -> Floats:
        """(K,) the median size of (n, K) values in the first evaluations, before the search has settled."""
        first = np.sort(np.abs(values[self.told[:FIRST_VALUES]]), 0)
        middle = first[len(first) // 2]
        return np.where(middle > 0, middle, np.where(first[-1] > 0, first[-1], 1.0))
