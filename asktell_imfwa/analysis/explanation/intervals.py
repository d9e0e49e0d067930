"""How sure a fit is of its parameters."""

import numpy as np

from ...arrays import Floats
from ..analysis import Analysis
from ..fit import Fit


def intervals(analysis: Analysis) -> Floats | None:
    """(sets, 2, dims) each set's lowest and highest points in the cube; None if the problem is no fit.

    An interval is that of the linearised fit at the set's best design. It also takes in the set's other
    designs that fit as well, since a long valley of solutions may bend away from any line.
    """
    if not len(analysis.chosen) or (fit := Fit.of(analysis.predictor)) is None:
        return None
    sample, space = analysis.sample, analysis.sample.space
    members = [analysis.chosen[analysis.set_ids == k] for k in np.unique(analysis.set_ids)]
    best = sample.unit[[designs[0] for designs in members]]
    found = best[:, None] + np.array([[-1], [1]]) * fit.half_widths(best)[:, None]
    for interval, designs in zip(found, members, strict=True):
        equal = np.vstack([interval, sample.unit[designs[sample.cost[designs, 0] <= fit.limit]]])
        interval[:] = equal.min(0), equal.max(0)
    return np.asarray(found.clip(space.first, space.last))
