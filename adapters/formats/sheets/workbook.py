"""Reads and writes xlsx workbooks, through openpyxl."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, islice
from typing import Any

from asktell_imfwa.errors import IMFWAError, InputError, did_you_mean, import_extra

from ..cells import Cell
from .columns import Columns
from .grid import Line, check_title, is_header, rows_below
from .rows import (
    MAX_BYTES,
    MAX_PACKING,
    MAX_ROWS,
    MAX_TITLE_ROWS,
    MEGABYTE,
    Table,
    UncomputedFormula,
    check_limit,
)

# XML cannot hold every character, so a workbook spells the others as _x001B_.
_UNWRITABLE = re.compile(r"[\x00-\x08\x0b-\x1f\ud800-\udfff\ufffe\uffff]|_(?=x[0-9A-Fa-f]{4}_)")
_ESCAPED = re.compile(r"_x([0-9A-Fa-f]{4})_")
_ALWAYS_ALLOWED_BYTES = 16 * MEGABYTE
_COLUMN_WIDTH = 14


def read_workbook(data: bytes, columns: Columns, sheet: str | None) -> Table:
    """The table on the named sheet, or on the only visible sheet that has our columns."""
    try:
        _check_archive(data)
        import_extra("defusedxml", "xlsx")  # openpyxl refuses entity bombs only if this is there
        openpyxl = import_extra("openpyxl", "xlsx")
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which we do not read
            values, formulas = (
                openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=computed, keep_links=False)
                for computed in (True, False)
            )
            return _read_sheets(values, formulas, columns, sheet)
    except IMFWAError:
        raise
    except Exception as error:  # damage surfaces as any exception of zipfile, zlib, XML or openpyxl
        raise InputError(f"it is not a sound xlsx workbook ({type(error).__name__}: {error})") from error


def _check_archive(data: bytes) -> None:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        # zipfile never unpacks more than a member declares, so the declared sizes can be trusted.
        unpacked = sum(member.file_size for member in archive.infolist())
        limit = min(MAX_BYTES, max(_ALWAYS_ALLOWED_BYTES, MAX_PACKING * len(data)))
        if unpacked > limit:
            raise InputError(
                f"it unpacks to {unpacked // MEGABYTE:,} MB, and the limit for a workbook "
                f"of its size is {limit // MEGABYTE:,} MB"
            )
        if "[Content_Types].xml" not in archive.namelist():
            raise InputError(
                "it is a zip archive or an ods file, not an xlsx workbook. Save it as xlsx or CSV"
            )


def _read_sheets(values: Any, formulas: Any, columns: Columns, sheet: str | None) -> Table:
    titles = [worksheet.title for worksheet in values.worksheets]
    if sheet is not None and sheet not in titles:
        raise InputError(f"it has no sheet {sheet!r}{did_you_mean(sheet, titles)}. Its sheets are {titles}")
    visible = [title for title in titles if values[title].sheet_state == "visible"]
    found: dict[str, tuple[list[Line], Iterator[Line]]] = {}
    candidates = []
    for title in visible if sheet is None else [sheet]:
        lines = _lines(values[title], formulas[title])
        top = []
        for line in islice(lines, MAX_TITLE_ROWS):
            top.append(line)
            if is_header(line, columns):
                found[title] = top, lines
                break
        candidates += [line.cells for line in top if any(line.cells)]
    if not found:
        raise columns.refusal(candidates)
    if len(found) > 1:
        raise InputError(f"the sheets {list(found)} all have our columns. Name one with --sheet")
    [((*title_lines, header), lines)] = found.values()
    check_title(title_lines, header, columns)
    return Table(rows_below(header, lines, columns))


def _lines(values: Any, formulas: Any) -> Iterator[Line]:
    # Some programs declare a smaller sheet than they write.
    values.reset_dimensions()
    formulas.reset_dimensions()
    for number, (cells, sources) in enumerate(zip(values.rows, formulas.rows, strict=True), 1):
        check_limit(number, MAX_ROWS, "rows")
        yield Line(number, list(map(_cell, cells, sources)))


def _cell(cell: Any, source: Any) -> Cell:
    if isinstance(cell.value, str):
        return _ESCAPED.sub(lambda escape: chr(int(escape[1], 16)), cell.value)
    if cell.value is None and source.data_type == "f" and cell.data_type != "str":  # "str": it gave ""
        return UncomputedFormula(source.value if isinstance(source.value, str) else "=...")
    return cell.value


def workbook_bytes(header: Sequence[str], rows: Iterable[Sequence[Cell]]) -> bytes:
    """A workbook of one sheet, from cells that are None, text, booleans or finite numbers."""
    openpyxl = import_extra("openpyxl", "xlsx")
    workbook = openpyxl.Workbook(write_only=True)
    worksheet = workbook.create_sheet("imfwa")
    worksheet.freeze_panes = "A2"
    for index, name in enumerate(header, 1):
        worksheet.column_dimensions[openpyxl.utils.get_column_letter(index)].width = max(
            _COLUMN_WIDTH, len(name)
        )

    def typed(value: Cell) -> Any:
        if isinstance(value, str):
            cell = openpyxl.cell.WriteOnlyCell(
                worksheet, _UNWRITABLE.sub(lambda c: f"_x{ord(c[0]):04X}_", value)
            )
            cell.data_type = "s"  # openpyxl would make a formula of text that starts with =
            cell.quotePrefix = True  # and so would Excel, once the cell is edited
            return cell
        if isinstance(value, float):
            cell = openpyxl.cell.WriteOnlyCell(worksheet, repr(value))  # openpyxl would drop the 17th digit
            cell.data_type = "n"
            return cell
        return value

    for row in chain([header], rows):
        worksheet.append([typed(value) for value in row])
    buffer = io.BytesIO()
    workbook.save(buffer)
    return buffer.getvalue()
