"""Moves points of the cube onto the boundary of what the rules allow, by the shortest way."""

import numpy as np

from ..arrays import Bools, Floats
from .cube import Cube
from .rules import Precision, Rules

# How far inside a boundary a point lands, in the cube: past all rounding, and for "<" visibly so.
MARGIN, STRICT_MARGIN = 1e-11, 1e-6
NEAR = 1e-9
"""A point this far from where it was aimed has arrived."""
_ROUGHLY_NEAR = 1e-3
_STEPS_PER_START = 12
_RIDGE = 1e-14
_MOST_NUMBERS = 4_000_000


def project(
    points: Floats, movable: Bools, rules: Rules, cube: Cube, steps: int, precision: Precision
) -> tuple[Floats, Bools]:
    """Points (n, dims), moved only where `movable` (n, dims), without regard to levels; and which arrived.

    Each Gauss-Newton step is the shortest that meets all comparisons which have been broken so far, and a
    coordinate that reaches a bound stays there. For a mixture this is Michelot's method, and for an order
    it is the pooling of adjacent violators, which both end at the nearest point. A point whose step
    falls short is held by too much, and starts afresh from where it is.
    """
    n_comparisons = len(rules.strict)
    size = max(1, _MOST_NUMBERS // max(n_comparisons, cube.dims) ** 2)
    points, arrived = points.copy(), np.zeros(len(points), bool)
    with np.errstate(all="ignore"):
        for start in range(0, len(points), size):
            part = slice(start, start + size)
            arrived[part] = _project(points[part], movable[part], rules, cube, steps, precision)
    return points, arrived


def _project(
    points: Floats, movable: Bools, rules: Rules, cube: Cube, steps: int, precision: Precision
) -> Bools:
    """Moves the points in place. The loop's arrays hold only the `rows` that are still on their way."""
    rows, here, free, chosen = np.arange(len(points)), points, movable, rules.nearest_branch(points)
    binding, stalls = chosen & rules.equality, np.zeros(len(points), np.int64)
    arrived, before = np.zeros(len(points), bool), np.zeros(chosen.shape)
    # Between two levels, a point may satisfy "<" and still be rounded onto the boundary.
    rounded = rules.strict & ~rules.continuous & rules.linear
    # A step towards a curved limit may end well inside it.
    overshot = rules.curved & ~rules.equality
    near = _ROUGHLY_NEAR if precision == "rough" else NEAR
    is_done_once_allowed = not (rounded | overshot).any()
    for step in range(steps + 1):
        holds, heights, slopes = rules.linearised(here, precision)
        arrived[rows] = allowed = rules.all_hold(holds)
        if step == steps or (is_done_once_allowed and allowed.all()):
            break
        if step == 0 or not rules.flat:
            steepness = _lengths(slopes)
            room = _room(here[: len(slopes)], slopes, steepness, rules, cube)
        excess = heights + room
        distances, broken, going = excess / steepness, chosen & ~holds, ~allowed
        if not is_done_once_allowed:
            broken |= chosen & rounded & (distances > NEAR)
            going = (broken | (binding & overshot & (distances < -near))).any(1)
        if step and not rules.flat:  # a step that went too far may have taken a coordinate to its bound
            free = free | (
                movable[rows] & (binding & rules.curved & (before[rows] * distances < 0)).any(1)[:, None]
            )
        binding, before[rows] = binding | broken, distances
        change = _shortest(slopes, excess, binding, free, going)
        stalled = going & (broken & ~(abs(distances) < 2 * _lengths(change)[:, None])).any(1)
        aim = here - change
        points[rows] = here = np.minimum(np.maximum(aim, cube.first), cube.last)
        free = free & (here == aim)
        if stalled.any():
            arrived[rows[stalled]] = False
            binding[stalled], free[stalled] = chosen[stalled] & rules.equality, movable[rows[stalled]]
            stalls[rows[stalled]] += 1
            going &= stalls[rows] <= steps // _STEPS_PER_START
        if not len(kept := going.nonzero()[0]):
            break
        if len(kept) < len(rows):
            rows, here = rows[kept], here.take(kept, 0)
            free, chosen, binding = (flags.take(kept, 0) for flags in (free, chosen, binding))
    return arrived


def _room(points: Floats, slopes: Floats, steepness: Floats, rules: Rules, cube: Cube) -> Floats:
    """How far below zero each sum is aimed: by a margin, and for "<" among levels by one level."""
    room: Floats = np.where(rules.equality, 0, np.where(rules.strict, STRICT_MARGIN, MARGIN)) * steepness
    needs_a_level = rules.strict & ~rules.continuous
    if not needs_a_level.any():
        return room
    changes = abs(slopes) * cube.cell_widths(points)[:, None]
    level = changes.min(-1, where=changes > 0, initial=np.inf)
    return np.where(needs_a_level & np.isfinite(level), level, room)


def _shortest(slopes: Floats, excess: Floats, binding: Bools, free: Bools, going: Bools) -> Floats:
    """(n, dims) the shortest steps along `free` axes that change the `binding` sums by `excess`."""
    normals = slopes * free[:, None]
    scale = 1 / _lengths(normals)
    amounts = excess * scale
    usable = binding & going[:, None] & np.isfinite(amounts) & (scale > 0)
    scale, amounts = np.where(usable, scale, 0), np.where(usable, amounts, 0)
    if usable.shape[1] > 1 and len(several := (usable.sum(1) > 1).nonzero()[0]):
        units = normals[several] * scale[several, :, None]
        products = units @ units.transpose(0, 2, 1)
        diagonal = np.arange(usable.shape[1])
        products[:, diagonal, diagonal] = 1 + _RIDGE * len(diagonal)
        amounts[several] = np.linalg.solve(products, amounts[several, :, None])[..., 0]
    steps = np.einsum("nj,njd->nd", amounts * scale, normals)
    return np.where(np.isfinite(steps), steps, 0)


def _lengths(vectors: Floats) -> Floats:
    return np.asarray(np.sqrt(np.einsum("...d,...d->...", vectors, vectors)))
