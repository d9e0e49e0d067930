"""Evaluates an external program: prepare a folder, run the program in it, read the outputs."""

import errno
from collections.abc import Iterator
from concurrent.futures import Executor
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import anyio

from asktell_imfwa import Problem
from asktell_imfwa.errors import SimulatorError

from ..executor import ExecutorEvaluator
from ..executor_task import ExecutorTask, use_evaluator
from ..pool.evaluator import Pool
from ..pool.messages import pack
from ..protocol import EvaluationError, OpenSimulator, RunView, Simulator, exited
from .contents import STDERR, STDOUT
from .folders import open_folders
from .prepared_command import PreparedCommand
from .program import run_program
from .settings import CommandSettings, as_table

_TEMPORARY_ERRORS = (errno.EAGAIN, errno.ENOMEM, errno.ETXTBSY)
_SHELL_CANNOT_RUN = (126, 127)
_FILE_THREADS = 16


class CommandSimulator(Simulator):
    """A program, run on this machine or on the workers of the user's executor."""

    by_name = True

    def __init__(self, settings: CommandSettings, problem: Problem, executor: Executor | None) -> None:
        super().__init__(problem, executor)
        self._command = PreparedCommand(settings, problem, local=executor is None)

    def setup(self) -> dict[str, str]:
        return self._command.setup()

    def as_table(self, study: Path) -> dict[str, Any] | None:
        return as_table(self._command.settings, study)

    @contextmanager
    def open(self, run: RunView, workers: int, timeout: float | None) -> Iterator[OpenSimulator]:
        with open_folders(run, self._command.settings.keep) as folders:
            make = partial(CommandEvaluator, self._command, folders.root, timeout)
            if self.executor is None:
                yield OpenSimulator(make(), folders.tidy)
            else:
                task = ExecutorTask(partial(use_evaluator, make))
                yield OpenSimulator(ExecutorEvaluator(self.executor, task), folders.tidy)


class CommandEvaluator:
    isolated = True

    def __init__(self, command: PreparedCommand, root: Path, timeout: float | None) -> None:
        self._command, self._root = command, root
        self._launchers = Pool(pack(run_program), timeout)
        # Threads of our own, so that copying large inputs never keeps the journal waiting for one.
        self._threads = anyio.CapacityLimiter(_FILE_THREADS)

    async def evaluate(self, spark_id: int, design: dict[str, Any], slot: int) -> Any:
        folder, values = self._root / str(spark_id), {**design, "id": spark_id}
        call = await anyio.to_thread.run_sync(self._command.prepare, folder, values, limiter=self._threads)
        request = call.arguments, call.environment, folder / STDOUT, folder / STDERR
        try:
            ending = await self._launchers.evaluate(spark_id, request, slot)
        except EvaluationError as error:
            ending = EvaluationError(error.cause, "", error.signalled)  # the launcher's stack helps nobody
        with anyio.CancelScope(shield=True):  # the program has done its work, so that is read in any case
            return await anyio.to_thread.run_sync(
                self._conclude, ending, folder, values, limiter=self._threads
            )

    async def aclose(self) -> None:
        await self._launchers.aclose()

    def _conclude(self, ending: int | OSError | EvaluationError, folder: Path, values: dict[str, Any]) -> Any:
        try:
            if isinstance(ending, EvaluationError):
                raise ending
            if isinstance(ending, OSError):
                raise _not_started(ending)
            if ending not in self._command.settings.ok_codes:
                if self._command.settings.shell and ending in _SHELL_CANNOT_RUN:
                    raise SimulatorError(
                        f"the shell cannot run it:\n{self._command.evidence(folder, values)}"
                    )
                raise exited("the program", ending)
            return self._command.read(folder, values)
        except EvaluationError as error:
            detail = f"{error.detail}{self._command.evidence(folder, values)}"
            raise EvaluationError(error.cause, detail, error.signalled) from None


def _not_started(error: OSError) -> Exception:
    message = f"cannot start {error.filename or 'the program'}: {error.strerror}"
    if error.errno in _TEMPORARY_ERRORS:
        return EvaluationError(message)
    if error.errno in (errno.ENOENT, errno.ENOEXEC):
        message += " (a script needs a first line such as #!/bin/sh, with no byte-order mark or CRLF)"
    return SimulatorError(message)
