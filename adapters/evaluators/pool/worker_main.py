"""The inside of a worker process: load one function, then call it for each request."""

import os
import pickle
import sys
from collections.abc import Callable, Coroutine, Mapping
from contextlib import chdir, suppress
from functools import partial
from typing import IO, Any

from asktell_imfwa.errors import SimulatorError

from ..protocol import EvaluationError, raised
from .messages import LENGTH, Reply, pack
from .supervisor import start_keeper


def serve(run_pid: int) -> None:
    requests, replies = _take_over_streams()
    start_keeper(run_pid, replies)
    # A pipe breaks only when the run is gone, and then nobody is left to tell.
    with suppress(BrokenPipeError), requests, replies:
        try:
            function, _ = map(pickle.loads, (_receive(requests), _receive(requests)))  # and a sample argument
        except BaseException as error:
            replies.write(pack((Reply.RAISED, raised(error))))
            return
        replies.write(pack((Reply.RETURNED, None)))
        replies.flush()
        while request := _receive(requests):
            replies.write(_call(partial(function, pickle.loads(request))))
            replies.flush()


def _take_over_streams() -> tuple[IO[bytes], IO[bytes]]:
    """Keep stdin and stdout for our messages. The user's code reads nothing, and prints to stderr."""
    null = os.open(os.devnull, os.O_RDWR)  # which becomes stderr, if we were started without one
    streams = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(null, 0)
    os.dup2(2, 1)
    sys.stdout = sys.stderr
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
