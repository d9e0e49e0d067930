"""The surrogates that the analysis asks: one of the whole box, and local ones for a long history."""

import copy
from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import Self

import numpy as np

from ..arrays import Floats, Ints, tamed
from ..geometry.neighbours import Neighbours, farthest_points
from ..models.acquisition import Prediction
from ..models.cokriging import surrogate_of
from ..models.sample import Sample
from ..models.surrogate import Surrogate, can_model
from ..models.tuning import FEWEST_VALUES

MOST_MODELLED = 250
"""The most evaluations in one surrogate."""
MOST_PATCHES = 12
"""The most local surrogates for one question."""
GOOD = 0.8
"""No conclusion is drawn from a model whose accuracy is less."""
NEIGHBOURS, PRIOR, OPTIMISM = 10, 2, 1.5
"""An error is scaled by the leave-one-out misses of so many neighbours, beside PRIOR that are as expected.
Those are too small by about the factor OPTIMISM, since the kernel was tuned on the same evaluations."""
_PLACES = 2048


class Predictor:
    """For some `names` of outputs and computed values; by default, the objectives and the constraints."""

    def __init__(
        self,
        sample: Sample,
        names: Sequence[str] | None = None,
        whole: Surrogate | None = None,
    ) -> None:
        self.sample, self.names = sample, names or sample.problem.output_names
        if whole:
            self.whole = whole

    @property
    def is_possible(self) -> bool:
        return can_model(self.sample.space) and self.sample.worked.sum() >= FEWEST_VALUES

    @cached_property
    def whole(self) -> Surrogate:
        return surrogate_of(self.sample.most_telling(MOST_MODELLED), self.names)

    def around(self, unit: Floats) -> Surrogate:
        """Of the evaluations nearest to one point, which are enough for its slopes and bends."""
        return surrogate_of(
            self.sample.around(unit[None], min(5 * len(unit) + 30, MOST_MODELLED)), self.names, True
        )

    def patches(self, unit: Floats) -> Iterator[tuple[Ints, Surrogate]]:
        """The positions of groups of neighbouring points (c, dims), each with its surrogate."""
        if len(self.sample) <= MOST_MODELLED:
            yield np.arange(len(unit)), self.whole
            return
        tuning = None
        for group in self._groups(unit):
            surrogate = surrogate_of(self.sample.around(unit[group], MOST_MODELLED), self.names, True, tuning)
            tuning = surrogate.tuning
            yield group, surrogate

    def _groups(self, unit: Floats) -> list[Ints]:
        """As many as leave each a surrogate's worth of the evaluations that lie among the points."""
        points = self.sample.space.embed(unit)
        count = min(MOST_PATCHES, 3 * min(len(points), len(self.sample)) // (2 * MOST_MODELLED) + 1)
        centres = farthest_points(points, count, np.zeros(1, np.int64))[0]
        owners = Neighbours(points[centres]).nearest(points)[1][:, 0]
        return [np.flatnonzero(owners == owner) for owner in np.unique(owners)]

    def predict(self, unit: Floats) -> dict[str, Prediction]:
        """The likeliest values and their standard errors (c, K), in the user's units."""
        patches = [
            (group, Calibrated(surrogate, self.names).predict(unit[group]))
            for group, surrogate in self.patches(unit)
        ]
        order, found = np.argsort(np.concatenate([group for group, _ in patches])), {}
        for i, name in enumerate(self.names):
            parts = [np.array(predictions[i]) for _, predictions in patches]
            # A list whose length varies over the box may have one length in a part of it.
            lengths = {part.shape[2] for part in parts}
            if lengths != {1} and lengths != {self._lengths[i]}:
                found[name] = Calibrated(self.whole, [name]).predict(unit)[0]
            else:
                found[name] = Prediction(*np.concatenate(parts, 1)[:, order])
        return found

    @cached_property
    def _lengths(self) -> list[int]:
        return [values.shape[1] for values in self.whole.values(self.sample.unit[:1], self.names)]

    @cached_property
    def known(self) -> list[str]:
        """The `names` that have a model. A list whose length varies has none."""
        return list(filter(self.whole.knows, self.names))

    @cached_property
    def accuracy(self) -> dict[str, float]:
        """For the `known` names, the share of the variance over the box that cross-validation explains.

        A search crowds its evaluations where they are easy to predict, so each counts by the part of the box
        that is nearest to it.
        """
        model, sample, found = Calibrated(self.whole, self.known), self.whole.sample, {}
        unit = sample.space.spread_out(np.random.default_rng(0).random((_PLACES, sample.space.dims)))
        nearest = model.neighbours.nearest(sample.space.embed(unit))[1][:, 0]
        for name, misses in model.misses.items():
            told = told_values(sample, name, misses.shape[1])
            # A formula may have no value for a prediction, which then counts as no better than the mean.
            misses = np.where(np.isnan(misses), told - told.mean(0), misses)
            weights = np.bincount(nearest, minlength=len(told)) + 1.0
            missed = np.average(misses**2, 0, weights).sum()
            variance = np.average((told - np.average(told, 0, weights)) ** 2, 0, weights).sum()
            found[name] = (
                float(1 - missed / max(variance, missed, 1e-300)) if np.ptp(told, axis=0).any() else 1.0
            )
        return found


def told_values(sample: Sample, name: str, length: int | None = None) -> Floats:
    """(n, K) what the evaluations that worked gave for a name. A `length` of 1 asks for a list's worst."""
    outputs, rows = sample.problem.output_names, np.flatnonzero(sample.worked).tolist()
    if name in outputs and length == 1:
        return sample.outputs[sample.worked, outputs.index(name), None]
    extras = [sample.extras[i] if sample.extras else {} for i in rows]
    if name in sample.problem.computed and name not in extras[0]:
        extras = list(map(sample.shown_extras, rows))
    if name in outputs and name not in extras[0]:
        return told_values(sample, name, 1)
    return tamed(np.array([one[name] for one in extras], float).reshape(len(rows), -1))


class Calibrated:
    """A surrogate's predictions of some `names`, with errors that follow its misses nearby.

    One kernel serves the whole box, although a simulator may be smooth here and kinked or noisy there.

    Attributes:
        misses: For each name that has a model, (n, K) the leave-one-out misses of the readings that worked.
    """

    def __init__(self, surrogate: Surrogate, names: Sequence[str]) -> None:
        self.surrogate, self._names, sample = surrogate, names, surrogate.sample
        self.neighbours = Neighbours(sample.points[sample.worked])
        self.plateaus = _plateaus(sample)
        self.misses: dict[str, Floats] = {}
        self._squares: dict[str, Floats] = {}
        known = list(filter(surrogate.knows, names)) if sample.worked.any() else []
        for name, (mean, deviation) in zip(known, surrogate.left_out(known), strict=True):
            self.misses[name] = misses = self.as_told(name, mean) - told_values(sample, name, mean.shape[1])
            expected = (deviation**2).sum(1)
            ratios = np.divide((misses**2).sum(1), expected, out=np.ones(len(mean)), where=expected > 0)
            self._squares[name] = np.nan_to_num(ratios, nan=1)

    def as_told(self, name: str, values: Floats) -> Floats:
        return values.clip(*self.plateaus[name]) if name in self.plateaus else values

    def believing(self, unit: Floats) -> Self:
        other = copy.copy(self)
        other.surrogate = self.surrogate.believing(unit)
        return other

    def predict(self, unit: Floats, x: Floats | None = None) -> list[Prediction]:
        """The likeliest values and their standard errors (c, K), in the user's units."""
        sample = self.surrogate.sample
        # In an exact study, what a model takes for noise is a ripple, and so part of the truth.
        found = self.surrogate.with_errors(unit, self._names, x, scatter=not sample.noisy)
        near = self.neighbours.nearest(sample.space.embed(unit), NEIGHBOURS)[1]
        for name, (values, errors) in zip(self._names, found, strict=True):
            values[:] = self.as_told(name, values)
            if name in self._squares:
                usual = (PRIOR + self._squares[name][near].sum(1)) / (PRIOR + near.shape[1])
                errors *= OPTIMISM * np.sqrt(usual)[:, None]
        return found


def _plateaus(sample: Sample) -> dict[str, tuple[float, float]]:
    """The ranges of the constraints that are told as max(0, excess). Their models go on within the limit."""
    found = {}
    for k, name in enumerate(sample.problem.constraints):
        told, excess = sample.outputs[sample.worked, sample.constrained[k]], sample.excess[sample.worked, k]
        if (excess == 0).sum() > 1 and (excess >= 0).all():
            stop = float(told[excess.argmin()])
            found[name] = (stop, np.inf) if stop == sample.limits.high[k] else (-np.inf, stop)
    return found
