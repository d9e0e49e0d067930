"""Where tables come from and go to: files, stdin and stdout, or words on the command line."""

import codecs
import logging
import os
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import TypeAlias

from asktell_imfwa.errors import InputError

from ..display.wording import first_few, list_ids
from ..formats import sheets
from ..formats.cells import shown
from ..formats.sheets.answers import answer_columns, read_sheet_answers
from ..formats.sheets.columns import Columns
from ..formats.sheets.reading import read_pairs, read_table
from ..formats.sheets.rows import MAX_BYTES, Row, Table, check_size
from ..formats.sheets.writing import Format, Sheet, table_bytes
from ..study.storage import disk
from ..study.study import Study, withdrawn_among
from .terminal import emit, say

Writer: TypeAlias = Callable[[Sheet], None]

_FORMATS: dict[str, Format] = {
    ".csv": "csv",
    ".txt": "csv",
    "": "csv",
    ".tsv": "tsv",
    ".json": "json",
    ".jsonl": "jsonl",
    ".xlsx": "xlsx",
}
_LISTED_COLUMNS = 10


def read_sources(sources: Sequence[str], columns: Columns, sheet: str | None) -> list[tuple[str, Table]]:
    """Each source's name and its table."""
    # Unlike Path.exists, lexists does not raise for a word that is too long to be a file's name.
    if all("=" in source and not os.path.lexists(source) for source in sources):
        with naming_source("the command line"):
            pairs = [source.partition("=")[::2] for source in sources]
            return [("the command line", read_pairs(pairs, columns))]
    tables = []
    for source in sources:
        name = "stdin" if source == "-" else source
        with naming_source(name):
            tables.append((name, read_table(_read(source), columns, sheet)))
    return tables


@contextmanager
def naming_source(name: str) -> Iterator[None]:
    """Put the source's name before an error about its content."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{name}: {error}. Nothing was changed.") from error


def note_ignored_columns(tables: Sequence[tuple[str, Table]], advice: str = "") -> None:
    ignored = list(dict.fromkeys(name for _, table in tables for row in table.rows for name in row.others))
    if ignored:
        say(f"note: ignored columns: {first_few([shown(name) for name in ignored], _LISTED_COLUMNS)}{advice}")


def _read(source: str) -> bytes:
    if source == "-":
        return sys.stdin.buffer.read(MAX_BYTES + 1)
    try:
        check_size(Path(source).stat().st_size)
        with Path(source).open("rb") as file:
            return file.read(MAX_BYTES + 1)  # a pipe has no size
    except OSError as error:
        raise InputError(f"it cannot be read: {error.strerror}") from error


@contextmanager
def destination(path: Path | None, as_json: bool, *, overwrite: bool) -> Iterator[Writer]:
    """A writer of one table. The path is checked first, so that no spark is asked in vain."""
    if path is None or str(path) == "-":
        yield lambda sheet: emit(table_bytes(sheet, "json" if as_json else "csv"))
        return
    form = _format_of(path, as_json)
    table_bytes({}, form)  # the xlsx extra may be missing
    existed = path.exists()
    if path.is_file() and path.stat().st_size and not overwrite:
        raise InputError(f"{path} exists, and may hold answers that are not told yet. Name another file")
    try:
        path.open("ab").close()
    except OSError as error:
        raise InputError(f"{path} cannot be written: {error.strerror}") from error

    def write(sheet: Sheet) -> None:
        data = table_bytes(sheet, form)
        # Without a mark, Excel takes UTF-8 for the local code page.
        mark = codecs.BOM_UTF8 if form in ("csv", "tsv") and not data.isascii() else b""
        if path.is_file():  # all or nothing, so that a full disk leaves no cut sheet
            disk.replace_file(path.resolve(), [mark, data])
        else:
            path.write_bytes(mark + data)

    try:
        yield write
    finally:
        if not existed and not path.stat().st_size:
            path.unlink()


def refuse_to_lose_answers(path: Path, study: Study) -> None:
    """A file may be overwritten only if it is a sheet of this study, with no answer that the study lacks."""
    if not path.is_file() or not path.stat().st_size:
        return
    notes = logging.getLogger(sheets.__name__)
    notes.setLevel(logging.ERROR)  # the user did not ask for this file to be read
    try:
        table = read_table(_read(str(path)), answer_columns(study.problem))
        # The result of a noisy study has estimates, which are no answers.
        rows = [row for row in table.rows if not ("lag" in row.cells and _has_estimates(row))]
        answers = read_sheet_answers(
            replace(table, rows=rows), study.history(), None, replace=True, extras=False
        )
    except InputError as error:
        raise InputError(f"{path} exists, and may hold answers ({error}). Name another file") from error
    finally:
        notes.setLevel(logging.NOTSET)
    values = answers.told | answers.corrected
    if untold := sorted({*values, *answers.failed} - {*withdrawn_among(study, values)}):
        raise InputError(
            f"{path} has answers that are not told yet, for {list_ids(untold)}. Name another file"
        )


def _has_estimates(row: Row) -> bool:
    return any(header.endswith("_measured") for header in row.others)


def _format_of(path: Path, as_json: bool) -> Format:
    form = _FORMATS.get(path.suffix.lower())
    if as_json:
        if path.suffix and form not in ("json", "jsonl"):
            raise InputError(f"--json does not fit the name {path}. Leave it out: the ending sets the format")
        return "jsonl" if form == "jsonl" else "json"
    if form is None:
        raise InputError(f"{path} must end in .csv, .tsv, .json, .jsonl or .xlsx")
    return form
