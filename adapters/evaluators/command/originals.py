"""The user's files that a command names: finding them, copying them, and noticing that they have changed."""

import os
import re
import shutil
import stat
from collections.abc import Collection, Iterator
from contextlib import suppress
from pathlib import Path
from typing import TypeAlias

from ...study.config import FILE_NAME

Stamps: TypeAlias = dict[Path, tuple[int, int]]  # each file's size and time of change

_WILDCARD = re.compile(r"[*?[]")
# What we write beside a study.toml, and the temporary folder of a run that has no study.
_RECORD = re.compile(
    r"\.?evaluations|journal.*\.jsonl.*|checkpoint\.bin|layouts\.json|report\.html|\..+\.(lock|new)"
    r"|\.run\.json|torn\.txt|(checkpoint|damaged|version-\d+-copy)-\d+\.(bin|jsonl)"
)
TEMPORARY_PREFIX = "imfwa-evaluations-"


def path_of(base: Path, path: str) -> Path:
    return Path(os.path.normpath(base / Path(path).expanduser()))


def find(base: Path, path: str) -> tuple[Path, list[Path]]:
    """What a path or a pattern names, and the folder in which that name begins."""
    named = path_of(base, path)
    if named.exists():
        return named.parent, [named]
    if not _WILDCARD.search(path):
        return named.parent, []
    start = next(folder for folder in named.parents if folder.is_dir())
    # Before Python 3.13, ** is allowed only as a whole part of the path.
    pattern = [part if part == "**" else re.sub(r"\*+", "*", part) for part in named.relative_to(start).parts]
    matches = (match for match in start.glob(str(Path(*pattern))) if match.exists())
    return start, sorted(
        match
        for match in matches
        if not any(_is_ours(start / part) for part in _with_parents(match.relative_to(start)))
    )


def _with_parents(place: Path) -> list[Path]:
    return [part for part in (place, *place.parents) if part.parts]


def _is_ours(path: Path) -> bool:
    """Whether a path is a study, or what a study has recorded. No folder or pattern takes those along."""
    if _RECORD.fullmatch(path.name) and path.with_name(FILE_NAME).exists():
        return True
    return path.is_dir() and (path.name.startswith(TEMPORARY_PREFIX) or os.path.lexists(path / FILE_NAME))


def walk(path: Path, leave_out: Collection[Path] = (), readable_only: bool = False) -> Iterator[Path]:
    """A file, or a folder and all that is below it. Links are followed, unless they lead in a circle."""
    yield path
    if not path.is_dir() or (readable_only and not os.access(path, os.R_OK | os.X_OK)):
        return
    for child in sorted(path.iterdir()):
        is_circle = child.is_symlink() and child.is_dir() and path.resolve().is_relative_to(child.resolve())
        if (child.is_file() or child.is_dir()) and not (child in leave_out or is_circle or _is_ours(child)):
            yield from walk(child, leave_out, readable_only)


def copy_file(source: Path, target: Path) -> None:
    """A copy that may be written to. It has the original's times, or make would build everything again."""
    shutil.copyfile(source, target)
    found = source.stat()
    target.chmod(stat.S_IMODE(found.st_mode) | stat.S_IWUSR)
    os.utime(target, ns=(found.st_atime_ns, found.st_mtime_ns))


def stamps(path: Path, leave_out: Collection[Path] = ()) -> Stamps:
    """Enough to tell later which files were written. Python's cache of compiled modules does not count."""
    found = {}
    for file in walk(path, leave_out, readable_only=True):
        with suppress(FileNotFoundError):
            if stat.S_ISREG((status := file.stat()).st_mode) and file.parent.name != "__pycache__":
                found[file] = status.st_size, status.st_mtime_ns
    return found


def changed(before: Stamps, after: Stamps) -> list[Path]:
    """The files that were written, made or removed between two looks."""
    return [file for file in before | after if before.get(file) != after.get(file)]
