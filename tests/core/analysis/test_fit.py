"""The solutions of a fit are counted by what the model of its curve shows."""

import numpy as np
import pytest

from asktell_imfwa import IMFWA, Problem
from asktell_imfwa.analysis.fit import Fit

TIMES = np.linspace(0, 1, 12)


def result_of(curve, solutions, seed):
    """After some designs all over the box and a cluster at each solution, as a search would leave them."""
    rng = np.random.default_rng(seed)
    problem = Problem(
        variables={"a": (0, 1), "b": (0, 1)},
        constants={"measured": curve(*solutions[0])},
        computed={"misfit": "rms(curve - measured)"},
        objectives={"misfit": "min"},
    )
    clusters = [solutions + rng.normal(0, size, solutions.shape) for size in (0, 0.001, 0.003, 0.01, 0.03)]
    optimizer, x = IMFWA(problem), np.vstack([rng.random((14, 2)), *clusters])
    optimizer.add(x, [{"curve": curve(*design)} for design in x])
    return optimizer.result()


@pytest.mark.parametrize("seed", range(3, 6))
def test_two_rates_that_can_be_swapped_are_two_sets(seed):
    def curve(a, b):
        return np.exp(-3 * a * TIMES) + np.exp(-3 * b * TIMES)

    assert result_of(curve, np.array([[0.25, 0.75], [0.75, 0.25]]), seed).n_sets == 2


@pytest.mark.parametrize("seed", range(3))
def test_the_model_of_the_curve_finds_the_way_along_a_bent_valley(seed):
    def curve(a, b):
        return (a**2 + b**2) * TIMES

    ends = np.array([[0.2, 0.8], [0.8, 0.2]])
    fit = Fit.of(result_of(curve, ends, seed)._analysis.predictor)
    assert not fit.are_parted(ends[None])[0]
