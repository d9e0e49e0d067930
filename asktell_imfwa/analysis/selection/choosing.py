"""Chooses the result from the whole history: near-optimal, locally unbeaten designs, spread evenly."""

import numpy as np

from ...arrays import Bools, Floats, Ints, union
from ...geometry.dominance import REACH, dominates, least_violating
from ...geometry.front import CONE, STRICT_CONE, ends_of
from ...geometry.neighbours import thin_by_grid
from ...models.descent import descend
from ...models.local import Neighbourhoods
from ...models.sample import Sample
from ...settings import ExtendedSettings
from ..predictor import Predictor
from .optima import optima
from .placement import place
from .reach import MOST_COMPARED, WIDE, reach_of

USELESS = 0.002
"""A design of the front that lags by this much under the cone pays far too much for a trifle."""
DRIFTS = 2.0
"""A design is left out if one that is kept lies within this many times the move that its model would make."""
MOST_PLACED = 8_000
"""The result's designs are placed among at most this many."""


def select(sample: Sample, size: int, settings: ExtendedSettings, predictor: Predictor) -> Ints:
    """The positions of the result's designs. They depend on the sample alone, not on how the search went."""
    if not len(best := sample.best):
        return best
    if not settings.tolerance or not sample.space.dims or not sample.problem.objectives:
        chosen = best
    elif sample.problem.n_objectives == 1:
        chosen = optima(sample, settings.tolerance, predictor)
    else:
        chosen = _near_optimal(sample, settings.tolerance)
    if len(chosen) <= size:
        return chosen

    behind = sample.front.cone_lag(sample.scaled[chosen], CONE)
    if (useful := behind <= max(settings.tolerance, USELESS)).sum() >= size:
        chosen, behind = chosen[useful], behind[useful]
    chosen = chosen[thin_by_grid(sample.unit[chosen], behind, max(MOST_PLACED, 8 * size))]
    if settings.tolerance > WIDE and "settling" not in settings.without:
        chosen = _settled(sample, chosen, size)
    ends = best[ends_of(sample.scaled[best])]
    chosen = union(chosen, ends)
    # A result too small for all the ends is better spent on the sets.
    pinned = ends if size >= 2 * len(ends) or len(ends) == 1 else ends[:0]
    return chosen[place(sample.points[chosen], sample.scaled[chosen], size, np.searchsorted(chosen, pinned))]


def select_estimated(
    sample: Sample, errors: Floats, size: int, settings: ExtendedSettings, predictor: Predictor
) -> Ints:
    """The same under noise, where a design that lags by less than the usual error may be on the front."""
    error = float(errors.mean())
    chosen = select(
        sample, size, settings.model_copy(update={"tolerance": settings.tolerance + error}), predictor
    )
    others = np.setdiff1d(least_violating(sample.violation), chosen)
    behind = sample.front.cone_lag(sample.scaled[others], STRICT_CONE)
    close = np.argsort(behind, kind="stable")[: min((behind <= error).sum(), size - len(chosen))]
    return union(chosen, others[close]) if sample.problem.n_objectives > 1 else chosen


def _near_optimal(sample: Sample, tolerance: float) -> Ints:
    """The front's designs, and the dominated ones within the tolerance that nothing near them beats."""
    allowed, front = least_violating(sample.violation), sample.front
    behind = front.cone_lag(sample.scaled[allowed], STRICT_CONE)
    close = allowed[behind <= tolerance]
    close = close[thin_by_grid(sample.unit[close], behind[behind <= tolerance], MOST_COMPARED)]
    rivals, doubtful = union(close, sample.best), np.setdiff1d(close, sample.best)
    doubtful = doubtful[~_beaten_within(REACH, sample, doubtful, rivals)]
    reach = reach_of(sample, doubtful)
    sparse, reach = doubtful[reach > REACH], reach[reach > REACH]
    doubtful = np.setdiff1d(doubtful, sparse[_beaten_within(reach, sample, sparse, rivals)])
    return union(sample.best, doubtful[front.lag(sample.cost[doubtful]) <= tolerance])


def _beaten_within(reach: Floats | float, sample: Sample, rows: Ints, rivals: Ints) -> Bools:
    """Which designs have a rival within their reach that dominates them."""
    costs, beaten, reach = sample.cost, np.zeros(len(rows), bool), np.full(len(rows), reach)
    if not len(rows) or not sample.space.dims:
        return ~beaten
    points, others = sample.points[rows], sample.points[rivals]
    # Sorted along the widest axis, a run of rows need only be compared with a run of the rivals.
    axis = others.std(0).argmax()
    by_axis = np.argsort(others[:, axis])
    others, cost, keys = others[by_axis], np.asfortranarray(costs[rivals[by_axis]]), points[:, axis]
    for part in np.array_split(np.argsort(keys), len(rows) // 32 + 1):
        span = (keys[part] - reach[part]).min(), (keys[part] + reach[part]).max() + 1e-12
        run = slice(*np.searchsorted(others[:, axis], span))
        i, j = np.nonzero(dominates(cost[None, run], costs[rows[part], None]))
        offset = points[part[i]] - others[run][j]
        beaten[part[i[np.einsum("nd,nd->n", offset, offset) <= reach[part[i]] ** 2]]] = True
    return beaten


def _settled(sample: Sample, rows: Ints, size: int) -> Ints:
    """Leaves out designs beside a set, where one on it is known. Beside a local set, lag cannot tell."""
    unit = sample.unit[rows]
    drift = np.empty(len(rows))
    for part, fits in Neighbourhoods(sample).fits_in_parts(unit):
        drift[part] = np.linalg.norm(descend(fits, unit[part]) - unit[part], axis=1)
    points, wanted = sample.points[rows], np.zeros(len(rows), bool)
    kept, n_kept = np.empty_like(points), 0
    for i in np.argsort(drift, kind="stable").tolist():
        gap = kept[:n_kept] - points[i]
        if not (np.einsum("nd,nd->n", gap, gap) <= (DRIFTS * drift[i]) ** 2).any():
            wanted[i], kept[n_kept], n_kept = True, points[i], n_kept + 1
    return rows[np.lexsort([drift, ~wanted])[: max(size, n_kept)]]
