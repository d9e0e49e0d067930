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
    """One design to evaluate.

    Attributes:
        id: The number under which it is answered.
        x: (D,) the design as a vector.
        params: The design as a dict by name.
    """

    id: int
    x: Floats = field(repr=False)
    params: dict[str, Value]


@dataclass(frozen=True, eq=False, repr=False)
class SparkBatch:
    """The n sparks that `IMFWA.ask` hands out.

    It has a length and iterates over its sparks. An index gives a `Spark`; a slice or an index array
    gives another batch.

    Attributes:
        problem: The problem that the sparks belong to.
        ids: (n,) the numbers under which they are answered.
        x: (n, D) designs.
    """

    problem: Problem
    ids: Ints
    x: Floats

    @cached_property
    def params(self) -> list[dict[str, Value]]:
        """The designs as dicts by name."""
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
