"""What runs on an executor's worker. The time-out is kept there, so waiting in a queue does not count."""

import pickle
import threading
import uuid
from collections.abc import Callable
from concurrent.futures import Future
from functools import cached_property, partial
from typing import Any

import anyio

from asktell_imfwa.errors import SimulatorError

from .lease import Lease
from .pool.evaluator import Pool, pack_function
from .pool.messages import LENGTH
from .protocol import EvaluationError, Evaluator, raised, timed_out

_PATROL = 0.2


class Errand:
    """Evaluates one design, and returns the answer or the `EvaluationError`.

    It travels by cloudpickle, so that lambdas reach the workers of any executor.
    """

    def __init__(self, work: Callable[[Lease, int, Any], Any]) -> None:
        self._work = work

    def __call__(self, lease: Lease, spark_id: int, design: Any) -> Any:
        try:
            return self._work(lease, spark_id, design)
        except EvaluationError as failure:
            return EvaluationError(*failure.args)  # without the frames, which some executors would send

    def __reduce__(self) -> tuple[Any, ...]:
        return _arrive, (self._packed,)

    def __dask_tokenize__(self) -> str:
        """Dask merges calls that look alike, which would give a retry the old failure."""
        return uuid.uuid4().hex

    @cached_property
    def _packed(self) -> bytes:
        return pack_function(self._work)[LENGTH.size :]


def _arrive(packed: bytes) -> Errand:
    return Errand(partial(_unpack_and_work, packed))


def _unpack_and_work(packed: bytes, lease: Lease, spark_id: int, design: Any) -> Any:
    try:
        work = pickle.loads(packed)
    except Exception as error:
        raise SimulatorError(f"the executor's worker cannot load the simulator: {raised(error)}") from None
    return work(lease, spark_id, design)


def call_function(
    function: Callable[[Any], Any], timeout: float | None, lease: Lease, spark_id: int, design: Any
) -> Any:
    """Only a process can be stopped, so a call with a time-out gets one, unless the user chose threads."""
    if timeout is None:
        return _call(function, design)
    if not lease.in_own_process:
        return use_evaluator(partial(Pool, pack_function(function), timeout), lease, spark_id, design)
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


def use_evaluator(make: Callable[[], Evaluator], lease: Lease, spark_id: int, design: Any) -> Any:
    """Evaluate one design with an evaluator of its own, for as long as the run wants it."""
    wanted = lease.watch()
    outcome: Future[Any] = Future()

    async def evaluate(scope: anyio.CancelScope) -> None:
        evaluator = make()
        try:
            outcome.set_result(await evaluator.evaluate(spark_id, design))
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
                await anyio.sleep(_PATROL)
            tasks.cancel_scope.cancel()

    anyio.run(supervise)
    if not outcome.done():
        raise EvaluationError("the run has ended", signalled=True)
    return outcome.result()
