"""Chooses the evaluator for what the user gave as a simulator."""

from collections.abc import Callable
from concurrent.futures import Executor
from functools import partial
from pathlib import Path
from typing import Any

from asktell_imfwa import Problem
from asktell_imfwa.errors import InputError

from ..evaluators.command.evaluator import CommandEvaluator
from ..evaluators.command.prepared_command import Recipe
from ..evaluators.command.settings import Command
from ..evaluators.coroutine import CoroutineEvaluator, is_coroutine_function
from ..evaluators.executor import ExecutorEvaluator
from ..evaluators.executor_task import Errand, call_function, use_evaluator
from ..evaluators.functions import NamedFunction
from ..evaluators.pool.evaluator import Pool, pack_function
from ..evaluators.protocol import Evaluator
from ..threads import usable_cores
from .options import Batching, RunOptions

_REMOTE_RETRY_DELAY = 0.2


class Simulator:
    """Making one checks all that can be checked before a study is touched or a spark is asked."""

    def __init__(self, simulate: Any, problem: Problem, executor: Executor | None, vectorized: Any) -> None:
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
        self.problem, self.executor = problem, executor
        self.batch_size = Batching(vectorized=vectorized).size
        self.recipe: Recipe | None = None
        self._simulate = simulate
        self._function: Callable[[Any], Any] = (
            simulate.function if isinstance(simulate, NamedFunction) else simulate
        )
        self._awaits = not isinstance(simulate, Command) and is_coroutine_function(self._function)
        if isinstance(simulate, Command):
            if self.batch_size:
                raise InputError("vectorized is for functions: a Command takes one design at a time")
            self.recipe = Recipe(simulate.settings, problem, local=executor is None)
        elif self._awaits and executor is not None:
            raise InputError("a coroutine function runs on the event loop, so it cannot have an executor")
        elif not self._awaits and executor is None:
            self._packed = pack_function(simulate)

    @property
    def by_name(self) -> bool:
        return self.recipe is not None or not self.problem.vector

    @property
    def default_retry_delay(self) -> float:
        """A service that is overloaded needs a rest. A worker here would only idle."""
        return _REMOTE_RETRY_DELAY if self._awaits else 0.0

    def setup(self) -> dict[str, str]:
        if self.recipe:
            return self.recipe.setup()
        return {"function": getattr(self._function, "__name__", type(self._function).__name__)}

    def evaluator(self, options: RunOptions, folders: Path | None, reproducible: bool) -> Evaluator:
        if self.recipe and folders:
            make = partial(CommandEvaluator, self.recipe, folders, options.timeout)
            return (
                ExecutorEvaluator(self.executor, Errand(partial(use_evaluator, make)))
                if self.executor
                else make()
            )
        if self._awaits:
            return CoroutineEvaluator(self._function, options.timeout)
        if self.executor:
            return ExecutorEvaluator(
                self.executor, Errand(partial(call_function, self._simulate, options.timeout))
            )
        # BLAS sums in another order with another number of threads, which must not hang on `workers`.
        threads = 1 if reproducible else max(1, usable_cores() // (options.workers or 1))
        return Pool(self._packed, options.timeout, threads)
