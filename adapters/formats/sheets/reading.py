"""Reads a table from bytes. Their content decides the format, never the name of the file."""

import logging
from collections.abc import Sequence

from asktell_imfwa.errors import InputError

from ..text import decode, likely_encoding
from .columns import Columns
from .delimited import read_delimited
from .grid import Line, rows_below
from .json_rows import looks_like_json, read_json
from .rows import MAX_CELLS, MAX_ROWS, Table, check_limit, check_size
from .summaries import without_summaries
from .workbook import read_workbook

logger = logging.getLogger(__name__)

_ZIP = b"PK\x03\x04"
_OTHER_FORMATS = {
    b"\xd0\xcf\x11\xe0": "an old xls workbook, or one with a password",
    b"\x1f\x8b": "packed with gzip",
    b"%PDF-": "a PDF",
    b"PAR1": "a Parquet file",
    b"\x93NUMPY": "a numpy array",
}


def read_table(data: bytes, columns: Columns, sheet: str | None = None) -> Table:
    """The rows of a CSV, TSV, space-split, JSON or JSON Lines file, or of a workbook's `sheet`."""
    table = read_rows(data, columns, sheet)
    return Table(without_summaries(table.rows, columns), table.semicolons)


def read_rows(data: bytes, columns: Columns, sheet: str | None) -> Table:
    """As `read_table`, but with any rows that sum up others."""
    check_size(len(data))
    if data.startswith(_ZIP):
        return read_workbook(data, columns, sheet)
    for opening, kind in _OTHER_FORMATS.items():
        if data.startswith(opening):
            raise InputError(f"it is {kind}, which cannot be read. Save it as CSV or as plain xlsx")

    text = decode(data)
    if not likely_encoding(data).startswith("utf"):
        logger.warning("the sheet is not Unicode, and is read as Western European. If not, save it as UTF-8")
    check_limit(text.count(",") + text.count(";") + text.count("\t"), MAX_CELLS, "cells")
    if looks_like_json(text):
        return read_json(text, columns)
    check_limit(max(text.count("\n"), text.count("\r")), MAX_ROWS, "rows")
    return read_delimited(text, columns)


def read_pairs(pairs: Sequence[tuple[str, str]], columns: Columns) -> Table:
    """A table of one row, from its headers and cells."""
    headers, cells = zip(*pairs, strict=True)
    if columns.missing_from(headers):
        raise columns.refusal([headers])
    return Table(rows_below(Line(1, headers), [Line(1, cells)], columns))
