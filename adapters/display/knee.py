"""The knee of a front: where any further gain in one objective starts to cost much more in the others."""

import numpy as np

from asktell_imfwa import Result
from asktell_imfwa.arrays import tamed
from asktell_imfwa.geometry.dominance import nondominated
from asktell_imfwa.geometry.front import Scale, ends_of

_LEAST_BULGE = 0.1  # in the sum of the objectives, as shares of the front's extent


def knee(result: Result) -> int | None:
    """The place in the result of the design that bulges furthest ahead of the front's ends.

    A straight or a hollow front has none.
    """
    if not result.feasible.any() or not result.problem.objectives:
        return None
    cost = tamed(result.f) * result.problem.signs
    places = np.flatnonzero(nondominated(cost))
    scaled = Scale.of(cost[places], cost).apply(cost[places])
    sums = scaled.sum(1)
    return int(places[sums.argmin()]) if sums.min() <= sums[ends_of(scaled)].min() - _LEAST_BULGE else None
