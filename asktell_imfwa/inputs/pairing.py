"""An answer belongs to one design.

Rows of answers are paired with their sparks or designs by position. Whatever a row says about itself must
agree with that: its `id`, its variables, and its place in a pandas index. Nothing is taken for a coincidence,
so a key that only shares such a name has to come in `extras`.
"""

import math
from collections.abc import Callable, Collection, Mapping, Sequence
from contextlib import suppress
from typing import Any, NamedTuple, Protocol

import numpy as np

from ..arrays import Bools, Floats, Ints
from ..errors import InputError
from .arguments import plain
from .rounding import COARSEST, range_at, shows

Row = Mapping[Any, Any]


class Designs(Protocol):
    """What a problem knows of its designs."""

    @property
    def variables(self) -> Mapping[str, Any]: ...

    def to_params(self, x: Floats) -> list[dict[str, Any]]: ...

    def is_active(self, x: Floats) -> Bools: ...


class Addressees(NamedTuple):
    """Those whom n answers are given for."""

    x: Floats  # (n, D) designs
    given: Any = None  # the ids or the designs as the caller gave them, which may have an index
    ids: Ints | None = None  # unless the designs have none yet, or the simulator does not know them
    pending: Callable[[], Collection[int]] = set  # the ids of all sparks that wait for an answer


def check_pairing(problem: Designs, to: Addressees, rows: Sequence[Row], tables: Sequence[Any]) -> None:
    """Refuse answers that say that they belong to others.

    Args:
        rows: The keys of each answer besides its outputs.
        tables: What the caller gave, with the outputs first. Any of it may have an index.
    """
    rows = _with_named_index(tables[0], rows)
    if found := other_design(problem, to, rows):
        raise InputError(
            f"{found}. If the rows were sorted, give the ids or designs in their order. If another "
            "design was run, give it to add. If that key means something else, pass it in extras="
        )
    n = len(to.x)
    if n < 2:
        return
    # Rows that have shown whose they are set the order for the other tables.
    reference = _labels(tables[0] if _name_themselves(problem, to, rows) else to.given, n)
    if not all(_index_fits(_labels(table, n), reference, to) for table in tables):
        what = "designs" if to.ids is None else "ids"
        raise InputError(
            f"by its index, the table of answers is not in the order of the {what}, but rows are paired by "
            f"position. Take the {what} from the same table, or undo the sorting with sort_index(). "
            "If the order is right, use reset_index(drop=True)"
        )


def other_design(problem: Designs, to: Addressees, rows: Sequence[Row]) -> str | None:
    """In words, the first id or variable in these rows that is not that of the row's own design."""
    keys = {key for row in rows for key in row}
    for key in filter(_is_id, keys) if to.ids is not None else ():
        for i, row in enumerate(rows):
            if (said := _number(row.get(key))) is not None and to.ids is not None and said != to.ids[i]:
                return f"the answer for {_whose(to, i)} says {key} = {plain(row[key])!r}"
    if keys.isdisjoint(problem.variables):
        return None
    designs = zip(rows, problem.to_params(to.x), problem.is_active(to.x).tolist(), strict=True)
    for i, (row, design, active) in enumerate(designs):
        for (name, variable), is_active in zip(problem.variables.items(), active, strict=True):
            if is_active and name in row and _differs(variable, plain(row[name]), design[name]):
                words = f"the answer for {_whose(to, i)} says {name} = {plain(row[name])!r}"
                return f"{words}, where the design has {design[name]!r}"
    return None


def _whose(to: Addressees, i: int) -> str:
    return f"row {i}" if to.ids is None else f"spark {to.ids[i]}"


def _is_id(key: Any) -> bool:
    return str(key).casefold() in ("id", "_id")


def _number(value: Any) -> float | None:
    """A number, also as text from a CSV file; None for a blank, a list or other text."""
    if isinstance(value := plain(value), int | float | str):
        with suppress(ValueError, OverflowError):
            return None if math.isnan(float(value)) else float(value)
    return None


def _differs(variable: Any, said: Any, own: Any) -> bool:
    """Whether a row gives another value for a variable. Printing may have rounded it."""
    if isinstance(own, str | bool) and isinstance(said, str):
        return said.strip().casefold() not in ("", str(own).strip().casefold())
    if (number := _number(said)) is None or said == own:
        return False
    if isinstance(own, str):  # a choice may come as its index, as in `x`
        return number not in (variable.choices.index(own), _number(own))
    if variable.choices:
        return number in variable.choices or not shows(number, own, COARSEST * abs(own))
    return not shows(number, own, 0 if variable.whole else COARSEST * range_at(variable, own))


def _name_themselves(problem: Designs, to: Addressees, rows: Sequence[Row]) -> bool:
    """Whether the ids and variables in the rows, which agree with their designs, tell them all apart."""
    keys = [key for key in rows[0] if key in problem.variables or (to.ids is not None and _is_id(key))]
    is_choice = {key: key in problem.variables and problem.variables[key].choices for key in keys}
    said = {
        tuple(str(row.get(key)) if is_choice[key] else _number(row.get(key)) for key in keys) for row in rows
    }
    return len(said) == len(rows)


def _with_named_index(table: Any, rows: Sequence[Row]) -> Sequence[Row]:
    index: Any = getattr(table, "index", None)
    if not any(getattr(index, "names", ())) or len(index) != len(rows):
        return rows
    labels = index.to_frame(index=False).to_dict("records")
    return [{**label, **row} for label, row in zip(labels, rows, strict=True)]


def _labels(table: Any, n: int) -> list[Any] | None:
    """The pandas index of n rows, if any. A row of `itertuples` or `iterrows` remembers its label."""
    if isinstance(table, list | tuple):
        attribute = "Index" if table and isinstance(table[0], tuple) else "name"
        labels = [getattr(row, attribute, None) for row in table]
    else:
        labels = table.index.tolist() if hasattr(getattr(table, "index", None), "tolist") else []
    return labels if len(labels) == n and all(label is not None for label in labels) else None


def _index_fits(labels: list[Any] | None, reference: list[Any] | None, to: Addressees) -> bool:
    """Whether a table's index agrees with that of the ids or designs, or with the ids themselves."""
    default = list(range(len(to.x)))
    if labels is None or labels == reference or (to.ids is not None and labels == to.ids.tolist()):
        return True
    if reference not in (None, default):
        return labels == default and _ascends(reference)
    if labels == default or not _are_places(labels):
        return True
    if to.ids is None:
        return _ascends(labels)
    # Part of a table that has a row for each spark of a batch, unless the labels are the ids of other sparks.
    return len(set((to.ids - labels).tolist())) == 1 and not set(labels).issubset(to.pending())


def _are_places(labels: Sequence[Any]) -> bool:
    return all(isinstance(label, int | np.integer) for label in labels)


def _ascends(labels: Any) -> bool:
    """Labels that are no numbers say nothing about an order."""
    return not _are_places(labels) or labels == sorted(labels)
