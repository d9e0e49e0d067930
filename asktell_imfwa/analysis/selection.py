"""Chooses the result from the whole history: near-optimal, locally unbeaten designs, spread evenly."""

import numpy as np

from ..arrays import Bools, Floats, Ints, union
from ..geometry.dominance import REACH, dominates, least_violating, nondominated
from ..geometry.front import CONE, STRICT_CONE, Front, ends_of
from ..geometry.neighbours import thin_by_grid
from ..models.descent import descend
from ..models.local import TrainingData
from ..settings import ExtendedSettings
from ..state.ledger import Ledger
from ..state.transitions import Phase
from .placement import place

SPARSE_REACH, LONGEST_REACH = 2.0, 0.2
"""Where evaluations are sparse, the reach is this many times the distance to the fifth nearest,
but no more than this share of the cube's diagonal."""
USELESS = 0.002
"""A design of the front that lags by this much under the cone pays far too much for a trifle."""
WIDE = 0.01
"""A wider tolerance lets in designs far beside a set, so local models judge the candidates too."""
DRIFTS = 2.0
"""A design is left out if one that is kept lies within this many times the move that its model would make."""
MOST_COMPARED, MOST_MODELLED = 24_000, 8_000
"""A long history is thinned to this many candidates, so that the selection takes seconds at most."""


def select(ledger: Ledger, front: Front, size: int, settings: ExtendedSettings) -> Ints:
    """The rows of the result. They depend on the ledger alone, not on how the search went."""
    told = ledger.rows_in(Phase.TOLD)
    if not len(told):
        return told
    rows = least_violating(ledger.violation)
    data = TrainingData(ledger, told, front, quick_start=True)
    best = rows[nondominated(ledger.cost[rows])]
    ends = best[ends_of(front.scale.apply(ledger.cost[best]))]
    rows = _near_optimal(ledger, rows, best, front, settings.tolerance, data) if settings.tolerance else best
    if len(rows) <= size:
        return rows

    behind = front.cone_lag(front.scale.apply(ledger.cost[rows]), CONE)
    if (useful := behind <= max(settings.tolerance, USELESS)).sum() >= size:
        rows, behind = rows[useful], behind[useful]
    rows = rows[thin_by_grid(ledger.unit[rows], behind, max(MOST_MODELLED, 8 * size))]
    if settings.tolerance > WIDE and "settling" not in settings.without:
        rows = _settled(ledger, rows, size, data)
    rows = union(rows, ends)
    points, scaled = ledger.space.embed(ledger.unit[rows]), front.scale.apply(ledger.cost[rows])
    # A result too small for all the ends is better spent on the sets.
    pinned = ends if size >= 2 * len(ends) or len(ends) == 1 else ends[:0]
    return rows[place(points, scaled, size, np.searchsorted(rows, pinned))]


def _near_optimal(
    ledger: Ledger, rows: Ints, best: Ints, front: Front, tolerance: float, data: TrainingData
) -> Ints:
    """The front's designs, and the dominated ones within the tolerance that nothing near them beats."""
    behind = front.cone_lag(front.scale.apply(ledger.cost[rows]), STRICT_CONE)
    close = rows[behind <= tolerance]
    close = close[thin_by_grid(ledger.unit[close], behind[behind <= tolerance], MOST_COMPARED)]
    rivals = union(close, best)
    doubtful = np.setdiff1d(close, best)
    doubtful = doubtful[~_beaten_within(REACH, ledger, doubtful, rivals)]
    fifth = data.neighbours.nearest(ledger.space.embed(ledger.unit[doubtful]), 6)[0][:, -1]
    reach = np.minimum(SPARSE_REACH * fifth, LONGEST_REACH * np.sqrt(ledger.space.dims))
    sparse, reach = doubtful[reach > REACH], reach[reach > REACH]
    doubtful = np.setdiff1d(doubtful, sparse[_beaten_within(reach, ledger, sparse, rivals)])
    return union(best, doubtful[front.lag(ledger.cost[doubtful]) <= tolerance])


def _beaten_within(reach: Floats | float, ledger: Ledger, rows: Ints, rivals: Ints) -> Bools:
    """Which rows have a rival within their reach that dominates them."""
    costs, beaten, reach = ledger.cost, np.zeros(len(rows), bool), np.full(len(rows), reach)
    if not len(rows) or not ledger.space.dims:
        return ~beaten
    points, others = ledger.space.embed(ledger.unit[rows]), ledger.space.embed(ledger.unit[rivals])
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


def _settled(ledger: Ledger, rows: Ints, size: int, data: TrainingData) -> Ints:
    """Leaves out designs beside a set, where one on it is known. Beside a local set, lag cannot tell."""
    unit = ledger.unit[rows]
    drift = np.empty(len(rows))
    for part, models in data.models_in_parts(unit):
        drift[part] = np.linalg.norm(descend(models, unit[part])[0] - unit[part], axis=1)
    points, wanted = ledger.space.embed(unit), np.zeros(len(rows), bool)
    kept, n_kept = np.empty_like(points), 0
    for i in np.argsort(drift, kind="stable").tolist():
        gap = kept[:n_kept] - points[i]
        if not (np.einsum("nd,nd->n", gap, gap) <= (DRIFTS * drift[i]) ** 2).any():
            wanted[i], kept[n_kept], n_kept = True, points[i], n_kept + 1
    return rows[np.lexsort([drift, ~wanted])[: max(size, n_kept)]]
