"""The space that a front leaves undominated, as boxes."""

from bisect import bisect_left

import numpy as np

from ..arrays import Floats
from .dominance import nondominated


def free_boxes(front: Floats, top: Floats) -> tuple[Floats, Floats]:
    """Disjoint boxes (b, M) that fill all below `top` which `front` (n, M ≤ 3) does not dominate."""
    front = front[(front < top).all(1)]
    front = np.unique(front[nondominated(front)], axis=0)
    if len(top) == 1:
        return np.full((1, 1), -np.inf), np.minimum(front.min(0, initial=np.inf), top)[None]
    if len(top) == 2:
        low = np.column_stack([np.append(-np.inf, front[:, 0]), np.full(len(front) + 1, -np.inf)])
        return low, np.column_stack([np.append(front[:, 0], top[0]), np.append(top[1], front[:, 1])])
    return _swept_boxes(front, top)


def _swept_boxes(front: Floats, top: Floats) -> tuple[Floats, Floats]:
    """Sweeps up the third objective: the area that a point adds in the other two is free below it."""
    xs, ys = [-np.inf, float(top[0])], [float(top[1]), -np.inf]
    boxes = []
    for x, y, z in [*front[np.argsort(front[:, 2], kind="stable")].tolist(), (-np.inf, -np.inf, top[2])]:
        first = last = max(bisect_left(xs, x), 1)
        left = x
        while True:
            boxes.append((left, y, -np.inf, xs[last], ys[last - 1], z))
            if ys[last] < y or last == len(xs) - 1:
                break
            left, last = xs[last], last + 1
        xs[first:last], ys[first:last] = [x], [y]
    corners = np.array(boxes)
    corners = corners[(corners[:, :3] < corners[:, 3:]).all(1)]
    return corners[:, :3], corners[:, 3:]


def boxes_along(rays: Floats, front: Floats, top: Floats) -> tuple[Floats, Floats]:
    """For any number of objectives: the free box below the point where each of `rays` (b, M) stops.

    The rays start at the origin, and stop where `front` dominates them or at `top`. The boxes overlap.
    """
    lengths = (front / rays[:, None]).max(-1).min(1, initial=np.inf)
    return np.full(rays.shape, -np.inf), rays * np.minimum(lengths, (top / rays).min(1))[:, None]
