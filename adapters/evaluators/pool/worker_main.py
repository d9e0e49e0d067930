"""The inside of a worker process: load one function, then call it for each request.

The process first forks. The child is the worker, and the parent is its supervisor, which runs none of the
user's code and so can always clean up after it. A thread in the worker could not do that: it dies in a
segfault, and stands still while compiled code holds the interpreter's lock. On macOS, the system's
libraries may crash in a forked process, so there the child starts Python again.
"""

import faulthandler
import os
import pickle
import signal
import sys
import tempfile
import threading
from collections.abc import Callable, Coroutine, Mapping
from contextlib import ExitStack, chdir, suppress
from functools import partial
from typing import IO, Any, NoReturn

import psutil

from asktell_imfwa.errors import SimulatorError

from ..protocol import EvaluationError, raised
from . import handlers, process_tree
from .messages import GREETING, LENGTH, Reply, loaded, pack

_POLL = 0.2  # seconds between looks at whether the run is still there
_LONGEST_STACK = 20_000
_INHERITED = "IMFWA_WORKER_FILES"


def serve(run_pid: int, must_exec: bool) -> None:
    inherited = _inherited_files()
    requests, replies = inherited[:2] or _take_over_streams()
    sys.stdout = sys.stderr
    # A pipe breaks only when the run is gone, and then nobody is left to tell.
    with suppress(BrokenPipeError), requests, replies, ExitStack() as stack:
        if inherited:
            _report_crashes(inherited[2])
        else:
            replies.write(GREETING)
            replies.flush()
            _start_supervisor(run_pid, requests, replies, must_exec)
        _keep_from_forks(requests, replies)
        packed, sample = _receive(requests), _receive(requests)
        try:
            function = stack.enter_context(loaded(packed))
            pickle.loads(sample)
        except BaseException as error:
            replies.write(pack((Reply.RAISED, raised(error))))
            return
        replies.write(pack((Reply.RETURNED, None)))
        replies.flush()
        while request := _receive(requests):
            reply = _call(partial(function, pickle.loads(request)))
            if handlers.noticed():
                replies.write(pack((Reply.HANDLES_SIGTERM, None)))
            replies.write(reply)
            replies.flush()


def _keep_from_forks(*streams: IO[bytes]) -> None:
    """A child that the function forks must not hold our pipes open, or the run would not see us die."""
    if sys.platform != "win32":
        null = os.open(os.devnull, os.O_RDWR)
        for stream in streams:
            os.register_at_fork(after_in_child=partial(_redirect, stream, null))


def _redirect(stream: IO[bytes], null: int) -> None:
    with suppress(OSError, ValueError):  # it is closed already
        os.dup2(null, stream.fileno(), inheritable=False)


def _take_over_streams() -> tuple[IO[bytes], IO[bytes]]:
    """Keep stdin and stdout for our messages. The user's code reads nothing, and prints to stderr."""
    null = os.open(os.devnull, os.O_RDWR)  # which becomes stderr, if we were started without one
    streams = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(null, 0)
    os.dup2(2, 1)
    return streams


def _receive(requests: IO[bytes]) -> bytes:
    """The next request, which is empty at the end."""
    header = requests.read(LENGTH.size)
    if len(header) < LENGTH.size:
        return b""
    (size,) = LENGTH.unpack(header)
    request = requests.read(size)
    return request if len(request) == size else b""


def _call(evaluation: Callable[[], Any]) -> bytes:
    pid = os.getpid()
    try:
        with chdir(os.curdir):  # the next call starts here again, wherever this one goes
            return _pack_answer(evaluation())
    except BaseException as error:
        if os.getpid() != pid:  # a child that the function forked is leaving by sys.exit, and must not answer
            raise
        return pack((Reply.RAISED, error if isinstance(error, EvaluationError) else raised(error)))


def _pack_answer(answer: Any) -> bytes:
    if isinstance(answer, Coroutine):
        answer.close()
        complaint = "the simulator returned a coroutine: make it an `async def` function, not a lambda"
        return pack((Reply.RAISED, SimulatorError(complaint)))
    try:
        return pack((Reply.RETURNED, answer))
    except Exception:
        if not isinstance(answer, Mapping):
            raise
    # An extra that cannot travel, such as an open file, must not take the outputs with it.
    return pack((Reply.RETURNED, {name: _portable(value) for name, value in answer.items()}))


def _portable(value: Any) -> Any:
    try:
        pack(value)
    except Exception:
        return repr(value)
    return value


def _start_supervisor(run_pid: int, requests: IO[bytes], replies: IO[bytes], must_exec: bool) -> None:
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
        signal.pthread_sigmask(signal.SIG_SETMASK, ())
        if must_exec:
            _start_again(requests, replies, stack)
        _report_crashes(stack)
        return
    try:
        code = _wait(worker, run_pid, events)
        process_tree.end_leftovers(worker)
        stack.seek(0)
        with suppress(OSError):
            replies.write(pack((Reply.DIED, (code, stack.read(_LONGEST_STACK).decode(errors="replace")))))
            replies.flush()
    finally:
        os._exit(0)


def _start_again(*files: IO[bytes]) -> NoReturn:
    """Replace this process by a new interpreter, which serves with these files."""
    for file in files:
        os.set_inheritable(file.fileno(), True)
    os.environ[_INHERITED] = " ".join(str(file.fileno()) for file in files)
    os.execv(sys.executable, [sys.executable, *sys.orig_argv[1:]])


def _inherited_files() -> list[IO[bytes]]:
    """The requests, the replies and the file for the stack, if `_start_again` has started this process."""
    descriptors = [int(word) for word in os.environ.pop(_INHERITED, "").split()]
    for descriptor in descriptors:
        os.set_inheritable(descriptor, False)
    return [os.fdopen(fd, mode) for fd, mode in zip(descriptors, ("rb", "wb", "wb"), strict=False)]


def _report_crashes(stack: IO[bytes]) -> None:
    faulthandler.enable(stack)
    faulthandler.register(signal.SIGTERM, stack, chain=True)


def _wait(worker: int, run_pid: int, events: set[signal.Signals]) -> int:
    """Wait until the worker has ended or must end, and give its exit code."""
    signal.setitimer(signal.ITIMER_REAL, _POLL, _POLL)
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
