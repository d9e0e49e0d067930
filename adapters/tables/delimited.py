"""Reads CSV, TSV and columns split by spaces. The separator is the one under which a header appears."""

import csv
import io
import re
from collections.abc import Iterator, Sequence
from itertools import chain, islice

from asktell_imfwa.errors import InputError

from .cells import Table, unescape_formula
from .column_checks import check_commas, check_widths, fit_to_header, warn_of_rows_in_quotes
from .grid import Line, check_title, is_header, rows_below
from .header import Columns
from .limits import MAX_COLUMNS, MAX_LINE_LENGTH, MAX_TITLE_ROWS, check_limit

_SPACES = " "
_WIDE_SPACES = "  "  # aligned columns, whose headers and cells may hold single spaces
_SEPARATORS = (",", ";", "\t", "|", _SPACES, _WIDE_SPACES)
_NO_SEPARATOR = "\x1f"  # ASCII's unit separator, which no sheet holds
_DECLARED = re.compile(r'"?sep=([^\r\n"])"?[,;\t ]*\s*', re.IGNORECASE)
_WORDS = {
    _SPACES: re.compile(r'"((?:[^"]|"")*)"(?!\S)|(\S+)'),
    _WIDE_SPACES: re.compile(r'"((?:[^"]|"")*)"(?!\S)|(\S+(?:[ \xa0\u202f]\S+)*)'),
}


def read_delimited(text: str, columns: Columns) -> Table:
    # DOS ends a file with Ctrl-Z, and joined files have byte-order marks inside.
    lines = io.StringIO(text.rstrip("\x1a").replace("\ufeff", ""), newline="").readlines()
    check_limit(max(map(len, lines), default=0), MAX_LINE_LENGTH, "characters in a line")
    separator, header = _find_header(lines, columns)
    start = header.number - 1
    check_title((_first_row(lines, index, separator) for index in range(start)), header, columns)
    if len(header.cells) == 1:
        separator = _NO_SEPARATOR  # so that 1,5 under a lone header is one number
    elif separator == _SPACES and _is_aligned(lines, header):
        separator = _WIDE_SPACES

    body = list(islice(_split(lines, start, separator), 1, None))
    if separator in _WORDS:
        body = list(fit_to_header(header, body, columns))
    check_widths(header, body, columns)
    if separator == ",":
        check_commas(header, body, columns)
    warn_of_rows_in_quotes(header, body, separator)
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
    if separator in _WORDS:
        for number, line in enumerate(islice(lines, start, None), start + 1):
            words = [bare or quoted.replace('""', '"') for quoted, bare in _WORDS[separator].findall(line)]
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
    widths = {len(line.cells) for line in _split(lines, header.number - 1, _WIDE_SPACES)}
    return widths - {0} == {len(header.cells)}
