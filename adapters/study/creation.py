"""Writes study.toml from Python objects: the whole of a new one, or one table anew."""

import re
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import tomli_w

from asktell_imfwa import IMFWA, Problem
from asktell_imfwa.errors import InputError

from ..formats.text import decode_unicode
from .config import FILE_NAME, MAX_CONFIG_BYTES, Config, plain_settings
from .differences import changed_constants, refuse_changes
from .loading import recorded_problem
from .storage import disk
from .storage.journal import Journal
from .storage.locks import WriteLock

_HEADER = re.compile(r"\s*\[+\s*([\w-]+)[^\]]*\]+\s*(#.*)?\s*")


def create_if_missing(
    folder: Path, problem: Problem, settings: Mapping[str, Any], evaluate: Mapping[str, Any] | None
) -> bool:
    """Write study.toml unless there is one, and say whether we did. The journal begins later."""
    path = folder / FILE_NAME
    with disk.reading(path):
        if disk.exists(path):
            return False
    plain = plain_settings(problem, settings)
    recorded = recorded_problem(Journal(folder))
    if recorded is None:
        plain.setdefault("seed", IMFWA(problem, baseline=plain.get("baseline")).seed)  # which checks it too
    else:
        refuse_changes(recorded, problem, folder, from_python=True)
    data = _toml(problem, plain, evaluate)
    disk.make_folder(folder)
    with WriteLock(folder).held():
        if disk.exists(path):
            return False
        disk.replace_file(path, [data])
    return True


def write_constants(folder: Path, config: Config, problem: Problem) -> None:
    """Give study.toml a script's constants, so that no run goes back to the old. Needs the write lock."""
    path, changed = folder / FILE_NAME, changed_constants(config.problem, problem)
    table = problem.constants | {
        name: entry for name, entry in config.constants.items() if name not in changed
    }
    try:
        replace_table(path, "constants", f"[constants]\n{_lines(table)}")
    except ValueError as error:
        raise InputError(f"{path} has other constants, and cannot be rewritten ({error}); edit it") from None


def replace_table(path: Path, name: str, table: str) -> None:
    """Turn a table of study.toml into comments, and append the text of a new one. Needs the write lock."""
    with disk.reading(path):
        text = decode_unicode(path.read_bytes())
    lines, inside = [], False
    for line in text.splitlines(keepends=True):
        if header := _HEADER.fullmatch(line):
            inside = header[1] == name
        lines.append(f"# {line}" if inside and line.strip() and not line.startswith("#") else line)
    changed = f"{''.join(lines).rstrip()}\n\n{table}"
    if tomllib.loads(changed) != tomllib.loads(text) | tomllib.loads(table):
        raise ValueError("the table is laid out in an unusual way")
    if len(data := changed.encode()) > MAX_CONFIG_BYTES:
        raise ValueError("it would grow too large")
    disk.replace_file(path, [data])


def _toml(problem: Problem, settings: Mapping[str, Any], evaluate: Mapping[str, Any] | None) -> bytes:
    """The file as people write it, with one line for each variable."""
    tables = problem.to_dict()
    top = {**settings, **{key: value for key in ("vector", "rules") if (value := tables.pop(key, None))}}
    tables["baseline"] = top.pop("baseline", None)
    try:
        blocks = [_lines(top), *(f"[{name}]\n{_lines(table)}" for name, table in tables.items() if table)]
        if evaluate:
            blocks.append(tomli_w.dumps({"evaluate": evaluate}))
        return "\n".join(blocks).encode()
    except (TypeError, ValueError) as error:
        raise InputError(f"{FILE_NAME} cannot hold this: {error}") from None


def _lines(table: Mapping[str, Any]) -> str:
    return "".join(f"{_pair(key, value)}\n" for key, value in table.items())


def _pair(key: str, value: Any) -> str:
    return tomli_w.dumps({key: 0}).removesuffix("0\n") + _inline(value)


def _inline(value: Any) -> str:
    if isinstance(value, dict):
        return "{ " + ", ".join(_pair(key, item) for key, item in value.items()) + " }"
    if isinstance(value, list):
        return "[" + ", ".join(map(_inline, value)) + "]"
    return tomli_w.dumps({"v": value}).removeprefix("v = ").removesuffix("\n")
