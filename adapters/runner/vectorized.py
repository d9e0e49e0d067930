"""The argument and the answer of a function that takes many designs at once."""

import reprlib
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from asktell_imfwa import Problem, Spark
from asktell_imfwa.errors import InputError
from asktell_imfwa.inputs.arguments import by_name, unit_of
from asktell_imfwa.inputs.outputs import AnswerForm, lists_in
from asktell_imfwa.inputs.pairing import Addressees, check_pairing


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
    if isinstance(answer, tuple) and all(getattr(column, "shape", ())[:1] == (n,) for column in answer):
        return [list(row) for row in zip(*(_items(column, n) or [] for column in answer), strict=True)]
    if rows := _items(answer, n):
        return rows
    shape = getattr(answer, "shape", None)
    got = reprlib.repr(answer) if shape is None else f"shape {shape}"
    raise InputError(f"a vectorized function must return {n} rows, one a design; got {got}")


def list_lengths(form: AnswerForm, row: Any) -> set[int]:
    """Those of the lists in one design's answer."""
    return set(map(len, lists_in(form.divide(row)[1]).values())) if form.may_be_lists else set()


def check_order(problem: Problem, sparks: Sequence[Spark], answer: Any, rows: Sequence[Any]) -> None:
    """Raise a `MixedDesignsError` if the function has sorted its `rows`, as pandas' groupby does too."""
    columns = answer.values() if isinstance(answer, Mapping) else answer
    tables = list(columns) if isinstance(answer, Mapping | tuple) else [answer]
    # The function does not get the ids, so an `id` is one of its own.
    to = Addressees(np.array([spark.x for spark in sparks]))
    try:
        if len(sparks) > 1 and tables:
            check_pairing(problem, to, [row if isinstance(row, Mapping) else {} for row in rows], tables)
    except InputError as error:
        cause = str(error).partition(". ")[0]
        raise MixedDesignsError(f"the rows are not in the order of their designs ({cause})") from None


def _items(value: Any, n: int) -> list[Any] | None:
    if isinstance(value, list | tuple):
        return list(value) if len(value) == n else None
    if getattr(value, "shape", ())[:1] != (n,):
        return None
    return list(value if unit_of(value) else np.asanyarray(value))  # which keeps a unit, and a mask
