"""Which variables to draw, when there are more than a picture has axes."""

import numpy as np

from asktell_imfwa import Problem
from asktell_imfwa.arrays import Floats, Ints
from asktell_imfwa.geometry.shares import shares_of_range

_MOST_GROUPS = 30
_SPREAD_WEIGHT = 0.1
_LATE_PENALTY = 0.03  # near ties go to the earlier variable, so that a picture keeps its axes during a run


def rank_variables(problem: Problem, x: Floats, groups: Ints) -> list[int]:
    """The variables' indices, led by the two in which the groups of the (n, D) designs lie farthest apart.

    Where that does not decide, as with one group, those in which the designs vary most come first.
    """
    if not len(x):
        return list(range(problem.n_variables))
    unit = shares_of_range(problem, x)
    in_use = problem.is_active(x).mean(
        0
    )  # a design is not drawn on the axis of a variable that it does not use
    centres = np.array([unit[groups == group].mean(0) for group in np.unique(groups)[:_MOST_GROUPS]])
    one, other = np.triu_indices(len(centres), 1)
    gaps = np.abs(centres[one] - centres[other])

    def separation(distances: Floats) -> Floats:
        # The root prefers a small gap between every pair of groups to a wide gap between a few.
        score = np.sqrt(distances).sum(0) / max(len(gaps), 1) + _SPREAD_WEIGHT * unit.std(0)
        return np.asarray(score * in_use * np.linspace(1, 1 - _LATE_PENALTY, len(score)))

    first = int(separation(gaps).argmax())
    together = separation(np.hypot(gaps, gaps[:, [first]]))
    return [first, *(j for j in np.argsort(-together, kind="stable").tolist() if j != first)]
