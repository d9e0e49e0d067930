"""The evaluations' folders: which of them are ours, which stay, and whether their disk has room.

Only a folder that we made is ever deleted. An empty file of the same name in the study's `.evaluations` says
that we did. It is made before the folder and removed after it, so a kill leaves no folder of ours unmarked.
"""

import errno
import logging
import os
import shutil
import stat
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Self

import numpy as np

from asktell_imfwa import History
from asktell_imfwa.arrays import Bools
from asktell_imfwa.errors import InputError, SimulatorError, StorageError
from asktell_imfwa.geometry.front import Front

from ...study.storage import disk
from ..protocol import RunView
from .originals import TEMPORARY_PREFIX
from .settings import Keep
from .steps import LEAST_ROOM, STDERR, STDOUT

# A design may get into a later result if it lags by up to two tolerances, or 1% of the front's extent.
_MARGIN_TOLERANCES, _LEAST_MARGIN = 2, 0.01

logger = logging.getLogger(__name__)


@dataclass(frozen=True)
class Folders:
    root: Path
    marks: Path | None = None  # None if all that is in `root` is ours

    @classmethod
    def of(cls, study: Path) -> Self:
        return cls(study.resolve() / "evaluations", study.resolve() / ".evaluations")

    def is_ours(self, name: str) -> bool:
        return self.marks is None or disk.exists(self.marks / name)

    def mark(self, name: str) -> None:
        if self.marks:
            with disk.writing(self.marks):
                self.marks.mkdir(exist_ok=True)
                (self.marks / name).touch()

    def vacate(self, name: str) -> Path:
        """The path for a new folder. What an earlier attempt has left there is removed."""
        folder = self.root / name
        if os.path.lexists(folder) and not self.is_ours(name):
            raise SimulatorError(_in_the_way(folder))
        self.mark(name)
        _remove(folder)
        return folder

    def remove(self, name: str) -> None:
        if self.is_ours(name):
            _remove(self.root / name)
            if self.marks and not os.path.lexists(self.root / name):
                (self.marks / name).unlink()

    def spark_ids(self) -> list[int]:
        """The sparks for which there is a folder, whoever made it."""
        names = (path.name for path in self.root.iterdir()) if self.root.is_dir() else ()
        return [int(name) for name in names if name.isdecimal() and name == str(int(name))]

    def tidy(self, run: RunView, keep: Keep) -> None:
        """Remove the folders that are not to be kept. One goes only after its answer is recorded."""
        try:
            if keep != "all" and (present := self.spark_ids()):
                for spark_id in _unwanted(run, keep, present):
                    self.remove(str(spark_id))
        except (OSError, StorageError) as error:
            logger.warning("cannot tidy %s: %s", self.root, error)


def _unwanted(run: RunView, keep: Keep, present: list[int]) -> list[int]:
    history = run.history()
    unwanted = np.isin(history.ids, present) & ~np.isin(history.ids, run.baseline_ids())
    unwanted &= np.isin(history.status, ("told", "failed") if keep == "none" else "told")
    if keep == "best" and unwanted.any():
        others = (history.status == "told") & ~np.isin(history.ids, run.result().ids)
        unwanted &= others & ~_runners_up(history, others, run.tolerance)
    return [int(spark_id) for spark_id in history.ids[unwanted]]


def _runners_up(history: History, others: Bools, tolerance: float) -> Bools:
    """Which of the `others` may be in a later result, even if the present one is withdrawn."""
    feasible = others & history.feasible
    if not feasible.any():
        return others
    cost = history.problem.costs(history.f[feasible])
    lag = Front.of(cost, np.zeros(len(cost))).lag(cost)
    feasible[feasible] = lag <= max(_MARGIN_TOLERANCES * tolerance, _LEAST_MARGIN)
    return np.asarray(feasible)


@contextmanager
def open_folders(
    run: RunView, keep: Keep | None, temporary_in: str | None = None
) -> Iterator[tuple[Folders, Keep]]:
    """A run's folders and which stay. Without a study they are temporary, and stay only if asked to."""
    if run.folder is not None:
        folders = Folders.of(run.folder)
        _take_stock(folders, run)
    else:
        with disk.writing(Path(temporary_in or tempfile.gettempdir())):
            folders = Folders(Path(tempfile.mkdtemp(prefix=TEMPORARY_PREFIX, dir=temporary_in)).resolve())
    keep = keep or ("all" if run.folder else "none")
    try:
        yield folders, keep
    finally:
        with suppress(OSError):
            folders.root.rmdir()
        if run.folder is None and keep == "none":
            _remove(folders.root)
        elif run.folder is None and folders.root.exists():
            logger.warning("there is no study, so the evaluations' folders are kept in %s", folders.root)


def _take_stock(folders: Folders, run: RunView) -> None:
    """Refuse a folder that a coming spark would need, and mark those of releases that made no marks."""
    with disk.reading(folders.root):
        unmarked = [spark_id for spark_id in folders.spark_ids() if not folders.is_ours(str(spark_id))]
    if not unmarked:
        return
    asked, by_runs = set(run.history().ids.tolist()), run.asked_by_runs()
    for spark_id in sorted(unmarked):
        folder = folders.root / str(spark_id)
        if spark_id not in asked:
            raise InputError(_in_the_way(folder))
        has_run = (folder / STDOUT).is_file() and (folder / STDERR).is_file()
        if spark_id in by_runs and (has_run or any(folder.glob("imfwa-*.sh"))):
            folders.mark(str(spark_id))


def _in_the_way(folder: Path) -> str:
    return f"{folder} was not made by this study, which needs that name for an evaluation; move it elsewhere"


def is_full(error: OSError) -> bool:
    return error.errno in (errno.ENOSPC, errno.EDQUOT)


def require_room(folder: Path) -> None:
    """Raise a StorageError if the disk is full. Few programs notice that their output was cut short."""
    with disk.writing(folder):
        try:
            with tempfile.TemporaryFile(dir=folder.parent) as probe:
                probe.write(os.urandom(LEAST_ROOM))  # which no file system can compress
        except OSError as error:
            if is_full(error):
                raise


def _remove(folder: Path) -> None:
    """Remove a folder if we can, even with read-only parts. Links are not followed."""
    shutil.rmtree(folder, ignore_errors=True)
    if folder.exists() and not folder.is_symlink():
        for parent, folders, files in os.walk(folder):
            # Only Windows refuses to delete a file that is read-only.
            for name in (os.curdir, *folders, *(files if sys.platform == "win32" else ())):
                with suppress(OSError):
                    if not Path(parent, name).is_symlink():
                        Path(parent, name).chmod(stat.S_IRWXU)
        shutil.rmtree(folder, ignore_errors=True)
