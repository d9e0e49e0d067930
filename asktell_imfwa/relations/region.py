"""The part of the unit cube that the rules allow, and the ways into it."""

import math
import zlib
from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from ..arrays import Bools, Floats, Ints
from ..inputs.expressions import Expression
from .computed import Computed
from .conditions import Conditions
from .cube import TIE, Cube
from .listing import Listing
from .names import Names
from .projection import project
from .rules import Precision, Rules

N_ANCHORS = 256
_FEW_STEPS, _STEPS, _FIRST_STEPS = 3, 16, 48
_UNIFORM_TRIES = 16 * N_ANCHORS
_LEVEL_MOVES, _MOST_LISTED_NUMBERS = 8, 1_000_000
_MIXING_STEPS_PER_AXIS, _MOST_MIXING_STEPS = 20, 400
_SHORTENINGS = np.array([1, 1, 1, 1 / 2, 1 / 4, 1 / 16, 1 / 64, 1 / 1024])
_TRIES = len(_SHORTENINGS)
_SHARES = np.linspace(0, 1, 16, endpoint=False)[::-1]


class Tangents(NamedTuple):
    """The rules near an allowed point, as k planes in its real variables, which must not rise above 0."""

    heights: Floats  # (k,) at the point
    slopes: Floats  # (k, dims)
    equality: Bools  # (k,) true for those that must stay at 0


