"""What the runner asks of an evaluator, and how an evaluation fails."""

import signal
import traceback
from typing import Any, Protocol

# What a scheduler or a terminal sends to every process of a job, the simulators included.
_STOP_SIGNALS = ("SIGHUP", "SIGINT", "SIGTERM")
_SHELL_SIGNAL_BASE = 128


class Evaluator(Protocol):
    isolated: bool  # whether its evaluations are out of reach of Ctrl-C at the terminal

    async def evaluate(self, spark_id: int, design: Any) -> Any:
        """What the simulator returns for one design. Many calls may be under way; cancelling ends one.

        Raises:
            EvaluationError: This attempt failed.
            IMFWAError: No attempt can work, and the design is not to blame.
        """

    async def aclose(self) -> None:
        """Release whatever was kept between evaluations."""


class EvaluationError(Exception):
    """One attempt at one design failed.

    Args:
        cause: One line, by which failures are grouped.
        detail: A traceback, or the end of a log.
        signalled: It was stopped from outside, perhaps because the whole job is being ended.
    """

    def __init__(self, cause: str, detail: str = "", signalled: bool = False) -> None:
        super().__init__(cause, detail, signalled)
        self.cause, self.detail, self.signalled = cause, detail, signalled

    def __str__(self) -> str:
        # Text from a simulator may hold lone surrogates, which no journal or terminal can encode.
        return f"{self.cause}\n{self.detail}".rstrip().encode(errors="replace").decode()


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
