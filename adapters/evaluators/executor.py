"""Evaluates on any `concurrent.futures.Executor`, such as a Dask cluster's."""

import math
import threading
from collections.abc import Iterator
from concurrent.futures import Executor, Future, ProcessPoolExecutor
from contextlib import contextmanager, suppress
from typing import Any

import anyio

from asktell_imfwa.errors import IMFWAError, InputError, SimulatorError, import_extra

from ..threads import usable_cores
from .executor_task import ExecutorTask, RunMarker
from .protocol import EvaluationError, raised

_CONNECT_TIMEOUT = 30


class ExecutorEvaluator:
    isolated = False

    def __init__(self, executor: Executor, task: ExecutorTask) -> None:
        self._executor, self._task = executor, task
        self._marker = RunMarker()
        self._waiters = anyio.CapacityLimiter(math.inf)

    async def evaluate(self, spark_id: int, design: Any, slot: int) -> Any:
        futures: list[Future[Any]] = []
        settled = threading.Event()

        # Not on the event loop: submitting may block, or fork workers, which would inherit the running loop.
        def submit_and_wait() -> None:
            futures.append(future := self._submit(spark_id, design, slot))
            future.add_done_callback(lambda _: settled.set())
            settled.wait()
            future.cancel()  # which does nothing if it is done

        try:
            await anyio.to_thread.run_sync(submit_and_wait, abandon_on_cancel=True, limiter=self._waiters)
        except anyio.get_cancelled_exc_class():
            if not futures or not futures[0].done():
                settled.set()
                for future in futures:
                    future.cancel()
                raise
        return _answer_in(futures[0])

    def _submit(self, spark_id: int, design: Any, slot: int) -> Future[Any]:
        try:
            return self._executor.submit(self._task, self._marker, spark_id, design, slot)
        except IMFWAError:
            raise
        except Exception as error:
            raise SimulatorError(f"the executor takes no more work: {raised(error).cause}") from error

    async def aclose(self) -> None:
        self._marker.end()


def _answer_in(future: Future[Any]) -> Any:
    if future.cancelled():
        raise EvaluationError("the executor cancelled the evaluation", signalled=True)
    if (error := future.exception()) is not None:
        if isinstance(error, IMFWAError):
            raise error
        # The task returns the simulator's failures, so this is the executor's: most often a lost worker.
        failure = raised(error)
        raise EvaluationError(failure.cause, failure.detail, signalled=True)
    if isinstance(outcome := future.result(), EvaluationError):
        raise outcome
    return outcome


def fork_workers(executor: Executor | None) -> None:
    """Make a process pool fork now, before the run has threads that could be holding a lock."""
    if isinstance(executor, ProcessPoolExecutor):
        with suppress(RuntimeError):  # if it is broken, the first spark will say so
            executor.submit(int)


def capacity(executor: Executor) -> int:
    """How many evaluations an executor can run at once, as far as it shows."""
    if dask_threads := getattr(getattr(executor, "_client", None), "nthreads", None):
        return max(1, sum(dask_threads().values()))
    return getattr(executor, "_max_workers", None) or usable_cores()


@contextmanager
def dask_executor(address: str) -> Iterator[Executor]:
    distributed = import_extra("distributed", "dask")
    try:
        client = distributed.Client(address, timeout=_CONNECT_TIMEOUT, set_as_default=False)
    except ValueError as error:
        raise InputError(f'scheduler: expected an address such as "tcp://host:8786": {error}') from None
    except OSError as error:
        raise SimulatorError(f"cannot reach the Dask scheduler: {error}") from None
    with client:
        yield client.get_executor(pure=False)
