"""Notices whether a call ran code that handles SIGTERM.

A scheduler signals a job's processes one by one. A solver with a handler may then stop early, with exit
code 0 and unconverged values, a moment before the run hears of the signal. The pool therefore holds the
answer of such a solver back for that moment. A solver without a handler dies of the signal, which shows.
"""

import os
import re
import signal
import subprocess
import sys
import threading
import time
from contextlib import suppress
from pathlib import Path

_POLL = 0.02  # seconds between looks at a young program
_BACK_OFF = 0.05  # and the share of its age by which that grows

_noticed = threading.Event()


def noticed() -> bool:
    """For a worker after each call: whether the function, or a program that it waited for, has a handler."""
    found = _noticed.is_set() or callable(signal.getsignal(signal.SIGTERM))
    _noticed.clear()
    return found


def wait(process: subprocess.Popen[bytes]) -> int:
    """`process.wait()`, with a look at it and its descendants now and then. Only Linux shows handlers."""
    if sys.platform == "linux":
        ended = threading.Event()
        watcher = threading.Thread(target=_watch, args=(process.pid, ended), daemon=True)
        watcher.start()
        os.waitid(os.P_PID, process.pid, os.WEXITED | os.WNOWAIT)  # which leaves it for a last look
        ended.set()
        watcher.join()
    return process.wait()


def _watch(pid: int, ended: threading.Event) -> None:
    start, last_look = time.monotonic(), False
    while not last_look:
        last_look = ended.wait(_POLL + _BACK_OFF * (time.monotonic() - start))
        if _has_handler(pid):
            _noticed.set()
            return


def _has_handler(pid: int) -> bool:
    with suppress(OSError):
        caught = re.search(rb"^SigCgt:\s*(\w+)", Path(f"/proc/{pid}/status").read_bytes(), re.MULTILINE)
        if caught and int(caught[1], 16) >> (signal.SIGTERM - 1) & 1:
            return True
        # Not by psutil, which reads every process of the machine to find one's children.
        children = Path(f"/proc/{pid}/task/{pid}/children").read_bytes().split()
        return any(_has_handler(int(child)) for child in children)
    return False
