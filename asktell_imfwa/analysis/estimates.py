"""What the readings of a noisy study say about its designs: an estimate of each output, and its error."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from ..arrays import Floats, Ints, union
from ..geometry.dominance import least_violating
from ..geometry.front import STRICT_CONE, Front
from ..geometry.neighbours import Neighbours, farthest_points
from ..settings import ExtendedSettings
from ..state.ledger import Ledger
from ..state.transitions import Phase
from .selection import select

if TYPE_CHECKING:
    from ..models.outputs import Evidence

MOST_READINGS = 300
"""The most readings in one model. A longer history is covered by several, each for a part of the box."""
MOST_DESIGNS = 2000
"""Of more designs, only this many are estimated: those whose neighbourhoods lag least."""
ROUGHER = 1.3
"""The fitted length scales are uncertain too, so errors allow for ones that are this much shorter."""


@dataclass(frozen=True, eq=False)
class Noise:
    """What goes with estimated objectives, by design and in the user's units.

    Attributes:
        errors: (n, M) standard errors of the estimates. They are infinite until three readings have come.
        measured: (n, M) the mean of each design's readings.
    """

    errors: Floats
    measured: Floats

    def shares(self, estimates: Ledger, front: Front) -> Floats:
        """(M,) the usual error near the front, as a share of the front's extent."""
        told = estimates.rows_in(Phase.TOLD)
        near = told[np.argsort(front.lag(estimates.cost[told]), kind="stable")[: len(front.points)]]
        if not len(near):
            return np.zeros(self.errors.shape[1])
        return np.asarray(np.minimum(np.median(self.errors[near], 0) / 2 / front.scale.half_extent, 1))


def estimate(ledger: Ledger) -> tuple[Ledger, Noise]:
    """A ledger that holds each told design once, under its first id and with estimates for its outputs.

    It also holds the failures of other designs.
    """
    # Imported here, so that an exact study does not wait for scipy.
    from ..models.one_thread import one_thread
    from ..models.outputs import FAILURES, Evidence

    m, told = ledger.problem.n_objectives, ledger.rows_in(Phase.TOLD)
    _, first, design, counts = np.unique(
        ledger.x[told], axis=0, return_index=True, return_inverse=True, return_counts=True
    )
    means = np.zeros((len(first), ledger.outputs.shape[1]))
    np.add.at(means, design.ravel(), ledger.outputs[told] / counts[design.ravel(), None])
    order = np.argsort(first)
    with one_thread(), np.errstate(all="ignore"):
        order = order[_promising(ledger, told, told[first[order]])]
        first, means = first[order], means[order]
        outputs, errors = means.copy(), np.full(means.shape, np.inf)
        if len(told) and ledger.space.dims:
            evidence = Evidence(ledger, told, noisy=True)
            for column in np.flatnonzero(evidence.modelled[:FAILURES]).tolist():
                known = np.isfinite(evidence.values[first, column])  # a penalty stays as it was told
                values, errors[known, column] = _estimates(evidence, column, first[known])
                outputs[known, column] = values * evidence.signs[column]
            errors[:, evidence.exact] = 0
        elif len(told) > 1:
            errors[:] = ledger.outputs[told].std(0, ddof=1) / np.sqrt(len(told))

    failed = ledger.rows_in(Phase.FAILED)
    failed = failed[[not (ledger.phase[ledger.rows_at(ledger.x[row])] == Phase.TOLD).any() for row in failed]]
    rows = union(told[first], failed)
    valued = np.searchsorted(rows, told[first])
    estimates = Ledger(ledger.problem)
    estimates.append(ledger.x[rows], ledger.added[rows], ledger.ids[rows])
    estimates.set_values(valued, outputs)
    estimates.move(np.searchsorted(rows, failed), Phase.FAILED)
    estimates.extras = {i: ledger.extras[row] for i, row in enumerate(rows.tolist()) if row in ledger.extras}
    noise = Noise(*np.full((2, len(rows), m), np.nan))
    noise.errors[valued], noise.measured[valued] = errors[:, :m], means[:, :m]
    return estimates, noise


