"""Pareto dominance among costs, in which less is better. Equal points do not dominate each other."""

import moocore
import numpy as np

from ..arrays import Bools, Floats, Ints

REACH = 0.05
"""A design is locally optimal if nothing within this share of the box dominates it."""

_MOST_FOR_MOOCORE = 255  # objectives


def dominates(
    a: Floats, b: Floats, violation_a: Floats | None = None, violation_b: Floats | None = None
) -> Bools:
    """Whether each of `a` (..., M) dominates its partner in `b`, with broadcasting.

    With violations, feasible beats infeasible, and then less violation wins.
    """
    no_worse, better = a[..., 0] <= b[..., 0], a[..., 0] < b[..., 0]
    for m in range(1, a.shape[-1]):
        no_worse = no_worse & (a[..., m] <= b[..., m])
        better = better | (a[..., m] < b[..., m])
    if violation_a is None or violation_b is None:
        return np.asarray(no_worse & better)
    both_feasible = (violation_a == 0) & (violation_b == 0)
    return np.where(both_feasible, no_worse & better, violation_a < violation_b)


def nondominated(cost: Floats) -> Bools:
    """Which of (n, M) finite costs no other dominates."""
    if len(cost) < 2 or cost.shape[1] == 1:
        return np.asarray((cost == cost.min(0, initial=np.inf)).all(1))
    if cost.shape[1] > _MOST_FOR_MOOCORE:
        return np.array([not ((cost <= one).all(1) & (cost < one).any(1)).any() for one in cost])
    # Without keep_weakly, moocore drops equal points, and those are our whole purpose.
    return np.asarray(moocore.is_nondominated(cost, keep_weakly=True))


def least_violating(violation: Floats) -> Ints:
    """The positions of the feasible points, or else of those that violate least. NaN marks no value."""
    return np.flatnonzero(violation == np.fmin.reduce(violation, initial=np.inf))


def best(cost: Floats, violation: Floats) -> Ints:
    """The positions of the front: the non-dominated points among those that violate least."""
    least = least_violating(violation)
    return least[nondominated(cost[least])]


def ranks(cost: Floats, violation: Floats | None = None) -> Ints:
    """The number of the front that each of (n, M) finite costs lies in, from 0.

    Infeasible points follow all feasible ones, in the order of their violation.
    """
    if violation is not None and violation.any():
        feasible = violation == 0
        rank = np.empty(len(cost), np.int64)
        rank[feasible] = ranks(cost[feasible])
        first = rank[feasible].max(initial=-1) + 1
        rank[~feasible] = first + np.unique(violation[~feasible], return_inverse=True)[1]
        return rank
    if len(cost) < 2 or cost.shape[1] == 1:
        return np.unique(cost[:, 0], return_inverse=True)[1].astype(np.int64)
    if cost.shape[1] > _MOST_FOR_MOOCORE:
        rank, left = np.zeros(len(cost), np.int64), np.arange(len(cost))
        while len(left := left[~nondominated(cost[left])]):
            rank[left] += 1
        return rank
    return np.asarray(moocore.pareto_rank(cost), np.int64)
