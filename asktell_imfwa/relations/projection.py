"""Moves points of the cube onto the boundary of what the rules allow, by the shortest way."""

import numpy as np

from ..arrays import Bools, Floats
from .cube import Cube
from .rules import Rules

# How far inside a boundary a point lands, in the cube: past all rounding, and for "<" visibly so.
MARGIN, STRICT_MARGIN = 1e-11, 1e-6
_NEAR = 1e-7
_STEPS_PER_START = 12
_RIDGE = 1e-14
_MOST_NUMBERS = 4_000_000


def project(points: Floats, movable: Bools, rules: Rules, cube: Cube, steps: int) -> Floats:
    """Points (n, dims), moved only where `movable` (n, dims), and without regard to levels.

    Each Gauss-Newton step is the shortest that meets all comparisons which have been broken so far, and a
    coordinate that reaches a bound stays there. For a mixture this is Michelot's method, and for an order
    it is the pooling of adjacent violators, which both end at the nearest point. A point whose step
    falls short is held by too much, and starts afresh from where it is. Some never arrive.
    """
    n_comparisons = len(rules.strict)
    size = max(1, _MOST_NUMBERS // (n_comparisons * max(n_comparisons, cube.dims)))
    with np.errstate(all="ignore"):
        parts = [
            _project(points[start : start + size], movable[start : start + size], rules, cube, steps)
            for start in range(0, len(points), size)
        ]
    return np.concatenate(parts)


def _project(points: Floats, movable: Bools, rules: Rules, cube: Cube, steps: int) -> Floats:
    points, rows = points.copy(), np.arange(len(points))
    binding, free = np.zeros((len(points), len(rules.strict)), bool), movable.copy()
    stalls = np.zeros(len(points), np.int64)
    curved = rules.continuous & ~rules.linear
    # Whether a point is done once the rules hold: an equality, or a flat boundary, cannot be overshot.
    is_simple = (rules.equality | (rules.continuous & rules.linear)).all()
    is_flat = rules.linear.all() and not cube.logarithmic
    rounded = rules.strict & ~rules.continuous & rules.linear
    for step in range(steps):
        here = points[rows]
        x = cube.between_levels(here)
        sums, holds = rules.judge(x)
        if step == 0:
            branches = rules.nearest_branch(sums, holds)
        if is_simple and holds.all():
            break
        if step == 0 or not is_flat:
            gradients = rules.gradients(here, x)
            steepness = np.sqrt(np.einsum("njd,njd->nj", gradients, gradients))
            room = _room(here[:1] if is_flat else here, gradients, steepness, rules, cube)
        excess = sums + room
        distances, chosen = excess / steepness, branches[rows]
        # Between two levels, a point may satisfy "<" and still be rounded onto the boundary.
        broken = chosen & (~holds | (rounded & (distances > _NEAR)))
        # A step towards a curved boundary may end well inside it.
        going = (broken | (binding[rows] & curved & (distances < -_NEAR))).any(1)
        if not going.any():
            break
        binding[rows] |= (broken | (chosen & rules.equality)) & np.isfinite(sums)
        rows, here, gradients = (
            rows[going],
            here[going],
            gradients[going] if len(gradients) > 1 else gradients,
        )
        change = _shortest(gradients, excess[going], binding[rows], free[rows])
        points[rows] = moved = (here - change).clip(cube.first, cube.last)
        free[rows] &= moved == here - change
        needed = np.where(broken, abs(distances), 0)[going].max(1)
        stalled = rows[~(np.sqrt(np.einsum("nd,nd->n", change, change)) > needed / 2)]
        if len(stalled):
            binding[stalled], free[stalled] = False, movable[stalled]
            stalls[stalled] += 1
            if not len(rows := rows[stalls[rows] <= steps // _STEPS_PER_START]):
                break
    return points


def _room(points: Floats, gradients: Floats, steepness: Floats, rules: Rules, cube: Cube) -> Floats:
    """How far below zero each sum is aimed: by a margin, and for "<" among levels by one level."""
    room: Floats = np.where(rules.equality, 0, np.where(rules.strict, STRICT_MARGIN, MARGIN)) * steepness
    needs_a_level = rules.strict & ~rules.continuous
    if not needs_a_level.any():
        return room
    changes = abs(gradients) * cube.cell_widths(points)[:, None]
    level = np.where(changes > 0, changes, np.inf).min(-1)
    return np.where(needs_a_level & np.isfinite(level), level, room)


def _shortest(gradients: Floats, excess: Floats, binding: Bools, free: Bools) -> Floats:
    """(n, dims) the shortest steps along `free` axes that change the `binding` sums by `excess`."""
    normals = gradients * free[:, None]
    lengths = np.sqrt(np.einsum("njd,njd->nj", normals, normals))
    usable = binding & (lengths > 0) & np.isfinite(lengths)
    scale = np.where(usable, 1 / lengths, 0)
    normals *= scale[..., None]
    amounts = np.where(usable, excess * scale, 0)[..., None]
    several = np.flatnonzero(usable.sum(1) > 1)
    if len(several):
        products = normals[several] @ normals[several].transpose(0, 2, 1)
        diagonal = np.arange(usable.shape[1])
        products[:, diagonal, diagonal] = 1 + _RIDGE * len(diagonal)
        amounts[several] = np.linalg.solve(products, amounts[several])
    steps = np.einsum("nj,njd->nd", amounts[..., 0], normals)
    return np.where(np.isfinite(steps), steps, 0)
