"""The front of a history, the scale that it gives the objectives, and how far designs lag behind it."""

from dataclasses import dataclass
from functools import cache
from typing import Self

import numpy as np

from ..arrays import Floats, Ints
from .dominance import best, nondominated

CONE = 0.02
"""A gain in one objective is worthless if it costs 1/CONE times as much in another."""
STRICT_CONE = 0.05
"""The same, for judging dominated designs: at the ends of a front, lag alone forgives any loss."""
END_CONE = 0.001
"""The slight cone under which the best design in each objective is chosen."""
OUTLIER = 3.0
"""The extent of a front ends at this multiple of the range of nine tenths of its points."""
NO_EXTENT = 1e-7
"""A front narrower than this share of the values' spread has no extent of its own."""
FEW_POINTS, NO_EXTENT_OF_FEW = 10, 0.02
"""Nor has a front of a few points that is this narrow: its objectives agree, and it shrinks to a point."""
FIRST_VALUES = 10, 50
"""The spread of so many first values stands in once a search has filled the history with optima."""

_SAMPLE = 2000
_FARTHEST = 1e9
_PAIRS_AT_ONCE = 200_000


@dataclass(frozen=True)
class Scale:
    """Maps costs so that the front runs from 0 to 1. The costs must be `tamed`."""

    low: Floats
    extent: Floats

    @classmethod
    def of(cls, front: Floats, cost: Floats) -> Self:
        """The scale of a front (n, M), among all costs in the order in which they were asked."""
        if not len(front):
            return cls(np.zeros(cost.shape[1]), np.ones(cost.shape[1]))
        low = front.min(0)
        heights, above = np.sort(front - low, 0), np.abs(cost - low)
        most = heights[int(np.ceil(0.9 * (len(heights) - 1)))]
        extent = np.where(most > 0, np.minimum(heights[-1], OUTLIER * most), heights[-1])
        spread = np.max([_middle(above[:n]) for n in (*FIRST_VALUES, None)], 0)
        spread = np.where(spread > 0, spread, above.max(0))
        few = (np.diff(heights, axis=0) > 0).sum(0) < FEW_POINTS
        extent = np.where(extent > np.where(few, NO_EXTENT_OF_FEW, NO_EXTENT) * spread, extent, spread)
        return cls(low, np.where(extent > 0, extent, 1.0))

    def apply(self, cost: Floats) -> Floats:
        with np.errstate(over="ignore"):
            return np.clip((cost - self.low) / self.extent, -_FARTHEST, _FARTHEST)

    def undo(self, scaled: Floats) -> Floats:
        return self.low + self.extent * scaled


@dataclass(frozen=True)
class Front:
    """The non-dominated scaled costs among the feasible designs, or among those that violate least."""

    scale: Scale
    points: Floats

    @classmethod
    def of(cls, cost: Floats, violation: Floats) -> Self:
        """The front of (n, M) costs in the order asked. A violation of NaN marks a design without a value."""
        front = cost[best(cost, violation)]
        scale = Scale.of(front, cost[~np.isnan(violation)])
        return cls(scale, np.unique(scale.apply(front), axis=0))

    def lag(self, cost: Floats) -> Floats:
        return lag(self.scale.apply(cost), self.points)

    def cone_lag(self, scaled: Floats, cone: float) -> Floats:
        """The lag of scaled costs under a cone, behind a sample of the front: quick, and never too large."""
        edge = cone_transform(self.points, cone)
        edge = edge[nondominated(edge)]
        return lag(
            cone_transform(scaled, cone), edge if edge.shape[1] <= 2 else edge[:: len(edge) // _SAMPLE + 1]
        )


def cone_transform(scaled: Floats, cone: float = CONE) -> Floats:
    """Scaled costs (..., M) mixed a little, so that dominance among them discards useless trade-offs."""
    mixed: Floats = np.einsum("...m,mk->...k", scaled, _mixing(scaled.shape[-1], cone))
    return mixed


@cache
def _mixing(m: int, cone: float) -> Floats:
    return (cone + (1 - cone) * np.eye(m)) / (1 + cone * (m - 1))


def ends_of(scaled: Floats) -> Ints:
    """The positions of the best of (n, M) scaled costs in each objective, each once."""
    return np.unique(cone_transform(scaled, END_CONE).argmin(0))


def lag(scaled: Floats, front: Floats) -> Floats:
    """How far each of (..., M) must improve in every objective to reach `front`; negative if it is ahead."""
    flat = scaled.reshape(-1, scaled.shape[-1])
    if not len(front):
        return np.zeros(scaled.shape[:-1])
    if flat.shape[1] == 2:
        return _lag_of_two(flat, front).reshape(scaled.shape[:-1])
    behind = np.empty(len(flat))
    step = max(1, _PAIRS_AT_ONCE // len(front))
    columns = np.ascontiguousarray(front.T)
    for start in range(0, len(flat), step):
        part = flat[start : start + step]
        margin = part[:, :1] - columns[0]
        for m in range(1, len(columns)):
            np.minimum(margin, part[:, m, None] - columns[m], out=margin)
        behind[start : start + step] = margin.max(1)
    return behind.reshape(scaled.shape[:-1])


def _lag_of_two(scaled: Floats, front: Floats) -> Floats:
    """With two objectives, only the points of the front on either side of the diagonal matter."""
    (one, other), along = scaled.T, front[:, 0] - front[:, 1]
    order = along.argsort(kind="stable")
    after = along[order].searchsorted(one - other)
    sides = front.take(order.take([after - 1, after], mode="clip"), 0)
    return np.asarray(np.maximum(*np.minimum(one - sides[..., 0], other - sides[..., 1])))


def _middle(values: Floats) -> Floats:
    return np.asarray(np.partition(values, len(values) // 2, axis=0)[len(values) // 2])
