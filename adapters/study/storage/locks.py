"""A study's locks: a short one for each write, one for a slow ask, and one that a run holds to its end.

All are the operating system's, so they die with their holder. The files themselves mean nothing.
"""

import json
import os
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING

from asktell_imfwa.errors import StorageError

from . import disk

if TYPE_CHECKING:
    from filelock import BaseFileLock

_WRITE_TIMEOUT = 600.0  # seconds; a whole job array may be waiting in line
_RUN_TIMEOUT = 1.0  # long enough for the system to clear up after a run that was just killed
_POLL_INTERVAL = 0.004
_HOLDER_FILE = ".run.json"


class _Lock:
    """A lock file that can be held many times in turn, by one thread at a time."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._folder = path.parent
        self._made: tuple[int, BaseFileLock] | None = None  # by which process: a forked child needs its own

    @contextmanager
    def attempt(self, timeout: float) -> Iterator[bool]:
        # Imported here because it is slow to import, and readers take no lock.
        from filelock import FileLock, Timeout

        if not self._folder.is_dir():  # filelock would make it anew
            raise StorageError(f"{self._folder} is gone; if the study was moved, open it where it is now")
        if self._made is None or self._made[0] != os.getpid():
            self._made = os.getpid(), FileLock(self._path, thread_local=False)
        lock = self._made[1]
        try:
            with disk.writing(self._folder), suppress(Timeout):
                lock.acquire(timeout=timeout, poll_interval=_POLL_INTERVAL)
            yield lock.is_locked
        finally:
            lock.release()


class WriteLock(_Lock):
    def __init__(self, folder: Path, name: str = ".write.lock") -> None:
        super().__init__(folder / name)

    @contextmanager
    def held(self) -> Iterator[None]:
        """Be the only one who writes to the study, or with the other name, the only one who asks."""
        with self.attempt(_WRITE_TIMEOUT) as acquired:
            if not acquired:
                raise StorageError(
                    f"another process has been writing to {self._folder} for {_WRITE_TIMEOUT:.0f} s; "
                    "look for one that is suspended"
                )
            yield


@contextmanager
def run_lock(folder: Path) -> Iterator[None]:
    """Be the study's only run, and leave our name for those who are turned away."""
    import psutil

    with _Lock(folder / ".run.lock").attempt(_RUN_TIMEOUT) as acquired:
        if not acquired:
            raise StorageError(f"{folder} is already being run by {holder(folder) or 'another process'}")
        run = {
            "pid": os.getpid(),
            "born": psutil.Process().create_time(),
            "host": _host(),
            "since": time.strftime("%Y-%m-%d %H:%M:%S %Z"),
            "folder": folder.stat().st_ino,
        }
        disk.replace_file(folder / _HOLDER_FILE, [json.dumps(run).encode()])
        try:
            yield
        finally:
            with suppress(OSError):
                (folder / _HOLDER_FILE).unlink()


def holder(folder: Path) -> str | None:
    """Name the process that is running the study, if any, without touching its lock."""
    try:
        run = json.loads((folder / _HOLDER_FILE).read_bytes())
        if run["folder"] != folder.stat().st_ino:
            return None  # a copy that was taken during a run
        name = f"process {run['pid']} on {run['host']} since {run['since']}"
        if run["host"] != _host():
            return f"{name}, unless it was killed"
        return name if _is_alive(run["pid"], run["born"]) else None
    except (OSError, ValueError, TypeError, KeyError):
        return None


def _is_alive(pid: int, born: float) -> bool:
    import psutil

    try:
        process = psutil.Process(pid)
        # Process ids are used again. The slack allows for corrections to the clock.
        return bool(abs(process.create_time() - born) < 5 and process.status() != psutil.STATUS_ZOMBIE)
    except psutil.Error:
        return False


def _host() -> str:
    import socket

    return socket.gethostname()
