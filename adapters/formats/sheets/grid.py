"""Picks the rows of data out of a grid of cells: below the header, without blank rows, units and comments."""

import logging
import re
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from asktell_imfwa.errors import InputError

from ..cells import Cell, folded, is_blank, shown, text_of
from ..numbers import readings
from .columns import Columns
from .rows import MAX_CELLS, MAX_COLUMNS, Row, check_limit, marks_failure

logger = logging.getLogger(__name__)

_RULE = re.compile(r"[-=:+|`]{3,}")
_SPREADSHEET_ERROR = re.compile(r"#+|#[A-Z/0]+[!?]")
# Such as mm, [kg], °C, % or 1/s, but not a value with its unit.
_UNIT = re.compile(r"[\[(].*[\])]|(?:1/|[+\-−.,]*+(?![\d=])).{0,24}")


class Line(NamedTuple):
    """A row as the file has it. Its number counts from 1, as editors and spreadsheets do."""

    number: int
    cells: Sequence[Cell]


def rows_below(header: Line, lines: Iterable[Line], columns: Columns) -> list[Row]:
    """The rows of data. The header may come again, even in another order, where files were joined."""
    check_limit(len(header.cells), MAX_COLUMNS, "columns")
    names = columns.names_of(header.cells, f"row {header.number}")
    found: list[tuple[Line, Row]] = []
    cells_read = 0
    first = 0  # the index of the first row under the latest header
    for line in lines:
        cells_read += len(line.cells)
        check_limit(cells_read, MAX_CELLS, "cells")
        if is_header(line, columns):
            header, names, first = line, columns.names_of(line.cells, f"row {line.number}"), len(found)
        elif not is_decoration(line, header, columns):
            # Only once a row follows, so that a lone row of mistakes is refused for what it is.
            if len(found) == first + 1 and _holds_units(found[first][1], columns):
                logger.warning("%s is taken for units; none is converted", found.pop()[1].place)
            found.append((line, _row(line, header, names)))
        elif _holds_numbers(line, header):
            logger.warning("row %d starts with #, so it is taken for a comment", line.number)
    marked = [line for line, row in found if text_of(line.cells[0]).startswith("#") and names[0] is None]
    if 0 < len(marked) < len(found):
        raise InputError(
            f"row {marked[0].number} starts with #, which may make it a comment or be part of its label. "
            "Delete the row, or the #"
        )
    while found and len(columns.required) > 1 and _is_footer(found[-1][0], columns):
        row = found.pop()[1]
        logger.warning("%s is taken for a footnote: %s", row.place, shown(row.lead))
    return [row for _, row in found]


def is_header(line: Line, columns: Columns) -> bool:
    # Rows of numbers are most of a file, and this spares matching each of their cells to our names.
    words = [cell for cell in line.cells if cell in columns.words or not _starts_as_number(cell)]
    return len(words) >= len(columns.required) and not columns.missing_from(words)


def is_decoration(line: Line, header: Line, columns: Columns) -> bool:
    """Whether the line is blank, a comment, or a rule such as `-----`."""
    filled = (text for text in map(text_of, line.cells) if text)
    first = next(filled, None)
    if first is None:
        return True
    if first in columns.words:
        return False
    if text_of(line.cells[0]).startswith("#"):
        # A first column of the user's own may well hold labels such as #12.
        is_label = columns.name_of(header.cells[0]) is None and _holds_numbers(line, header)
        return not (is_label or marks_failure(first) or _SPREADSHEET_ERROR.fullmatch(first))
    return bool(_RULE.fullmatch(first)) and all(set(text) <= set("-=:+|") for text in filled)


def check_title(title: Iterable[Line], header: Line, columns: Columns) -> None:
    """Refuse data above the header, which is where sorting leaves it when the header is sorted too."""
    places = [index for index, cell in enumerate(header.cells) if columns.name_of(cell) in columns.required]
    for line in title:
        cells = [line.cells[index] for index in places if index < len(line.cells)]
        if len(cells) == len(places) and all(
            readings(cell) or text_of(cell) in columns.words for cell in cells
        ):
            raise InputError(
                f"row {line.number} holds data, but the header is below it, in row {header.number}. "
                "Move the header to the top"
            )


def _row(line: Line, header: Line, names: Sequence[str | None]) -> Row:
    row = Row(f"row {line.number}", {}, lead=next((cell for cell in line.cells if not is_blank(cell)), None))
    for name, title, cell in zip(names, header.cells, line.cells, strict=False):
        if name is not None:
            row.cells[name] = cell
        elif not is_blank(title) and not is_blank(cell):
            row.others[text_of(title)] = cell
    return row


def _holds_units(row: Row, columns: Columns) -> bool:
    """Whether the row has no value of ours, and short texts where numbers belong."""
    units = []
    for name, cell in row.cells.items():
        variable = columns.variables.get(name)
        if variable is not None and any(isinstance(choice, str) for choice in variable.choices):
            if folded(cell) in map(folded, variable.choices):
                return False
        elif not is_blank(cell):
            units.append(cell)
    return any(not marks_failure(cell) and folded(cell) not in ("true", "false") for cell in units) and all(
        isinstance(cell, str)
        and not readings(cell)
        and _UNIT.fullmatch(text_of(cell))
        and not _SPREADSHEET_ERROR.fullmatch(text_of(cell))
        for cell in units
    )


def _holds_numbers(line: Line, header: Line) -> bool:
    return any(map(readings, line.cells[1 : len(header.cells)]))


def _starts_as_number(cell: Cell) -> bool:
    return not isinstance(cell, str) or cell.removeprefix("-")[:1].isdigit()


def _is_footer(line: Line, columns: Columns) -> bool:
    """Whether the line is a remark such as "Measured on Monday", alone in its first cell."""
    first = text_of(line.cells[0])
    is_remark = first[:1].isalpha() and " " in first and first not in columns.words
    return is_remark and all(map(is_blank, line.cells[1:]))
