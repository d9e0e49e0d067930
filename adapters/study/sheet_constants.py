"""Constants that study.toml takes from sheets, as in `t = { file = "test.csv", column = "time" }`.

The journal keeps what was read, with a digest of its file. So a sheet is parsed only when it has changed, and
a study still opens when the sheet is gone.
"""

import hashlib
from collections.abc import Mapping
from functools import lru_cache
from pathlib import Path
from typing import Any, NamedTuple

from asktell_imfwa.errors import InputError
from asktell_imfwa.inputs.model import Model

from ..formats.numbers import Mark
from .storage import disk
from .storage.journal import Journal


class Source(Model):
    """One entry of [constants] that is a table."""

    file: str
    column: str
    sheet: str | None = None
    decimal: Mark | None = None


class _Sheet(NamedTuple):
    file: str
    sheet: str | None
    decimal: Mark | None


def read_sheet_constants(folder: Path, constants: Mapping[str, Any]) -> dict[str, dict[str, Any]]:
    """For each constant that names a sheet, its `source`, the file's `digest` and the `numbers`."""
    sheets: dict[_Sheet, dict[str, Source]] = {}
    for name, entry in constants.items():
        if isinstance(entry, dict):
            try:
                source = Source(**entry)
            except InputError as error:
                raise InputError(f"constants: {name}: {error}") from None
            sheets.setdefault(_Sheet(source.file, source.sheet, source.decimal), {})[name] = source
    record = Journal(folder).last_record("sheets") if sheets else None
    found: dict[str, dict[str, Any]] = {}
    for sheet, sources in sheets.items():
        try:
            found |= _read(folder, sheet, sources, record["constants"] if record else {})
        except InputError as error:
            raise InputError(f"constants: {', '.join(sources)}: {sheet.file}: {error}") from None
    return found


def _read(
    folder: Path, sheet: _Sheet, sources: Mapping[str, Source], noted: Mapping[str, Any]
) -> dict[str, dict[str, Any]]:
    from ..formats.sheets.rows import check_size

    path = folder / Path(sheet.file).expanduser()
    plain = {name: source.model_dump(exclude_none=True) for name, source in sources.items()}
    known = {name: noted[name] for name in sources if noted.get(name, {}).get("source") == plain[name]}
    with disk.reading(path):
        if not path.is_file():
            if len(known) < len(sources):
                raise InputError(f"there is no file {path}")
            return known
        check_size(path.stat().st_size)
        data = path.read_bytes()
    digest = hashlib.sha256(data).hexdigest()
    if [entry["digest"] for entry in known.values()] == [digest] * len(sources):
        return known
    columns = _columns_in(data, tuple(dict.fromkeys(source.column for source in sources.values())), sheet)
    return {
        name: {"source": plain[name], "digest": digest, "numbers": list(columns[source.column])}
        for name, source in sources.items()
    }


@lru_cache(maxsize=8)  # one command reads study.toml several times, and should give a sheet's notes once
def _columns_in(data: bytes, columns: tuple[str, ...], sheet: _Sheet) -> dict[str, list[float]]:
    from ..formats.sheets.measurements import read_columns

    return read_columns(data, columns, sheet.sheet, sheet.decimal)
