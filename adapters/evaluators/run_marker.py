"""What a run and an executor's workers can find out about each other, beyond a future's result."""

import os
import shutil
import socket
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import psutil

from .pool.process_tree import GRACE, is_alive

_CLOSED = "closed"
_POLL = 0.01


class RunMarker:
    """A folder that exists while the run does, which workers on the same machine can see.

    Cancelling a future stops nothing that an executor has handed to a worker, so the worker has to look
    for itself. It also leaves its process id there, since a broken pool does not say which worker died.
    """

    def __init__(self) -> None:
        self._path = Path(tempfile.mkdtemp(prefix="imfwa-running-"))
        self._host, self._pid = socket.gethostname(), os.getpid()
        self._parent_id = self._identify_parent()

    @property
    def in_own_process(self) -> bool:
        return (self._host, self._pid) == (socket.gethostname(), os.getpid())

    def close(self) -> None:
        """Let no further evaluation begin."""
        with suppress(OSError):
            (self._path / _CLOSED).touch()

    def end(self) -> None:
        # Renamed first, so that no worker sees a folder that is still there but no longer closed.
        with suppress(OSError):
            shutil.rmtree(self._path.rename(f"{self._path}-ended"))

    def want(self, spark_id: int, wanted: bool) -> None:
        """Say whether the run waits for this spark's answer."""
        with suppress(OSError):
            if wanted:
                self._given_up(spark_id).unlink()
            else:
                self._given_up(spark_id).touch()

    def may_begin(self, spark_id: int) -> bool:
        return not self._is_visible() or (not (self._path / _CLOSED).exists() and self._is_wanted(spark_id))

    def watch(self, spark_id: int) -> Callable[[], bool]:
        """For the thread that evaluates: a function that says whether the evaluation is still wanted."""
        visible = self._is_visible()
        return _watch_dask_task() or (lambda: not visible or self._is_wanted(spark_id))

    @contextmanager
    def signed(self, slot: int) -> Iterator[None]:
        """For a worker: note that this process is evaluating in `slot`."""
        note = self._path / str(slot)
        if self._is_visible() and not self.in_own_process:
            with suppress(OSError):
                note.write_text(str(os.getpid()))
        try:
            yield
        finally:
            with suppress(OSError):
                note.unlink()

    def dead_slots(self) -> set[int]:
        """The slots whose process has died. It may take a moment until one shows as dead."""
        pids = {}
        with suppress(OSError):
            for note in self._path.iterdir():
                with suppress(OSError, ValueError):
                    pids[int(note.name)] = int(note.read_text())
        deadline = time.monotonic() + GRACE
        while not (dead := {slot for slot, pid in pids.items() if not is_alive(pid)}):
            if not pids or time.monotonic() > deadline:
                break
            time.sleep(_POLL)
        return dead

    def _is_wanted(self, spark_id: int) -> bool:
        return self._path.exists() and psutil.pid_exists(self._pid) and not self._given_up(spark_id).exists()

    def _given_up(self, spark_id: int) -> Path:
        return self._path / f"given-up-{spark_id}"

    def _is_visible(self) -> bool:
        """A worker in a container or a batch job may have our host's name, but its own temporary folder."""
        return self._host == socket.gethostname() and self._parent_id == self._identify_parent()

    def _identify_parent(self) -> tuple[int, int] | None:
        with suppress(OSError):
            status = self._path.parent.stat()
            return status.st_dev, status.st_ino
        return None


def _watch_dask_task() -> Callable[[], bool] | None:
    """A Dask worker marks a task when its client cancels it or is gone, though it lets the task run on."""
    if distributed := sys.modules.get("distributed"):
        with suppress(ValueError, AttributeError, KeyError):
            worker = distributed.get_worker()
            task = worker.state.tasks[worker.get_current_task()]
            return lambda: task.state != "cancelled"
    return None
