"""NSS: non-dominated sorting, and within a front the special crowding distance (Yue, Qu and Liang 2018)."""

import numpy as np

from ...arrays import Floats, Ints, union
from ...geometry.dominance import least_violating, nondominated, ranks
from ...state.ledger import Ledger


def special_crowding_distance(x: Floats, cost: Floats) -> Floats:
    """How much room each point of a front has, from its designs (..., n, D) and its costs (..., n, M)."""
    if x.shape[-2] < 2:
        return np.ones(x.shape[:-1])
    in_designs, in_costs = crowding(x, ends=None), crowding(cost, ends=(1, 0))
    roomy = (in_designs > in_designs.mean(-1, keepdims=True)) | (in_costs > in_costs.mean(-1, keepdims=True))
    return np.where(roomy, np.maximum(in_designs, in_costs), np.minimum(in_designs, in_costs))


def first_front(ledger: Ledger, rows: Ints) -> Ints:
    """Those of the told `rows` that no other dominates."""
    violation = ledger.violation[rows]
    if violation.any():
        rows = rows[least_violating(violation)]
        if violation.min() > 0:  # NSS tells infeasible designs apart by their violation alone
            return rows
    return rows[nondominated(ledger.cost[rows])]


def first_by_nss(ledger: Ledger, rows: Ints, n: int) -> Ints:
    """The `n` of the told `rows` that NSS puts first, in the order of the ledger. A tie goes to the older."""
    rows = np.sort(rows)
    if len(rows) <= n:
        return rows
    rank = ranks(ledger.cost[rows], ledger.violation[rows])
    last = np.partition(rank, n - 1)[n - 1]
    whole, cut = rows[rank < last], rows[rank == last]
    return union(whole, roomiest(ledger, cut, n - len(whole)))


def roomiest(ledger: Ledger, front: Ints, n: int) -> Ints:
    """The `n` rows of one front that have the most room. A tie goes to the earlier."""
    if len(front) <= n:
        return front
    room = special_crowding_distance(ledger.unit[front], ledger.cost[front])
    return front[np.argsort(-room, kind="stable")[:n]]


def crowding(points: Floats, ends: tuple[float, float] | None) -> Floats:
    """The gap between the neighbours of each of `points` (..., n, D) over the range, averaged over D.

    The lowest and the highest point count `ends`, or with None twice the gap to their one neighbour.
    """
    columns = points.swapaxes(0, -2).reshape(points.shape[-2], -1)
    order, axes = np.argsort(columns, axis=0, kind="stable"), np.arange(columns.shape[1])
    halved = columns[order, axes] / 2  # so that no difference overflows
    span = halved[-1] - halved[0]
    steps = (halved[1:] - halved[:-1]) / np.where(span > 0, span, 1.0)
    gaps = np.empty_like(columns)
    gaps[order[1:-1], axes] = steps[:-1] + steps[1:]
    gaps[order[0], axes], gaps[order[-1], axes] = ends or (2 * steps[0], 2 * steps[-1])
    by_point = gaps.reshape(points.swapaxes(0, -2).shape).swapaxes(0, -2)
    return np.asarray(by_point.sum(axis=-1) / max(points.shape[-1], 1))
