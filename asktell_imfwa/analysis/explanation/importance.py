"""Which variables matter over the whole box: the total Sobol indices of the surrogate."""

from collections.abc import Sequence

import numpy as np

from ...arrays import Floats
from ...models.surrogate import Surrogate

LINES, ALONG = 256, 16
"""For each variable, so many lines run through the box, with so many points on each."""
MOST_NUMBERS = 2_000_000
"""The lines are fewer where the variables or the numbers of a list are many."""


def total_indices(surrogate: Surrogate, names: Sequence[str]) -> Floats:
    """(names, dims) the variance along each variable, as a share of each output's whole variance.

    Both come from the same points, so that a few huge values cannot upset their ratio. The numbers of a list
    count by their variances (Gamboa et al. 2014).
    """
    space, rng = surrogate.sample.space, np.random.default_rng(0)
    width = space.dims**2 + sum(found.size for found in surrogate.values(surrogate.sample.unit[:1], names))
    n = int(np.clip(MOST_NUMBERS // (ALONG * width), 8, LINES))
    strata = np.tile((np.arange(n) + 0.5) / n, (space.dims, 1))
    bases = space.spread_out(rng.permuted(strata, axis=1).T)
    places = (np.arange(ALONG) + rng.permutation(strata[0])[:, None]) / ALONG
    shares = np.zeros((len(names), space.dims))
    for axis in range(space.dims):
        lines = np.where(np.arange(space.dims) == axis, places[..., None], bases[:, None])
        for i, values in enumerate(surrogate.values(space.snap(lines.reshape(-1, space.dims)), names)):
            values = values.reshape(n, ALONG, -1)
            values = values[np.isfinite(values).all((1, 2))]
            if len(values) and np.ptp(values, axis=1).any():
                shares[i, axis] = values.var(1).mean(0).sum() / values.var((0, 1)).sum()
    return shares
