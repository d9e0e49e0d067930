"""Writes a table as CSV, TSV, JSON, JSON Lines or xlsx. Numbers keep every digit, and text stays text."""

import csv
import io
import json
import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Literal, TypeAlias

from .cells import Cell, Inactive, escape_formula
from .workbook import workbook_bytes

Format: TypeAlias = Literal["csv", "tsv", "json", "jsonl", "xlsx"]


def table_bytes(columns: Mapping[str, Sequence[Cell]], form: Format) -> bytes:
    header = list(columns)
    rows = ([_finite(_shown(cell, form)) for cell in row] for row in zip(*columns.values(), strict=True))
    if form == "xlsx":
        return workbook_bytes(header, (list(map(_flat, row)) for row in rows))
    if form in ("csv", "tsv"):
        text = _delimited([header, *rows], "," if form == "csv" else "\t")
    else:
        lines = [json.dumps(dict(zip(header, row, strict=True))) for row in rows]
        text = "[" + ",\n ".join(lines) + "]\n" if form == "json" else "".join(line + "\n" for line in lines)
    return text.encode(errors="backslashreplace")


def _shown(cell: Cell, form: Format) -> Cell:
    if isinstance(cell, Inactive):
        return cell.value if form in ("json", "jsonl") else None
    return cell


def _finite(cell: Cell) -> Cell:
    """Neither JSON nor a workbook can hold NaN, and in a sheet it would mark a failure."""
    if isinstance(cell, list):
        return list(map(_finite, cell))
    if isinstance(cell, dict):
        return {key: _finite(value) for key, value in cell.items()}
    return None if isinstance(cell, float) and not math.isfinite(cell) else cell


def _flat(cell: Cell) -> Cell:
    return json.dumps(cell, ensure_ascii=False) if isinstance(cell, list | dict) else cell


def _delimited(rows: Iterable[Sequence[Cell]], separator: str) -> str:
    lines = []
    for row in rows:
        # The writer quotes a carriage return only if lines end in one; shell tools want them not to.
        line = io.StringIO()
        csv.writer(line, delimiter=separator, lineterminator="\r\n").writerow(map(_text, row))
        lines.append(line.getvalue().removesuffix("\r\n") + "\n")
    return "".join(lines)


def _text(cell: Cell) -> Cell:
    if isinstance(cell, bool):
        return str(cell).lower()
    cell = _flat(cell)
    return escape_formula(cell) if isinstance(cell, str) else cell
