"""The levels of a problem's `Fidelity`, and what they cost. A problem without one has a single level.

The level is a column of `x`, but no axis of the unit cube: a design stands at the same point at every level.
"""

import math
from collections.abc import Iterable, Mapping
from fractions import Fraction
from typing import Any

import numpy as np

from ..arrays import Bools, Floats, Ints
from ..errors import InputError
from ..inputs.arguments import named_rows
from ..variables import Value, Variable


class Ladder:
    """It is false for a problem without a `Fidelity`.

    Attributes:
        name, column: Those of the variable.
        levels: Its values.
        last: The index of the level that is the truth.
        prices: The costs as whole numbers, so that sums of them are exact.
    """

    def __init__(self, variables: Mapping[str, Variable]) -> None:
        names = [name for name, variable in variables.items() if variable.costs]
        if len(names) > 1:
            raise InputError(
                f"variables: only one may be a Fidelity; got {' and '.join(names)}. "
                "Compute the other settings from its level"
            )
        self.name = names[0] if names else ""
        self.column = list(variables).index(self.name) if names else 0
        self.levels = variables[self.name].choices if names else ()
        costs = [Fraction(repr(cost)) for cost in variables[self.name].costs] if names else [Fraction(1)]
        self.prices = [int(cost * math.lcm(*(cost.denominator for cost in costs))) for cost in costs]
        self.last = len(costs) - 1

    def __bool__(self) -> bool:
        return self.last > 0

    def of(self, x: Floats) -> Ints:
        """(n,) the index of the level of each of (n, D) designs."""
        return x[:, self.column].astype(np.int64) if self else np.zeros(len(x), np.int64)

    def are_exact(self, x: Floats) -> Bools:
        return np.asarray(self.of(x) == self.last)

    def by_default_exact(self, designs: Any) -> Any:
        """Designs as a user gives them, with the last level in each dict by name that has none."""
        if not self or (rows := named_rows(designs)) is None:
            return designs
        return [{self.name: self.levels[-1], **row} if isinstance(row, Mapping) else row for row in rows]

    def price_of(self, counts: Iterable[int]) -> int:
        """That of so many sparks at each level."""
        return sum(n * price for n, price in zip(counts, self.prices, strict=True))

    def cost_of(self, counts: Iterable[int]) -> float:
        """The same in exact evaluations."""
        return self.price_of(counts) / self.prices[-1]

    def costs_by_level(self, counts: Iterable[int]) -> dict[Value, float]:
        each = zip(self.levels, counts, self.prices, strict=False)
        return {level: n * price / self.prices[-1] for level, n, price in each}

    def in_words(self, level: int) -> str:
        return f"{self.name} = {self.levels[level]!r}"
