"""With one objective: every local optimum that is as good as the best, within what the evaluations can tell.

Two optima are told apart by worse ground between them, however near to each other they lie.
"""

import numpy as np
from scipy.spatial.distance import cdist

from ...arrays import Bools, Floats, Ints, union
from ...geometry.dominance import least_violating
from ...geometry.hills import LEAST_HILL
from ...geometry.neighbours import Neighbours, thin_by_grid
from ...models.sample import Sample
from ..fit import Fit
from ..predictor import Predictor
from .reach import MOST_COMPARED, WIDE, reach_of

RESOLUTIONS = 0.003, 0.03
"""The least and the most by which an optimum's place counts as uncertain, as shares of the box."""
SHORT, SAME_PLACE = 250, 1e-4
"""Both shrink in a longer history, which had the time to polish its optima, but not below this distance."""
_MOST_OPTIMA = 2000


def optima(sample: Sample, tolerance: float, predictor: Predictor) -> Ints:
    allowed = least_violating(sample.violation)
    cost, lag = sample.cost[:, 0], sample.scaled[:, 0]
    candidates = allowed[
        (cost[allowed] <= np.quantile(cost[allowed], 0.5)) | (lag[allowed] <= tolerance + 0.1)
    ]
    candidates = candidates[thin_by_grid(sample.unit[candidates], cost[candidates], MOST_COMPARED)]
    found = locally_best(sample, candidates)
    is_good = lag[found] <= tolerance
    if not sample.noisy and (fit := Fit.of(predictor)):
        # A fit has a better measure than the default tolerance: the scatter of its own data.
        is_good = (is_good & (tolerance > WIDE)) | _fit_as_well(sample, found, fit)
    elif not sample.noisy:
        is_good |= _may_be_as_good(sample, found)
    return _one_in_each_place(sample, union(sample.best, found[is_good]))


def _one_in_each_place(sample: Sample, designs: Ints) -> Ints:
    """A polished optimum has many neighbours whose values are equal to the last digit."""
    designs = designs[np.argsort(sample.cost[designs, 0], kind="stable")]
    cells = np.unique(np.round(sample.points[designs] / SAME_PLACE), axis=0, return_index=True)[1]
    designs = designs[np.sort(cells)]
    gaps, near = Neighbours(points := sample.points[designs]).nearest(points, 8)
    return np.sort(designs[~((gaps < SAME_PLACE) & (near < np.arange(len(designs))[:, None])).any(1)])


def locally_best(sample: Sample, candidates: Ints) -> Ints:
    """Those that no better design within their reach beats, unless a hill lies between the two."""
    points, heights = sample.points[candidates], sample.scaled[candidates, 0]
    reach = reach_of(sample, candidates)
    gaps, near = Neighbours(points).nearest(points, 2 * sample.space.dims + 3)
    left = np.flatnonzero(~((heights[near] < heights[:, None]) & (gaps <= reach[:, None])).any(1))
    left = left[np.argsort(heights[left], kind="stable")]
    told, kept = Neighbours(sample.points[sample.told]), []
    for i in left[:_MOST_OPTIMA].tolist():
        apart = np.where(heights < heights[i], cdist(points[[i]], points)[0], np.inf)
        if apart.min() <= reach[i]:
            between = sample.told[told.within((points[i] + points[apart.argmin()]) / 2, apart.min() / 3)]
            if not (sample.scaled[between, 0] > heights[i] + LEAST_HILL).any():
                continue
        kept.append(i)
    return np.sort(candidates[kept])


def _may_be_as_good(sample: Sample, found: Ints) -> Bools:
    """An optimum may be as good as the best if the best, seen no more sharply than it is, can look worse.

    That asks only for the order of the values, so it is the same for R, its root and decibels.
    """
    told, points = sample.told, sample.points
    least, most = np.maximum(np.multiply(RESOLUTIONS, min(1, SHORT / len(told))), SAME_PLACE)
    nearest = Neighbours(points[told]).nearest(points[found], 2)[0][:, -1]
    from_best = cdist(points[sample.best[:1]], points[told])[0]
    near = np.flatnonzero((from_best <= most) & (sample.violation[told] <= sample.violation[sample.best[0]]))
    near = near[np.argsort(from_best[near], kind="stable")]
    worst_so_far = np.maximum.accumulate(sample.cost[told[near], 0])
    seen = from_best[near].searchsorted(np.clip(3 * nearest, least, most), "right") - 1
    return np.asarray((sample.cost[found, 0] <= worst_so_far[seen]) & (nearest <= most))


def _fit_as_well(sample: Sample, found: Ints, fit: Fit) -> Bools:
    """Those within the fit's limit, and those beside a further solution that only lacks its last polish."""
    is_good = sample.cost[found, 0] <= fit.limit
    near = np.flatnonzero(~is_good & (sample.scaled[found, 0] <= LEAST_HILL))
    near = near[np.argsort(sample.cost[found[near], 0], kind="stable")[:50]]
    if len(near):
        ends, costs = fit.polished(sample.unit[found[near]])
        owners: Floats = cdist(sample.space.embed(ends), sample.points[found]).argmin(1)
        is_good[near] = (costs <= fit.limit) & (owners == near)
    return np.asarray(is_good)
