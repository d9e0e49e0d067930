"""What a callback sees of a run."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from asktell_imfwa import Result


@dataclass(frozen=True)
class Progress:
    """The counts are those of the whole study; `running` and `elapsed` (seconds) are this run's."""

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
