"""How much the best designs lose when they are built a little off, by Gaussian processes around them."""

from collections.abc import Callable, Iterator

import numpy as np

from ..arrays import Floats, Ints
from ..geometry.neighbours import Neighbours, farthest_points
from ..models.gaussian_process import GaussianProcess, fit
from ..models.one_thread import one_thread
from ..variables import Real
from .evidence import Evidence

TRAINING = 150
"""A model is fitted to this many evaluations, and to five more per variable."""
CANDIDATES = 4
"""They are spread over this many times as many of the nearest. The very nearest lie along the set, and say
little about the slopes beside it."""
MOST_PATCHES = 12
"""A long history gets up to this many models per objective, each for a patch of the result."""
_MOST_TRAINING = 400
_SWEEPS = 2


def sensitivity(evidence: Evidence, tolerance: float) -> Floats:
    """(len(best),) the worst loss within a tolerance, or NaN if the evaluations are too few for a slope."""
    space, best = evidence.space, evidence.best
    variables = list(evidence.problem.variables.values())
    real = np.array([isinstance(variables[j], Real) for j in evidence.free], bool)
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
    size = min(TRAINING + 5 * evidence.space.dims, _MOST_TRAINING)
    designs = points[evidence.best]
    if len(told) <= size:
        yield np.arange(len(designs)), told
        return
    first = np.zeros(1, np.int64)
    centres = farthest_points(designs, min(2 * len(told) // size, MOST_PATCHES), first)[0]
    owners = Neighbours(designs[centres]).nearest(designs)[1][:, 0]
    for owner in np.unique(owners):
        patch = np.flatnonzero(owners == owner)
        gaps = Neighbours(designs[patch]).nearest(points[told])[0][:, 0]
        nearest = told[np.argsort(gaps, kind="stable")]
        close = nearest[:size]
        wide = nearest[: CANDIDATES * size]
        close = close[farthest_points(points[close], size // 2, first)[0]]
        wide = np.append(close, np.setdiff1d(wide, close))
        yield patch, wide[farthest_points(points[wide], size, np.arange(len(close)))[0]]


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
