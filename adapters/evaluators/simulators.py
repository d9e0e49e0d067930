"""Chooses how to evaluate what the user gave as a simulator, and holds the two kinds of Python function."""

from collections.abc import Callable, Iterator
from concurrent.futures import Executor
from contextlib import contextmanager
from functools import partial
from typing import Any

from pydantic import Field, StrictBool, StrictInt

from asktell_imfwa import Problem
from asktell_imfwa.errors import InputError
from asktell_imfwa.inputs.model import Model

from ..study.fingerprint import Fingerprint, of_kind
from ..threads import usable_cores
from .batch.evaluator import BatchSimulator
from .cases import Cases, EachCase
from .command.evaluator import CommandSimulator
from .command.settings import Command
from .coroutine import CoroutineEvaluator, is_coroutine_function
from .executor import ExecutorEvaluator
from .executor_task import ExecutorTask, call_function
from .function_fingerprint import of_function
from .functions import unwrapped
from .pool.evaluator import Pool, pack_function
from .protocol import Evaluator, OpenSimulator, RunView, Simulator
from .run_marker import RunMarker
from .slurm import Slurm

DEFAULT_BATCH = 32


class Batching(Model):
    vectorized: StrictBool | StrictInt = Field(default=False, ge=0)

    @property
    def size(self) -> int | None:
        """The most designs in one call of a vectorised function; None if it takes a single design."""
        return DEFAULT_BATCH if self.vectorized is True else self.vectorized or None


def make_simulator(
    simulate: Any, problem: Problem, executor: Executor | None, vectorized: Any, cases: Any = None
) -> Simulator:
    """The simulator for these arguments of `optimize`."""
    if not isinstance(problem, Problem):
        raise InputError(f"problem, the second argument, must be a Problem; got {type(problem).__name__}")
    if not callable(simulate) and not isinstance(simulate, Command):
        raise InputError(
            f"simulate must be a function, a coroutine function or a Command; got {simulate!r:.80}"
        )
    if executor is not None and (not hasattr(executor, "submit") or hasattr(executor, "get_executor")):
        raise InputError(
            "executor must be a concurrent.futures.Executor (for Dask, client.get_executor(pure=False)); "
            f"got {type(executor).__name__}"
        )
    batch_size, checked = Batching(vectorized=vectorized).size, Cases(cases, problem)
    if isinstance(simulate, Command):
        if batch_size:
            raise InputError("vectorized is for functions: a Command takes one design at a time")
        if simulate.settings.slurm is None:
            return CommandSimulator(simulate.settings, problem, checked, executor)
        if executor is not None:
            raise InputError("a Command with slurm submits its own jobs, so it cannot have an executor")
        return BatchSimulator(simulate.settings, problem, checked, Slurm(simulate.settings.slurm))
    if checked and problem.vector:
        raise InputError("cases: a function gets a case by name, beside its design; so set vector to false")
    if is_coroutine_function(function := unwrapped(simulate)):
        if executor is not None:
            raise InputError("a coroutine function runs on the event loop, so it cannot have an executor")
        return CoroutineSimulator(function, problem, checked, batch_size)
    return FunctionSimulator(simulate, problem, checked, executor, batch_size)


class FunctionSimulator(Simulator):
    """A plain function, called on the user's executor or else in worker processes of our own."""

    def __init__(
        self,
        function: Callable[[Any], Any],
        problem: Problem,
        cases: Cases,
        executor: Executor | None,
        batch_size: int | None,
    ) -> None:
        super().__init__(problem, cases, executor, batch_size)
        self._function = function
        if executor is None:
            self._packed = pack_function(function)

    def fingerprint(self) -> Fingerprint:
        return _fingerprint_of(self._function, self.cases)

    @contextmanager
    def open(self, run: RunView, workers: int, timeout: float | None) -> Iterator[OpenSimulator]:
        if self.executor is not None:
            call = partial(call_function, self._function, timeout)
            call = partial(_call_each_case, self.cases, call) if self.cases else call
            tasks = ExecutorTask(call), ExecutorTask(partial(call, apart=True))
            yield OpenSimulator(ExecutorEvaluator(self.executor, *tasks))
        else:
            # BLAS sums in another order with another number of threads, which must not depend on `workers`.
            threads = 1 if run.reproducible else max(1, usable_cores() // workers)
            yield OpenSimulator(_for_each(self.cases, Pool(self._packed, timeout, threads)))


class CoroutineSimulator(Simulator):
    """A coroutine function, awaited on the run's event loop."""

    default_retry_delay = 0.2  # it most often calls a service, which may be overloaded
    starts_processes = False

    def __init__(
        self, function: Callable[[Any], Any], problem: Problem, cases: Cases, batch_size: int | None
    ) -> None:
        super().__init__(problem, cases, None, batch_size)
        self._function = function

    def fingerprint(self) -> Fingerprint:
        return _fingerprint_of(self._function, self.cases)

    @contextmanager
    def open(self, run: RunView, workers: int, timeout: float | None) -> Iterator[OpenSimulator]:
        yield OpenSimulator(_for_each(self.cases, CoroutineEvaluator(self._function, timeout)))


def _for_each(cases: Cases, evaluator: Evaluator) -> Evaluator:
    return EachCase(evaluator, cases) if cases else evaluator


def _call_each_case(
    cases: Cases,
    call: Callable[..., Any],
    marker: RunMarker,
    spark_id: int,
    design: Any,
    slot: int,
    **options: Any,
) -> Any:
    """All in one task, so that an evaluation that has begun never waits in the executor's queue again."""
    return cases.run(lambda case: call(marker, spark_id, case.beside(design), slot, **options))


def _fingerprint_of(function: Callable[[Any], Any], cases: Cases) -> Fingerprint:
    return of_kind("function") | cases.fingerprint() | of_function(unwrapped(function), "function")
