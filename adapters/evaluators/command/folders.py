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

from ...runner.session import Session
from .settings import Keep

# How far behind the front a design may be and still get into a later result, in tolerances and at least.
_MARGIN_TOLERANCES, _LEAST_MARGIN = 2, 0.01

logger = logging.getLogger(__name__)


class Folders:
    def __init__(self, root: Path, keep: Keep, session: Session) -> None:
        self.root, self._keep, self._session = root, keep, session

    def tidy(self, finished: bool) -> None:
        """Remove what is not to be kept. Until the search has `finished`, the best are not yet known."""
        if self._keep == "all" or not self.root.is_dir():
            return
        names = (path.name for path in self.root.iterdir())
        present = [int(name) for name in names if name.isascii() and name.isdigit()]
        history = self._session.history()
        unwanted = np.isin(history.ids, present)
        unwanted &= np.isin(history.status, ("told", "failed") if self._keep == "none" else "told")
        if self._keep == "best" and unwanted.any():
            result = self._session.result()
            unwanted &= ~np.isin(history.ids, result.ids)
            if not finished:
                unwanted[unwanted] = ~_contenders(history, unwanted, result, self._session.tolerance)
        for spark_id in history.ids[unwanted]:
            remove(self.root / str(spark_id))
        if finished:
            with suppress(OSError):
                self.root.rmdir()


def _contenders(history: History, rows: Bools, result: Result, tolerance: float) -> Bools:
    """Which of these told rows are so near the front that a later result may take them."""
    signs = np.array([1 if goal == "min" else -1 for goal in result.problem.objectives.values()])
    front, costs = result.f * signs / 2, history.f * signs / 2  # halved, so that no difference overflows
    extent = np.ptp(front, axis=0)
    with np.errstate(all="ignore"):
        spread = np.median(np.abs(costs[history.status == "told"] - front.min(0)), axis=0)
        margin = max(_MARGIN_TOLERANCES * tolerance, _LEAST_MARGIN) * np.where(extent > 0, extent, spread)
        candidates, beaten = costs[rows], np.zeros(rows.sum(), bool)
        for point in front + margin:
            beaten |= (point <= candidates).all(1) & (point < candidates).any(1)
    return np.asarray(~beaten & (history.feasible[rows] | ~result.feasible.any()))


@contextmanager
def open_folders(session: Session, keep: Keep | None) -> Iterator[Folders]:
    """The folders of a run: in its study, or else in a temporary folder that stays only if asked to."""
    if session.folder is not None:
        yield Folders(session.folder.resolve() / "evaluations", keep or "best", session)
        return
    root = Path(tempfile.mkdtemp(prefix="imfwa-")).resolve()
    try:
        yield Folders(root, keep or "none", session)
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
