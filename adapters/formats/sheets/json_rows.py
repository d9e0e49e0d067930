"""Reads JSON and JSON Lines: objects, one for each row, or the columns that pandas writes."""

import json
import re
from collections import Counter
from collections.abc import Iterator
from typing import Any

from asktell_imfwa.errors import InputError

from ..cells import is_blank, shown
from .columns import Columns
from .rows import MAX_COLUMNS, MAX_NESTING, MAX_ROWS, Row, Table, beyond_limit, check_limit

_OPENING = re.compile(r"\s*(?:\{\s*[\"'}]|\[\s*[\[{\]]|[\[{]\s*$)")
_SPACE = re.compile(r"\s*")


def looks_like_json(text: str) -> bool:
    """A title such as "[rig 2] Monday" starts with a bracket too, so look one character further."""
    return bool(_OPENING.match(text))


def read_json(text: str, columns: Columns) -> Table:
    documents = list(_documents(text))
    rows = []
    for line, document in documents:
        records = _records(document, columns)
        for index, record in enumerate(records, 1):
            place = f"row {line}" if len(documents) > 1 else f"row {index}"
            rows.append(_row(record, place, columns))
        check_limit(len(rows), MAX_ROWS, "rows")
    headers = list(dict.fromkeys(key for row in rows for key in (*row.cells, *row.others)))
    if rows and columns.missing_from(headers):
        raise columns.refusal([headers])
    return Table([row for row in rows if not all(map(is_blank, [*row.cells.values(), *row.others.values()]))])


def _documents(text: str) -> Iterator[tuple[int, Any]]:
    """Each value at the top of the text, with its line: one for JSON, many for JSON Lines."""
    decoder = json.JSONDecoder(object_pairs_hook=_object, strict=False)
    line, start, end = 1, 0, 0
    while (space := _SPACE.match(text, end)) and space.end() < len(text):
        line += text.count("\n", start, space.end())
        start = space.end()
        try:
            document, end = decoder.raw_decode(text, start)
        except RecursionError:
            raise beyond_limit(MAX_NESTING, "levels of nesting") from None
        except ValueError as error:
            raise InputError(f"it is not valid JSON: {error}") from error
        _check_nesting(document)
        yield line, document


def _object(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    record = dict(pairs)
    if len(record) < len(pairs):
        key, count = Counter(key for key, _ in pairs).most_common(1)[0]
        raise ValueError(f"one object has the key {shown(key)} {count} times")
    return record


def _check_nesting(document: Any) -> None:
    level, depth = [document], 0
    while level := [value for value in level if isinstance(value, dict | list)]:
        depth += 1
        check_limit(depth, MAX_NESTING, "levels of nesting")
        level = [inner for value in level for inner in (value.values() if isinstance(value, dict) else value)]


def _records(document: Any, columns: Columns) -> list[Any]:
    if not isinstance(document, dict):
        return document if isinstance(document, list) else [document]
    ours = [value for key, value in document.items() if columns.name_of(key)]
    if ours and all(isinstance(value, list | dict) for value in document.values()):
        return _transposed(document)
    lists = [value for value in document.values() if isinstance(value, list) and _holds_objects(value)]
    if not ours and len(lists) == 1:  # {"rig": 2, "results": [...]}
        return lists[0]
    return [document]


def _holds_objects(values: list[Any]) -> bool:
    return bool(values) and isinstance(values[0], dict)


def _transposed(document: dict[str, Any]) -> list[dict[str, Any]]:
    """Rows from `{"id": [0, 1], ...}` or `{"id": {"0": 0, "1": 1}, ...}`."""
    lengths = {key: len(column) for key, column in document.items()}
    if len(set(lengths.values())) > 1:
        sizes = ", ".join(f"{shown(key)} has {length}" for key, length in lengths.items())
        raise InputError(f"its columns differ in length: {sizes}")
    records: dict[str, dict[str, Any]] = {}
    for key, column in document.items():
        for index, cell in column.items() if isinstance(column, dict) else enumerate(column):
            records.setdefault(str(index), {})[key] = cell
    return list(records.values())


def _row(record: Any, place: str, columns: Columns) -> Row:
    if not isinstance(record, dict):
        raise InputError(
            f'{place} must be an object such as {{"name": 1.5}}; got {shown(json.dumps(record))}'
        )
    check_limit(len(record), MAX_COLUMNS, "columns")
    pairs: list[tuple[str, Any]] = []
    for key, cell in record.items():
        # {"id": 3, "outputs": {"loss": 1.5}}; but an object beside complete outputs is only a remark.
        is_group = isinstance(cell, dict) and any(columns.name_of(inner) for inner in cell)
        opens = is_group and columns.missing_from(record) and not columns.name_of(key)
        pairs.extend(cell.items() if opens else [(key, cell)])
    row = Row(place, {})
    for name, (key, cell) in zip(columns.names_of((key for key, _ in pairs), place), pairs, strict=True):
        if name is not None:
            row.cells[name] = cell
        else:
            row.others[key] = cell
    return row
