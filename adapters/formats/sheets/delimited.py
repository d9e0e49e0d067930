"""Reads CSV, TSV and columns split by spaces. The separator is the one under which a header appears.

Each cell must stand under its own header, so that none is read as another.
"""

import csv
import io
import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, islice

from asktell_imfwa.errors import InputError

from ..cells import SPACES, WIDE_SPACES, is_blank, shown, split_line
from ..numbers import readings
from .columns import Columns
from .grid import Line, check_title, is_decoration, is_header, rows_below
from .rows import (
    MAX_COLUMNS,
    MAX_LINE_LENGTH,
    MAX_TITLE_ROWS,
    Table,
    check_limit,
    marks_failure,
    unescape_formula,
)

_SEPARATORS = (",", ";", "\t", "|", SPACES, WIDE_SPACES)
_NO_SEPARATOR = "\x1f"  # ASCII's unit separator, which no sheet holds
_DECLARED = re.compile(r'"?sep=([^\r\n"])"?[,;\t ]*\s*', re.IGNORECASE)
_SPLIT_NUMBER = re.compile(r"[+-]?\d+,\d+")


def read_delimited(text: str, columns: Columns) -> Table:
    lines = io.StringIO(text.rstrip("\x1a"), newline="").readlines()  # DOS ends a file with Ctrl-Z
    check_limit(max(map(len, lines), default=0), MAX_LINE_LENGTH, "characters in a line")
    separator, header = _find_header(lines, columns)
    start = header.number - 1
    check_title((_first_row(lines, index, separator) for index in range(start)), header, columns)
    if len(header.cells) == 1:
        separator = _NO_SEPARATOR  # so that 1,5 under a lone header is one number
    elif separator == SPACES and _is_aligned(lines, header):
        separator = WIDE_SPACES

    body = list(islice(_split(lines, start, separator), 1, None))
    if separator in (SPACES, WIDE_SPACES):
        body = list(_fit_to_header(header, body, columns))
    _check_widths(header, body, columns)
    if separator == ",":
        _check_commas(header, body, columns)
    _check_quotes(header, body, separator, columns)
    return Table(rows_below(header, body, columns), semicolons=separator == ";")


def _find_header(lines: Sequence[str], columns: Columns) -> tuple[str, Line]:
    declared = _DECLARED.fullmatch(lines[0]) if lines else None
    starts = [index for index, line in enumerate(lines[:MAX_TITLE_ROWS]) if line.strip()]
    candidates = []
    for separator in (declared[1], *_SEPARATORS) if declared else _SEPARATORS:
        for index in starts:
            line = _first_row(lines, index, separator)
            if is_header(line, columns):
                return separator, line
            candidates.append(line.cells[:MAX_COLUMNS])
    raise columns.refusal(candidates)


def _first_row(lines: Sequence[str], start: int, separator: str) -> Line:
    try:
        return next(_split(lines, start, separator))
    except InputError:  # a title may hold any quotes
        return Line(start + 1, [lines[start]])


def _split(lines: Sequence[str], start: int, separator: str) -> Iterator[Line]:
    if separator in (SPACES, WIDE_SPACES):
        for number, line in enumerate(islice(lines, start, None), start + 1):
            words = split_line(line, separator)
            if words[:1] == ["#"] and len(words) > 1:
                words[:2] = ["# " + words[1]]
            yield Line(number, list(map(unescape_formula, words)))
        return

    # The csv module silently takes all that follows an open quote as one cell. An end mark reveals that.
    reader = csv.reader(
        chain(islice(lines, start, None), ['"end"']), delimiter=separator, skipinitialspace=True
    )
    number = start + 1
    try:
        for cells in reader:
            if start + reader.line_num > len(lines):
                if cells != ["end"]:
                    raise InputError(f'row {number} opens a quote (") that is never closed')
                return
            yield Line(number, list(map(unescape_formula, cells)))
            number = start + reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"row {number} cannot be read: {error}") from error


def _is_aligned(lines: Sequence[str], header: Line) -> bool:
    widths = {len(line.cells) for line in _split(lines, header.number - 1, WIDE_SPACES)}
    return widths - {0} == {len(header.cells)}


def _fit_to_header(header: Line, body: Sequence[Line], columns: Columns) -> Iterator[Line]:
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


def _check_widths(header: Line, body: Iterable[Line], columns: Columns) -> None:
    """Refuse a row that has a filled cell beyond the last header."""
    for line in body:
        if len(line.cells) != len(header.cells) and is_header(line, columns):
            header = line
        beyond = [cell for cell in line.cells[len(header.cells) :] if not is_blank(cell)]
        if beyond and not is_decoration(line, header, columns):
            raise _too_wide(line, header, f"{shown(beyond[0])} is in no column")


def _check_commas(header: Line, body: Iterable[Line], columns: Columns) -> None:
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


def _check_quotes(header: Line, body: Iterable[Line], separator: str, columns: Columns) -> None:
    """Two stray quotes, such as ditto marks, make one cell of all the rows between them."""
    names = [columns.name_of(cell) for cell in header.cells]
    places = [index for index, name in enumerate(names) if name in columns.required]
    for line in body:
        cells = (
            cell for cell, name in zip(line.cells, names, strict=False) if name != "reason"
        )  # holds logs
        for inner in (text.split(separator) for cell in cells for text in cell.splitlines()[1:]):
            if len(inner) > max(*places, 1) and any(readings(inner[place]) for place in places):
                raise InputError(
                    f'row {line.number} has a quote (") that makes the next rows part of one cell'
                )
