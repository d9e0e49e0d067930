"""From the evaluations to the designs of a result: estimates under noise, the selection, and the sets."""

import copy
from functools import cached_property
from typing import Any, Self

import numpy as np

from ..arrays import Bools, Floats, Ints, union
from ..models.sample import Sample
from ..problem import relations_of
from ..settings import ExtendedSettings
from .influence import FEWEST, Influence
from .predictor import Predictor
from .selection.choosing import select, select_estimated
from .selection.estimates import estimate
from .selection.false_readings import doubts_of
from .sets.ground import hangers_on
from .sets.labels import label_sets


class Analysis:
    """All that a result keeps, in order to explain itself when it is asked to.

    A search that keeps its own archive gives its `rows`. Otherwise at most `size` designs are selected.

    Attributes:
        false: The readings that are left out, because their neighbours contradict them.
        doubted: Those that are as suspect, but stay.
        readings: The evaluations as they were told, but for the false ones.
        predictor: Of the readings, since estimates are smooth even where the truth is not.
        estimates: What the readings say in a noisy study.
        sample: The readings or, in a noisy study, the estimates.
        meets: Which of those may be chosen: all that have values, unless there is a specification.
        chosen: The positions in `sample` of the result's designs, by set and then along the first objective.
    """

    def __init__(
        self, readings: Sample, size: int, settings: ExtendedSettings, rows: Ints | None = None
    ) -> None:
        doubts = doubts_of(readings)
        false = doubts.contradicted if rows is None else doubts.contradicted[:0]
        self.false, self.doubted = readings.take(false), readings.take(np.setdiff1d(union(*doubts), false))
        if len(false):
            readings = readings.take(np.setdiff1d(np.arange(len(readings)), false))
        self.readings, self.predictor = readings, Predictor(readings)
        self._size, self._settings = size, settings
        self.estimates = estimate(self.predictor) if readings.noisy else None
        self.sample = self.estimates.sample if self.estimates else readings
        self.meets = ~self.sample.failed
        self._choose(None if rows is None or self.estimates else readings.at(rows))

    def _choose(self, chosen: Ints | None) -> None:
        is_selected = chosen is None
        if self.estimates:
            chosen = select_estimated(self.sample, self.roughness, self._size, self._settings, self.predictor)
        elif chosen is None:
            chosen = select(self.sample, self._size, self._settings, self.predictor)
        set_ids = label_sets(self.sample, chosen, self.predictor, self.roughness)
        if is_selected:
            kept = ~hangers_on(self.sample, chosen, set_ids)
            chosen, set_ids = chosen[kept], np.unique(set_ids[kept], return_inverse=True)[1]
        order = np.lexsort([chosen, self.sample.cost[chosen, 0], set_ids])
        self.chosen, self.set_ids = chosen[order], set_ids[order]

    @cached_property
    def feasible(self) -> Bools:
        """By the problem's own limits, whatever a specification adds."""
        return np.asarray(self.sample.violation == 0)

    def narrowed(self, meets: Bools) -> Self:
        """The same, as if the designs of `sample` that miss a specification were the least feasible."""
        other, violation = copy.copy(self), self.sample.violation
        other.feasible = self.feasible
        other.meets = meets = meets & self.meets
        other.sample = self.sample.with_violation(
            np.where(meets, violation, violation + 2 * violation[meets].max(initial=0) + 1)
        )
        other._choose(None)
        kept = meets[other.chosen]
        other.chosen, other.set_ids = other.chosen[kept], other.set_ids[kept]
        return other

    @cached_property
    def predictors(self) -> list[Predictor]:
        """`predictor`, and one for the other outputs and computed values, which no selection needs."""
        problem = self.readings.problem
        if not self.predictor.is_possible:
            return []
        passed = {*problem.output_names, *relations_of(problem).names.texts}
        others = [name for name in (*problem.simulated_names, *problem.computed) if name not in passed]
        return [self.predictor, *([Predictor(self.readings, others)] if others else [])]

    @cached_property
    def influence(self) -> Influence | None:
        return Influence(self.predictor.whole) if self.predictor.is_possible else None

    @property
    def weights(self) -> Floats:
        """(D,) how much each variable matters, from 0 for one that is surely idle to 1."""
        weights = np.ones(self.sample.problem.n_variables)
        if len(self.sample) >= FEWEST and self.influence:
            weights[self.sample.space.free] = (
                np.clip(2 * self.influence.weights, 0.01, 1) * ~self.influence.idle
            )
        return weights

    def __getstate__(self) -> dict[str, Any]:
        state = {name: value for name, value in vars(self).items() if name not in ("predictors", "influence")}
        return state | {"predictor": Predictor(self.readings)}  # without its models

    @property
    def errors(self) -> Floats:
        """(n, outputs) the standard errors of the values in `sample`."""
        return self.estimates.errors if self.estimates else np.zeros(self.sample.outputs.shape)

    @property
    def roughness(self) -> Floats:
        """(M,) the usual error near the front, as a share of its extent."""
        return self.estimates.roughness if self.estimates else np.zeros(self.sample.cost.shape[1])
