"""Evaluates an external program: prepare a folder, run the program in it, read the outputs."""

from collections.abc import Iterator, Mapping
from concurrent.futures import Executor
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import anyio

from asktell_imfwa import Problem

from ...study.fingerprint import Fingerprint
from ..cases import Case, Cases
from ..executor import ExecutorEvaluator
from ..executor_task import ExecutorTask, use_evaluator
from ..masking import Secrets
from ..pool.evaluator import Pool
from ..pool.messages import pack
from ..protocol import EvaluationError, OpenSimulator, RunView, Simulator
from .folders import Folders, open_folders
from .prepared_command import PreparedCommand
from .settings import CommandSettings, as_table
from .steps import Ending, Job, run_steps, step_under_way
from .watching import meanwhile

_FILE_THREADS = 16


class CommandSimulator(Simulator):
    """A program, run on this machine or on the workers of the user's executor."""

    by_name = True

    def __init__(
        self, settings: CommandSettings, problem: Problem, cases: Cases, executor: Executor | None
    ) -> None:
        super().__init__(problem, cases, executor)
        self.command = PreparedCommand(settings, problem, local=executor is None, cases=cases)
        self.blind_spot = self.command.blind_spot()

    def fingerprint(self) -> Fingerprint:
        return self.command.fingerprint()

    def secrets(self) -> Secrets:
        return self.command.settings.all_secrets()

    def as_table(self, study: Path) -> dict[str, Any] | None:
        return as_table(self.command.settings, study)

    @contextmanager
    def open(self, run: RunView, workers: int, timeout: float | None) -> Iterator[OpenSimulator]:
        with open_folders(run, self.command.settings.keep) as (folders, keep):
            make = partial(CommandEvaluator, self.command, folders, timeout)
            tidy = partial(folders.tidy, run, keep)
            if self.executor is None:
                yield OpenSimulator(make(), tidy)
            else:
                task = ExecutorTask(partial(use_evaluator, make))
                yield OpenSimulator(ExecutorEvaluator(self.executor, task), tidy)


class CommandEvaluator:
    isolated = True

    def __init__(self, command: PreparedCommand, folders: Folders, timeout: float | None) -> None:
        self._command, self._folders = command, folders
        self._launchers = Pool(pack(run_steps), timeout)
        # Threads of our own, so that copying large inputs never keeps the journal waiting for one.
        self._threads = anyio.CapacityLimiter(_FILE_THREADS)

    async def evaluate(self, spark_id: int, design: dict[str, Any], slot: int) -> Any:
        folder = await anyio.to_thread.run_sync(self._folders.vacate, str(spark_id), limiter=self._threads)
        return await self._command.cases.run_async(partial(self._evaluate_in, folder, spark_id, design, slot))

    async def _evaluate_in(
        self, folder: Path, spark_id: int, design: dict[str, Any], slot: int, case: Case
    ) -> Any:
        values = self._command.values(design, spark_id, slot, case)
        prepare = partial(self._command.prepare, folder / case.folder, values, slot)
        job = await anyio.to_thread.run_sync(prepare, limiter=self._threads)
        ending = await self.run(job, values, spark_id, slot)
        with anyio.CancelScope(shield=True):  # the program has done its work, so that is read in any case
            return await anyio.to_thread.run_sync(
                self._command.conclude, job, ending, values, limiter=self._threads
            )

    async def run(self, job: Job, values: Mapping[str, Any], spark_id: int, slot: int) -> Ending:
        """Run all the steps under one time-out, or until a line of `fail_if` appears."""
        failures = []

        async def end_on_failure(running: anyio.CancelScope) -> None:
            if failure := await self._command.watch(job.folder, values).until_failure():
                failures.append(failure)
                running.cancel()

        try:
            async with meanwhile(end_on_failure):
                return Ending(*await self._launchers.evaluate(spark_id, job, slot))
        except EvaluationError as error:
            # Without the launcher's stack, which helps nobody.
            failures.append(EvaluationError(error.cause, "", error.signalled))
        return Ending(step_under_way(job), failures[0])

    async def aclose(self) -> None:
        await self._launchers.aclose()
