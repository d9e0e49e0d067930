"""Names for the kinds of array that we pass around, and a union of rows."""

from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Ints: TypeAlias = NDArray[np.int64]
Bools: TypeAlias = NDArray[np.bool_]


def union(*rows: Ints) -> Ints:
    """The distinct rows, in order. On rows that are nearly in order, it is far quicker than numpy's."""
    merged = np.sort(np.concatenate(rows), kind="stable")
    return np.append(merged[:1], merged[1:][merged[1:] != merged[:-1]])
