"""An output that is a list stands in the columns `T[0]`, `T[1]` and so on, or whole in one cell."""

import re
from collections.abc import Iterable
from dataclasses import replace
from typing import NamedTuple

from asktell_imfwa.arrays import Floats
from asktell_imfwa.inputs.outputs import MAX_LIST, item_name

from ..cells import Cell, is_blank, text_of
from ..numbers import printed_number
from .rows import Row

_BRACKETED = re.compile(r"\[(.*)\]", re.DOTALL)


class Listed(NamedTuple):
    """A list in a sheet that we write. The column of its bare name has a constraint's `worst` number."""

    numbers: Floats | list[Cell]
    worst: float | None = None


def with_lists_spread(row: Row, names: Iterable[str]) -> Row:
    """The row in which a list under one of these names has become a cell for each of its numbers."""
    cells = dict(row.cells)
    for name in names:
        if (items := _items_in(cells.get(name))) is None:
            continue
        if len(items) > MAX_LIST:
            raise row.refusal(name, f"has more than {MAX_LIST:,} numbers, which is the limit for a list")
        if not is_blank(cells.get(item_name(name, 0))):
            raise row.refusal(name, f"is a list, and so are {item_name(name, 0)} and so on. Keep one of them")
        cells[name] = None if items else f"failed: {name} is an empty list"
        # Only a list of blanks waits to be filled in. Among numbers, JSON's null is no value.
        blank = None if all(item is None for item in items) else "nan"
        cells |= {item_name(name, i): blank if item is None else item for i, item in enumerate(items)}
    return replace(row, cells=cells)


def items_of(row: Row, name: str) -> list[str]:
    """The columns of a list in this row, up to the last that is filled in."""
    labels: list[str] = []
    while (label := item_name(name, len(labels))) in row.cells:
        labels.append(label)
    while labels and is_blank(row.cells[labels[-1]]):
        labels.pop()
    return labels


def _items_in(cell: Cell) -> list[Cell] | None:
    """JSON has lists of its own. In text they are as programs print them: `[1.5, 2]` or `[1.5 2.]`."""
    if isinstance(cell, list):
        return cell
    if not isinstance(cell, str) or not (found := _BRACKETED.fullmatch(text_of(cell))):
        return None
    words = [word.strip() for word in found[1].split("," if "," in found[1] else None)]
    numbers = map(printed_number, words)
    return [word or "?" if number is None else number for word, number in zip(words, numbers, strict=True)]
