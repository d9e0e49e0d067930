"""Which variables matter over the whole box: the total Sobol indices of the surrogate."""

from collections.abc import Sequence

import numpy as np

from ...arrays import Floats
from ...models.surrogate import Surrogate

MOST_NUMBERS = 1_000_000
"""The points are fewer where the variables or the numbers of a list are many."""


def total_indices(surrogate: Surrogate, names: Sequence[str]) -> Floats:
    """(names, dims) the share of each output's variance that a variable has a part in, by Jansen (1999).

    The numbers of a list count by their variances (Gamboa et al. 2014).
    """
    space = surrogate.sample.space
    width = space.dims**2 + sum(found.size for found in surrogate.values(surrogate.sample.unit[:1], names))
    n = int(np.clip(MOST_NUMBERS // width, 64, 2048))
    bases, others = space.spread_out(np.random.default_rng(0).random((2, n, space.dims)))
    levels, squares = surrogate.values(bases, names), np.zeros((len(names), space.dims))
    for axis in range(space.dims):
        moved = surrogate.values(space.snap(np.where(np.arange(space.dims) == axis, others, bases)), names)
        squares[:, axis] = [np.nanmean((a - b) ** 2, 0).sum() / 2 for a, b in zip(levels, moved, strict=True)]
    variances = np.array([np.nanvar(level, 0).sum() for level in levels])
    return np.asarray(np.minimum(squares / np.maximum(variances, 1e-300)[:, None], 1))
