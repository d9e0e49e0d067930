"""The argument and the answer of a function that takes many designs at once."""

import reprlib
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from asktell_imfwa import Problem, Spark
from asktell_imfwa.errors import InputError
from asktell_imfwa.inputs.arguments import by_name, partial_answer, unit_of
from asktell_imfwa.inputs.echoes import Echoes
from asktell_imfwa.inputs.row_order import index_order


class MixedDesignsError(Exception):
    """An answer does not say reliably which of its values is whose. A call for a single design would."""


class SharedOutputError(MixedDesignsError):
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
    if isinstance(answer, Iterator):
        answer = list(answer)
    elif isinstance(answer, tuple):
        answer = by_name(answer, outputs)
    elif hasattr(answer, "columns"):
        answer = {name: answer[name] for name in answer.columns}
    if isinstance(answer, Mapping):
        for name in outputs:
            if n > 1 and name in answer and not _items(answer[name], n):
                raise SharedOutputError(name, answer[name], n)
        # An extra that is no column, such as the solver's name, holds for all.
        columns = {name: _items(value, n) or [value] * n for name, value in answer.items()}
        return [{name: column[row] for name, column in columns.items()} for row in range(n)]
    if isinstance(answer, tuple) and all(getattr(column, "shape", None) == (n,) for column in answer):
        return [list(row) for row in zip(*(_items(column, n) or [] for column in answer), strict=True)]
    if rows := _items(answer, n):
        return rows
    shape = getattr(answer, "shape", None)
    got = reprlib.repr(answer) if shape is None else f"shape {shape}"
    raise InputError(f"a vectorized function must return {n} rows, one a design; got {got}")


def check_order(problem: Problem, sparks: Sequence[Spark], answer: Any, rows: Sequence[Any]) -> None:
    """Raise a `MixedDesignsError` if the function has sorted its `rows`, as pandas' groupby does too."""
    outputs, n = problem.simulated_names, len(sparks)
    others = [partial_answer(outputs, row)[1] if isinstance(row, Mapping) else {} for row in rows]
    # The function does not get the ids, so an `id` is one of its own.
    echoes = Echoes(problem.variables, others, answer, np.array([spark.x for spark in sparks]), ids=None)
    if found := echoes.reordered():
        raise MixedDesignsError(f"the rows are not in the order of their designs ({found})")
    if isinstance(answer, Mapping):
        tables = [answer[name] for name in outputs if name in answer]
    else:
        tables = [answer, *answer] if isinstance(answer, tuple) else [answer]
    is_shuffled = any(index_order(table, n) not in (None, list(range(n))) for table in tables)
    if is_shuffled and not echoes.confirm_order():
        raise MixedDesignsError("by their index, the rows are not in the order of their designs")


def _items(value: Any, n: int) -> list[Any] | None:
    if isinstance(value, list | tuple):
        return list(value) if len(value) == n else None
    if getattr(value, "shape", ())[:1] != (n,):
        return None
    return list(value if unit_of(value) else np.asanyarray(value))  # which keeps a unit, and a mask
