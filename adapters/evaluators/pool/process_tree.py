"""Ends all that a process has started, including processes that have detached themselves.

On Linux a process can adopt its orphaned descendants, so none is ever out of sight: not one in a session
of its own, nor one whose parent has crashed. Elsewhere we see only those whose parents are alive.
"""

import ctypes
import os
import signal
import sys
import time
from collections.abc import Callable
from contextlib import suppress

import psutil

GRACE = 2.0  # seconds from SIGTERM to SIGKILL, for a simulator to hand back its licence
MARK_VARIABLE = "IMFWA_PROCESS_TREE"  # in the environment of a worker, and so of all that it starts
_POLL = 0.005
_PR_SET_PDEATHSIG, _PR_SET_CHILD_SUBREAPER = 1, 36


def adopt_orphans() -> None:
    _prctl(_PR_SET_CHILD_SUBREAPER, 1)


def die_with_parent() -> None:
    _prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)


def _prctl(option: int, value: int) -> None:
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(option, *map(ctypes.c_ulong, (value, 0, 0, 0)))


def descendants(pid: int) -> list[psutil.Process]:
    try:
        return list(psutil.Process(pid).children(recursive=True))
    except psutil.NoSuchProcess:
        return []


def end_descendants(pid: int) -> None:
    """Ask every descendant to end, and kill those that have not within `GRACE` seconds."""
    _end(lambda: descendants(pid))


def end_marked(mark: str) -> None:
    """The same for a worker's descendants once no ancestor is left to find them by."""
    _end(lambda: [process for process in psutil.process_iter() if _mark_of(process) == mark])


def _mark_of(process: psutil.Process) -> str | None:
    with suppress(psutil.Error, OSError):
        return dict(process.environ()).get(MARK_VARIABLE)
    return None


def _end(find: Callable[[], list[psutil.Process]]) -> None:
    found = find()
    for process in found:  # only these: one that starts later may be a part of their cleaning up
        with suppress(psutil.Error):
            process.terminate()
    known, start = set(found), time.monotonic()
    # A process that is stuck in the kernel, or is another user's, outlasts even SIGKILL: do not wait for it.
    while (waited := time.monotonic() - start) < 2 * GRACE:
        living = [process for process in known if _is_alive(process)]
        new = set(find()) - known  # looked for last, since one that has just died may leave a child
        if not living and not new:
            return
        known |= new
        for process in [*living, *new] if waited >= GRACE else []:
            with suppress(psutil.Error):
                process.kill()
        time.sleep(_POLL + waited / 10)


def is_alive(pid: int) -> bool:
    try:
        return _is_alive(psutil.Process(pid))
    except psutil.NoSuchProcess:
        return False


def _is_alive(process: psutil.Process) -> bool:
    try:
        return bool(process.is_running() and process.status() != psutil.STATUS_ZOMBIE)
    except psutil.NoSuchProcess:
        return False


def end_leftovers(group: int) -> None:
    """End what is left of this process's descendants, after the leader of their process `group` ended."""
    if sys.platform == "linux" and not _reap():
        return
    end_descendants(os.getpid())
    if sys.platform == "linux":
        _reap()
    elif sys.platform != "win32":
        with suppress(OSError):
            os.killpg(group, signal.SIGKILL)


def _reap() -> bool:
    """Collect the children that have ended, and say whether any is left."""
    try:
        while os.waitpid(-1, os.WNOHANG)[0]:
            pass
    except ChildProcessError:
        return False
    return True
