"""Kronecker's sequence, which covers a cube more evenly than chance would."""

import numpy as np

from ..arrays import Floats


def even_points(start: Floats, n: int) -> Floats:
    """The n points (n, dims) that follow `start` (dims,), in steps on the generalised golden ratio."""
    dims, ratio = len(start), 2.0
    for _ in range(60):  # converges on the root of x^(dims + 1) = x + 1
        ratio = (1 + ratio) ** (1 / (max(dims, 1) + 1))
    return np.asarray((start + np.arange(1, n + 1)[:, None] * ratio ** -np.arange(1.0, dims + 1)) % 1)
