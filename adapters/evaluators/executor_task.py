"""What runs on an executor's worker. The time-out is kept there, so waiting in a queue does not count."""

import os
import pickle
import socket
import sys
import tempfile
import threading
import uuid
from collections.abc import Callable
from concurrent.futures import Future
from contextlib import suppress
from functools import cached_property, partial
from pathlib import Path
from typing import Any

import anyio
import psutil

from asktell_imfwa.errors import SimulatorError

from .pool.evaluator import Pool, pack_function
from .pool.messages import LENGTH
from .protocol import SLOT_VARIABLE, EvaluationError, Evaluator, raised, timed_out

_POLL = 0.2  # seconds between looks at whether the run is still there


class RunMarker:
    """Lets an evaluation on an executor's worker find out that its run has ended.

    Cancelling a future stops nothing that has begun, so the worker has to look for itself. The marker is
    an empty file that exists while the run does, which workers on the same machine can see.
    """

    def __init__(self) -> None:
        handle, name = tempfile.mkstemp(prefix="imfwa-running-")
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


class ExecutorTask:
    """Evaluates one design, and returns the answer or the `EvaluationError`.

    It travels by cloudpickle, so that lambdas reach the workers of any executor.
    """

    def __init__(self, work: Callable[[RunMarker, int, Any, int], Any]) -> None:
        self._work = work

    def __call__(self, marker: RunMarker, spark_id: int, design: Any, slot: int) -> Any:
        try:
            return self._work(marker, spark_id, design, slot)
        except EvaluationError as failure:
            return EvaluationError(*failure.args)  # without the frames, which some executors would send

    def __reduce__(self) -> tuple[Any, ...]:
        return _unpickle_task, (self._packed,)

    def __dask_tokenize__(self) -> str:
        """Dask merges calls that look alike, which would give a retry the old failure."""
        return uuid.uuid4().hex

    @cached_property
    def _packed(self) -> bytes:
        return pack_function(self._work)[LENGTH.size :]


def _unpickle_task(packed: bytes) -> ExecutorTask:
    return ExecutorTask(partial(_unpack_and_work, packed))


def _unpack_and_work(packed: bytes, marker: RunMarker, spark_id: int, design: Any, slot: int) -> Any:
    try:
        work = pickle.loads(packed)
    except Exception as error:
        raise SimulatorError(f"the executor's worker cannot load the simulator: {raised(error)}") from None
    return work(marker, spark_id, design, slot)


def call_function(
    function: Callable[[Any], Any],
    timeout: float | None,
    marker: RunMarker,
    spark_id: int,
    design: Any,
    slot: int,
) -> Any:
    """Only a process can be stopped, so a call with a time-out gets one, unless the user chose threads."""
    if not marker.in_own_process and threading.current_thread() is threading.main_thread():
        os.environ[SLOT_VARIABLE] = str(slot)  # this process makes one call at a time
    if timeout is None:
        return _call(function, design)
    if not marker.in_own_process:
        return use_evaluator(partial(Pool, pack_function(function), timeout), marker, spark_id, design, slot)
    outcome: Future[Any] = Future()

    def call_and_report() -> None:
        try:
            outcome.set_result(_call(function, design))
        except EvaluationError as failure:
            outcome.set_exception(failure)

    threading.Thread(target=call_and_report, daemon=True).start()
    try:
        return outcome.result(timeout)
    except TimeoutError:
        raise timed_out(timeout, "A thread cannot be stopped, so the call may still be running.") from None


def _call(function: Callable[[Any], Any], design: Any) -> Any:
    try:
        return function(design)
    except BaseException as error:
        raise raised(error) from None


def use_evaluator(
    make: Callable[[], Evaluator], marker: RunMarker, spark_id: int, design: Any, slot: int
) -> Any:
    """Evaluate one design with an evaluator of its own, for as long as the run wants it."""
    wanted = marker.watch()
    outcome: Future[Any] = Future()

    async def evaluate(scope: anyio.CancelScope) -> None:
        evaluator = make()
        try:
            outcome.set_result(await evaluator.evaluate(spark_id, design, slot))
        except Exception as error:
            outcome.set_exception(error)
        finally:
            with anyio.CancelScope(shield=True):
                await evaluator.aclose()
            scope.cancel()

    async def supervise() -> None:
        async with anyio.create_task_group() as tasks:
            tasks.start_soon(evaluate, tasks.cancel_scope)
            while wanted():
                await anyio.sleep(_POLL)
            tasks.cancel_scope.cancel()

    anyio.run(supervise)
    if not outcome.done():
        raise EvaluationError("the run has ended", signalled=True)
    return outcome.result()
