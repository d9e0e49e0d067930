"""Local regression, which takes the luck out of noisy readings at a small and bounded cost."""

import numpy as np

from ..arrays import Floats
from ..geometry.neighbours import Neighbours

READINGS_PER_TERM, MOST_READINGS = 6, 150
"""The nearest readings in a fit, for each term of its plane and bowl, and at most."""
_AT_ONCE = 256


def smoothed(points: Floats, values: Floats) -> Floats:
    """`values` (n, Q) at `points` (n, E), each drawn towards a quadratic through its neighbours.

    Where those scatter around it more than elsewhere, the quadratic is at fault, and the value moves less.
    """
    n, terms = len(points), 2 * points.shape[1] + 1
    k = min(READINGS_PER_TERM * terms, MOST_READINGS, n)
    if k < terms + 4:
        return values
    gaps, near = Neighbours(points).nearest(points, k)
    fitted, scatter = np.empty((2, *values.shape))
    for part in np.array_split(np.arange(n), n // _AT_ONCE + 1):
        offsets = (points[near[part]] - points[part, None]) / (gaps[part, -1, None, None] + 1e-12)
        features = np.concatenate([np.ones((len(part), k, 1)), offsets, offsets**2], -1)
        across, readings = features.transpose(0, 2, 1), values[near[part]] - values[part, None]
        weights = np.linalg.solve(across @ features + 1e-3 * np.eye(terms), across @ readings)
        fitted[part], scatter[part] = weights[:, 0], ((readings - features @ weights) ** 2).mean(1)
    noise = np.quantile(scatter, 0.25, axis=0)
    return np.asarray(values + fitted * np.minimum(2 * noise / (scatter + 1e-300), 1))
