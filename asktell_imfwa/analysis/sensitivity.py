"""How much the best designs lose when they are built a little off, by Gaussian processes around them."""

from collections.abc import Callable, Iterator

import numpy as np

from ..arrays import Floats, Ints
from ..geometry.neighbours import Neighbours, farthest_points
from ..models.gaussian_process import GaussianProcess, fit
from ..models.one_thread import one_thread
from .evidence import Evidence

NEAREST = 15
"""A model goes through this many of the nearest evaluations per variable. Wider ones miss sharp valleys."""
BESIDE = 0.02
"""The nearest may all lie on the set, and say nothing about the slopes beside it. So a third as many of the
nearest that lie this far off the front join them."""
MOST_PATCHES = 24
"""There are up to this many models per objective, each for a patch of the result."""
_MOST_NEAREST, _MOST_IN_ALL = 240, 1500
_SWEEPS = 2


def sensitivity(evidence: Evidence, tolerance: float) -> Floats:
    """(len(best),) the worst loss within a tolerance, or NaN if the evaluations are too few for a slope."""
    space, best = evidence.space, evidence.best
    variables = list(evidence.problem.variables.values())
    real = np.array([not variables[j].whole for j in evidence.free], bool)
    reach = tolerance * (real & evidence.problem.is_active(evidence.x[best])[:, evidence.free])
    reach, unit = reach * (space.last - space.first), evidence.unit[best]
    low, high = np.maximum(unit - reach, space.first), np.minimum(unit + reach, space.last)
    losses = np.zeros(len(best))
    if not reach.any():
        return losses
    if len(evidence.told) < space.dims + 2:
        return losses + np.nan
    with one_thread():
        for patch, training in _patches(evidence):
            for m in range(evidence.problem.n_objectives):
                try:
                    loss = worst_rise(_model(evidence, training, m), unit[patch], low[patch], high[patch])
                except np.linalg.LinAlgError:
                    loss = np.full(len(patch), np.nan)
                losses[patch] = np.maximum(losses[patch], loss)
    return losses


def worst_rise(model: Callable[[Floats], Floats], unit: Floats, low: Floats, high: Floats) -> Floats:
    """(n,) the most that a function rises from each of (n, dims) points, in its box from `low` to `high`.

    It climbs one variable at a time, from the corner to which the slopes point and from the opposite one.
    """
    axes = np.flatnonzero((low < high).any(0)).tolist()

    def moved(points: Floats, axis: int, to: Floats) -> Floats:
        return np.where(np.arange(unit.shape[1]) == axis, to, points)

    upward = np.zeros(unit.shape, bool)
    for axis in axes:
        upward[:, axis] = model(moved(unit, axis, high)) > model(moved(unit, axis, low))
    worst = level = model(unit)
    for points in (np.where(upward, high, low), np.where(upward, low, high)):
        values = model(points)
        for axis in axes * _SWEEPS:
            for to in (low, unit, high):
                trial = moved(points, axis, to)
                reached = model(trial)
                points, values = (
                    np.where((reached > values)[:, None], trial, points),
                    np.maximum(reached, values),
                )
        worst = np.maximum(worst, values)
    return worst - level


def _patches(evidence: Evidence) -> Iterator[tuple[Ints, Ints]]:
    """Groups of neighbouring designs, by their places in the result, each with its model's evaluations."""
    told, points = evidence.told, evidence.space.embed(evidence.unit)
    size = min(NEAREST * max(evidence.space.dims, 2), _MOST_NEAREST)
    designs = points[evidence.best]
    if len(told) <= size:
        yield np.arange(len(designs)), told
        return
    beside = np.abs(evidence.front.cone_lag(evidence.scaled[told], 0)) > BESIDE
    count = min(MOST_PATCHES, min(6 * len(told), _MOST_IN_ALL) // size)
    centres = farthest_points(designs, count, np.zeros(1, np.int64))[0]
    owners = Neighbours(designs[centres]).nearest(designs)[1][:, 0]
    for owner in np.unique(owners):
        patch = np.flatnonzero(owners == owner)
        order = np.argsort(Neighbours(designs[patch]).nearest(points[told])[0][:, 0], kind="stable")
        # The patch's own designs are the nearest of all, and must not crowd out the others.
        own = min(len(patch), size // 2)
        nearest = np.append(
            order[: len(patch)][np.linspace(0, len(patch) - 1, own).astype(int)],
            order[len(patch) :][: size - own],
        )
        yield patch, told[np.union1d(nearest, order[beside[order]][: size // 3])]


def _model(evidence: Evidence, rows: Ints, m: int) -> Callable[[Floats], Floats]:
    """Objective m, as a share of the front's extent, at points of the unit cube."""
    points, values = evidence.space.embed(evidence.unit[rows]), evidence.scaled[rows, m]
    if not np.ptp(values):
        return lambda unit: np.zeros(len(unit))
    # The priors expect data that fill the cube.
    centre, width = (points.min(0) + points.max(0)) / 2, np.ptp(points, axis=0).max() or 1.0
    points, axes, noisy = (points - centre) / width + 0.5, evidence.embedded_axes, bool(evidence.errors.any())
    process = GaussianProcess(fit(points, values, axes, noisy), points, values, axes, noisy)
    return lambda unit: process.warp.undo(process.mean((evidence.space.embed(unit) - centre) / width + 0.5))
