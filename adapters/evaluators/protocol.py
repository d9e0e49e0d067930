"""All that the runner knows of the ways to evaluate, and how an evaluation fails.

A `Simulator` is what the user gave, checked before any study is touched. A run opens it, and gets an
`Evaluator`, which evaluates one design per call. A new way to evaluate is a class of each, and a line in
`simulators.make_simulator`. Worker processes import this module, so it loads nothing heavy.
"""

from __future__ import annotations

import signal
import traceback
from abc import ABC, abstractmethod
from typing import TYPE_CHECKING, Any, NamedTuple, Protocol, runtime_checkable

from .masking import Secrets

if TYPE_CHECKING:
    from collections.abc import Callable
    from concurrent.futures import Executor
    from contextlib import AbstractContextManager
    from pathlib import Path

    from asktell_imfwa import History, Problem, Result

    from ..study.fingerprint import Fingerprint
    from ..study.jobs import JobRecords
    from .cases import Cases

SLOT_VARIABLE = "IMFWA_WORKER"

# What a scheduler or a terminal sends to every process of a job, the simulators included.
_STOP_SIGNALS = ("SIGHUP", "SIGINT", "SIGTERM")
_SHELL_SIGNAL_BASE = 128
# It signals them one by one, so a simulator may stop this many seconds before the run hears of it.
SIGNAL_LAG = 0.5


class Evaluator(Protocol):
    isolated: bool  # whether its evaluations are out of reach of Ctrl-C at the terminal

    async def evaluate(self, spark_id: int, design: Any, slot: int) -> Any:
        """What the simulator returns for one design. Many calls may be under way; cancelling ends one.

        `slot` is from 0 to workers - 1, and no other call that is under way has it. The simulator finds
        it in the environment variable `SLOT_VARIABLE`, wherever it has an environment to itself.
        With cases, the answer is the list of their outcomes, as in `cases.py`.

        Raises:
            EvaluationError: This attempt failed.
            LostEvaluationError: The machine let the attempt down, and the spark is pending again.
            SettledError: The spark needs no answer any more.
            IMFWAError: No attempt can work, and the design is not to blame.
        """

    async def aclose(self) -> None:
        """Release whatever was kept between evaluations."""


@runtime_checkable
class Queueing(Protocol):
    """An evaluator whose evaluations may wait in somebody else's queue before they begin."""

    async def withdraw_queued(self) -> None:
        """The run is stopping: make each call that has not begun raise `LostEvaluationError`.

        The run calls it once, and cancels it when no call is left.
        """


@runtime_checkable
class Detached(Protocol):
    """An evaluator whose evaluations may go on without the run. It says on closing which ones do."""

    outlives_run: bool


class RunView(Protocol):
    """What an evaluator may know of the run that it serves. Any thread may call the methods."""

    folder: Path | None  # the study's; None for a run in memory
    reproducible: bool
    tolerance: float

    @property
    def jobs(self) -> JobRecords: ...

    def history(self) -> History: ...

    def baseline_ids(self) -> list[int]: ...

    def asked_by_runs(self) -> set[int]: ...

    def result(self) -> Result: ...


class OpenSimulator(NamedTuple):
    """A simulator during one run.

    Attributes:
        evaluator: The run closes it when its loop has ended.
        tidy: Removes what recorded evaluations have left behind. The run calls it in a thread now and
            then, and after closing the evaluator.
    """

    evaluator: Evaluator
    tidy: Callable[[], None] | None = None


