"""How much the best designs lose when they are built a little off, by Gaussian processes around them.

Each patch of the result has its own model, which can follow a kink or a jump. A short history also has one
model of it all, which resolves a winding valley better. It counts where it predicts a patch clearly better.
"""

from collections.abc import Callable, Iterator
from contextlib import suppress

import numpy as np

from ..arrays import Floats, Ints, union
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
CLEARLY = 0.8
"""The model of it all must miss by less than this share of the patch's own, whose slopes are more local."""
_MOST_IN_ONE, _MOST_IN_ALL = 320, 1500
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
    patches = list(_patches(evidence))
    # Unlike the scale's extent, the result's range takes in a thin end of the front, as its user would.
    extents = np.maximum(np.ptp(evidence.front.scale.apply(evidence.cost[best]), axis=0), 1)
    with one_thread():
        for m, extent in enumerate(extents):
            for patch, model in _models(evidence, patches, m):
                loss = np.nan if model is None else worst_rise(model, unit[patch], low[patch], high[patch])
                losses[patch] = np.maximum(losses[patch], loss / extent)
    return losses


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


def _patches(evidence: Evidence) -> Iterator[tuple[Ints, Ints]]:
    """Groups of neighbouring designs, by their places in the result, each with its model's evaluations."""
    told, points = evidence.told, evidence.space.embed(evidence.unit)
    size = min(NEAREST * max(evidence.space.dims, 2), 3 * _MOST_IN_ONE // 4)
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
        yield patch, told[union(nearest, order[beside[order]][: size // 3])]


class _Model:
    """Objective m through some evaluations, as a share of the front's extent, at points of the unit cube."""

    def __init__(self, evidence: Evidence, rows: Ints, m: int) -> None:
        self._space, self._rows = evidence.space, rows
        points, values = evidence.space.embed(evidence.unit[rows]), evidence.scaled[rows, m]
        # The priors expect data that fill the cube.
        self._centre, self._width = (points.min(0) + points.max(0)) / 2, np.ptp(points, axis=0).max() or 1.0
        points, axes = (points - self._centre) / self._width + 0.5, evidence.embedded_axes
        noisy = bool(evidence.errors.any())
        self._process = GaussianProcess(fit(points, values, axes, noisy), points, values, axes, noisy)
        warp = self._process.warp
        self._misses = np.abs(warp.undo(warp.apply(values) - self._process.misses()) - values)

    def __call__(self, unit: Floats) -> Floats:
        points = (self._space.embed(unit) - self._centre) / self._width + 0.5
        return self._process.warp.undo(self._process.mean(points))

    def usual_miss(self, rows: Ints) -> float:
        """The geometric mean of its errors at some of its evaluations, each predicted from the others."""
        return float(np.exp(np.log(self._misses[np.searchsorted(self._rows, rows)] + 1e-9).mean()))


def _models(
    evidence: Evidence, patches: list[tuple[Ints, Ints]], m: int
) -> Iterator[tuple[Ints, _Model | None]]:
    """Each patch in which objective m varies, with the better of its models; None if none can be fitted."""

    def fitted(rows: Ints) -> _Model | None:
        with suppress(np.linalg.LinAlgError):
            return _Model(evidence, rows, m)
        return None

    told = evidence.told
    whole = fitted(told) if len(patches[0][1]) < len(told) <= _MOST_IN_ONE else None
    for patch, rows in patches:
        if np.ptp(evidence.scaled[rows, m]):
            own = fitted(rows)
            is_better = own and whole and whole.usual_miss(rows) < CLEARLY * own.usual_miss(rows)
            yield patch, whole if is_better else own or whole
