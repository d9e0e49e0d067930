"""Evaluates an external program: prepare a folder, run the program in it, read the outputs."""

import errno
from pathlib import Path
from typing import Any

import anyio

from asktell_imfwa.errors import SimulatorError

from ..pool.evaluator import Pool
from ..pool.messages import pack
from ..protocol import EvaluationError, exited
from .contents import STDERR, STDOUT
from .prepared_command import Recipe
from .program import run_program

_PASSING_TROUBLE = (errno.EAGAIN, errno.ENOMEM, errno.ETXTBSY)
_SHELL_CANNOT_RUN = (126, 127)
_FILE_THREADS = 16


class CommandEvaluator:
    isolated = True

    def __init__(self, recipe: Recipe, root: Path, timeout: float | None) -> None:
        self._recipe, self._root = recipe, root
        self._launchers = Pool(pack(run_program), timeout)
        # Threads of our own, so that copying large inputs never keeps the journal waiting for one.
        self._threads = anyio.CapacityLimiter(_FILE_THREADS)

    async def evaluate(self, spark_id: int, design: dict[str, Any]) -> Any:
        folder, values = self._root / str(spark_id), {**design, "id": spark_id}
        call = await anyio.to_thread.run_sync(self._recipe.prepare, folder, values, limiter=self._threads)
        request = call.arguments, call.environment, folder / STDOUT, folder / STDERR
        try:
            ending = await self._launchers.evaluate(spark_id, request)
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
            if ending not in self._recipe.settings.ok_codes:
                if self._recipe.settings.shell and ending in _SHELL_CANNOT_RUN:
                    raise SimulatorError(f"the shell cannot run it:\n{self._recipe.evidence(folder, values)}")
                raise exited("the program", ending)
            return self._recipe.read(folder, values)
        except EvaluationError as error:
            detail = f"{error.detail}{self._recipe.evidence(folder, values)}"
            raise EvaluationError(error.cause, detail, error.signalled) from None


def _not_started(error: OSError) -> Exception:
    message = f"cannot start {error.filename or 'the program'}: {error.strerror}"
    if error.errno in _PASSING_TROUBLE:
        return EvaluationError(message)
    if error.errno in (errno.ENOENT, errno.ENOEXEC):
        message += " (a script needs a first line such as #!/bin/sh, with no byte-order mark or CRLF)"
    return SimulatorError(message)
