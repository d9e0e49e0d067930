"""One run from start to end: open the session, start the evaluator, run the loop, and tidy up."""

import asyncio
import logging
import sys
import time
from collections.abc import Callable, Mapping
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import ExitStack, suppress
from dataclasses import dataclass
from functools import partial
from os import PathLike
from pathlib import Path
from typing import Any

import anyio

from asktell_imfwa import Result
from asktell_imfwa.errors import InputError, SimulatorError, counted

from ..display.progress import Progress, progress_display
from ..display.summary import has_choice, print_summary, summarise
from ..display.wording import in_notebook, write_line
from ..evaluators.batch.ending import left_behind
from ..evaluators.command.outputs.layouts import FirstLayouts
from ..evaluators.executor import capacity, fork_workers
from ..evaluators.pool.evaluator import run_with_processes
from ..evaluators.protocol import OpenSimulator, Simulator
from ..study.config import FILE_NAME, read_config
from ..study.store import study_folder
from .attempts import Attempts
from .loop import Runner, nothing_succeeded
from .options import RunOptions
from .session import Session, open_session
from .stopping import Reason, Stop, stop_on_signals
from .stored_simulator import follow_script

_TIDY_PAUSE = 0.5  # seconds, at least
_TIDY_SHARE = 0.05  # of the run's time, at most

logger = logging.getLogger(__name__)


class StoppedError(SimulatorError):
    """A broken set-up stopped the run. Without a study, `result` is all that is left of it."""

    def __init__(self, cause: object, result: Result | None = None) -> None:
        super().__init__(str(cause))
        self.result = result


@dataclass(frozen=True)
class FinishedRun:
    result: Result
    stopped: Reason | None  # None if there was nothing left to evaluate
    signal: int | None
    fruitless: str | None = None  # if evaluations failed and none succeeded, the words for that
    patience: int | None = None
    broken: bool = False  # it was fruitless, and not by bad luck


@dataclass(frozen=True)
class Run:
    """All that was asked of one run."""

    simulator: Simulator
    options: RunOptions
    study: str | PathLike[str] | None
    settings: Mapping[str, Any]  # the optimiser's, `reproducible` and `changed`
    retry_failed: bool
    progress: bool
    summary: bool = False
    callback: Callable[[Progress], Any] | None = None
    table: Mapping[str, Any] | None = None  # [evaluate] as a script would have it; empty if none can say it

    def perform(self) -> FinishedRun:
        """Run under our own event loop, with signals as ways to stop."""
        with stop_on_signals() as stop:
            fork_workers(self.simulator.executor)
            main = partial(self.perform_async, stop)
            run_loop: Callable[..., FinishedRun] = (
                run_with_processes if self.simulator.starts_processes else anyio.run
            )
            if not _loop_is_running():
                return run_loop(main)
            # As in Jupyter. This thread stays free for the signals, which wake it only between waits.
            with ThreadPoolExecutor(1) as thread:
                future = thread.submit(run_loop, main)
                try:
                    while not future.done():
                        wait([future], timeout=0.1)
                finally:
                    stop.at_once = True  # should another signal's handler raise here
                return future.result()

    async def perform_async(self, stop: Stop) -> FinishedRun:
        finished: list[FinishedRun] = []

        async def guarded() -> None:
            try:
                finished.append(await self._perform(stop))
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
            return finished[0]
        if isinstance(stop.error, SimulatorError) and finished:
            raise StoppedError(stop.error, finished[0].result) from stop.error.__cause__
        raise stop.error

    async def _perform(self, stop: Stop) -> FinishedRun:
        simulator = self.simulator
        with ExitStack() as stack:
            session = await anyio.to_thread.run_sync(self._open_session, stack)  # which may replay the search
            workers = self.options.workers or (
                1 if simulator.executor is None else capacity(simulator.executor)
            )
            with simulator.open(session, workers, self.options.timeout) as opened:
                runner = await self._evaluate(session, opened, workers, stop)
                return await self._finish(session, opened, stop, runner)

    def _open_session(self, stack: ExitStack) -> Session:
        simulator = self.simulator
        if simulator.blind_spot and self._budget() != 1:  # one design is compared with no other
            raise InputError(simulator.blind_spot)
        given = {
            "fingerprint": simulator.fingerprint() if self.study else None,
            "check": None if simulator.submits_jobs else _refuse_to_abandon_jobs,
            "evaluate": self.table,
            **self.settings,
        }
        session = stack.enter_context(open_session(simulator.problem, self.study, **given))
        if session.folder and self.table is not None:
            follow_script(session.folder, self.table)
        return session

    def _budget(self) -> Any:
        """As the arguments or study.toml have it, before the study is touched."""
        folder = None if self.study is None else study_folder(self.study)
        if self.settings.get("budget") is None and folder and (folder / FILE_NAME).is_file():
            return read_config(folder).settings.get("budget")
        return self.settings.get("budget")

    async def _finish(
        self, session: Session, opened: OpenSimulator, stop: Stop, runner: Runner
    ) -> FinishedRun:
        spent = session.is_spent and not session.counts["pending"]
        if opened.tidy and not stop.at_once:
            await anyio.to_thread.run_sync(opened.tidy)
        result = await anyio.to_thread.run_sync(session.result)
        stopped = None if spent and stop.signal is None else stop.reason
        if self.summary and stop.error is None:
            with suppress(OSError, ValueError):  # a closed terminal must not cost the result
                print_summary(summarise(result, session.history(), sensitivity=has_choice(result)))
                if stopped == "patience":
                    write_line(converged(self.options.patience), sys.stdout if in_notebook() else sys.stderr)
        complaint = None if stop.signal else runner.complaint() or _old_complaint(session)
        broken = complaint is not None and runner.is_broken()
        return FinishedRun(result, stopped, stop.signal, complaint, self.options.patience, broken)

    async def _evaluate(self, session: Session, opened: OpenSimulator, workers: int, stop: Stop) -> Runner:
        """Run the loop to its end."""
        simulator, evaluator = self.simulator, opened.evaluator
        options = self.options.model_copy(update={"workers": workers})
        attempts = Attempts(
            session.problem,
            simulator.cases,
            evaluator,
            stop,
            by_name=simulator.by_name,
            batch_size=simulator.batch_size,
            retries=options.retries,
            retry_delay=simulator.default_retry_delay if options.retry_delay is None else options.retry_delay,
            answered_before=session.counts["told"] > 0,
            secrets=simulator.secrets(),
            layouts=_first_layouts(session),
        )
        try:
            with progress_display(self.progress, options.max_time) as show:
                async with anyio.create_task_group() as background:
                    if opened.tidy:
                        background.start_soon(_keep_tidy, opened.tidy, session)
                    runner = Runner(session, attempts, options, stop, show, self.callback)
                    try:
                        await runner.run(self.retry_failed)
                    except Exception as error:
                        stop.fail(error)
                    background.cancel_scope.cancel()
        finally:
            with anyio.CancelScope(shield=True):
                await evaluator.aclose()
        return runner


