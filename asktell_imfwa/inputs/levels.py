"""The levels of a variable with a step, and what it means to differ by rounding alone."""

import math
from collections.abc import Sequence
from fractions import Fraction
from functools import lru_cache
from typing import Any

import numpy as np

from ..arrays import Floats

ROUNDING = 1e-12
"""The share of a number that is lost by saving it with 15 digits, or in thousands of additions."""
_SHARE_OF_GAP = 1e-9


def rounding_of(level: Any, gap: float) -> Any:
    """How far rounding may move a level that is `gap` from the next. Near 0, its own size says nothing."""
    return np.clip(ROUNDING * np.abs(level), _SHARE_OF_GAP * gap, gap / 1000)


def is_close(a: Any, b: Any) -> Any:
    """Whether numbers differ by rounding alone. Two different whole numbers never do."""
    return np.abs(a - b) <= np.minimum(ROUNDING * np.maximum(np.abs(a), np.abs(b)), 0.5)


def rounded_choice(value: float, numbers: Sequence[float]) -> float | None:
    """The one of `numbers` from which `value` differs by rounding alone."""
    nearest, *others = sorted(numbers, key=lambda number: abs(number - value))
    size = abs(nearest) if value and nearest else math.inf
    gap = min(abs(others[0] - nearest), size) if others else abs(nearest)
    return nearest if abs(value - nearest) <= rounding_of(nearest, gap) else None


class Levels:
    """`low`, `low + step`, ... up to `high`, added as the decimals that were written, so that 0.3 is 0.3."""

    def __init__(self, low: float, high: float, step: float) -> None:
        first, stride = Fraction(repr(low)), Fraction(repr(step))
        self._low, self._step = low, step
        self._denominator = math.lcm(first.denominator, stride.denominator)
        self._first, self._stride = int(first * self._denominator), int(stride * self._denominator)
        steps = (Fraction(repr(high)) - first) / stride
        reaches_high = abs(steps - round(steps)) * step <= rounding_of(high, step)
        self.count = 1 + (round(steps) if reaches_high else math.floor(steps))
        self.last = high if reaches_high and self.count > 1 else float(first + (self.count - 1) * stride)
        largest = abs(self._first) + self.count * self._stride
        self._fits_floats = max(largest, self._denominator) < 2**53

    @property
    def formula(self) -> tuple[int, int, int] | None:
        """Numbers a, b and c with which level i is exactly (a + i * b) / c in floats, if there are such."""
        ends_exactly = (self._first + (self.count - 1) * self._stride) / self._denominator == self.last
        return (self._first, self._stride, self._denominator) if self._fits_floats and ends_exactly else None

    def at(self, index: Floats) -> Floats:
        whole = index if self._fits_floats else index.astype(np.int64).astype(object)
        levels = np.asarray((self._first + whole * self._stride) / self._denominator, float)
        return np.where(index == self.count - 1, self.last, levels)

    def nearest(self, values: Floats) -> Floats:
        with np.errstate(over="ignore"):
            index = np.floor(values / self._step - self._low / self._step + 0.5)
        return self.at(np.fmin(np.fmax(index, 0), self.count - 1))


levels_of = lru_cache(1024, typed=True)(Levels)
