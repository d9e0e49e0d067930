"""One run from start to end: open the session, start the evaluator, run the loop, and tidy up."""

import asyncio
import logging
import time
from collections.abc import Callable, Mapping
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor, wait
from contextlib import ExitStack, suppress
from dataclasses import dataclass
from importlib import import_module
from os import PathLike
from typing import Any

import anyio

from asktell_imfwa import Result
from asktell_imfwa.errors import SimulatorError, StorageError

from ..display.progress import progress_display
from ..display.summary import print_summary, summarise
from ..evaluators.command.folders import Folders, open_folders
from ..evaluators.executor import capacity
from .attempts import Attempts
from .loop import Runner
from .options import RunOptions
from .progress import Progress
from .session import Session, open_session
from .simulators import Simulator
from .stopping import Reason, Stop, stop_on_signals

_TIDY_PAUSE = 0.5  # seconds, at least
_TIDY_SHARE = 0.05  # of the run's time, at most

logger = logging.getLogger(__name__)


class StoppedError(SimulatorError):
    """A broken set-up stopped the run. Without a study, `result` is all that is left of it."""

    def __init__(self, cause: object, result: Result | None = None) -> None:
        super().__init__(str(cause))
        self.result = result


@dataclass(frozen=True)
class Outcome:
    result: Result
    stopped: Reason | None  # None if there was nothing left to evaluate
    signal: int | None


@dataclass(frozen=True)
class Run:
    simulator: Simulator
    options: RunOptions
    study: str | PathLike[str] | None
    settings: Mapping[str, Any]  # the optimiser's, and `reproducible`
    retry_failed: bool
    progress: bool
    summary: bool = False
    callback: Callable[[Progress], Any] | None = None
    table: Mapping[str, Any] | None = None  # [evaluate], for a new study

    def perform(self) -> Outcome:
        """Run under our own event loop, with signals as ways to stop."""
        with stop_on_signals() as stop:
            if isinstance(self.simulator.executor, ProcessPoolExecutor):
                with suppress(RuntimeError):  # if it is broken, the first spark will say so
                    self.simulator.executor.submit(int)  # it forks now, before our threads can hold any lock
            if not _loop_is_running():
                return anyio.run(self.perform_async, stop)
            # As in Jupyter. This thread stays free for the signals, which wake it only between waits.
            with ThreadPoolExecutor(1) as thread:
                future = thread.submit(anyio.run, self.perform_async, stop)
                try:
                    while not future.done():
                        wait([future], timeout=0.1)
                finally:
                    stop.at_once = True  # should another signal's handler raise here
                return future.result()

    async def perform_async(self, stop: Stop) -> Outcome:
        outcomes: list[Outcome] = []

        async def guarded() -> None:
            try:
                outcomes.append(await self._perform(stop))
            except Exception as error:
                stop.fail(error)

        try:
            # In a task of its own, since asyncio's Task.cancel would break through the shields of this one.
            async with anyio.create_task_group() as tasks:
                tasks.start_soon(guarded)
        except anyio.get_cancelled_exc_class():
            if stop.error is not None:
                logger.error("%s", stop.error)
            raise
        if stop.error is None:
            return outcomes[0]
        if isinstance(stop.error, SimulatorError) and outcomes:
            raise StoppedError(stop.error, outcomes[0].result) from stop.error.__cause__
        raise stop.error

    async def _perform(self, stop: Stop) -> Outcome:
        simulator = self.simulator
        opening = open_session(
            simulator.problem, self.study, setup=simulator.setup(), evaluate=self.table, **self.settings
        )
        with ExitStack() as stack:
            session = stack.enter_context(opening)
            folders = None
            if simulator.recipe:
                folders = stack.enter_context(open_folders(session, simulator.recipe.settings.keep))
            await self._evaluate(session, folders, stop)
            spent = (
                session.budget is not None
                and session.spent >= session.budget
                and not session.counts["pending"]
            )
            if folders and not stop.at_once:
                last = spent or session.folder is None or not stop.requested
                await anyio.to_thread.run_sync(_tidy, folders, last)
            result = await anyio.to_thread.run_sync(session.result)
            if self.summary and stop.error is None:
                with suppress(OSError, ValueError):  # a closed terminal must not cost the result
                    print_summary(summarise(result, session.history()))
        return Outcome(result, None if spent and stop.signal is None else stop.reason, stop.signal)

    async def _evaluate(self, session: Session, folders: Folders | None, stop: Stop) -> None:
        simulator, options = self.simulator, self.options
        if options.workers is None and simulator.executor is not None:
            options = options.model_copy(update={"workers": capacity(simulator.executor)})
        evaluator = simulator.evaluator(options, folders.root if folders else None, session.reproducible)
        attempts = Attempts(
            session.problem,
            evaluator,
            stop,
            by_name=simulator.by_name,
            batch_size=simulator.batch_size,
            retries=options.retries,
            retry_delay=simulator.default_retry_delay if options.retry_delay is None else options.retry_delay,
            proven=session.counts["told"] > 0,
        )
        try:
            with progress_display(self.progress, options.max_time) as show:
                async with anyio.create_task_group() as chores:
                    if simulator.executor is None:  # whose threads might import scipy at the same time
                        chores.start_soon(anyio.to_thread.run_sync, _warm_up)
                    if folders:
                        chores.start_soon(_keep_tidy, folders, session)
                    runner = Runner(session, attempts, options, stop, show, self.callback)
                    try:
                        await runner.run(self.retry_failed)
                    except Exception as error:
                        stop.fail(error)
                    chores.cancel_scope.cancel()
        finally:
            with anyio.CancelScope(shield=True):
                await evaluator.aclose()


def _warm_up() -> None:
    """Load what the search imports on first use while the first sparks run, not while workers wait."""
    for module in ("scipy.spatial", "moocore"):
        import_module(module)


async def _keep_tidy(folders: Folders, session: Session) -> None:
    pause, seen = _TIDY_PAUSE, dict(session.counts)
    while True:
        await anyio.sleep(pause)
        if session.counts != seen:
            seen, start = dict(session.counts), time.monotonic()
            await anyio.to_thread.run_sync(_tidy, folders, False)
            pause = max(_TIDY_PAUSE, (time.monotonic() - start) / _TIDY_SHARE)


def _tidy(folders: Folders, finished: bool) -> None:
    try:
        folders.tidy(finished)
    except (OSError, StorageError) as error:
        logger.warning("cannot tidy %s: %s", folders.root, error)


def _loop_is_running() -> bool:
    with suppress(RuntimeError):
        return bool(asyncio.get_running_loop())
    with suppress(RuntimeError):
        return bool(anyio.get_current_task())  # under trio
    return False
