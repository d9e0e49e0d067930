"""For constraints alone: sparks that spread over the feasible regions, and look for further ones."""

from collections.abc import Iterator

import numpy as np

from ....arrays import Floats
from ....models.forecast import Forecast
from .. import constants as c
from ..volley import Volley
from .emitter import Emitter, Proposal


class Regions(Emitter):
    """The point that is likeliest to be feasible, weighted by its distance from the feasible designs.

    A surrogate that has seen one region is too sure that there is no other, so each spark doubts it by a
    factor of its own. With a small factor it fills a known region, and with a large one it explores.
    """

    name = "regions"

    def share(self, volley: Volley) -> float:
        return float(not self.ledger.problem.objectives and len(volley.sample.feasible) > 0)

    def ask(self, n: int, volley: Volley) -> Iterator[Proposal]:
        sample = volley.sample
        known = sample.unit[sample.feasible]

        def room(points: Floats, _: Forecast) -> Floats:
            return c.DISTANCE_POWER * np.log(volley.room(points, np.vstack([known, volley.awaited])))

        fireworks = self.ledger.unit[volley.fireworks.rows]
        for _ in range(n):
            yield Proposal.of(
                volley.best_point(room, fireworks, doubt=c.MOST_DOUBT ** volley.rng.random())[0]
            )
