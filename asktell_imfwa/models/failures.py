"""Learns where the simulator fails."""

import numpy as np

from ..arrays import Bools, Floats, Ints
from ..geometry.neighbours import Neighbours
from ..state.ledger import Ledger

VOTERS = 6
"""The nearest answers that vote on a point, each with the inverse square of its distance."""
RISKY = 0.4
"""A point is risky if failures have this share of the vote."""
RISKY_SPARK_RATE = 0.04
"""The share of risky sparks that are asked all the same, so that no region is closed for good."""


class FailureModel:
    """The nearest of some `failed` and `told` rows vote on whether a point will fail."""

    def __init__(self, ledger: Ledger, failed: Ints, told: Ints) -> None:
        rows = np.concatenate([failed, told])
        self._space, self._n_failed = ledger.space, len(failed)
        self._answers = Neighbours(ledger.space.embed(ledger.unit[rows]))
        self.known = 0 < len(failed) < len(rows)

    def passes(self, points: Floats, rng: np.random.Generator) -> Bools:
        gaps, near = self._answers.nearest(self._space.embed(points), VOTERS)
        votes = 1 / (gaps + 1e-9) ** 2
        risk = (votes * (near < self._n_failed)).sum(1) / votes.sum(1)
        return np.asarray((risk < RISKY) | (rng.random(len(points)) < RISKY_SPARK_RATE))
