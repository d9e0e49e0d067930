"""The part of the unit cube that the rules allow, and the ways into it."""

import math
from collections.abc import Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ..arrays import Bools, Floats, Ints
from ..expressions import Expression
from ..expressions.computed import Computed
from ..expressions.conditions import Conditions
from ..expressions.names import Names
from .cube import TIE, Cube
from .listing import Listing
from .projection import project
from .rules import Precision, Rules

N_ANCHORS = 256
_FEW_STEPS, _STEPS, _FIRST_STEPS = 3, 16, 48
_LEVEL_MOVES, _MOST_LISTED_NUMBERS = 8, 1_000_000
_SHARES = np.linspace(0, 1, 16, endpoint=False)[::-1]


class Tangents(NamedTuple):
    """The rules near an allowed point, as k planes in its real variables, which must not rise above 0."""

    heights: Floats  # (k,) at the point
    slopes: Floats  # (k, dims)
    equality: Bools  # (k,) true for those that must stay at 0


class Region:
    """Points (n, dims) here are on their levels, and their inactive variables are at their lower bounds.

    Attributes:
        ruled: (dims,) true for the axes that have a say in whether a point is allowed.
        sliding: (dims,) true for those of them that have an order.
        stepping: The indices of those of them that have levels.
        anchors: Allowed points, the same at each start. There are none if nothing seems to meet the rules.
    """

    def __init__(
        self,
        rules: Sequence[Expression],
        names: Names,
        conditions: Conditions,
        computed: Computed,
        cube: Cube,
    ) -> None:
        self._names, self._conditions, self._cube = names, conditions, cube
        self.rules = Rules(rules, names, computed, cube)
        used = {
            name for name, is_used in zip(names.variables, self.rules.uses.any(0), strict=True) if is_used
        }
        deciding = set().union(*(conditions.deciders.get(name, ()) for name in used))
        self.ruled = np.array([name in used | deciding for name in names.variables])[cube.free]
        self.sliding = self.ruled & ~cube.choice
        self.stepping = np.flatnonzero(self.ruled & cube.discrete)
        self._totals = self.rules.totals() if len(self.stepping) else []
        # Without levels and conditions, nothing changes a point after its projection.
        self._only_slides = not (
            len(self.stepping) or deciding or any(used & some for some in conditions.deciders.values())
        )
        self.anchors = self._find_anchors()

    def allows(self, points: Floats, precision: Precision = "exact") -> Bools:
        return self.rules.allows(self._cube.to_designs(points), precision)

    def active(self, points: Floats) -> Bools:
        return active_axes(points, self._conditions, self._cube)

    def settled(self, points: Floats) -> Floats:
        return settled(points, self._conditions, self._cube)

    def enter(self, points: Floats) -> Floats:
        """The points, with each that breaks a rule moved to an allowed one nearby."""
        if self._listed:
            points = points.copy()
            points[:, self.ruled] = self._listed.data[self._listed.query(points[:, self.ruled])[1]]
            return self.settled(points)
        points, lost = self._repair(points, _STEPS)
        if len(lost):
            points[lost] = self._from_anchors(points[lost])
        return points

    def candidates(self, points: Floats) -> Floats:
        """The allowed points, and every second other one if a few steps take it roughly to the boundary."""
        if self._listed:
            return self.enter(points)
        allowed = self.allows(points)
        if allowed.all():
            return points
        moved, lost = self._repair(points[~allowed][::2], _FEW_STEPS, "rough")
        found = np.vstack([points[allowed], np.delete(moved, lost, 0)])
        return found if len(found) else self._from_anchors(moved)

    def tangents(self, point: Floats) -> Tangents:
        with np.errstate(all="ignore"):
            _, [heights], [slopes] = self.rules.linearised(point[None])
        kept = self.rules.nearest_branch(point[None])[0] & np.isfinite(heights) & np.isfinite(slopes).all(1)
        slopes = slopes * (self.active(point[None]) & ~self._cube.discrete)
        kept &= slopes.any(1)
        return Tangents(heights[kept], slopes[kept], self.rules.equality[kept])

    @cached_property
    def _listed(self) -> Any:
        """A tree of all allowed levels of the ruled axes, if they are few: slopes guide poorly among them."""
        cube, ruled = self._cube, self.ruled
        levels = cube.levels[ruled].tolist()
        if self.rules.linear.all() or (cube.choice | cube.log)[ruled].any():
            return None
        if not levels or not 0 < math.prod(levels) * cube.dims <= _MOST_LISTED_NUMBERS:
            return None
        from scipy.spatial import KDTree

        points = np.zeros((math.prod(levels), cube.dims))
        points[:, ruled] = (np.indices(levels).reshape(len(levels), -1).T + 0.5) / levels
        points = self.settled(points)
        return KDTree(points[self.allows(points)][:, ruled])

    def _find_anchors(self) -> Floats:
        rng, cube = np.random.default_rng(0), self._cube
        for n in (N_ANCHORS, 8 * N_ANCHORS):
            points, lost = self._repair(self.settled(rng.random((n, cube.dims))), _FIRST_STEPS)
            if len(lost) < n:
                return np.delete(points, lost, 0)[:N_ANCHORS]
        listing = Listing(self._names, self._conditions, self.rules)
        listing.count(N_ANCHORS)
        return cube.to_unit(np.reshape(listing.designs[:N_ANCHORS], (-1, len(cube.free))))

    def _repair(self, points: Floats, steps: int, precision: Precision = "exact") -> tuple[Floats, Ints]:
        """The points after an attempt to make them allowed, and the rows for which it failed."""
        if self._only_slides:
            movable = np.tile(self.sliding, (len(points), 1))
            points, arrived = project(points, movable, self.rules, self._cube, steps, precision)
            return points, np.flatnonzero(~arrived)
        is_rough = precision == "rough"  # then all of them are known to break a rule
        lost = np.arange(len(points)) if is_rough else np.flatnonzero(~self.allows(points))
        points = points.copy()
        reals = self.sliding & ~self._cube.discrete
        # Rounding to levels may break a rule again. Then the real variables make up for it, if they can.
        ways = [self.sliding, reals, None, reals] if len(self.stepping) else [reals]
        for axes in ways[:2] if is_rough else ways:
            if len(lost) and (axes is None or axes.any()):
                here = points[lost]
                moved = self._stepped(here) if axes is None else self._slid(here, axes, steps, precision)
                points[lost], lost = moved, lost[~self.allows(moved, precision)]
        return points, lost

    def _slid(self, points: Floats, axes: Bools, steps: int, precision: Precision) -> Floats:
        moved, _ = project(points, axes & self.active(points), self.rules, self._cube, steps, precision)
        for weights in self._totals:
            moved = self._cube.centred_together(moved, weights)
        return self.settled(moved + TIE * self._cube.cell_widths(moved) if len(self.stepping) else moved)

    def _stepped(self, points: Floats) -> Floats:
        """Change one variable at a time by one level, while that brings a point nearer to being allowed."""
        cube, rows = self._cube, np.arange(len(points))
        moves = np.zeros((2 * len(self.stepping), cube.dims))
        moves[np.arange(len(moves)), np.repeat(self.stepping, 2)] = np.resize([1, -1], len(moves))
        violation = self.rules.violation(cube.to_designs(points))
        for _ in range(_LEVEL_MOVES):
            here = points[rows]
            near = here[:, None] + moves * cube.cell_widths(here)[:, None]
            near = self.settled(np.where(cube.choice, near % 1, near).reshape(-1, cube.dims))
            misses = self.rules.violation(cube.to_designs(near)).reshape(len(rows), -1)
            # Of equally good moves, each point prefers another, or the first variable would take them all.
            chance = np.sin(
                1e4 * (here @ np.arange(1, cube.dims + 1))[:, None] * np.arange(1, len(moves) + 1)
            )
            best = np.arange(len(rows)) * len(moves) + (misses + 1e-12 * chance).argmin(1)
            better = misses.flat[best] < violation[rows]
            rows, best = rows[better], best[better]
            points[rows], violation[rows] = near[best], misses.flat[best]
            rows = rows[violation[rows] > 0]
            if not len(rows):
                break
        return points

    def _from_anchors(self, points: Floats) -> Floats:
        """The last allowed one of some points on the way from the nearest anchor."""
        anchors = self.anchors[:, self.ruled]
        nearest = ((anchors**2).sum(1) - 2 * points[:, self.ruled] @ anchors.T).argmin(1)
        starts = np.where(self.ruled, self.anchors[nearest], points)
        ways = starts[:, None] + _SHARES[:, None] * ((points - starts) * self.sliding)[:, None]
        ways = self.settled(ways.reshape(-1, self._cube.dims))
        allowed = self.allows(ways).reshape(len(points), -1)
        allowed[:, -1] = True
        return np.asarray(ways[np.arange(len(points)) * len(_SHARES) + allowed.argmax(1)])


def active_axes(points: Floats, conditions: Conditions, cube: Cube) -> Bools:
    return (
        conditions.active(cube.to_designs(points))[:, cube.free]
        if conditions
        else np.ones(points.shape, bool)
    )


def settled(points: Floats, conditions: Conditions, cube: Cube) -> Floats:
    """Points (n, dims) in the cube and on their levels, with inactive variables at their lower bounds."""
    points = cube.centred(points)
    return (
        np.where(active_axes(points, conditions, cube), points, cube.centred(cube.first))
        if conditions
        else points
    )
