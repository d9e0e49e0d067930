"""The pool and its workers, as the run sees them. worker_main.py is the other side."""

import asyncio
import os
import pickle
import signal
import subprocess
import sys
import time
import uuid
from collections.abc import Awaitable, Callable, Mapping
from contextlib import suppress
from typing import Any, Self, TypeVar

import anyio
import anyio.abc

from asktell_imfwa.errors import InputError, SimulatorError

from ...threads import THREAD_LIMITS
from ..protocol import (
    SIGNAL_LAG,
    SLOT_VARIABLE,
    EvaluationError,
    LostEvaluationError,
    exited,
    raised,
    timed_out,
)
from . import process_tree
from .messages import END_OF_REQUESTS, GREETING, LENGTH, Reply, pack

# The worker takes our module path, and never imports the main script, which therefore needs no guard.
_BOOT = (
    "import sys; run_pid, must_exec, *sys.path[:] = sys.argv[1:]; del sys.argv[1:]; "
    f"from {__package__}.worker_main import serve; serve(int(run_pid), must_exec == 'True')"
)
_MUST_EXEC = sys.platform == "darwin"  # after a fork
_LAST_WAIT = 0.05  # seconds to pick up an answer that is already on its way when we give up on it
_CHUNK = 1 << 20
# How long answers may be held back in all (see handlers.py): so many seconds, and this share of the calls'.
_FIRST_HOLDS, _HELD_SHARE = 5.0, 0.05
_GONE = (anyio.EndOfStream, anyio.BrokenResourceError, anyio.ClosedResourceError, OSError)
_T = TypeVar("_T")


class Worker:
    """Calls one function in another process, one call at a time.

    The process has a terminal session of its own, so Ctrl-C never reaches it, not even while it starts.
    The process that we start becomes the supervisor, and ending that ends all of its descendants.
    """

    def __init__(self, process: anyio.abc.Process, mark: str) -> None:
        assert process.stdin and process.stdout
        self._process, self._requests, self._replies = process, process.stdin, process.stdout
        self._received = bytearray()
        self._mark = mark
        self._busy = self._greeted = self._cleaned_up = False
        self.handles_sigterm = False  # in the last call

    @classmethod
    async def spawn(cls, environment: Mapping[str, str]) -> Self:
        mark = uuid.uuid4().hex
        with anyio.CancelScope(shield=True):
            process = await anyio.open_process(
                [sys.executable, "-c", _BOOT, str(os.getpid()), str(_MUST_EXEC), *map(str, sys.path)],
                stderr=None,
                env={**os.environ, **environment, process_tree.MARK_VARIABLE: mark},
                start_new_session=True,
                creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
            )
        return cls(process, mark)

    @property
    def idle(self) -> bool:
        """Whether it can take another call."""
        return not self._busy and self._process.returncode is None

    def has_children(self) -> bool:
        """Whether a process that the function started is still there."""
        own = 0 if sys.platform == "win32" else 1
        return len(process_tree.descendants(self._process.pid)) > own

    async def load(self, packed_function: bytes, sample: Any) -> None:
        """Load the function and a sample argument, whose imports must not count towards a time-out."""
        await self._send(packed_function)
        await self._send(pack(sample))
        self._unwrap(await self._receive())

    async def call(self, argument: Any, timeout: float | None) -> Any:
        """What the function returns. An answer that is ready counts even if we have just been cancelled."""
        await anyio.lowlevel.checkpoint_if_cancelled()
        self.handles_sigterm = False
        try:
            with anyio.fail_after(timeout):
                await self._send(pack(argument))
                reply = await self._receive()
        except (TimeoutError, anyio.get_cancelled_exc_class()) as interruption:
            with anyio.move_on_after(_LAST_WAIT, shield=True):
                return self._unwrap(await self._receive())
            if isinstance(interruption, TimeoutError):
                raise timed_out(timeout, await self._terminate()) from None
            raise
        return self._unwrap(reply)

    async def aclose(self) -> None:
        """End the worker and all that it started. An idle one may first run its exit handlers."""
        with anyio.CancelScope(shield=True):
            if self.idle:
                with anyio.move_on_after(process_tree.GRACE):
                    await self._send(END_OF_REQUESTS)
                    await self._process.wait()
            await self._terminate()
            if not self._cleaned_up:
                await anyio.to_thread.run_sync(process_tree.end_marked, self._mark)
            await self._process.aclose()

    async def _terminate(self) -> str:
        """End the worker and its descendants now, and give the worker's stack at that moment."""
        stack = ""
        with anyio.move_on_after(3 * process_tree.GRACE, shield=True) as deadline:
            if sys.platform == "win32":
                await anyio.to_thread.run_sync(process_tree.end_descendants, self._process.pid)
            if self._process.returncode is None:
                # Not `terminate`, which may reap the process behind asyncio's back.
                with suppress(OSError):
                    os.kill(self._process.pid, signal.SIGTERM)
            while (reply := await self._receive())[0] is not Reply.DIED:
                pass
            _, stack = reply[1]
            await self._process.wait()
        if deadline.cancelled_caught:
            with suppress(ProcessLookupError):
                self._process.kill()
        return stack or ""

    async def _send(self, message: bytes) -> None:
        self._busy = True
        with suppress(*_GONE):  # the reply will say how it died
            for start in range(0, len(message), _CHUNK):  # the pipe's buffer copies what it is given
                await self._requests.send(message[start : start + _CHUNK])

    async def _receive(self) -> tuple[Reply, Any]:
        """The next message. Cancelling loses no byte of it."""
        try:
            await self._skip_to_greeting()
            await self._fill(LENGTH.size)
            end = LENGTH.size + LENGTH.unpack_from(self._received)[0]
            await self._fill(end)
        except _GONE:
            return Reply.DIED, (await self._process.wait(), None)
        message = self._received[LENGTH.size : end]
        del self._received[:end]
        try:
            kind, content = pickle.loads(message)
        except Exception as error:
            return Reply.RAISED, EvaluationError("the answer cannot leave its worker", str(raised(error)))
        if kind is Reply.HANDLES_SIGTERM:
            self.handles_sigterm = True
            return await self._receive()
        self._cleaned_up |= kind is Reply.DIED  # which the supervisor says last
        return kind, content

    async def _skip_to_greeting(self) -> None:
        while not self._greeted:
            if (start := self._received.find(GREETING)) < 0:
                await self._fill(len(self._received) + 1)
            else:
                del self._received[: start + len(GREETING)]
                self._greeted = True

    async def _fill(self, size: int) -> None:
        while len(self._received) < size:
            self._received += await self._replies.receive(_CHUNK)

    def _unwrap(self, reply: tuple[Reply, Any]) -> Any:
        kind, content = reply
        if kind is Reply.DIED:
            code, stack = content
            if stack is None and self._greeted and sys.platform != "win32":
                raise LostEvaluationError(exited("the worker's supervisor", code).cause, suspect=True)
            raise exited("the worker process", code, stack or "")
        self._busy = False
        if kind is Reply.RAISED:
            raise content
        return content


