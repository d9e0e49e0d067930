"""Lists in expressions: the functions that reduce a list, pick from it, or read a curve at other places.

Each works on many designs at once, and gives NaN where there is no result.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ..arrays import Floats

_END_ROUNDING = 1e-9  # of a curve's length


class Lists(NamedTuple):
    """A list for each design, along the last axis. A bare array holds one number for each design."""

    numbers: Floats


def lengths_of(values: list[Any]) -> set[int]:
    return {value.numbers.shape[-1] for value in values if isinstance(value, Lists)}


def as_lists(value: Any) -> Any:
    """(..., K) numbers, in which a single number is a list of one."""
    return value.numbers if isinstance(value, Lists) else np.asarray(value)[..., None]


def _rms(numbers: Floats) -> Any:
    return np.sqrt(np.einsum("...k,...k->...", numbers, numbers) / numbers.shape[-1])


REDUCTIONS: dict[str, Callable[[Floats], Any]] = {
    "min": lambda numbers: numbers.min(-1),
    "max": lambda numbers: numbers.max(-1),
    "mean": lambda numbers: numbers.mean(-1),
    "sum": lambda numbers: numbers.sum(-1),
    "rms": _rms,
}


def pick(lists: Any, index: Any) -> Any:
    """`lists[index]`, in which a negative index counts from the end."""
    numbers, index = _broadcast(as_lists(lists), as_lists(index))
    length = numbers.shape[-1] if isinstance(lists, Lists) else 0
    exists = (index == np.rint(index)) & (index >= -length) & (index < length)
    picked = np.take_along_axis(numbers, np.where(exists, index, 0).astype(np.int64), -1)
    return np.where(exists, picked, np.nan)


def interp(at: Any, x: Any, y: Any) -> Any:
    """The curve through `x` and `y`, read `at` other places. `x` may rise or fall, but not turn back."""
    places, xs, ys = _broadcast(*map(as_lists, (at, x, y)))
    if xs.shape != ys.shape:
        return np.full(places.shape, np.nan)
    if as_lists(x).ndim == as_lists(y).ndim == 1:  # one curve for all designs
        return _read_curve(places, as_lists(x), as_lists(y))
    found = np.empty(places.shape)
    for design in np.ndindex(places.shape[:-1]):
        found[design] = _read_curve(places[design], xs[design], ys[design])
    return found


def turns_back(x: Floats) -> bool:
    steps = np.diff(x)
    return not ((steps >= 0).all() or (steps <= 0).all())


def _read_curve(at: Floats, x: Floats, y: Floats) -> Any:
    if turns_back(x):
        return np.full(at.shape, np.nan)
    x, y = (x, y) if x[0] <= x[-1] else (x[::-1], y[::-1])
    slack = _END_ROUNDING * (x[-1] - x[0])
    return np.where((at >= x[0] - slack) & (at <= x[-1] + slack), np.interp(at, x, y), np.nan)


def _broadcast(*lists: Floats) -> list[Floats]:
    """The same lists for a common shape of designs."""
    designs = np.broadcast_shapes(*(numbers.shape[:-1] for numbers in lists))
    return [np.broadcast_to(numbers, (*designs, numbers.shape[-1])) for numbers in lists]
