"""The argument and the answer of a function that takes many designs at once."""

import reprlib
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from asktell_imfwa import Problem, Spark
from asktell_imfwa.errors import InputError


class SharedOutputError(Exception):
    """An output has one value for many designs. It may be a constant, or a sum over them all."""

    def __init__(self, name: str, value: Any, n: int) -> None:
        super().__init__(
            f"the output {name!r} does not have a value for each of {n} designs (is axis= missing?)"
        )
        self.value = value


def stack(problem: Problem, sparks: Sequence[Spark]) -> Any:
    """An (n, D) array where one design is a vector, and otherwise a dict with an (n,) array for each name."""
    if problem.vector:
        return np.array([spark.x for spark in sparks])
    columns = {name: [spark.params[name] for spark in sparks] for name in problem.variables}
    return {
        name: np.array(values, dtype=None if len(set(map(type, values))) == 1 else object)
        for name, values in columns.items()
    }


def unstack(answer: Any, n: int, outputs: Sequence[str]) -> list[Any]:
    """One answer a design, from rows, or from columns: a dict, a data frame or a tuple of arrays."""
    if hasattr(answer, "columns"):
        answer = {name: np.asarray(answer[name]) for name in answer.columns}
    if isinstance(answer, Mapping):
        for name in outputs:
            if n > 1 and name in answer and not _items(answer[name], n):
                raise SharedOutputError(name, answer[name], n)
        # An extra that is no column, such as the solver's name, holds for all.
        columns = {name: _items(value, n) or [value] * n for name, value in answer.items()}
        return [{name: column[row] for name, column in columns.items()} for row in range(n)]
    if isinstance(answer, tuple) and all(getattr(column, "shape", None) == (n,) for column in answer):
        return [list(row) for row in zip(*answer, strict=True)]
    if rows := _items(answer, n):
        return rows
    shape = getattr(answer, "shape", None)
    got = reprlib.repr(answer) if shape is None else f"shape {shape}"
    raise InputError(f"a vectorized function must return {n} rows, one a design; got {got}")


def _items(value: Any, n: int) -> list[Any] | None:
    if isinstance(value, list | tuple):
        return list(value) if len(value) == n else None
    return list(np.asarray(value)) if getattr(value, "shape", ())[:1] == (n,) else None
