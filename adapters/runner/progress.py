"""What a callback sees of a run."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from asktell_imfwa import Result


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
    spent: int
    budget: int | None
    elapsed: float
    _result: Callable[[], Result] = field(repr=False, compare=False)

    def result(self) -> Result:
        """The best designs so far. This takes time, during which no spark starts."""
        return self._result()
