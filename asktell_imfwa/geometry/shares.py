"""Designs on one scale for all variables."""

import numpy as np

from ..arrays import Floats
from ..problem import Problem


def shares_of_range(problem: Problem, x: Floats) -> Floats:
    """(n, D) designs with each lower bound at 0 and each upper bound at 1, on the variable's own scale."""
    log = np.array([variable.log for variable in problem.variables.values()])
    low, high, scaled = (np.log(v, where=log, out=v / 2) for v in (problem.lower, problem.upper, x))
    return np.asarray((scaled - low) / np.where(high > low, high - low, 1))
