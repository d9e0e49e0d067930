"""Algorithm 2: the members of the archive that guide a firework's sparks.

Each function serves one firework, or with a leading axis many at once.
"""

from collections.abc import Sequence

import numpy as np

from ...arrays import Floats, Ints

EPSILON = 1e-12


def distances(points: Floats, centre: Floats) -> Floats:
    """From `centre` (..., D) to `points` (n, D), up to a factor that keeps huge and tiny values in range."""
    offsets = points / 2 - centre[..., None, :] / 2
    offsets /= abs(offsets).max() or 1.0
    return np.asarray(np.sqrt(np.einsum("...j,...j->...", offsets, offsets)))


def normalised(values: Floats) -> Floats:
    """Min-max normalised, plus the paper's ε."""
    above = values - values.min(-1, keepdims=True)
    span = above.max(-1, keepdims=True)
    return np.asarray(above / (span + (span == 0)) + EPSILON)


def special_archive(distances_by_space: Sequence[Floats], size: int) -> Ints:
    """The positions of the `size` members that are nearest in any one of the spaces."""
    nearest = np.minimum.reduce([normalised(values) for values in distances_by_space])
    return np.argsort(nearest, kind="stable")[..., :size]
