"""What the cheap kinds of spark see of a noisy study: a lucky reading must not stay a firework for ever."""

from typing import Any

import numpy as np

from ...arrays import Ints
from ...geometry.front import Scale, penalties
from ...models.smoothing import smoothed
from ...state.ledger import Ledger


class SmoothedLedger:
    """Reads like its ledger, except for `cost`. That is made anew for each volley, so it needs no saving."""

    def __init__(self, ledger: Ledger) -> None:
        self._ledger, self.cost = ledger, ledger.cost

    def __getattr__(self, name: str) -> Any:
        return getattr(object.__getattribute__(self, "_ledger"), name)

    def __len__(self) -> int:
        return len(self._ledger)

    def smooth(self, rows: Ints) -> None:
        """Smooth the costs of these told rows among each other. All others are as they were told."""
        ledger = self._ledger
        self.cost = ledger.cost.copy()
        rows = rows[~penalties(self.cost[rows]).any(1)]
        if len(rows):
            scale = Scale.of(self.cost[rows], self.cost[rows])
            points, values = ledger.space.embed(ledger.unit[rows]), scale.apply(self.cost[rows])
            exact = np.isin(list(ledger.problem.objectives), ledger.problem.known_names)
            self.cost[rows] = np.where(exact, self.cost[rows], scale.undo(smoothed(points, values)))
