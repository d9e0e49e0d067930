"""What the readings of a noisy study say about its designs: an estimate of each output, and its error."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...arrays import Floats, Ints, union
from ...geometry.front import Front
from ...geometry.neighbours import Neighbours
from ...models.sample import Sample, worst_numbers
from ..predictor import Predictor

MOST_DESIGNS = 2000
"""Of more designs, only this many are estimated: those whose neighbourhoods lag least."""
SURE = 1.28
"""A design is feasible if its estimates are within their limits by so many errors, which is nine times in
ten."""


@dataclass(frozen=True, eq=False)
class Estimates:
    """Each design of a study once, at the position of its first reading, and the failures of other designs.

    Attributes:
        sample: Its outputs are the estimates.
        errors: (n, outputs) their standard errors. They are infinite until three readings have come.
        measured: (n, outputs) the mean of each design's readings.
    """

    sample: Sample
    errors: Floats
    measured: Floats

    @cached_property
    def roughness(self) -> Floats:
        """(M,) the usual error near the front, as a share of the front's extent."""
        sample = self.sample
        near = sample.ranking[: len(sample.best)]
        if not len(near):
            return np.zeros(sample.cost.shape[1])
        return np.asarray(
            np.minimum(np.median(self.errors[near, : sample.cost.shape[1]], 0) / sample.scale.extent, 1)
        )


def estimate(predictor: Predictor) -> Estimates:
    readings = predictor.sample
    designs, means = _designs(readings)
    sample, errors = readings.take(designs), np.full(means.shape, np.inf)
    outputs, told = means.copy(), np.flatnonzero(sample.worked)
    if predictor.is_possible and len(told):
        for column, (values, deviations) in enumerate(predictor.predict(sample.unit[told]).values()):
            worst = worst_numbers(sample, column, values)
            outputs[told, column] = np.take_along_axis(values, worst, 1)[:, 0]
            errors[told, column] = np.take_along_axis(deviations, worst, 1)[:, 0]
        # A constraint that is told as max(0, excess) is fitted below 0, and must not be shown so.
        m, seen = sample.problem.n_objectives, readings.outputs[readings.worked]
        outputs[told, m:] = outputs[told, m:].clip(seen.min(0)[m:], seen.max(0)[m:])
        outputs, errors = (
            np.where(np.isnan(outputs), means, outputs),
            np.where(np.isnan(outputs), np.inf, errors),
        )
    elif len(readings.told) > 1 and not readings.space.dims:
        errors[:] = readings.outputs[readings.told].std(0, ddof=1) / np.sqrt(len(readings.told))
    known = np.isin(sample.problem.output_names, sample.problem.known_names)
    outputs[:, known], errors[:, known] = means[:, known], 0
    return Estimates(_without_lucky_passes(sample.with_outputs(outputs), errors), errors, means)


def _designs(readings: Sample) -> tuple[Ints, Floats]:
    """The position of each design's first reading, or of its first failure; and the mean of its readings."""
    order = np.argsort(readings.failed, kind="stable")
    _, first, design = np.unique(readings.x[order], axis=0, return_index=True, return_inverse=True)
    told, design = ~readings.failed[order], design.ravel()
    means = np.zeros((len(first), readings.outputs.shape[1]))
    np.add.at(
        means, design[told], readings.outputs[order[told]] / np.bincount(design, told)[design[told], None]
    )
    first = order[first]
    means[readings.failed[first]] = np.nan
    kept = union(_promising(readings, first[~readings.failed[first]]), first[readings.failed[first]])
    by_position = np.argsort(first)
    return kept, means[by_position[first[by_position].searchsorted(kept)]]


def _promising(readings: Sample, designs: Ints) -> Ints:
    """The designs to estimate. Their own readings would favour the lucky ones."""
    if len(designs) <= MOST_DESIGNS:
        return designs
    near = readings.told[Neighbours(readings.points[readings.told]).nearest(readings.points[designs], 12)[1]]
    cost, violation = np.median(readings.cost[near], 1), np.median(readings.violation[near], 1)
    return designs[np.lexsort([Front.of(cost, violation).lag(cost), violation])[:MOST_DESIGNS]]


def _without_lucky_passes(sample: Sample, errors: Floats) -> Sample:
    """While there are surer ones, a design that may well break a constraint counts as infeasible."""
    limits = sample.limits
    margins = np.minimum(SURE * errors[:, sample.constrained], (limits.high - limits.low) / 4)
    # An estimate that stops at its limit has no room to show a margin.
    margins[:, ~(sample.excess < 0).any(0)] = 0
    unsure = (sample.violation == 0) & (sample.excess + margins > 0).any(1)
    if not ((sample.violation == 0) & ~unsure).any():
        return sample
    return sample.with_violation(np.where(unsure, np.finfo(float).tiny, sample.violation))
