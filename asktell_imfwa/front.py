"""The front of a history, the scale that it gives the objectives, and how far designs lag behind it."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from .arrays import Floats
from .dominance import nondominated
from .ledger import Ledger
from .phases import Phase

_FARTHEST = 1e9


@dataclass(frozen=True)
class Scale:
    """Maps costs so that the front runs from 0 to 1. It holds halves, so that no difference overflows."""

    half_low: Floats
    half_extent: Floats

    @classmethod
    def of(cls, front: Floats, cost: Floats) -> Self:
        if not len(front):
            return cls(np.zeros(cost.shape[1]), np.ones(cost.shape[1]))
        low = front.min(0) / 2
        extent = front.max(0) / 2 - low
        spread = np.median(cost / 2 - low, 0)
        extent = np.where(extent > 0, extent, spread)
        return cls(low, np.where(extent > 0, extent, 1.0))

    def apply(self, cost: Floats) -> Floats:
        with np.errstate(over="ignore"):
            return np.clip((cost / 2 - self.half_low) / self.half_extent, -_FARTHEST, _FARTHEST)


@dataclass(frozen=True)
class Front:
    scale: Scale
    points: Floats

    @classmethod
    def of_ledger(cls, ledger: Ledger) -> Self:
        rows = ledger.rows_in(Phase.TOLD)
        cost = ledger.cost[rows[ledger.violation[rows] == ledger.violation[rows].min(initial=np.inf)]]
        front = cost[nondominated(cost)]
        scale = Scale.of(front, cost)
        return cls(scale, scale.apply(front))

    def lag(self, cost: Floats) -> Floats:
        return np.array([(g - self.points).min(1).max() for g in self.scale.apply(cost)])