class Pool:
    """Keeps one worker for each slot, which it starts when first needed and sends the function once."""

    isolated = True

    def __init__(self, packed_function: bytes, timeout: float | None, threads: int | None = None) -> None:
        self._function = packed_function
        self._timeout = timeout
        self._environment = _thread_limits(threads)
        self._idle: dict[int, Worker] = {}  # by slot
        self._has_loaded = False
        self._may_hold = _FIRST_HOLDS  # seconds

    async def evaluate(self, spark_id: int, design: Any, slot: int) -> Any:
        worker = await self._take_worker(design, slot)
        reusable, start = True, time.monotonic()
        try:
            return await worker.call(design, self._timeout)
        except EvaluationError:
            # A worker survives an exception, unless that may have left behind processes that it started.
            reusable = worker.idle and not worker.has_children()
            raise
        finally:
            if reusable and worker.idle:
                self._idle[slot] = worker
            else:
                await worker.aclose()
            self._may_hold += _HELD_SHARE * (time.monotonic() - start)
            if worker.handles_sigterm and self._may_hold >= SIGNAL_LAG:
                self._may_hold -= SIGNAL_LAG
                await anyio.sleep(SIGNAL_LAG)  # a run that is ended meanwhile cancels us, and the answer

    async def aclose(self) -> None:
        async with anyio.create_task_group() as closing:
            while self._idle:
                closing.start_soon(self._idle.popitem()[1].aclose)

    async def _take_worker(self, design: Any, slot: int) -> Worker:
        if worker := self._idle.pop(slot, None):
            if worker.idle:
                return worker
            await worker.aclose()
        try:
            worker = await Worker.spawn({**self._environment, SLOT_VARIABLE: str(slot)})
        except OSError as error:
            if self._has_loaded:
                raise LostEvaluationError(f"cannot start a worker process: {error}") from error
            raise SimulatorError(f"cannot start a worker process: {error}") from error
        except NotImplementedError:
            raise SimulatorError(
                "this event loop cannot start processes: call optimize, which has a loop of its own"
            ) from None
        try:
            await worker.load(self._function, design)
        except BaseException as error:
            await worker.aclose()
            if not isinstance(error, EvaluationError):
                raise
            complaint = "a worker process cannot load the simulator"
            if error.signalled or self._has_loaded:
                raise LostEvaluationError(f"{complaint}: {error.cause}", error.detail) from None
            raise SimulatorError(f"{complaint}: {error}") from None
        self._has_loaded = True
        return worker


def pack_function(function: Callable[..., Any]) -> bytes:
    try:
        return pack(function)
    except Exception as error:
        raise InputError(
            f"the simulator cannot be sent to a worker process ({error}): create such objects inside the "
            "function, or keep it in this process with executor=ThreadPoolExecutor()"
        ) from error


def _thread_limits(threads: int | None) -> Mapping[str, str]:
    """What to add to a worker's environment. A limit that the user has set stays."""
    if threads is None:
        return {}
    limit = os.environ.get("OMP_NUM_THREADS", str(threads)).partition(",")[0]
    return {name: limit for name in THREAD_LIMITS if name not in os.environ}


def run_with_processes(main: Callable[[], Awaitable[_T]]) -> _T:
    """`anyio.run` on a loop that can start workers. On Windows, those of Jupyter and Dask cannot."""
    if sys.platform == "win32":
        factory = asyncio.ProactorEventLoop
    else:
        factory = asyncio.SelectorEventLoop
    return anyio.run(main, backend_options={"loop_factory": factory})
