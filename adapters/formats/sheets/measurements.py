"""Reads whole columns of numbers, such as a measured curve, from a sheet that is not one of ours."""

from collections.abc import Sequence
from dataclasses import replace

from asktell_imfwa.errors import InputError

from ..cells import is_blank
from ..numbers import Mark, readings
from .columns import Columns
from .decimal_marks import NumberReader
from .reading import read_rows
from .rows import Table
from .summaries import without_summaries


def read_columns(
    data: bytes, names: Sequence[str], sheet: str | None, decimal: Mark | None
) -> dict[str, list[float]]:
    """The numbers under each of these headers. A column may end before the others, but may have no gap."""
    table = read_rows(data, Columns(names, outputs=names), sheet)
    # The other columns show the decimal mark too, and whether a row is one of means.
    rows = [replace(row, cells=row.others | row.cells) for row in table.rows]
    numeric = [*names]
    numeric += [header for row in rows[:1] for header, cell in row.others.items() if readings(cell)]
    if len(numeric) > 1:  # a lone number may well be the mean of those above it
        rows = without_summaries(rows, Columns(names, outputs=numeric))
    numbers, found = NumberReader(Table(rows, table.semicolons), numeric, decimal), {}
    for name in names:
        length = max((n for n, row in enumerate(rows, 1) if not is_blank(row.cells.get(name))), default=0)
        if not length:
            raise InputError(f"the column {name!r} has no numbers")
        found[name] = [float(numbers.read(row, name)) for row in rows[:length]]
    return found
