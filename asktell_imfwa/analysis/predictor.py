"""The surrogates that the analysis asks: one of the whole box, and local ones for a long history."""

import copy
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Self

import numpy as np

from ..arrays import Floats, Ints, tamed
from ..geometry.neighbours import Neighbours, farthest_points
from ..models.acquisition import Prediction
from ..models.cokriging import surrogate_of
from ..models.gaussian_process import MATERN
from ..models.sample import Sample
from ..models.surrogate import Surrogate, can_model
from ..models.tuning import FEWEST_VALUES

MOST_MODELLED = 250
"""The most evaluations in one surrogate."""
MOST_PATCHES = 12
"""The most local surrogates for one question."""
GOOD = 0.8
"""No conclusion is drawn from a model whose accuracy is less."""
ROUGHER = 1.3
"""The fitted length scales are uncertain too, so errors allow for ones that are this much shorter."""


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
        found: dict[str, Floats] = {}
        for group, surrogate in self.patches(unit):
            for name, prediction in zip(
                self.names, Cautious(surrogate).predict(unit[group], self.names), strict=True
            ):
                both = found.setdefault(name, np.full((2, len(unit), prediction.mean.shape[1]), np.nan))
                both[:, group] = prediction
        return {name: Prediction(*both) for name, both in found.items()}

    @cached_property
    def known(self) -> list[str]:
        """The `names` that have a model. A list whose length varies has none."""
        return list(filter(self.whole.knows, self.names))

    @cached_property
    def accuracy(self) -> dict[str, float]:
        """For the `known` names, the share of the variance that leave-one-out predictions explain."""
        sample, found = self.whole.sample, {}
        for name, left_out in zip(self.known, self.whole.left_out(self.known), strict=True):
            told = told_values(sample, name, left_out.mean.shape[1])
            missed = np.nanmean((left_out.mean - told) ** 2, 0).sum()
            found[name] = float(1 - missed / max(told.var(0).sum(), missed, 1e-300))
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


class Cautious:
    """A surrogate's predictions, with errors that also allow for its own tuning being wrong."""

    def __init__(self, surrogate: Surrogate) -> None:
        kernels = surrogate.tuning.kernels.copy()
        kernels[:, : MATERN - 1] -= np.log(ROUGHER)
        tuning = replace(surrogate.tuning, kernels=kernels)
        self.surrogate = surrogate
        self._rougher = surrogate.remade(tuning, surrogate.own)

    def believing(self, unit: Floats) -> Self:
        other = copy.copy(self)
        other.surrogate, other._rougher = self.surrogate.believing(unit), self._rougher.believing(unit)
        return other

    def predict(self, unit: Floats, names: Sequence[str], x: Floats | None = None) -> list[Prediction]:
        """The likeliest values and their standard errors (c, K), in the user's units."""
        means, others = self.surrogate.values(unit, names, x), self._rougher.with_errors(unit, names, x)
        return [
            Prediction(mean, np.hypot(other.deviation, other.mean - mean))
            for mean, other in zip(means, others, strict=True)
        ]
