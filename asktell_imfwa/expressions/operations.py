"""The arithmetic of expressions, once for single numbers and once for arrays."""

import math
import operator
from collections.abc import Callable
from functools import reduce
from typing import Any, NamedTuple

import numpy as np


class Operation(NamedTuple):
    """Where there is no result, `scalar` raises an error, and `array` gives NaN or infinity."""

    scalar: Callable[..., Any]
    array: Callable[..., Any]
    fewest: int = 1  # arguments
    most: float = 1


def _power(base: float, exponent: float) -> float:
    # With floats, 9**9**9 overflows at once, and the root of a negative number is an error.
    rough = math.pow(base, exponent)
    return base**exponent if isinstance(base, int) and isinstance(exponent, int) and exponent >= 0 else rough


def _powers(base: Any, exponent: Any) -> Any:
    if exponent.ndim == 0 and abs(exponent) > 0:
        return base**exponent
    return base**exponent + 0 * base + 0 * exponent  # numpy makes 1 of NaN**0 and of 1**NaN


def _round(value: float, digits: float | None = None) -> float:
    if digits is None:
        return round(value)
    if digits != int(digits):
        raise ValueError
    # No float has more digits, and rounding an integer computes 10**-digits.
    return round(value, max(-400, min(int(digits), 400)))


def _round_or_nan(value: float, digits: float) -> float:
    try:
        return _round(float(value), digits)
    except (ValueError, OverflowError):
        return math.nan


def _rounded(values: Any, digits: Any = None) -> Any:
    # numpy's own rounding to digits differs from Python's near halves.
    return np.rint(values) if digits is None else np.vectorize(_round_or_nan, [float])(values, digits)


def _folded(function: Callable[[Any, Any], Any]) -> Callable[..., Any]:
    return lambda *arrays: reduce(function, arrays)


FUNCTIONS = {
    "abs": Operation(abs, np.abs),
    "min": Operation(min, _folded(np.minimum), 1, math.inf),
    "max": Operation(max, _folded(np.maximum), 1, math.inf),
    "sqrt": Operation(math.sqrt, np.sqrt),
    "exp": Operation(math.exp, np.exp),
    "log": Operation(math.log, np.log),
    "log10": Operation(math.log10, np.log10),
    "sin": Operation(math.sin, np.sin),
    "cos": Operation(math.cos, np.cos),
    "tan": Operation(math.tan, np.tan),
    "atan2": Operation(math.atan2, np.arctan2, 2, 2),
    "hypot": Operation(math.hypot, _folded(np.hypot), 2, math.inf),
    "floor": Operation(math.floor, np.floor),
    "ceil": Operation(math.ceil, np.ceil),
    "round": Operation(_round, _rounded, 1, 2),
}
ARGUMENTS = {name: (function.fewest, function.most) for name, function in FUNCTIONS.items()}
ARGUMENTS |= {"mean": (1, 1), "sum": (1, 1), "rms": (1, 1), "interp": (3, 3)}
"""The fewest and the most arguments of each function, those of `lists` included."""
OPERATIONS = FUNCTIONS | {
    "negative": Operation(operator.neg, np.negative),
    "positive": Operation(operator.pos, np.positive),
    "+": Operation(operator.add, np.add, 2, 2),
    "-": Operation(operator.sub, np.subtract, 2, 2),
    "*": Operation(operator.mul, np.multiply, 2, 2),
    "/": Operation(operator.truediv, np.divide, 2, 2),
    "//": Operation(operator.floordiv, np.floor_divide, 2, 2),
    "%": Operation(operator.mod, np.mod, 2, 2),
    "**": Operation(_power, _powers, 2, 2),
}

# Each from "less", "equal" and "greater", so that one judgement of equality serves them all.
COMPARISONS: dict[str, Callable[[Any, Any, Any], Any]] = {
    "<": lambda less, equal, greater: less > equal,
    "<=": lambda less, equal, greater: less | equal,
    ">": lambda less, equal, greater: greater > equal,
    ">=": lambda less, equal, greater: greater | equal,
}
