"""Keeps a study's report current while the study changes."""

import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from asktell_imfwa import InputError

from ..study import Study
from ..study.storage.journal import Journal
from .writing import write_page

_LOOK = 0.5  # seconds between looks at the journal
_REST = 4  # times as long as the last report took, so that the solver keeps most of that core


def watch_report(study: Study, path: Path | None, announce: Callable[[Path], None]) -> None:
    """Write the report after each change, until the study is done and no run holds it, or until Ctrl-C.

    `announce` gets the report's path once it is there. The last report no longer follows its file.
    """
    announced = False

    def write(follows: bool) -> None:
        nonlocal path, announced
        path = write_page(study, path, follows)
        if not announced:
            announce(path)
        announced = True

    with suppress(KeyboardInterrupt):
        while True:
            problem = study.problem
            try:
                _follow(study, write)
                break
            except InputError:
                # An update gives the study another problem, and then it must be opened again.
                if (study := Study.open(study.path)).problem == problem:
                    raise
    write(False)


def _follow(study: Study, write: Callable[[bool], None]) -> None:
    journal, shown, rested = Journal(study.path).path, None, 0.0
    while not study.done or study.holder():
        state = _state_of(journal)  # before the study is read, so that no change goes unnoticed
        if state != shown and time.monotonic() >= rested:
            started = time.process_time()
            write(True)
            shown, rested = state, time.monotonic() + _REST * (time.process_time() - started)
        time.sleep(_LOOK)


def _state_of(journal: Path) -> tuple[int, int]:
    """A study has no journal until its first spark."""
    status = journal.stat() if journal.exists() else None
    return (status.st_size, status.st_mtime_ns) if status else (0, 0)
