"""Evaluates on any `concurrent.futures.Executor`, such as a Dask cluster's."""

import math
import threading
import uuid
from concurrent.futures import BrokenExecutor, CancelledError, Executor, Future, ProcessPoolExecutor, wait
from contextlib import suppress
from typing import Any

import anyio

from asktell_imfwa.errors import IMFWAError, SimulatorError

from ..threads import usable_cores
from .dask import client_of, wait_while_known, waiting_keys
from .executor_task import ExecutorTask
from .pool.process_tree import GRACE
from .protocol import EvaluationError, LostEvaluationError, raised
from .run_marker import RunMarker

_QUEUE_POLL = 0.25  # seconds between looks at the queue while the run stops


class ExecutorEvaluator:
    """Submits `task` for each design.

    Args:
        task_apart: For a spark that was running on a worker that died. It evaluates in a process of its
            own, which shows whether the spark or a neighbour was to blame.
    """

    isolated = False

    def __init__(
        self, executor: Executor, task: ExecutorTask, task_apart: ExecutorTask | None = None
    ) -> None:
        self._executor, self._task, self._task_apart = executor, task, task_apart or task
        self._dask = client_of(executor)
        self._marker = RunMarker()
        self._waiters = anyio.CapacityLimiter(math.inf)
        self._submitted: dict[str, Future[Any]] = {}
        self._given_up: dict[int, Future[Any]] = {}  # by slot
        self._suspects: set[int] = set()  # sparks
        self._crashed: set[int] | None = None  # slots, once the executor is broken

    async def evaluate(self, spark_id: int, design: Any, slot: int) -> Any:
        key, settled = f"imfwa-{uuid.uuid4().hex}", threading.Event()
        self._marker.want(spark_id, True)

        # Not on the event loop: submitting may block, or fork workers, which would inherit the running loop.
        def submit_and_wait() -> None:
            if earlier := self._given_up.pop(slot, None):
                wait([earlier], 3 * GRACE)  # until it has been ended, if it can be, and its slot is free
            future = self._submit(key, spark_id, design, slot)
            self._submitted[key] = future
            future.add_done_callback(self._find_crash)
            future.add_done_callback(lambda _: settled.set())
            if self._dask:
                wait_while_known(self._dask, key, future, settled)
            else:
                settled.wait()
            future.cancel()  # which does nothing if it is done

        try:
            await anyio.to_thread.run_sync(submit_and_wait, abandon_on_cancel=True, limiter=self._waiters)
        except anyio.get_cancelled_exc_class():
            if (future := self._submitted.get(key)) is None or not future.done():
                settled.set()
                self._marker.want(spark_id, False)
                if future and not future.cancel():
                    self._given_up[slot] = future
                raise
        return self._answer_in(self._submitted.pop(key), spark_id, slot)

    async def withdraw_queued(self) -> None:
        self._marker.close()
        seen: set[str] = set()
        while True:
            waiting = set(self._submitted)  # a future that has begun refuses to be cancelled
            if self._dask:
                # Seen waiting twice, since one that has only just finished looks the same.
                now = await anyio.to_thread.run_sync(
                    waiting_keys, self._dask, waiting, abandon_on_cancel=True, limiter=self._waiters
                )
                waiting, seen = now & seen, now
            for key in waiting:
                if future := self._submitted.get(key):
                    future.cancel()
            await anyio.sleep(_QUEUE_POLL)

    async def aclose(self) -> None:
        self._marker.end()

    def _submit(self, key: str, spark_id: int, design: Any, slot: int) -> Future[Any]:
        task = self._task_apart if spark_id in self._suspects else self._task
        named = {"key": key} if self._dask else {}
        try:
            return self._executor.submit(task, self._marker, spark_id, design, slot, **named)
        except IMFWAError:
            raise
        except Exception as error:
            raise SimulatorError(
                f"the executor takes no more work: {raised(error).cause}\nRun again with a new executor. "
                "Or leave it out: the run's own worker processes are replaced when they crash."
            ) from error

    def _find_crash(self, future: Future[Any]) -> None:
        """A broken pool calls this before it ends its other workers, so only the one that crashed is dead."""
        if (
            self._crashed is None
            and not future.cancelled()
            and isinstance(future.exception(), BrokenExecutor)
        ):
            self._crashed = self._marker.dead_slots()

    def _answer_in(self, future: Future[Any], spark_id: int, slot: int) -> Any:
        # The task returns the simulator's failures, so an exception is the executor's.
        if future.cancelled() or isinstance(error := future.exception(), CancelledError):
            raise LostEvaluationError("the executor cancelled the evaluation")
        if error is None:
            if isinstance(outcome := future.result(), EvaluationError | LostEvaluationError):
                raise outcome
            return outcome
        if isinstance(error, IMFWAError):
            raise error
        failure = raised(error)
        if isinstance(error, BrokenExecutor) and self._crashed == {slot}:
            self._crashed = set()
            raise EvaluationError("the executor's worker process died", failure.detail, signalled=True)
        if suspect := not isinstance(error, BrokenExecutor | OSError):
            self._suspects.add(spark_id)
        raise LostEvaluationError(failure.cause, failure.detail, suspect)


def fork_workers(executor: Executor | None) -> None:
    """Make a process pool fork now, before the run has threads that could be holding a lock."""
    if isinstance(executor, ProcessPoolExecutor):
        with suppress(RuntimeError, OSError):  # if it is broken, the first spark will say so
            executor.submit(int)


def capacity(executor: Executor) -> int:
    """How many evaluations an executor can run at once, as far as it shows."""
    if client := client_of(executor):
        return max(1, int(sum(client.nthreads().values())))
    return getattr(executor, "_max_workers", None) or usable_cores()