class Simulator(ABC):
    """Making one checks all that can be checked before a study is touched or a spark is asked."""

    default_retry_delay = 0.0  # seconds; a worker on this machine gains nothing by waiting
    starts_processes = True  # on the run's event loop
    submits_jobs = False  # and collects those of earlier runs
    blind_spot: str | None = None  # the complaint, if a variable makes no difference to it

    def __init__(
        self, problem: Problem, cases: Cases, executor: Executor | None, batch_size: int | None = None
    ) -> None:
        self.problem, self.cases, self.executor = problem, cases, executor
        self.batch_size = batch_size  # the most designs in one call; None if a call takes a single design

    @property
    def by_name(self) -> bool:
        """Whether a design is given as a dict, and not as a vector."""
        return not self.problem.vector

    def secrets(self) -> Secrets:
        """What must be masked in its answers and failures."""
        return Secrets()

    @abstractmethod
    def fingerprint(self) -> Fingerprint:
        """Digests of all that makes its values, by which a study notices a change between runs."""

    @abstractmethod
    def open(
        self, run: RunView, workers: int, timeout: float | None
    ) -> AbstractContextManager[OpenSimulator]:
        """Get ready for a run with up to `workers` evaluations at a time, of `timeout` seconds each."""

    def as_table(self, study: Path) -> dict[str, Any] | None:
        """The [evaluate] table that names this simulator in the folder `study`, if a table can."""
        return None


class EvaluationError(Exception):
    """One attempt at one design failed.

    Args:
        cause: One line, by which failures are grouped.
        detail: A traceback, or the end of a log.
        signalled: It was stopped from outside, perhaps because the whole job is being ended.
    """

    partial: dict[str, Any] | None = None  # the outputs and extras that the simulator gave all the same

    def __init__(self, cause: str, detail: str = "", signalled: bool = False) -> None:
        super().__init__(cause, detail, signalled)
        self.cause, self.detail, self.signalled = cause, detail, signalled

    def __str__(self) -> str:
        # Text from a simulator may hold lone surrogates, which no journal or terminal can encode.
        return f"{self.cause}\n{self.detail}".rstrip().encode(errors="replace").decode()


class LostEvaluationError(Exception):
    """The machine's trouble, such as a lost node or a restarted cluster, ended an attempt.

    The spark is evaluated again, or stays pending if the run is stopping. That uses up no retry, and the
    search learns nothing. `runner/attempts.py` has the limits.

    Args:
        cause: One line.
        detail: A traceback, or the end of a log.
        suspect: The design may have caused it, as when its worker died. After a few such losses the
            attempt fails. Other losses never fail a design: too many of them stop the run.
    """

    def __init__(self, cause: str, detail: str = "", suspect: bool = False) -> None:
        super().__init__(cause, detail, suspect)
        self.cause, self.detail, self.suspect = cause, detail, suspect


class SettledError(Exception):
    """The spark was cancelled, failed or told from outside, so its evaluation was given up."""


def raised(error: BaseException) -> EvaluationError:
    """The failure for an exception from the user's code. The frame that caught it is ours, and left out."""
    frames = error.__traceback__.tb_next if error.__traceback__ else None
    report = traceback.TracebackException(type(error), error, frames)
    message = str(report).strip().partition("\n")[0]
    cause = f"{type(error).__name__}: {message}" if message else type(error).__name__
    return EvaluationError(cause, "".join(report.format()), isinstance(error, KeyboardInterrupt))


def timed_out(seconds: float | None, detail: str = "") -> EvaluationError:
    return EvaluationError(f"timed out after {seconds:g} s", detail)


def exited(who: str, code: int, detail: str = "") -> EvaluationError:
    """The failure for a process that ended with `code`, which is negative for a signal."""
    names = {int(member): member.name for member in signal.Signals}
    if code >= 0:
        passed_on = names.get(code - _SHELL_SIGNAL_BASE)
        return EvaluationError(f"{who} ended with exit code {code}", detail, passed_on in _STOP_SIGNALS)
    name = names.get(-code, f"signal {-code}")
    hint = {"SIGKILL": " (out of memory?)", "SIGSEGV": " (segmentation fault)"}.get(name, "")
    return EvaluationError(f"{who} was killed by {name}{hint}", detail, name in _STOP_SIGNALS)
