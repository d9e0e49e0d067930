"""The shortcuts on the way to a rule's boundary."""

import numpy as np
import pytest

from asktell_imfwa import Problem, Real
from asktell_imfwa.problem import relations_of
from asktell_imfwa.space.projection import project
from asktell_imfwa.state.space import Space


def problem_of(variable, *rules):
    return Problem(variables=dict.fromkeys("abcde", variable), objectives={"f": "min"}, rules=list(rules))


def test_variables_that_are_probed_at_once_keep_their_own_slopes():
    problem = problem_of(Real(0, 2), "a * b + b * c + 3 * d**2 - e <= 3", "sin(d) - a * b < 0.5")
    points = np.random.default_rng(0).random((6, 5))
    a, b, c, d, e = 2 * points.T
    slopes = [[b, a + c, b, 6 * d, 0 * e - 1], [-b, -a, 0 * c, np.cos(d), 0 * e]]
    *_, found = relations_of(problem).region.rules.linearised(points)
    np.testing.assert_allclose(found, 2 * np.transpose(slopes, (2, 0, 1)), atol=1e-4)


@pytest.mark.parametrize("rule", ["a * b / c == 1e-3", "a <= b", "a * b <= c * d"])
def test_products_and_orders_of_logarithmic_variables_take_one_step(rule):
    problem = problem_of(Real(1e-6, 1e6, log=True), rule)
    points, rules = np.random.default_rng(0).uniform(0.3, 0.7, (50, 5)), relations_of(problem).region.rules
    _, arrived = project(points, points > 0, rules, Space(problem), 1, "rough")
    assert arrived.all()


def test_rounding_together_keeps_a_sum_and_moves_by_less_than_a_level():
    space = Space(problem_of(Real(0, 1, step=0.05)))
    shares = np.random.default_rng(0).dirichlet(np.ones(5), 200)
    rounded = space.to_designs(space.centred_together(space.to_unit(shares), np.ones(5)))
    np.testing.assert_allclose(rounded.sum(1), 1)
    assert abs(rounded - shares).max() < 0.05
