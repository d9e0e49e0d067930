"""The parent of a worker process, which runs none of the user's code and so can always clean up after it.

A thread in the worker could not do that: it dies in a segfault, and stands still while compiled code holds
the interpreter's lock.
"""

import faulthandler
import os
import signal
import sys
import tempfile
import threading
from contextlib import suppress
from typing import IO

import psutil

from . import process_tree
from .messages import Reply, pack

_PATROL = 0.2  # seconds between looks at whether the run is still there
_LONGEST_STACK = 20_000


def start_keeper(run_pid: int, replies: IO[bytes]) -> None:
    """Split this process in two. The call returns in the worker alone."""
    if sys.platform == "win32":
        threading.Thread(target=_watch_without_fork, args=(run_pid,), daemon=True).start()
        return
    process_tree.adopt_orphans()
    events = {signal.SIGCHLD, signal.SIGALRM, signal.SIGTERM, signal.SIGINT, signal.SIGHUP}
    signal.pthread_sigmask(signal.SIG_SETMASK, events)
    stack = tempfile.TemporaryFile()  # noqa: SIM115 (open for the life of both processes)
    worker = os.fork()
    if worker == 0:
        os.setpgid(0, 0)
        process_tree.die_with_parent()
        faulthandler.enable(stack)
        faulthandler.register(signal.SIGTERM, stack, chain=True)
        signal.pthread_sigmask(signal.SIG_SETMASK, ())
        return
    try:
        code = _wait(worker, run_pid, events)
        process_tree.sweep(worker)
        stack.seek(0)
        with suppress(OSError):
            replies.write(pack((Reply.DIED, (code, stack.read(_LONGEST_STACK).decode(errors="replace")))))
            replies.flush()
    finally:
        os._exit(0)


def _wait(worker: int, run_pid: int, events: set[signal.Signals]) -> int:
    """Wait until the worker has ended or must end, and give its exit code."""
    signal.setitimer(signal.ITIMER_REAL, _PATROL, _PATROL)
    while signal.sigwait(events) in (signal.SIGCHLD, signal.SIGALRM) and os.getppid() == run_pid:
        pid = -1
        while pid:  # adopted orphans end here too
            pid, status = os.waitpid(-1, os.WNOHANG)
            if pid == worker:
                return os.waitstatus_to_exitcode(status)
    return -signal.SIGTERM


def _watch_without_fork(run_pid: int) -> None:
    with suppress(psutil.NoSuchProcess):
        psutil.Process(run_pid).wait()
    process_tree.end_descendants(os.getpid())
    os._exit(1)
