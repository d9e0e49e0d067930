"""What the cheap levels of a fidelity show: how well each agrees with the next, and unconfirmed sets."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import compress

import numpy as np
from scipy.spatial.distance import cdist

from ...arrays import Floats
from ...errors import counted
from ...models.cokriging import CoSurrogate, has_cheaper_values, surrogate_below
from ...models.link import Shift
from ...models.sample import Sample, worst_numbers
from ...models.surrogate import Surrogate
from ...models.tuning import FEWEST_VALUES
from ...problem import relations_of
from ...settings import ExtendedSettings
from ..analysis import Analysis
from ..influence import FEWEST
from ..sets.descriptions import describe, overlaps
from ..sets.regions import listed

SURE = 0.9
"""The chance from which a level is said to tell about an output, or not to."""
GOOD = 0.03
"""The lag up to which a predicted design belongs to a set, and an exact one confirms that set."""
NEAR = 0.1
"""Times the root of the number of variables, the distance within which it does so."""
_MOST_DESIGNS, _MOST_SETS, _MOST_NAMED = 200, 12, 4


def of_cheap_levels(analysis: Analysis) -> Iterator[str]:
    if not has_cheaper_values(exact := analysis.readings):
        return
    names = exact.problem.output_names
    surrogate = analysis.predictor.whole if exact.worked.any() else surrogate_below(exact, names)
    unconfirmed = list(_unconfirmed_sets(analysis, surrogate))
    yield from unconfirmed[:_MOST_SETS]
    if more := len(unconfirmed[_MOST_SETS:]):
        yield f"The same holds for {counted(more, 'more set')}."
    while isinstance(surrogate, CoSurrogate):
        yield from _agreement(surrogate)
        surrogate = surrogate.below


def _level_of(sample: Sample) -> str:
    return relations_of(sample.problem).ladder.in_words(sample.space.level)


def _outputs(surrogate: Surrogate, unit: Floats) -> Floats:
    """(c, outputs) as they are predicted, with the worst number of each list."""
    sample = surrogate.sample
    found = enumerate(surrogate.values(unit, sample.problem.output_names))
    return np.hstack([np.take_along_axis(v, worst_numbers(sample, column, v), 1) for column, v in found])


def _agreement(surrogate: CoSurrogate) -> Iterator[str]:
    sample, cheap, trusts = surrogate.sample, _level_of(surrogate.below.sample), {}
    if (n := sample.worked.sum()) < FEWEST_VALUES:
        return
    told = sample.outputs[sample.worked]
    for name in compress(sample.problem.output_names, np.ptp(told, axis=0)):
        keys = [name] if name in surrogate.own else surrogate.responses.needs[name]
        if keys:  # a response that never changes at the level below has no link
            trusts[name] = min((surrogate.trusts[key] for key in keys if key in surrogate.trusts), default=0)
    gaps = np.median(np.abs(_outputs(surrogate.below, sample.unit[sample.worked]) - told), 0)
    shares = dict(
        zip(sample.problem.output_names, gaps / np.maximum(np.ptp(told, axis=0), 1e-300), strict=True)
    )
    if useful := sorted((name for name in trusts if trusts[name] >= SURE), key=lambda name: -shares[name]):
        named = listed([f"{shares[name]:.0%} in {name}" for name in useful[:_MOST_NAMED]])
        rest = f", and by less in {len(useful) - _MOST_NAMED:,} more" * (len(useful) > _MOST_NAMED)
        yield (
            f"{cheap} is a good guide to {_level_of(sample)}. At the {n:,} designs evaluated there, its "
            f"model is typically off by {named}{rest}, as shares of their ranges."
            " The search corrects for that."
        )
    if useless := [name for name in trusts if trusts[name] <= 1 - SURE]:
        dropped = "does not use it for that" if len(useless) < len(trusts) else "has dropped it"
        yield f"{cheap} tells little about {listed(useless)} at {_level_of(sample)}, so the search {dropped}."
    if unsure := [name for name in trusts if 1 - SURE < trusts[name] < SURE]:
        yield f"It is not clear yet whether {cheap} is a guide to {listed(unsure)} at {_level_of(sample)}."


def _unconfirmed_sets(analysis: Analysis, surrogate: Surrogate) -> Iterator[str]:
    """The sets among each cheap level's designs, with the values that are predicted for the last level."""
    exact, space = analysis.readings, analysis.readings.space
    good = exact.feasible[exact.front.lag(exact.cost[exact.feasible]) <= GOOD]
    covered = np.vstack([exact.points[good], analysis.sample.points[analysis.chosen]])
    for cheap, unit in _trusted_levels(surrogate):
        outputs = _outputs(surrogate, unit)
        if len(known := np.flatnonzero(np.isfinite(outputs).all(1))) < FEWEST:
            continue
        predicted = replace(cheap.take(known), noisy=False, below=None).with_outputs(outputs[known])
        believed = Analysis(predicted, _MOST_DESIGNS, ExtendedSettings(tolerance=GOOD))
        sample, chosen, labels = believed.sample, believed.chosen, believed.set_ids
        if not len(sample.feasible):
            continue
        points, scaled = space.embed(unit[cheap.at(sample.rows[chosen])]), sample.scaled[chosen]
        is_near = cdist(points, covered).min(1, initial=np.inf) < NEAR * space.dims**0.5
        descriptions = describe(exact.problem, sample.x[chosen], scaled, labels, overlaps(scaled, labels))
        for k in np.setdiff1d(labels, labels[is_near]).tolist():
            example = sample.ids[chosen[labels == k]][(labels == k).sum() // 2]
            yield (
                f"A promising set has been seen only at {_level_of(cheap)} so far, and is not in the result: "
                f"{descriptions[k]}, such as id {example}."
            )
        covered = np.vstack([covered, points])


def _trusted_levels(surrogate: Surrogate) -> Iterator[tuple[Sample, Floats]]:
    """The designs that worked at each cheap level, and the points that are like them at the last."""
    ladder, shifts = relations_of(surrogate.sample.problem).ladder, list[Shift]()
    while True:
        sample = surrogate.sample
        if sample.space.level % (ladder.last + 1) < ladder.last:
            sample = sample.take(np.flatnonzero(sample.worked))
            unit = sample.unit
            for shift in reversed(shifts):
                unit = shift.undo(unit)
            yield sample, unit
        if not isinstance(surrogate, CoSurrogate) or surrogate.trust < 0.5:
            return
        shifts.append(surrogate.shift)
        surrogate = surrogate.below
