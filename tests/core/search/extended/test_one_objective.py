"""With one objective, the search finds and polishes every solution, and a fit says how sure it is."""

import numpy as np
import pytest
from scipy.optimize import curve_fit
from scipy.spatial.distance import cdist
from scipy.stats import t as student

from asktell_imfwa import IMFWA, Problem

from ...cases import SEED, run

TIMES = np.linspace(0.1, 3, 25)


def fitted(curve, measured, budget, at_once=1, **bounds):
    problem = Problem(
        variables=bounds,
        constants={"measured": measured},
        computed={"misfit": "rms(curve - measured)"},
        objectives={"misfit": "min"},
    )
    optimizer = IMFWA(problem, budget=budget, seed=SEED)
    while not optimizer.done:
        batch = optimizer.ask(at_once)
        optimizer.tell(batch, [{"curve": curve(**design)} for design in batch.params])
    return optimizer.result()


@pytest.mark.parametrize("at_once", [1, 6])
def test_both_solutions_of_a_fit_are_polished(at_once):
    def curve(a, b, size):
        return size * (np.exp(-a * TIMES) + np.exp(-b * TIMES))

    result = fitted(curve, curve(0.5, 2.5, 1), 54, at_once, a=(0.1, 4), b=(0.1, 4), size=(0.2, 3))
    assert result.n_sets == 2
    assert cdist([[0.5, 2.5, 1], [2.5, 0.5, 1]], result.x).min(1).max() < 0.01


def test_the_intervals_are_those_of_least_squares():
    def curve(size, rate, times=TIMES):
        return size * np.exp(-rate * times)

    measured = curve(2, 0.8) + np.random.default_rng(0).normal(0, 0.03, len(TIMES))
    best, covariance = curve_fit(lambda times, *x: curve(*x, times), TIMES, measured, [1, 1])
    halves = student.ppf(0.975, len(TIMES) - 2) * np.sqrt(covariance.diagonal())
    result = fitted(curve, measured, 30, size=(0.5, 4), rate=(0.1, 3))
    [intervals] = result.intervals()
    found = np.array(list(intervals.values()))
    assert (np.abs(found - (best[:, None] + halves[:, None] * [-1, 1])) < 0.1 * halves[:, None]).all()
    assert not any("do not determine" in finding for finding in result.findings())


def test_parameters_that_count_only_as_a_product_are_named_as_undetermined():
    def curve(a, b, rate):
        return a * b * np.exp(-rate * TIMES)

    result = fitted(curve, curve(1, 1, 0.8), 45, a=(0.5, 2), b=(0.5, 2), rate=(0.1, 3))
    [finding] = [finding for finding in result.findings() if "do not determine" in finding]
    assert finding.startswith("The data do not determine a and b:") and result.n_sets == 1


@pytest.mark.parametrize("scale", [np.abs, np.sqrt, np.log10], ids=["square", "root", "decibels"])
def test_the_solutions_do_not_depend_on_the_scale_of_the_objective(scale):
    def evaluate(x):
        return scale((x[:, :1] ** 2 - 0.25) ** 2 + 0.3 * (x[:, 1:] - x[:, :1] / 2) ** 2 + 1e-300)

    result = run(Problem.box([-1, -1], [1, 1], 1), evaluate, 70).result()
    assert result.n_sets == 2
    assert cdist([[0.5, 0.25], [-0.5, -0.25]], result.x).min(1).max() < 0.03


def test_equal_optima_are_told_apart_however_near_they_lie():
    """Two pairs, each 3% of the box wide."""
    optima = np.array([[0.2], [0.23], [0.7], [0.73]])
    optimizer, x = IMFWA(Problem.box([0], [1], 1)), np.linspace(0, 1, 1001)[:, None]
    optimizer.add(x, -np.exp(-((cdist(x, optima).min(1, keepdims=True) / 0.01) ** 2)))
    result = optimizer.result()
    assert result.n_sets == 4 and np.allclose(np.sort(result.x, 0), optima)


def test_a_ring_of_solutions_is_one_set_although_only_parts_of_it_were_evaluated():
    rng = np.random.default_rng(SEED)
    angles = np.concatenate([np.linspace(0, 0.7, 12), [2.1, 3.4, 4.9]])
    x = np.vstack([rng.uniform(-1, 1, (60, 2)), 0.6 * np.column_stack([np.cos(angles), np.sin(angles)])])
    optimizer = IMFWA(Problem.box([-1, -1], [1, 1], 1))
    optimizer.add(x, ((x**2).sum(1, keepdims=True) - 0.36) ** 2)
    result = optimizer.result()
    assert result.n_sets == 1 and (result.x[:, 1] < -0.5).any() and (result.x[:, 0] < -0.5).any()


def test_the_data_are_not_blamed_for_a_search_that_has_only_begun():
    def curve(a, b, size):
        return size * np.exp(-a * TIMES) * np.cos(b * TIMES)

    result = fitted(curve, curve(0.5, 2.5, 1), 11, a=(0.1, 4), b=(0.1, 4), size=(0.2, 3))
    assert not any("do not determine" in finding for finding in result.findings())


def test_a_long_search_gives_each_best_optimum_once_and_no_lesser_one():
    """Steep wells, of which two are the deepest."""

    def evaluate(x):
        return (
            -(np.cos(9 * np.pi * x) ** 8).prod(1, keepdims=True)
            * np.exp(-((x * x - 4 / 9) ** 2).sum(1))[:, None]
        )

    result = run(Problem.box([-1, 0], [1, 1], 1), evaluate, 6000, effort="quick").result()
    assert result.n_sets == len(result) == 2 and np.allclose(np.abs(result.x), 2 / 3, atol=1e-3)
