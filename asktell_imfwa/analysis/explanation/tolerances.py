"""What becomes of a design that is built a little off, as the surrogate predicts it."""

from collections.abc import Callable

import numpy as np

from ...arrays import Floats
from ...models.surrogate import Surrogate
from ..analysis import Analysis

_SWEEPS = 2


def sensitivity(analysis: Analysis, tolerance: float) -> Floats:
    """The worst loss of each chosen design within a tolerance, or NaN if the evaluations cannot tell."""
    sample, space = analysis.sample, analysis.sample.space
    unit, losses = sample.unit[analysis.chosen], np.zeros(len(analysis.chosen))
    real = np.array([not variable.whole for variable in sample.problem.variables.values()])[space.free]
    reach = tolerance * (real & space.active(unit)) * (space.last - space.first)
    low, high = np.maximum(unit - reach, space.first), np.minimum(unit + reach, space.last)
    if not sample.problem.objectives:
        return losses + np.nan
    if not reach.any():
        return losses
    if not analysis.predictor.is_possible or analysis.readings.worked.sum() < space.dims + 2:
        return losses + np.nan
    # Unlike the scale's extent, the result's range takes in a thin end of the front, as its user would.
    extents = np.maximum(np.ptp(sample.cost[analysis.chosen], axis=0), sample.scale.extent)
    for patch, surrogate in analysis.predictor.patches(unit):
        for m, extent in enumerate(extents):
            rises = worst_rise(_cost_of(surrogate, m), unit[patch], low[patch], high[patch])
            losses[patch] = np.maximum(losses[patch], rises / extent)
    return losses


def _cost_of(surrogate: Surrogate, m: int) -> Callable[[Floats], Floats]:
    problem = surrogate.sample.problem
    return lambda unit: surrogate.values(unit, [problem.output_names[m]])[0][:, 0] * problem.signs[m]


def worst_rise(model: Callable[[Floats], Floats], unit: Floats, low: Floats, high: Floats) -> Floats:
    """(n,) the most that a function rises from each of (n, dims) points, in its box from `low` to `high`.

    It climbs one variable at a time, from the corner to which the slopes point and from the opposite one.
    """
    axes = np.flatnonzero((low < high).any(0)).tolist()

    def values_at(points: Floats) -> Floats:
        return model(points.reshape(-1, unit.shape[1])).reshape(points.shape[:-1])

    def moved(points: Floats, axis: int, *to: Floats) -> Floats:
        """The points once for each of `to`, from which they take one variable."""
        return np.array([np.where(np.arange(unit.shape[1]) == axis, target, points) for target in to])

    upward = np.zeros(unit.shape, bool)
    for axis in axes:
        upward[:, axis] = np.greater(*values_at(moved(unit, axis, high, low)))
    points = np.array([np.where(upward, high, low), np.where(upward, low, high)])
    worst = level = model(unit)
    for axis in axes * _SWEEPS:
        trials = moved(points, axis, low, unit, high)
        values = values_at(trials)
        points = np.take_along_axis(trials, values.argmax(0)[None, ..., None], 0)[0]
        worst = np.maximum(worst, values.max((0, 1)))
    return worst - level
