"""From the evaluations to the designs of a result: estimates under noise, the selection, and the sets."""

from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any, Self

import numpy as np

from ..arrays import Floats, Ints
from ..models.sample import Sample
from ..settings import ExtendedSettings
from .predictor import Predictor
from .selection.choosing import select, select_estimated
from .selection.estimates import Estimates, estimate
from .sets.labels import label_sets


@dataclass(frozen=True, eq=False)
class Analysis:
    """All that a result keeps, in order to explain itself when it is asked to.

    Attributes:
        readings: The evaluations as they were told.
        estimates: What they say in a noisy study.
        sample: The readings or, in a noisy study, the estimates.
        chosen: The positions in `sample` of the result's designs, by set and then along the first objective.
    """

    readings: Sample
    estimates: Estimates | None
    sample: Sample
    size: int
    settings: ExtendedSettings
    chosen: Ints
    set_ids: Ints

    @classmethod
    def of(cls, readings: Sample, size: int, settings: ExtendedSettings, rows: Ints | None = None) -> Self:
        """A search that keeps its own archive gives its `rows`. Otherwise at most `size` are selected."""
        estimates = estimate(readings) if readings.noisy else None
        return cls._of(readings, estimates, size, settings, None if rows is None else readings.at(rows))

    @classmethod
    def _of(
        cls,
        readings: Sample,
        estimates: Estimates | None,
        size: int,
        settings: ExtendedSettings,
        chosen: Ints | None,
    ) -> Self:
        sample = estimates.sample if estimates else readings
        if chosen is None:
            chosen = (
                select_estimated(estimates, size, settings) if estimates else select(sample, size, settings)
            )
        set_ids = label_sets(sample, chosen, estimates.roughness if estimates else None)
        order = np.lexsort([chosen, sample.cost[chosen, 0], set_ids])
        return cls(readings, estimates, sample, size, settings, chosen[order], set_ids[order])

    def __getstate__(self) -> dict[str, Any]:
        return {field.name: getattr(self, field.name) for field in fields(self)}

    @cached_property
    def predictor(self) -> Predictor:
        """Of the readings, since estimates are smooth even where the truth is not."""
        return Predictor(self.readings)

    @property
    def roughness(self) -> Floats:
        """(M,) the usual error near the front, as a share of its extent."""
        return self.estimates.roughness if self.estimates else np.zeros(self.sample.cost.shape[1])
