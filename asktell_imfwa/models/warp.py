"""Warps: rising maps of an output onto a scale on which it is smooth, though its values span decades."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np

from ..arrays import Floats

_FARTHEST = 1e12
_SHARPEST = 10
"""The knee of a warp lies at least this many times nearer to the end of the range than the median does."""


@dataclass(frozen=True)
class Warp:
    """Maps a range of values onto 0 to 1. It holds halves, so that no difference overflows.

    A positive `bend` makes it a logarithm above the least value, a negative one below the greatest, and at 0
    it is straight. Beyond the end at which it is steepest, it goes straight on.
    """

    half_low: float
    half_span: float
    bend: float = 0.0

    @classmethod
    def over(cls, values: Floats) -> Self:
        low, span = float(values.min()) / 2, float(np.ptp(values / 2))
        return cls(low, span if span > 1e-300 else max(abs(low), 1.0))

    def bends(self, values: Floats) -> tuple[float, float]:
        """The least and the greatest sensible bend. The likelihood alone would bend without end."""
        shares = self.share(values)
        inner = shares[(shares > 0) & (shares < 1)]
        middle = float(np.clip(np.median(inner), 1e-10, 1 - 1e-10)) if len(inner) else 0.5
        return -math.log1p(_SHARPEST / (1 - middle)), math.log1p(_SHARPEST / middle)

    def share(self, values: Floats) -> Floats:
        """Values as shares of the range."""
        with np.errstate(over="ignore"):
            shares: Floats = (values / 2 - self.half_low) / self.half_span
        return shares.clip(-_FARTHEST, _FARTHEST)

    def apply(self, values: Floats) -> Floats:
        return bent(self.share(values), self.bend)[0]

    def slope(self, values: Floats) -> Floats:
        """The derivative by the share of the range."""
        return bent(self.share(values), self.bend)[1]

    def undo(self, warped: Floats) -> Floats:
        bend = max(abs(self.bend), 1e-9)
        height = bend * (warped if self.bend >= 0 else 1 - warped)
        rise = np.where(height > 0, np.expm1(np.minimum(height, bend + 20)), height) / math.expm1(bend)
        with np.errstate(over="ignore"):
            values = 2 * (self.half_low + self.half_span * (rise if self.bend >= 0 else 1 - rise))
        return np.asarray(np.nan_to_num(values))

    def error(self, mean: Floats, deviation: Floats) -> Floats:
        """The standard error, in the output's own units, of a prediction on this scale."""
        return self.undo(mean + deviation) / 2 - self.undo(mean - deviation) / 2


def bent(shares: Floats, bend: float) -> tuple[Floats, Floats]:
    """Shares of the range under a bend, and the slopes there."""
    if bend < 0:
        mirrored, slopes = bent(1 - shares, -bend)
        return 1 - mirrored, slopes
    bend = max(bend, 1e-9)
    steepness = math.expm1(bend)
    above = steepness * np.maximum(shares, 0)
    return (np.log1p(above) + steepness * np.minimum(shares, 0)) / bend, steepness / bend / (1 + above)