def converged(patience: int | None) -> str:
    return (
        f"Converged: {counted(patience or 0, 'evaluation')} gave no new set, "
        "and under 0.1% more hypervolume. To go on, raise patience, or set it to 0."
    )


def _first_layouts(session: Session) -> FirstLayouts:
    """They count for as long as any value stands that was held against them."""
    layouts, history = FirstLayouts(session.folder), session.history()
    if session.asked_by_runs().isdisjoint(history.ids[history.status == "told"].tolist()):
        layouts.forget()
    return layouts


def _refuse_to_abandon_jobs(session: Session, folder: Path) -> None:
    """Their sparks would run a second time, in the very folders that the jobs are using."""
    if jobs := [job for job in session.jobs.outstanding().values() if session.jobs.is_wanted(job.spark)]:
        raise InputError(
            f"the study has jobs on {jobs[0].scheduler.capitalize()}, which this run would not use. "
            f"With {jobs[0].scheduler} set again, {left_behind(jobs, folder)}"
        )


def _old_complaint(session: Session) -> str | None:
    """For a study whose earlier runs have spent the budget on nothing but failures."""
    if session.counts["told"] or not session.counts["failed"]:
        return None
    history = session.history()
    last = (history.status == "failed").nonzero()[0][-1]
    return nothing_succeeded(session.counts["failed"], history.ids[last], history.reasons[last], durable=True)


async def _keep_tidy(tidy: Callable[[], None], session: Session) -> None:
    """Tidy whenever there are new answers, but seldom enough to take little of the run's time."""
    pause, seen = _TIDY_PAUSE, dict(session.counts)
    while True:
        await anyio.sleep(pause)
        if session.counts != seen:
            seen, start = dict(session.counts), time.monotonic()
            await anyio.to_thread.run_sync(tidy)
            pause = max(_TIDY_PAUSE, (time.monotonic() - start) / _TIDY_SHARE)


def _loop_is_running() -> bool:
    with suppress(RuntimeError):
        return bool(asyncio.get_running_loop())
    with suppress(RuntimeError):
        return bool(anyio.get_current_task())  # under trio
    return False
