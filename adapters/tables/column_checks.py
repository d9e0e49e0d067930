"""Checks that each cell of a text file stands under its own header, so that none is read as another."""

import logging
import re
from collections.abc import Iterable, Iterator, Sequence

from asktell_imfwa.errors import InputError

from .cells import is_blank, marks_failure, shown
from .grid import Line, is_decoration, is_header
from .header import Columns
from .numbers import readings

logger = logging.getLogger(__name__)

_SPLIT_NUMBER = re.compile(r"[+-]?\d+,\d+")


def fit_to_header(header: Line, body: Sequence[Line], columns: Columns) -> Iterator[Line]:
    """Spaces cannot show an empty cell, so a row may be short or long only if no number changes column."""
    width = len(header.cells)
    ends_in_remark = columns.name_of(header.cells[-1]) in (None, "reason")
    data = [line for line in body if not is_decoration(line, header, columns)]
    names = [columns.name_of(cell) for cell in header.cells]
    last_required = max(index for index, name in enumerate(names) if name in columns.required)
    last_number = max(
        (index for line in data for index, cell in enumerate(line.cells[:width]) if readings(cell)), default=0
    )
    for number, cells in body:
        if is_decoration(Line(number, cells), header, columns):
            pass
        elif number == data[0].number and len(cells) < width and not any(map(readings, cells)):
            pass  # units, which not every column has
        elif len(cells) > width and ends_in_remark and not readings(cells[width - 1]):
            cells = [*cells[: width - 1], " ".join(cells[width - 1 :])]
        elif last_required < len(cells) <= last_number and not any(map(marks_failure, cells)):
            raise InputError(
                f"row {number} has {len(cells)} cells under {width} headers, and spaces do not show "
                'which is missing. Write "" for an empty cell'
            )
        yield Line(number, cells)


def check_widths(header: Line, body: Iterable[Line], columns: Columns) -> None:
    """Refuse a row that has a filled cell beyond the last header."""
    for line in body:
        if len(line.cells) != len(header.cells) and is_header(line, columns):
            header = line
        beyond = [cell for cell in line.cells[len(header.cells) :] if not is_blank(cell)]
        if beyond and not is_decoration(line, header, columns):
            raise _too_wide(line, header, f"{shown(beyond[0])} is in no column")


def check_commas(header: Line, body: Iterable[Line], columns: Columns) -> None:
    """Under `id,loss,gain,note`, the row `0,1,5,2,` is a decimal comma that has pushed the gain aside."""
    places = [index for index, cell in enumerate(header.cells) if columns.name_of(cell) not in (None, "id")]
    if columns.name_of(header.cells[-1]) in columns.required:
        return
    for line in body:
        if len(line.cells) > len(header.cells) and not is_blank(line.cells[len(header.cells) - 1]):
            for pair in (",".join(line.cells[index : index + 2]) for index in places):
                if _SPLIT_NUMBER.fullmatch(pair):
                    raise _too_wide(line, header, f"{shown(pair)} may be one number")


def _too_wide(line: Line, header: Line, consequence: str) -> InputError:
    return InputError(
        f"row {line.number} has {len(line.cells)} cells under {len(header.cells)} headers, so {consequence}. "
        "A cell that holds the separator, such as a number with a decimal comma, needs quotes"
    )


def warn_of_rows_in_quotes(header: Line, body: Iterable[Line], separator: str) -> None:
    """Two stray quotes, such as ditto marks, make one cell of all the rows between them."""
    for line in body:
        inner = (text for cell in line.cells for text in cell.splitlines()[1:])
        if any(text.count(separator) >= max(len(header.cells) - 1, 2) for text in inner):
            logger.warning('row %d has a quote (") that makes the next rows part of one cell', line.number)