class Region:
    """Points (n, dims) here are on their levels, and their inactive variables are at their lower bounds.

    Attributes:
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
        self._ruled = np.array([name in used | deciding for name in names.variables])[cube.free]
        self._sliding = self._ruled & ~cube.choice
        self._stepping = np.flatnonzero(self._ruled & cube.discrete)
        self._totals = self.rules.totals() if len(self._stepping) else []
        self._only_slides = not len(self._stepping) and not deciding
        self.anchors = self._find_anchors()

    def allows(self, points: Floats, precision: Precision = "exact") -> Bools:
        return self.rules.allows(self._cube.to_designs(points), precision)

    def enter(self, points: Floats) -> Floats:
        """The points, with each that breaks a rule moved to an allowed one nearby."""
        if self._listed:
            points = points.copy()
            points[:, self._ruled] = self._listed.data[self._listed.query(points[:, self._ruled])[1]]
            return self._settled(points)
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
        slopes = slopes * (self._active(point[None]) & ~self._cube.discrete)
        kept &= slopes.any(1)
        return Tangents(heights[kept], slopes[kept], self.rules.equality[kept])

    def spread_out(self, points: Floats) -> Floats:
        """The points, with each that breaks a rule replaced by one from anywhere in the region.

        No stride keeps a curved equality, so these are left to `enter`, as are a few points that strayed.
        """
        rows = np.flatnonzero(~self._encloses(points))
        if not len(rows):
            return points
        # The points are the seed, so that a caller's generator stays the only source of chance.
        rng, sample, points = np.random.default_rng(zlib.crc32(points.tobytes())), self._sample, points.copy()
        starts = sample[rng.integers(len(sample), size=(len(rows), _TRIES))]
        # A start with the same choices keeps each choice's share of the points.
        alike = (starts == points[rows, None])[..., self._cube.choice & self._ruled].sum(-1)
        starts = np.where(self._ruled, starts[np.arange(len(rows)), alike.argmax(1)], points[rows])
        tries = np.repeat(starts, _TRIES, 0)
        strides = self._strides(sample, len(tries), rng) * np.resize(_SHORTENINGS, len(tries))[:, None]
        tries = self._settled(tries + strides)
        inside = self._encloses(tries) & ((tries > 0) & (tries < 1) | ~self._active(tries)).all(1)
        inside, tries = inside.reshape(-1, _TRIES), tries.reshape(len(rows), _TRIES, -1)
        points[rows] = tries[np.arange(len(rows)), inside.argmax(1)]
        return points

    def _encloses(self, points: Floats) -> Bools:
        """Which points are allowed, but for curved equalities."""
        rules = self.rules
        return rules.all_hold(rules.judge(self._cube.to_designs(points))[1] | (rules.curved & rules.equality))

    @cached_property
    def _listed(self) -> KDTree | None:
        """All allowed levels of the ruled axes, if they are few. Slopes are a poor guide among levels."""
        cube, ruled = self._cube, self._ruled
        levels = cube.levels[ruled].tolist()
        if self.rules.linear.all() or (cube.choice | cube.log)[ruled].any():
            return None
        if not levels or not 0 < math.prod(levels) * cube.dims <= _MOST_LISTED_NUMBERS:
            return None
        points = np.zeros((math.prod(levels), cube.dims))
        points[:, ruled] = (np.indices(levels).reshape(len(levels), -1).T + 0.5) / levels
        points = self._settled(points)
        return KDTree(points[self.allows(points)][:, ruled])

    @cached_property
    def _sample(self) -> Floats:
        """Points nearly uniform in the region. In a thin one, they come from ter Braak's Markov chain."""
        rng = np.random.default_rng(0)
        uniform = self._settled(rng.random((_UNIFORM_TRIES, self._cube.dims)))
        if len(sample := uniform[self._encloses(uniform)]) >= N_ANCHORS:
            return sample
        sample = np.resize(self.anchors, (N_ANCHORS, self._cube.dims))
        is_flat = (self.rules.equality & ~self.rules.curved).any()
        for step in range(min(_MIXING_STEPS_PER_AXIS * int(self._sliding.sum()), _MOST_MIXING_STEPS)):
            if step == 0 and is_flat:  # most anchors lie in edges, from which few strides stay inside
                moved = np.where(self._sliding, 0.7 * sample + 0.3 * sample.mean(0), sample)
            elif step % 3 == 2 or is_flat:
                moved = sample + self._strides(sample, N_ANCHORS, rng)
            else:  # between inequalities, a stride along few axes can be much longer
                axes = rng.random(sample.shape) * self._sliding.sum() < 1.5
                moved = sample + (rng.permutation(sample) - rng.permutation(sample)) * (axes & self._sliding)
            inside = ((moved >= 0) & (moved <= 1)).all(1)
            moved = self._settled(moved)
            sample = np.where((inside & self._encloses(moved))[:, None], moved, sample)
        return sample

    def _strides(self, sample: Floats, n: int, rng: np.random.Generator) -> Floats:
        """Differences of allowed points, which keep linear equalities and fit a thin region."""
        one, other = sample[rng.integers(len(sample), size=(2, n))]
        # Only a whole difference keeps an equality among levels.
        lengths = np.minimum(2 ** rng.uniform(-3, 1 if len(self._stepping) else -0.5, (n, 1)), 1)
        return np.asarray((one - other) * lengths * self._sliding)

    def _find_anchors(self) -> Floats:
        rng, cube = np.random.default_rng(0), self._cube
        for n in (N_ANCHORS, 8 * N_ANCHORS):
            points, lost = self._repair(self._settled(rng.random((n, cube.dims))), _FIRST_STEPS)
            if len(lost) < n:
                return np.delete(points, lost, 0)[:N_ANCHORS]
        listing = Listing(self._names, self._conditions, self.rules)
        listing.count(N_ANCHORS)
        return cube.to_unit(np.reshape(listing.designs[:N_ANCHORS], (-1, len(cube.free))))

    def _repair(self, points: Floats, steps: int, precision: Precision = "exact") -> tuple[Floats, Ints]:
        """The points after an attempt to make them allowed, and the rows for which it failed."""
        if self._only_slides:
            movable = np.tile(self._sliding, (len(points), 1))
            points, arrived = project(points, movable, self.rules, self._cube, steps, precision)
            return points, np.flatnonzero(~arrived)
        is_rough = precision == "rough"  # then all of them are known to break a rule
        points, lost = (
            points.copy(),
            np.arange(len(points)) if is_rough else np.flatnonzero(~self.allows(points)),
        )
        reals = self._sliding & ~self._cube.discrete
        # Rounding to levels may break a rule again. Then the real variables make up for it, if they can.
        ways = [self._sliding, reals, None, reals] if len(self._stepping) else [reals]
        for axes in ways[:2] if is_rough else ways:
            if len(lost) and (axes is None or axes.any()):
                here = points[lost]
                moved = self._stepped(here) if axes is None else self._slid(here, axes, steps, precision)
                points[lost], lost = moved, lost[~self.allows(moved, precision)]
        return points, lost

    def _slid(self, points: Floats, axes: Bools, steps: int, precision: Precision) -> Floats:
        moved, _ = project(points, axes & self._active(points), self.rules, self._cube, steps, precision)
        for weights in self._totals:
            moved = self._cube.centred_together(moved, weights)
        return self._settled(moved + TIE * self._cube.cell_widths(moved) if len(self._stepping) else moved)

    def _stepped(self, points: Floats) -> Floats:
        """Change one variable at a time by one level, while that brings a point nearer to being allowed."""
        cube, rows = self._cube, np.arange(len(points))
        moves = np.zeros((2 * len(self._stepping), cube.dims))
        moves[np.arange(len(moves)), np.repeat(self._stepping, 2)] = np.resize([1, -1], len(moves))
        violation = self.rules.violation(cube.to_designs(points))
        for _ in range(_LEVEL_MOVES):
            here = points[rows]
            near = here[:, None] + moves * cube.cell_widths(here)[:, None]
            near = self._settled(np.where(cube.choice, near % 1, near).reshape(-1, cube.dims))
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
        anchors = self.anchors[:, self._ruled]
        nearest = ((anchors**2).sum(1) - 2 * points[:, self._ruled] @ anchors.T).argmin(1)
        starts = np.where(self._ruled, self.anchors[nearest], points)
        ways = starts[:, None] + _SHARES[:, None] * ((points - starts) * self._sliding)[:, None]
        ways = self._settled(ways.reshape(-1, self._cube.dims))
        allowed = self.allows(ways).reshape(len(points), -1)
        allowed[:, -1] = True
        return np.asarray(ways[np.arange(len(points)) * len(_SHARES) + allowed.argmax(1)])

    def _active(self, points: Floats) -> Bools:
        return active_axes(points, self._conditions, self._cube)

    def _settled(self, points: Floats) -> Floats:
        return settled(points, self._conditions, self._cube)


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
