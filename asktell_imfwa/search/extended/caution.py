"""Where a guided spark may go while the models predict the objectives badly.

A rough objective often only moves designs along the front, and how far they lag behind it is much smoother.
Separate models of the objectives cannot see that. So a cautious spark also asks a model of the lag itself.

If that model is poor too, all of them are least sure on the faces of the box, and would send every spark
there. The spark then keeps inside.
"""

import numpy as np

from ...arrays import Floats
from ...models.gain import log_chance_below
from ...models.outputs import Evidence, OutputModels

JUDGED = 20
"""With fewer answers any model is poor, and no spark is cautious."""
CAUTION = 2
"""This multiple of the share of an objective that its model leaves unexplained is the chance that a spark is
cautious. It is also the power of the chance to reach the front by which such a spark weighs a point."""


class Caution:
    """The caution of one spark."""

    def __init__(self, evidence: Evidence, models: OutputModels, rng: np.random.Generator) -> None:
        self._space = evidence.space
        judged = models.objectives if len(evidence.rows) >= JUDGED else []
        unexplained = max((model.unexplained() for model in judged), default=0)
        self._lag = models.of_lag() if rng.random() < CAUTION * unexplained else None
        in_doubt = 0 if self._lag is None else min(unexplained, self._lag.unexplained())
        self._keeps_inside = rng.random() < in_doubt

    def towards_front(self, unit: Floats) -> Floats:
        """The logarithms of weights for (c, dims) points, by their chance to reach the front."""
        if (lag := self._lag) is None:
            return np.zeros(len(unit))
        mean, deviation = lag.predict(self._space.embed(unit))
        on_front = lag.warp.apply(np.zeros(1))
        return CAUTION * log_chance_below(on_front, (mean, np.hypot(deviation, lag.scatter(mean))))

    def inside(self, unit: Floats) -> Floats:
        """The same, by a parabola along each variable that has an order."""
        centred = 2 * unit[:, ~self._space.choice & self._keeps_inside] - 1
        return np.asarray(np.log(1.001 - centred**2).sum(1))

    def both(self, unit: Floats) -> Floats:
        return self.towards_front(unit) + self.inside(unit)
