"""How a run is going: a bar in a terminal or a notebook, and an occasional plain line in a log."""

from __future__ import annotations

import math
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from asktell_imfwa.errors import counted

from .screens import Frame, Screen, open_screen
from .wording import cost_in_words, costs_by_level, duration

if TYPE_CHECKING:
    from asktell_imfwa import Result
    from asktell_imfwa.variables import Value

# Counting sets holds up the runner, so it gets this share of the run's time and no more.
_COUNTING_SHARE = 0.02
# In seconds: the least that we expect a count to cost, and its cost for each evaluation until it is timed.
_LEAST_COST, _COST_EACH = 0.02, 5e-5
_IMPORT_SECONDS = 2.0  # seconds of the first count that we put down to imports, which the next will not need
_STALE_GROWTH = 3  # a count says when it was made once the results have grown by this factor
# A closed terminal or a full disk must not end the run.
_SCREEN_ERRORS = (OSError, ValueError)


@dataclass(frozen=True)
class Progress:
    """The state of a run, as the `callback` of `optimize` gets it.

    Attributes:
        told: How many designs have a value, in the whole study.
        failed: How many designs have failed, in the whole study.
        running: How many designs this run is evaluating now.
        spent: How much of the budget is used, counting pending sparks.
        budget: The study's budget, or None if it has none.
        elapsed: Seconds since this run began.
        spent_by_level: The part of `spent` that went to each level of a `Fidelity`; empty without one.

    Example:
        >>> from asktell_imfwa import Problem
        >>> from asktell_imfwa.adapters import optimize
        >>> def enough(progress):
        ...     print(progress.told, "of", progress.budget)
        ...     return progress.told == 2
        >>> problem = Problem.box([0, 0], [1, 1], n_objectives=2)
        >>> result = optimize(lambda x: x, problem, budget=100, callback=enough, progress=False)
        1 of 100
        2 of 100
    """

    told: int
    failed: int
    running: int
    spent: float
    budget: int | None
    elapsed: float
    _result: Callable[[], Result] = field(repr=False, compare=False)
    spent_by_level: dict[Value, float] = field(default_factory=dict)
    _awaited_cost: float | None = field(default=None, repr=False)  # with levels, that of the pending sparks

    def result(self) -> Result:
        """The best designs so far. This takes time, during which no spark starts."""
        return self._result()


@contextmanager
def progress_display(enabled: bool, max_time: float | None = None) -> Iterator[Callable[[Progress], None]]:
    """Gives a function to call with each `Progress`, however often: it draws only when a frame is due."""
    if not enabled or sys.stderr is None or sys.stderr.closed:
        yield lambda progress: None
        return
    display = _Display(open_screen(), max_time)
    try:
        yield display.show
    finally:
        display.close()


class _SetCounter:
    """The number of sets, counted again when there are new results and counting stays within its share."""

    def __init__(self) -> None:
        self._found = ""
        self._told = 0
        self._counted_at = 0.0
        self._cost_each = _COST_EACH

    def describe(self, progress: Progress) -> str:
        expected = max(_LEAST_COST, self._cost_each * progress.told)
        allowed = _COUNTING_SHARE * (progress.elapsed - self._counted_at)
        if progress.told not in (0, self._told) and expected <= allowed:
            start = time.perf_counter()
            result = progress.result()
            cost = time.perf_counter() - start - (0 if self._told else _IMPORT_SECONDS)
            self._cost_each = cost / progress.told if cost > 0 else _COST_EACH
            self._told, self._counted_at = progress.told, progress.elapsed
            self._found = counted(result.n_sets, "set") if result.feasible.all() else "none feasible"
        is_stale = self._found and progress.told > _STALE_GROWTH * self._told
        return f"{self._found} as of {self._told:,}" if is_stale else self._found


class _Display:
    def __init__(self, screen: Screen, max_time: float | None) -> None:
        self._screen = screen
        self._max_time = max_time
        self._sets = _SetCounter()
        self._latest: Progress | None = None
        self._answers_before = math.inf  # those of earlier runs, which say nothing of this one's pace
        self._due = 0.0

    def show(self, progress: Progress) -> None:
        self._latest = progress
        self._answers_before = min(self._answers_before, _answered(progress))
        if progress.elapsed < self._due:
            return
        self._due = progress.elapsed + self._screen.pause(progress.elapsed)
        notes = f"{progress.running:,} running", self._sets.describe(progress), self._describe_time(progress)
        with suppress(*_SCREEN_ERRORS):
            self._screen.draw(_frame(progress, *notes))

    def close(self) -> None:
        if (last := self._latest) is not None:
            with suppress(*_SCREEN_ERRORS):
                # The count of sets may be stale by now, and the summary follows with the true one.
                self._screen.finish(_frame(last, f"took {duration(last.elapsed)}"))

    def _describe_time(self, progress: Progress) -> str:
        """The time left, by this run's pace or its time limit; if neither tells, the time gone."""
        limits = [] if self._max_time is None else [self._max_time - progress.elapsed]
        answers = _answered(progress) - self._answers_before
        if progress.budget is not None and answers:
            limits.append((progress.budget - _done(progress)) * progress.elapsed / answers)
        if limits and math.isfinite(min(limits)):
            return f"{duration(max(min(limits), 0))} left"
        return f"{duration(progress.elapsed)} so far"


def _answered(progress: Progress) -> float:
    """What sets the pace: the number of answers or, with levels, their cost."""
    awaited = progress._awaited_cost
    return progress.told + progress.failed if awaited is None else progress.spent - awaited


def _done(progress: Progress) -> float:
    """Answers that count against the budget: neither designs added for free nor sparks that are still out."""
    return min(_answered(progress), progress.spent - (0 if progress.spent_by_level else progress.running))


def _frame(progress: Progress, *notes: str) -> Frame:
    done = _done(progress)
    out_of = "" if progress.budget is None else f"/{progress.budget:,}"
    count = f"{cost_in_words(done)}{out_of} done{costs_by_level(progress.spent_by_level)}"
    text = ", ".join(filter(None, [count, f"{progress.failed:,} failed", *notes]))
    return Frame(text, min(done / progress.budget, 1) if progress.budget else None)
