"""What a run reads sparks from and writes answers to."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any

from asktell_imfwa import IMFWA, History, Problem, Result, SparkBatch


@dataclass(frozen=True)
class Answer:
    """The last word on one spark, after any retries."""

    id: int
    outputs: dict[str, Any] | None  # as from `Problem.read_answer`; None for a failure
    reason: str | None  # the cause in its first line, then any traceback or log
    worker: int
    started: float  # seconds since the epoch
    ended: float


class Book:
    """A run's view of the optimiser."""

    folder: Path | None = None

    def __init__(self, optimizer: IMFWA) -> None:
        self._optimizer = optimizer
        self.problem = optimizer.problem

    @property
    def budget(self) -> int | None:
        return self._optimizer.budget

    @property
    def counts(self) -> dict[str, int]:
        return self._optimizer.counts

    @property
    def spent(self) -> int:
        return self._optimizer.spent

    def resume(self, retry_failed: bool) -> SparkBatch:
        """What earlier runs asked and left unanswered."""
        return self._optimizer.pending

    def exchange(self, answers: Sequence[Answer], wanted: int) -> SparkBatch:
        """Record the answers, and give up to `wanted` new sparks."""
        for answer in answers:
            if answer.outputs is None:
                self._optimizer.fail([answer.id], answer.reason or "failed")
            else:
                self._optimizer.tell([answer.id], [answer.outputs])
        return self._optimizer.ask(wanted)

    def result(self) -> Result:
        return self._optimizer.result()

    def history(self) -> History:
        return self._optimizer.history()


@contextmanager
def open_book(
    problem: Problem,
    study: str | PathLike[str] | None,
    *,
    reproducible: bool | None,
    setup: Mapping[str, str],
    evaluate: Mapping[str, Any] | None = None,
    **settings: Any,
) -> Iterator[Book]:
    """Open the book of one run."""
    yield Book(IMFWA(problem, **{name: value for name, value in settings.items() if value is not None}))
