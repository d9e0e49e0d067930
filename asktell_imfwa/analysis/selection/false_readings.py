"""Readings that are too good to be true, as when a solver writes zeros instead of failing.

Such a reading dominates the true designs. But a narrow optimum is also far better than its neighbours, so a
reading is taken for false only if the evaluations right beside it contradict it.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ...arrays import Floats, Ints
from ...geometry.neighbours import Neighbours
from ...models.sample import GAP, Sample
from ...models.surrogate import Surrogate
from ..influence import FEWEST
from ..predictor import Calibrated, Predictor, told_values

BESIDE = 0.03
"""An evaluation within this share of the box contradicts a reading."""
AHEAD = 0.1
"""A reading matters if it leads its neighbours by this share of an objective's usual spread."""
_MOST_TESTED = 8


class Doubts(NamedTuple):
    """Positions of readings that a model of their neighbours cannot explain."""

    contradicted: Ints
    unconfirmed: Ints
    """No evaluation lies beside these, so they may be true."""


def doubts_of(sample: Sample) -> Doubts:
    space, worked, none = sample.space, np.flatnonzero(sample.worked), np.empty(0, np.int64)
    if len(worked) < FEWEST or space.discrete.all() or not Predictor(sample).is_possible:
        return Doubts(none, none)
    best, size = np.intersect1d(sample.best, worked), min(2 * space.dims + 3, len(worked) // 2)
    near = worked[Neighbours(sample.points[worked]).nearest(sample.points[best], size + 1)[1][:, 1:]]
    around, first = sample.cost[near], sample.cost[sample.first_values]
    usual = np.maximum(np.subtract(*np.quantile(first, [0.75, 0.25], axis=0)), 1e-300)
    leads = (around.min(1) - sample.cost[best]) / np.maximum(np.ptp(around, axis=1), AHEAD * usual)
    order = np.argsort(-leads.max(1), kind="stable")[:_MOST_TESTED]
    suspects = np.sort(best[order[leads.max(1)[order] > 1]])
    if not len(suspects):
        return Doubts(none, none)
    others = Predictor(sample.take(np.setdiff1d(worked, suspects)), sample.problem.simulated_names)
    found = suspects[[_is_unexplained(sample, i, others, size) for i in suspects.tolist()]]
    # Anything may change from one level to the next.
    beside = [
        (np.linalg.norm(offsets, axis=1) <= BESIDE)[~offsets[:, space.discrete].any(1)].any()
        for offsets in (others.sample.unit - sample.unit[i] for i in found)
    ]
    return Doubts(found[np.array(beside, bool)], found[~np.array(beside, bool)])


def _is_unexplained(sample: Sample, i: int, others: Predictor, size: int) -> bool:
    """Whether a model of the others misses a reading GAP times as far as it expects to, or misses those."""
    surrogate, reading = others.around(sample.unit[i]), sample.take(np.array([i]))
    names = list(filter(surrogate.knows, others.names))
    near = Neighbours(surrogate.sample.points).nearest(reading.points, size)[1][0]
    for name, left_out, found in zip(
        names, surrogate.left_out(names), Calibrated(surrogate, names).predict(reading.unit), strict=True
    ):
        told = told_values(surrogate.sample, name, found.mean.shape[1])
        own = told_values(reading, name)
        if own.shape != found.mean.shape:
            continue
        beyond = []
        for scale in _scales(surrogate, name):
            expected = np.vstack(
                [
                    (scale(left_out.mean) - scale(told))[near],
                    scale(found.mean + found.deviation) - scale(found.mean),
                ]
            )
            least = AHEAD * np.linalg.norm(np.ptp(scale(told), axis=0))
            limit = max(GAP * np.linalg.norm(expected, axis=1).max(), least)
            beyond.append(np.linalg.norm(scale(own) - scale(found.mean)) > limit)
        if all(beyond):
            return True
    return False


def _scales(surrogate: Surrogate, name: str) -> list[Callable[[Floats], Floats]]:
    """The user's, and the model's own, on which a true optimum in decibels is no outlier."""
    if (column := surrogate.column_of(name)) is None:
        return [np.asarray]
    warp, sign = surrogate.warps[column], surrogate.responses.signs[column]
    return [np.asarray, lambda values: warp.apply(sign * values)]