def select_estimated(estimates: Ledger, front: Front, noise: Noise, size: int, tolerance: float) -> Ints:
    """The rows of a noisy result. A design that lags by less than the usual error may be on the front."""
    error = float(noise.shares(estimates, front).mean())
    rows = select(estimates, front, size, ExtendedSettings(tolerance=tolerance + error))
    others = np.setdiff1d(least_violating(estimates.violation), rows)
    behind = front.cone_lag(front.scale.apply(estimates.cost[others]), STRICT_CONE)
    close = np.argsort(behind, kind="stable")[: min((behind <= error).sum(), size - len(rows))]
    return union(rows, others[close]) if estimates.problem.n_objectives > 1 else rows


def _promising(ledger: Ledger, told: Ints, designs: Ints) -> Ints:
    """The positions of the designs to estimate. Their own readings would favour the lucky ones."""
    if len(designs) <= MOST_DESIGNS:
        return np.arange(len(designs))
    embed = ledger.space.embed
    near = told[Neighbours(embed(ledger.unit[told])).nearest(embed(ledger.unit[designs]), 12)[1]]
    cost, violation = np.median(ledger.cost[near], 1), np.median(ledger.violation[near], 1)
    return np.sort(np.lexsort([Front.of(cost, violation).lag(cost), violation])[:MOST_DESIGNS])


def _estimates(evidence: "Evidence", column: int, wanted: Ints) -> tuple[Floats, Floats]:
    """The estimates of one output and their errors, at some positions of the evidence."""
    from ..models.gaussian_process import SIGNAL, GaussianProcess, fit

    known = np.isfinite(evidence.values[:, column])
    points, values, axes = evidence.points[known], evidence.values[known, column], evidence.axes
    found, errors, parameters = np.empty(len(wanted)), np.empty(len(wanted)), None
    for part, readings in _patches(points, evidence.points[wanted]):
        at = evidence.points[wanted[part]]
        parameters = fit(points[readings], values[readings], axes, noisy=True, start=parameters)
        logs = parameters.logs.copy()
        logs[:SIGNAL] -= np.log(ROUGHER)
        mean, _ = GaussianProcess(parameters, points[readings], values[readings], axes, True).predict(at)
        rougher = GaussianProcess(
            replace(parameters, logs=logs), points[readings], values[readings], axes, True
        )
        other, deviation = rougher.predict(at)
        deviation, warp = np.hypot(deviation, other - mean), parameters.warp
        found[part], errors[part] = warp.undo(mean), warp.error(mean, deviation)
    # A constraint that is told as max(0, excess) is fitted below 0, and must not be shown so.
    told = evidence.told[known, column]
    return found.clip(told.min(), told.max()) if column >= evidence.n_objectives else found, errors


def _patches(points: Floats, wanted: Floats) -> Iterator[tuple[Ints, Ints]]:
    """Groups of neighbouring `wanted` points, each with the positions of the `points` nearest to it."""
    if len(points) <= MOST_READINGS:
        yield np.arange(len(wanted)), np.arange(len(points))
        return
    groups = [np.arange(len(wanted))] if len(wanted) else []
    while groups:
        group = groups.pop()
        gaps = Neighbours(wanted[group]).nearest(points)[0][:, 0]
        if len(group) > 1 and (len(group) > 2 * MOST_READINGS // 3 or (gaps == 0).sum() > MOST_READINGS):
            ends = wanted[group[farthest_points(wanted[group], 3, np.zeros(1, np.int64))[0][-2:]]]
            groups += np.array_split(group[np.argsort((wanted[group] * (ends[0] - ends[1])).sum(1))], 2)
        else:
            yield group, np.sort(np.argsort(gaps, kind="stable")[:MOST_READINGS])
