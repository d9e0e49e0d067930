"""Samples with given contents, for testing the numerical ideas without a search."""

import numpy as np

from asktell_imfwa import IMFWA, Problem
from asktell_imfwa.models.sample import Sample
from asktell_imfwa.optimizer import ledger_of
from asktell_imfwa.state.space import Space


def sample_of(x, outputs, n_constraints=0):
    """Designs of the unit cube with their outputs, of which the constraints come last. NaN is a failure."""
    dims, n_outputs = np.shape(x)[1], np.shape(outputs)[1]
    optimizer = IMFWA(Problem.box([0] * dims, [1] * dims, n_outputs - n_constraints, n_constraints))
    optimizer.add(x, outputs)
    return Sample.of(ledger_of(optimizer), noisy=False)


def space_of(*variables):
    named = {f"x{i}": variable for i, variable in enumerate(variables)}
    return Space(Problem(variables=named, objectives={"f": "min"}))


def grid(n):
    """n by n points of the unit square."""
    return np.stack(np.meshgrid(*[np.linspace(0, 1, n)] * 2), -1).reshape(-1, 2)


def one_valley(x, at=0.5):
    """Two objectives whose Pareto set is the line x2 = `at`, from x1 = 0.2 to 0.8."""
    return (x[..., :1] - [0.2, 0.8]) ** 2 + (x[..., 1:] - at) ** 2


def two_valleys(x, handicap=0.0):
    """The Pareto sets are the lines x2 = 0.25 and x2 = 0.75. The second lags by `handicap`."""
    height = np.minimum(8 * (x[:, 1] - 0.25) ** 2, 8 * (x[:, 1] - 0.75) ** 2 + handicap)
    return np.column_stack([x[:, 0] + height, 1 - x[:, 0] + height])
