"""Keeps the [evaluate] table in step with a script, so that `imfwa run` never goes back to an old command."""

import logging
import re
import tomllib
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import tomli_w

from asktell_imfwa.errors import InputError, StorageError

from ..evaluators.table import names_the_same
from ..study.config import FILE_NAME, read_config
from ..study.storage import disk
from ..study.storage.locks import WriteLock
from .options import RunOptions

_HEADER = re.compile(r"\s*\[+\s*([\w-]+)[^\]]*\]+\s*(#.*)?\s*")

logger = logging.getLogger(__name__)


def follow_script(folder: Path, table: Mapping[str, Any]) -> None:
    """If study.toml names another simulator than `table`, turn that into comments and write this one.

    `table` is empty for a simulator that no table can name. The options of the run stay as they are.
    """
    if (stored := read_config(folder).evaluate) is None:
        return
    kept = {key: stored[key] for key in (*RunOptions.model_fields, "scheduler") if key in stored}
    new = {key: value for key, value in table.items() if key not in RunOptions.model_fields}
    old = {key: value for key, value in stored.items() if key not in kept}
    if names_the_same(old, new, folder):
        return
    path = folder / FILE_NAME
    with suppress(OSError, ValueError, InputError, StorageError), WriteLock(folder).held():
        disk.replace_file(path, [_with_table(path.read_bytes().decode(), new | kept).encode()])
        if old:
            now = "this run's" if new else "none, since only a script can give this run's"
            logger.warning("%s named another simulator, which is now a comment; it names %s", path, now)
        return
    logger.warning("%s names another simulator: edit its [evaluate] table before you use `imfwa run`", path)


def _with_table(text: str, table: dict[str, Any]) -> str:
    lines, inside = [], False
    for line in text.splitlines(keepends=True):
        if header := _HEADER.fullmatch(line):
            inside = header[1] == "evaluate"
        lines.append(f"# {line}" if inside and line.strip() and not line.startswith("#") else line)
    changed = f"{''.join(lines).rstrip()}\n\n{tomli_w.dumps({'evaluate': table})}"
    if tomllib.loads(changed) != tomllib.loads(text) | {"evaluate": table}:
        raise ValueError("the table is laid out in an unusual way")
    return changed
