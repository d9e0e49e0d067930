"""How much each variable matters, by how far the surrogate's outputs move with it."""

from functools import cached_property

import numpy as np
from scipy.spatial.distance import cdist

from ..arrays import Bools, Floats, tamed
from ..geometry.neighbours import farthest_points
from ..models.surrogate import Surrogate
from ..problem import relations_of

PRECISION, PRECISION_BEHIND = 0.02, 0.1
"""A change is noticeable if it is this share of an output's extent, plus this share of the design's lag."""
FEWEST = 16
"""Fewer evaluations say nothing about a variable."""
_BASES, _PLACES = 24, 8


class Influence:
    """Answers questions about the axes of the unit cube, from a surrogate of the whole box."""

    def __init__(self, surrogate: Surrogate) -> None:
        self._surrogate, self._sample = surrogate, surrogate.sample
        self._names = self._sample.problem.output_names

    @cached_property
    def weights(self) -> Floats:
        """(dims,) from 0 for an idle axis to 1 for the one along which an output is steepest.

        No axis counts for less than the surrogate's usual miss, since that may be its doing.
        """
        sample, space = self._sample, self._sample.space
        bases = sample.unit[sample.worked][:: 1 + space.dims // 20]
        steps = np.copysign(np.maximum(space.cell_widths(bases), 1e-3), 0.5 - bases)
        moved = space.settle(bases + np.vstack([np.zeros(space.dims), np.eye(space.dims)])[:, None] * steps)
        values = np.arcsinh(self._scaled(self._surrogate.values(moved.reshape(-1, space.dims), self._names)))
        values = values.reshape(space.dims + 1, len(bases), -1)
        slopes = (values[1:] - values[0]) / np.where(space.choice, 1, steps).T[..., None]
        misses = np.median(np.abs(np.arcsinh(self._left_out) - np.arcsinh(self._told)), 0)
        effects = np.nan_to_num(np.fmax(np.sqrt((slopes**2).mean(1)), misses))
        return np.asarray((effects / np.maximum(effects.max(0), 1e-300)).max(1))

    @cached_property
    def idle(self) -> Bools:
        """(dims,) true for an axis that moves no output of most of the best designs noticeably.

        The surrogate must be sure of that, and must predict the evaluations well. The axis must have been
        tried over half of its range or, if it is a choice, with each value all along the front.
        """
        sample = self._sample
        cost, unit = sample.cost[sample.worked], sample.unit[sample.worked]
        noticeable = PRECISION + PRECISION_BEHIND * np.abs(self._told).max(1, initial=0)
        is_missed = ~(np.abs(self._left_out - self._told) < noticeable[:, None]).all(1)
        # Objectives that never change are rather a broken simulator.
        varying = cost if sample.problem.objectives else sample.excess[sample.worked]
        if len(cost) < FEWEST or is_missed.mean() > 0.1 or not np.ptp(varying, axis=0).any():
            return np.zeros(sample.space.dims, bool)
        changes, doubts, in_use = self._changes
        moves = (changes + doubts > PRECISION).any(2) & in_use
        was_tried = np.ptp(unit, axis=0) >= 0.5 - 1e-9
        for axis in np.flatnonzero(sample.space.choice):
            alike = cdist(sample.scaled[sample.best], sample.scaled[sample.worked], "chebyshev") <= 1 / 4
            cells = np.floor(unit[:, axis] * sample.space.levels[axis])
            was_tried[axis] = all(alike[:, cells == k].any(1).all() for k in range(sample.space.levels[axis]))
        idle = (moves.sum(1) < in_use.sum(1) / 5) & was_tried
        # A variable that brings another into use leaves that at its lower bound, where it may have no effect.
        names = np.array(list(sample.problem.variables))[sample.space.free]
        for name, deciders in relations_of(sample.problem).conditions.deciders.items():
            idle &= ~np.isin(names, list(deciders)) | idle[names == name].all()
        return np.asarray(idle)

    @cached_property
    def matters(self) -> Bools:
        """(dims,) true for an axis that was varied, and clearly moves most of the best designs' outputs."""
        sample = self._sample
        if sample.worked.sum() < FEWEST:
            return np.zeros(sample.space.dims, bool)
        changes, doubts, in_use = self._changes
        usual_miss = np.median(np.abs(self._left_out - self._told), 0)
        moves = (changes - 2 * doubts > np.maximum(PRECISION / 2, 4 * usual_miss)).any(2) & in_use
        return np.asarray(
            (moves.sum(1) > in_use.sum(1) / 2) & (np.ptp(sample.unit[sample.worked], axis=0) > 0)
        )

    @property
    def misses(self) -> Floats:
        """(n, M + K) how far leave-one-out predictions miss, on the sample's scales."""
        return np.asarray(np.abs(self._left_out - self._told))

    @cached_property
    def _changes(self) -> tuple[Floats, Floats, Bools]:
        """(dims, bases, Q) how far each axis moves the outputs of some best designs, and the doubt.

        Also (dims, bases) whether the axis is in use there.
        """
        sample, space = self._sample, self._sample.space
        spread = farthest_points(sample.points[sample.best], _BASES, np.zeros(1, np.int64))[0]
        bases = sample.unit[sample.best[spread]]
        found, shape = (
            self._surrogate.with_errors(self._moved(bases), self._names),
            (space.dims, len(bases), _PLACES, -1),
        )
        values = self._scaled([one.mean for one in found]).reshape(shape)
        errors = np.abs(self._scaled([one.mean + one.deviation for one in found]).reshape(shape) - values)
        return (
            np.nan_to_num(np.ptp(values, axis=2)),
            np.nan_to_num(errors.max(2), nan=1e9),
            space.active(bases).T,
        )

    @cached_property
    def _told(self) -> Floats:
        sample = self._sample
        return np.hstack([sample.scaled, sample.scaled_excess])[sample.worked]

    @cached_property
    def _left_out(self) -> Floats:
        return self._scaled([found.mean for found in self._surrogate.left_out(self._names)])

    def _moved(self, bases: Floats) -> Floats:
        """(dims * bases * places, dims) each base with each axis at some places all over its range."""
        space = self._sample.space
        places = (np.arange(_PLACES) + np.linspace(0.1, 0.9, len(bases))[:, None]) / _PLACES
        moved = np.where(np.eye(space.dims, dtype=bool)[:, None, None], places[..., None], bases[:, None])
        return space.settle(moved.reshape(-1, space.dims))

    def _scaled(self, values: list[Floats]) -> Floats:
        """(c, M + K) costs and excesses on the sample's scales, from each output's values (c, length)."""
        sample, limits, m = self._sample, self._sample.limits, self._sample.cost.shape[1]
        found = np.zeros((len(values[0]), m + len(limits.low)))
        for i, sign in enumerate(sample.problem.signs):
            found[:, i] = sign * values[i][:, 0]
        for k, column in enumerate(sample.constrained.tolist()):
            found[:, m + k] = np.maximum(limits.low[k] - values[column], values[column] - limits.high[k]).max(
                1
            )
        return np.hstack([sample.scale.apply(found[:, :m]), sample.excess_scale.apply(tamed(found[:, m:]))])
