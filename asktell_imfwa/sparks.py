"""Sparks: the designs that `ask` hands out."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, overload

import numpy as np
from numpy.typing import NDArray

from .arrays import Floats, Ints
from .problem import Problem
from .variables import Value


@dataclass(frozen=True, eq=False)
class Spark:
    """One design to evaluate: as a vector `x`, in which a choice is its index, and as `params` by name."""

    id: int
    x: Floats = field(repr=False)
    params: dict[str, Value]


@dataclass(frozen=True, eq=False, repr=False)
class SparkBatch:
    """n sparks: `ids` (n,), `x` (n, D) and `params`. It can be sliced, indexed and iterated."""

    problem: Problem
    ids: Ints
    x: Floats

    @cached_property
    def params(self) -> list[dict[str, Value]]:
        return self.problem.to_params(self.x)

    def __len__(self) -> int:
        return len(self.ids)

    def __iter__(self) -> Iterator[Spark]:
        return map(Spark, self.ids.tolist(), self.x, self.params)

    @overload
    def __getitem__(self, index: int) -> Spark: ...

    @overload
    def __getitem__(self, index: slice | Sequence[int] | NDArray[Any]) -> "SparkBatch": ...

    def __getitem__(self, index: Any) -> "Spark | SparkBatch":
        if isinstance(index, int | np.integer):
            return Spark(int(self.ids[index]), self.x[index], self.problem.to_params(self.x[index])[0])
        return SparkBatch(self.problem, self.ids[index], self.x[index])

    def __repr__(self) -> str:
        return f"<SparkBatch of {len(self)}: ids {np.array2string(self.ids, threshold=8)}>"
