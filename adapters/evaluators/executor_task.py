"""What runs on an executor's worker. The time-out is kept there, so waiting in a queue does not count."""

import copy
import os
import threading
import uuid
from collections.abc import Callable
from concurrent.futures import Future
from contextlib import ExitStack
from functools import cached_property, partial
from typing import Any

import anyio

from asktell_imfwa.errors import SimulatorError

from .pool.evaluator import Pool, pack_function, run_with_processes
from .pool.messages import LENGTH, loaded, unpack
from .protocol import SLOT_VARIABLE, EvaluationError, Evaluator, LostEvaluationError, raised, timed_out
from .run_marker import RunMarker

_POLL = 0.2  # seconds between looks at whether the run is still there
_ABANDONED = "A thread cannot be stopped, so the call may still be running."


class ExecutorTask:
    """Evaluates one design, and returns the answer, an `EvaluationError` or a `LostEvaluationError`.

    It travels by cloudpickle, so that lambdas reach the workers of any executor.
    """

    def __init__(self, work: Callable[[RunMarker, int, Any, int], Any]) -> None:
        self._work = work

    def __call__(self, marker: RunMarker, spark_id: int, design: Any, slot: int) -> Any:
        if not marker.may_begin(spark_id):
            return LostEvaluationError("the run is stopping")
        try:
            with marker.signed(slot):
                return self._work(marker, spark_id, design, slot)
        except (EvaluationError, LostEvaluationError) as failure:
            return copy.copy(failure)  # without the frames, which some executors would send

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
    with ExitStack() as stack:
        try:
            work = stack.enter_context(loaded(packed)) if _has_process(marker) else unpack(packed)[0]
        except Exception as error:
            message = f"the executor's worker cannot load the simulator: {raised(error)}"
            raise SimulatorError(message) from None
        return work(marker, spark_id, design, slot)


def _has_process(marker: RunMarker) -> bool:
    """Whether this call has its process to itself, as in a process pool."""
    return not marker.in_own_process and threading.current_thread() is threading.main_thread()


def call_function(
    function: Callable[[Any], Any],
    timeout: float | None,
    marker: RunMarker,
    spark_id: int,
    design: Any,
    slot: int,
    apart: bool = False,
) -> Any:
    """A call with a time-out gets a process of its own, or on an executor of threads a thread of its own."""
    if (apart or timeout is not None) and not marker.in_own_process:
        return use_evaluator(partial(Pool, pack_function(function), timeout), marker, spark_id, design, slot)
    if timeout is None:
        if _has_process(marker):
            os.environ[SLOT_VARIABLE] = str(slot)
        return _call(function, design)
    outcome: Future[Any] = Future()

    def call_and_report() -> None:
        try:
            outcome.set_result(_call(function, design))
        except EvaluationError as failure:
            outcome.set_exception(failure)

    threading.Thread(target=call_and_report, daemon=True).start()
    try:
        return outcome.result(min(timeout, threading.TIMEOUT_MAX))
    except TimeoutError:
        raise timed_out(timeout, _ABANDONED) from None


def _call(function: Callable[[Any], Any], design: Any) -> Any:
    try:
        return function(design)
    except BaseException as error:
        raise raised(error) from None


def use_evaluator(
    make: Callable[[], Evaluator], marker: RunMarker, spark_id: int, design: Any, slot: int
) -> Any:
    """Evaluate one design with an evaluator of its own, for as long as the run wants it."""
    wanted = marker.watch(spark_id)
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

    run_with_processes(supervise)
    if not outcome.done():
        raise LostEvaluationError("the executor cancelled the evaluation")
    return outcome.result()
