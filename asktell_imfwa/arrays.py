"""Names for the kinds of array that we pass around, and two small tools for them."""

from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Ints: TypeAlias = NDArray[np.int64]
Bools: TypeAlias = NDArray[np.bool_]

ABSURD = 1e100


def union(*rows: Ints) -> Ints:
    """The distinct rows, in order. On rows that are nearly in order, it is far quicker than numpy's."""
    merged = np.sort(np.concatenate(rows), kind="stable")
    return np.append(merged[:1], merged[1:][merged[1:] != merged[:-1]])


def tamed(values: Floats) -> Floats:
    """Absurd values are made to grow with their logarithm, so they keep their order and never overflow."""
    sizes = np.abs(values)
    if not (sizes > ABSURD).any():
        return values
    shrunk = ABSURD * (1 + np.log(np.maximum(sizes / ABSURD, 1)))
    return np.where(sizes > ABSURD, np.copysign(shrunk, values), values)
