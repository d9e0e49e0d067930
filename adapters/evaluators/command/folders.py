"""The evaluations' folders, and which of them stay. One goes only after its answer is recorded."""

import logging
import os
import shutil
import stat
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import numpy as np

from asktell_imfwa import History, Result
from asktell_imfwa.arrays import Bools
from asktell_imfwa.errors import StorageError
from asktell_imfwa.geometry.front import Front

from ...study.storage import disk
from ..protocol import RunView
from .settings import Keep

# A design may get into a later result if it lags by up to two tolerances, or 1% of the front's extent.
_MARGIN_TOLERANCES, _LEAST_MARGIN = 2, 0.01

logger = logging.getLogger(__name__)


class Folders:
    def __init__(self, root: Path, keep: Keep, run: RunView) -> None:
        self.root, self._keep, self._run = root, keep, run

    def tidy(self, finished: bool) -> None:
        """Remove what is not to be kept. Until the search has `finished`, the best are not yet known."""
        try:
            self._remove_unwanted(finished)
        except (OSError, StorageError) as error:
            logger.warning("cannot tidy %s: %s", self.root, error)

    def _remove_unwanted(self, finished: bool) -> None:
        if self._keep == "all" or not self.root.is_dir():
            return
        names = (path.name for path in self.root.iterdir())
        present = [int(name) for name in names if name.isascii() and name.isdigit()]
        history = self._run.history()
        unwanted = np.isin(history.ids, present)
        unwanted &= np.isin(history.status, ("told", "failed") if self._keep == "none" else "told")
        if self._keep == "best" and unwanted.any():
            result = self._run.result()
            unwanted &= ~np.isin(history.ids, result.ids)
            if not finished:
                unwanted[unwanted] = ~_contenders(history, unwanted, result, self._run.tolerance)
        for spark_id in history.ids[unwanted]:
            remove(self.root / str(spark_id))
        if finished:
            with suppress(OSError):
                self.root.rmdir()


def _contenders(history: History, rows: Bools, result: Result, tolerance: float) -> Bools:
    """Which of these told rows are so near the front that a later result may take them."""
    signs, told = result.problem.signs, history.f[history.status == "told"]
    # The front is the result's. The other designs only help to scale it, so they count as violating.
    violation = np.repeat([1.0, 0.0], [len(told), len(result)])
    front = Front.of(np.concatenate([told, result.f]) * signs, violation)
    near = front.lag(history.f[rows] * signs) <= max(_MARGIN_TOLERANCES * tolerance, _LEAST_MARGIN)
    return np.asarray(near & (history.feasible[rows] | ~result.feasible.any()))


@contextmanager
def open_folders(run: RunView, keep: Keep | None, temporary_in: str | None = None) -> Iterator[Folders]:
    """The folders of a run: in its study, or else in a temporary folder that stays only if asked to."""
    if run.folder is not None:
        yield Folders(run.folder.resolve() / "evaluations", keep or "best", run)
        return
    with disk.writing(Path(temporary_in or tempfile.gettempdir())):
        root = Path(tempfile.mkdtemp(prefix="imfwa-", dir=temporary_in)).resolve()
    try:
        yield Folders(root, keep or "none", run)
    finally:
        if keep in (None, "none"):
            remove(root)
        elif root.exists():
            logger.warning("there is no study, so the evaluations' folders are kept in %s", root)


def remove(folder: Path) -> None:
    """Remove a folder if we can, even with read-only parts. Links are not followed."""
    shutil.rmtree(folder, ignore_errors=True)
    if folder.exists():
        for parent, folders, _ in os.walk(folder):
            for path in (Path(parent), *(Path(parent, name) for name in folders)):
                with suppress(OSError):
                    if not path.is_symlink():
                        path.chmod(stat.S_IRWXU)
        shutil.rmtree(folder, ignore_errors=True)
