"""Warps: rising maps of an output onto a scale on which it is smooth (Snelson, Rasmussen, Ghahramani 2004).

A warp first maps the range of the values onto 0 to 1. A `bend` then takes the logarithm of the distance to a
pole: below the least value if it is positive, and above the greatest if it is negative. That straightens an
output which spans decades. A `curl` does the opposite, and takes an exponential. That rounds the sharp
minimum of a root or of decibels.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from ..arrays import Floats

SHARPEST = 30
"""A pole lies at most this many times nearer to the end of the range than the median does."""
_NEAREST_TO_POLE = 0.5  # of the distance at the end of the range; from there on, a warp goes straight
_STRAIGHT, _FARTHEST = 1e-9, 1e12


@dataclass(frozen=True)
class Warp:
    """One warp for each of Q columns. Values have the shape (..., Q)."""

    low: Floats
    span: Floats
    bend: Floats
    curl: Floats

    @classmethod
    def over(cls, values: Floats) -> Self:
        """Straight warps over the ranges of (n, Q) values, in which NaN is no value."""
        low = np.nan_to_num(np.fmin.reduce(values, initial=np.nan))
        span = np.nan_to_num(np.fmax.reduce(values, initial=np.nan)) - low
        return cls(low, np.where(span > 0, span, np.maximum(np.abs(low), 1)), 0 * low, 0 * low)

    @classmethod
    def identity(cls, n: int) -> Self:
        return cls(np.zeros(n), np.ones(n), np.zeros(n), np.zeros(n))

    def to_array(self) -> Floats:
        """(4, Q), from which `Warp(*array)` makes it again."""
        return np.array([self.low, self.span, self.bend, self.curl])

    def __getitem__(self, columns: Any) -> "Warp":
        return Warp(self.low[columns], self.span[columns], self.bend[columns], self.curl[columns])

    def shaped(self, bend: Floats, curl: Floats) -> Self:
        return replace(self, bend=bend, curl=curl)

    def logarithmic(self) -> Self:
        """With the pole at 0, wherever the range lies on one side of it."""
        ends = np.abs([self.low, self.low + self.span])
        is_aside = (self.low > 0) | (self.low + self.span < 0)
        return self.shaped(np.diff(np.log(np.where(is_aside, ends, 1)), axis=0)[0], 0 * self.curl)

    def moved_over(self, values: Floats) -> "Warp":
        """Warps over the ranges of other values, with the same poles where those lie outside the ranges."""
        new, steepness = Warp.over(values), np.expm1(self.bend)
        low, high = 1 + steepness * self.share(np.array([new.low, new.low + new.span]))
        movable = (np.minimum(low, high) > 0.01 * np.minimum(1, 1 + steepness)) & (self.curl == 0)
        bend = np.log(np.where(movable, high, 1) / np.where(movable, low, 1))
        return Warp(*np.where(movable, new.shaped(bend, new.curl).to_array(), self.to_array()))

    def share(self, values: Floats) -> Floats:
        """Values as shares of the range."""
        with np.errstate(over="ignore"):
            return np.minimum(np.maximum((values - self.low) / self.span, -_FARTHEST), _FARTHEST)

    def apply(self, values: Floats) -> Floats:
        return self.with_slopes(values)[0]

    def with_slopes(self, values: Floats) -> tuple[Floats, Floats]:
        """The warped values, and their derivatives by the share of the range."""
        shares = self.share(values)
        if not (self._is_bent or self._is_curled):
            return shares, np.ones(shares.shape)
        bend, steepness, least = self._logarithm
        rise = steepness * shares
        curved = np.maximum(rise, least)
        warped = (np.log1p(curved) + (rise - curved) / (1 + least)) / bend
        slopes = steepness / bend / (1 + curved)
        if self._is_curled:
            curl = np.maximum(self.curl, _STRAIGHT)
            inside = np.minimum(warped, 1)
            steeper = curl * np.exp(curl * inside) / np.expm1(curl)
            curled = np.expm1(curl * inside) / np.expm1(curl) + steeper * (warped - inside)
            return np.where(self.curl > 0, curled, warped), np.where(self.curl > 0, slopes * steeper, slopes)
        return warped, slopes

    def undo(self, warped: Floats) -> Floats:
        if self._is_curled:
            curl = np.maximum(self.curl, _STRAIGHT)
            # A curl has a floor, and what is predicted below it is taken as just above it.
            uncurled = np.log1p(np.maximum(warped * np.expm1(curl), -0.9)) / curl
            warped = np.where(self.curl > 0, uncurled, warped)
        if self._is_bent:
            bend, steepness, least = self._logarithm
            logarithm = np.minimum(bend * warped, np.abs(bend) + 20)
            curved = np.maximum(logarithm, np.log1p(least))
            warped = (np.expm1(curved) + (logarithm - curved) * (1 + least)) / steepness
        return self.low + self.span * warped

    def error(self, mean: Floats, deviation: Floats) -> Floats:
        """The standard error, in the output's own units, of a prediction on this scale."""
        return (self.undo(mean + deviation) - self.undo(mean - deviation)) / 2

    @cached_property
    def _is_bent(self) -> bool:
        return bool(self.bend.any())

    @cached_property
    def _is_curled(self) -> bool:
        return bool(self.curl.any())

    @cached_property
    def _logarithm(self) -> tuple[Floats, Floats, Floats]:
        """For log(1 + steepness * share) / bend: the bend, the steepness, and the least product."""
        bend = np.where(np.abs(self.bend) < _STRAIGHT, _STRAIGHT, self.bend)
        return bend, np.expm1(bend), _NEAREST_TO_POLE * np.exp(np.minimum(bend, 0)) - 1


def shapes_to_try(shares: Floats, with_curls: bool) -> tuple[Floats, Floats]:
    """(T, Q) bends and curls that suit (n, Q) shares. The likelihood alone would bend without end."""
    inner = np.sort(np.where((shares > 0) & (shares < 1), shares, np.nan), 0)
    middle = np.take_along_axis(inner, np.isfinite(inner).sum(0)[None] // 2, 0)[0]
    middle = np.nan_to_num(middle, nan=0.5).clip(1e-10, 1 - 1e-10)
    steps = np.linspace(0, 0.85, 6)[1:, None]
    bends = np.vstack(
        [0 * middle, steps * np.log1p(SHARPEST / middle), -steps * np.log1p(SHARPEST / (1 - middle))]
    )
    if not with_curls:
        return bends, 0 * bends
    squares, exponentials = bends[3:6], np.minimum(np.array([[0.5], [1], [2]]) / (1 - middle), 100)
    return np.vstack([bends, squares, 0 * exponentials]), np.vstack([0 * bends, 2 * squares, exponentials])
