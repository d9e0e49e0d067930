"""Keeps the [evaluate] table in step with a script, so that `imfwa run` never goes back to an old command."""

import logging
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import tomli_w

from asktell_imfwa.errors import InputError, StorageError

from ..evaluators.table import names_the_same
from ..study.config import FILE_NAME, read_config
from ..study.creation import replace_table
from ..study.storage.locks import WriteLock
from .options import RunOptions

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
        replace_table(path, "evaluate", tomli_w.dumps({"evaluate": new | kept}))
        if old:
            now = "this run's" if new else "none, since only a script can give this run's"
            logger.warning("%s named another simulator, which is now a comment; it names %s", path, now)
        return
    logger.warning("%s names another simulator: edit its [evaluate] table before you use `imfwa run`", path)
