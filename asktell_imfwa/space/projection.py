"""Moves points of the cube onto the boundary of what the rules allow, by the shortest way."""

import numpy as np

from ..arrays import Bools, Floats, Ints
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
    """Moves the points in place, and says which arrived."""
    way, arrived = _Way(points, movable, rules), np.zeros(len(points), bool)
    near = _ROUGHLY_NEAR if precision == "rough" else NEAR
    # Between two levels, a point may satisfy "<" and still be rounded onto the boundary.
    rounded = rules.strict & ~rules.continuous & rules.linear
    # A step towards a curved limit may end well inside it.
    overshot = rules.curved & ~rules.equality
    is_done_once_allowed = not (rounded | overshot).any()
    for step in range(steps + 1):
        holds, heights, slopes = rules.linearised(way.points, precision)
        arrived[way.rows] = allowed = rules.all_hold(holds)
        if step == steps or (is_done_once_allowed and allowed.all()):
            break
        if step == 0 or not rules.flat:
            steepness = _lengths(slopes)
            room = _room(way.points[: len(slopes)], slopes, steepness, rules, cube)
        excess = heights + room
        distances, broken, going = excess / steepness, way.chosen & ~holds, ~allowed
        if not is_done_once_allowed:
            broken |= way.chosen & rounded & (distances > NEAR)
            going = (broken | (way.binding & overshot & (distances < -near))).any(1)
        if not rules.flat:
            way.free_those_that_crossed(distances)
        way.binding |= broken
        change = _shortest(slopes, excess, way.binding, way.free, going)
        points[way.rows] = way.move(change, cube)
        stalled = going & (broken & ~(abs(distances) < 2 * _lengths(change)[:, None])).any(1)
        if stalled.any():
            arrived[way.rows[stalled]] = False
            going &= way.start_afresh(stalled) <= steps // _STEPS_PER_START
        if not way.keep(going):
            break
    return arrived


class _Way:
    """The m points that are still on their way, and what holds them.

    Attributes:
        rows: (m,) their places among all points.
        chosen: (m, J) the comparisons that each is to meet.
        binding: (m, J) those on whose boundary it is held.
        free: (m, dims) the movable coordinates that are not held at a bound.
    """

    def __init__(self, points: Floats, movable: Bools, rules: Rules) -> None:
        self.rows, self.points, self.free = np.arange(len(points)), points, movable
        self.chosen = rules.nearest_branch(points)
        self.binding = self.chosen & rules.equality
        self._rules, self._movable = rules, movable
        self._distances, self._stalls = np.zeros(self.chosen.shape), np.zeros(len(points), np.int64)

    def move(self, change: Floats, cube: Cube) -> Floats:
        aim = self.points - change
        self.points = np.minimum(np.maximum(aim, cube.first), cube.last)
        self.free = self.free & (self.points == aim)
        return self.points

    def free_those_that_crossed(self, distances: Floats) -> None:
        """A step that went past a curved boundary may have taken a coordinate to its bound for nothing."""
        crossed = self.binding & self._rules.curved & (self._distances[self.rows] * distances < 0)
        self.free = self.free | (self._movable[self.rows] & crossed.any(1)[:, None])
        self._distances[self.rows] = distances

    def start_afresh(self, stalled: Bools) -> Ints:
        """Let go of these points. Gives how often each of the m has stalled."""
        self.binding[stalled] = self.chosen[stalled] & self._rules.equality
        self.free[stalled] = self._movable[self.rows[stalled]]
        self._stalls[self.rows[stalled]] += 1
        return self._stalls[self.rows]

    def keep(self, going: Bools) -> int:
        """Drop the other points. Gives how many are left."""
        if len(kept := going.nonzero()[0]) < len(going):
            self.rows, self.points = self.rows[kept], self.points.take(kept, 0)
            self.free, self.chosen, self.binding = (
                a.take(kept, 0) for a in (self.free, self.chosen, self.binding)
            )
        return len(kept)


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
