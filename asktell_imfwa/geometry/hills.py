"""What a hill is: ground that is worse than the designs at the ends of a way, in an objective or in lag."""

import numpy as np

from ..arrays import Floats
from .front import cone_transform, lag

LEAST_HILL = 0.02
"""A hill rises by at least this share of the front's extent."""
HILL_CONE = 0.1
"""Wider than the result's cone, since at an edge of the front even the top of a hill hardly lags."""


def height(scaled: Floats, front: Floats) -> Floats:
    """How far (..., M) scaled costs lag behind a front, under the cone."""
    return lag(cone_transform(scaled, HILL_CONE), cone_transform(front, HILL_CONE))


def rise(values: Floats, ends: Floats, front: Floats, hill: Floats | float = LEAST_HILL) -> Floats:
    """By how many hills (..., c, Q) values are worse than all the `ends` (..., k, Q) of their way.

    The first M columns are scaled costs, as those of the `front` are. Any further ones are the excesses of
    constraints, which are a hill wherever they are above 0. `hill` is the rise in each that makes one.
    """
    m, hill = front.shape[1], np.broadcast_to(hill, values.shape[-1:])
    ceiling = ends.max(-2, keepdims=True)
    ceiling[..., m:] = 0
    behind = height(values[..., :m], front) - height(ends[..., :m], front).max(-1, keepdims=True).clip(0)
    return np.asarray(np.maximum(((values - ceiling) / hill).max(-1), behind / hill[:m].max()))
