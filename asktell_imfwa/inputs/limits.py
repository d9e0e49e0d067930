"""Inequality constraints, written as text such as "<= 85" or ">= 0.6, <= 0.8"."""

import math
import re
from collections.abc import Iterable

import numpy as np

from ..arrays import Floats
from ..errors import InputError

_LIMIT = re.compile(r"\s*(<=|>=|≤|≥)\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)\s*")
_SMALLEST, _LARGEST = np.finfo(float).tiny, np.finfo(float).max


def read_limits(text: str) -> tuple[float, float]:
    """The lowest and the highest allowed value; an open side is infinite."""
    limits: dict[bool, float] = {}
    for part in text.replace("−", "-").split(","):
        match = _LIMIT.fullmatch(part)
        if not match or not math.isfinite(float(match[2])) or (is_upper := match[1] in "<=≤") in limits:
            raise InputError(f'expected limits such as "<= 85" or ">= 0.6, <= 0.8"; got {text!r}')
        limits[is_upper] = float(match[2])
    low, high = limits.get(False, -math.inf), limits.get(True, math.inf)
    if low > high:
        raise InputError(f"no value can satisfy {text!r}: the lower limit is above the upper")
    return low, high


class Limits:
    """The limits of K constraints, as arrays."""

    def __init__(self, texts: Iterable[str]) -> None:
        self.low, self.high = np.array([read_limits(text) for text in texts]).reshape(-1, 2).T
        sides = np.abs([self.low, self.high])
        size = np.where(np.isfinite(sides), sides, 0).max(0)
        self._unit = np.where(size > 0, size, 1.0)

    def excess(self, values: Floats) -> Floats:
        """How far each of (n, K) values lies beyond its limits; negative within them."""
        with np.errstate(over="ignore"):
            excess: Floats = np.maximum(self.low - values, values - self.high)
        return excess.clip(-_LARGEST, _LARGEST)

    def violation(self, values: Floats) -> Floats:
        """(n,) sums of the excesses, each relative to the size of its limit; 0 exactly when feasible."""
        excess = np.maximum(self.excess(values), 0)
        with np.errstate(over="ignore"):
            total = np.clip((excess / self._unit).sum(1), _SMALLEST, _LARGEST)
        return np.where(excess.any(1), total, 0.0)
