"""Lets an evaluation on an executor's worker find out that its run no longer wants it.

Cancelling a future stops nothing that has begun, so the worker has to look for itself.
"""

import os
import socket
import sys
import tempfile
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

import psutil


class Lease:
    """An empty file that is there while the run is, which workers on the same machine can see."""

    def __init__(self) -> None:
        handle, name = tempfile.mkstemp(prefix="imfwa-lease-")
        os.close(handle)
        self._path, self._host, self._pid = Path(name), socket.gethostname(), os.getpid()

    @property
    def in_own_process(self) -> bool:
        return (self._host, self._pid) == (socket.gethostname(), os.getpid())

    def end(self) -> None:
        self._path.unlink(missing_ok=True)

    def watch(self) -> Callable[[], bool]:
        """For the thread that evaluates: a function that says whether the evaluation is still wanted."""
        if on_dask := _watch_dask_task():
            return on_dask
        if self.in_own_process or (self._host == socket.gethostname() and self._path.exists()):
            return lambda: self._path.exists() and psutil.pid_exists(self._pid)
        return lambda: True


def _watch_dask_task() -> Callable[[], bool] | None:
    """A Dask worker marks a task when its client cancels it or is gone, though it lets the task run on."""
    if distributed := sys.modules.get("distributed"):
        with suppress(ValueError, AttributeError, KeyError):
            worker = distributed.get_worker()
            task = worker.state.tasks[worker.get_current_task()]
            return lambda: task.state != "cancelled"
    return None
