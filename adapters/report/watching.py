"""Keeps a study's report current while the study changes."""

import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from ..study import Study
from ..study.storage.journal import Journal
from .writing import write_page

_LOOK = 0.5  # seconds between looks at the journal
_REST = 4  # times as long as the last report took, so that the solver keeps most of that core


def watch_report(study: Study, path: Path | None, announce: Callable[[Path], None]) -> None:
    """Write the report after each change, until the study is done and no run holds it, or until Ctrl-C.

    `announce` gets the report's path once it is there. The last report no longer follows its file.
    """
    journal, shown, rested = Journal(study.path).path, None, 0.0
    with suppress(KeyboardInterrupt):
        while not study.done or study.holder():
            state = _state_of(journal)  # before the study is read, so that no change goes unnoticed
            if state != shown and time.monotonic() >= rested:
                started = time.process_time()
                path = write_page(study, path, follows=True)
                rested = time.monotonic() + _REST * (time.process_time() - started)
                if shown is None:
                    announce(path)
                shown = state
            time.sleep(_LOOK)
    path = write_page(study, path)
    if shown is None:
        announce(path)


def _state_of(journal: Path) -> tuple[int, int]:
    """A study has no journal until its first spark."""
    status = journal.stat() if journal.exists() else None
    return (status.st_size, status.st_mtime_ns) if status else (0, 0)
