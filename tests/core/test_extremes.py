"""Degenerate problems and extreme values. Any warning, numpy's too, fails these tests."""

import numpy as np
import pytest

from asktell_imfwa import IMFWA, Choice, Integer, Problem, Real

from .cases import BOX, SEARCHES, advance, n_distinct, simulate, within_bounds

pytestmark = [pytest.mark.filterwarnings("error"), pytest.mark.parametrize("search", SEARCHES)]

LARGEST = np.finfo(float).max
OUTPUTS = {
    "constant": lambda x: np.ones((len(x), 2)),
    "one constant": lambda x: simulate(BOX, x) * [1, 0],
    "ties": lambda x: simulate(BOX, x).round(),
    "no conflict": lambda x: simulate(BOX, x)[:, [0, 0]],
    "huge": lambda x: simulate(BOX, x) * 1e300,
    "tiny": lambda x: simulate(BOX, x) * 1e-300,
    "subnormal": lambda x: simulate(BOX, x) * 1e-320,
    "huge and tiny": lambda x: simulate(BOX, x) * [-1e300, 1e-300],
    "the whole range": lambda x: x[:, [0, 0]] / [3, -3] * LARGEST,
    "every magnitude": lambda x: 10.0 ** (x[:, [0, 0]] * [100, -100]),
    "a huge penalty": lambda x: np.where(x[:, 1:] > 0.2, LARGEST, simulate(BOX, x)),
}
VARIABLES = {
    "fixed": [Real(2, 2), Real(0, 1), Integer(3, 3), Choice(["only"])],
    "huge": [Real(-LARGEST, LARGEST), Real(1e300, 1e301)],
    "tiny": [Real(0, 1e-300), Real(-1e-320, 1e-320)],
    "every magnitude": [Real(5e-324, LARGEST, log=True)],
    "narrow": [Real(1, 1 + 1e-13), Real(1e9, 1e9 + 1e-6, log=True)],
    "long integer": [Integer(-(10**15), 10**15)],
    "only choices": [Choice(list("abcdefg"))] * 3,
    "many": [Real(0, 1)] * 60,
}


def run_and_check(problem, search, outputs, n=200):
    n, step = (18, 6) if search == "thorough" else (n, 10)
    opt = advance(IMFWA(problem, budget=n, seed=1, archive_size=10, **SEARCHES[search]), n, outputs, step)
    history, result = opt.history(), opt.result()
    assert history.status.tolist() == ["told"] * n
    assert n_distinct(history.x) == n
    assert within_bounds(problem, history.x)
    assert 1 <= result.n_sets <= len(result) <= 10
    assert np.isfinite(result.lag).all()
    assert len(result.twins(result.compromise())) < len(result.alternatives())
    return result


@pytest.mark.parametrize("name", OUTPUTS)
def test_extreme_objectives(search, name):
    run_and_check(BOX, search, OUTPUTS[name])


@pytest.mark.parametrize("name", OUTPUTS)
def test_extreme_constraints(search, name):
    limits = {"g1": "<= 1e-300", "g2": ">= -1e300, <= 0"}
    problem = Problem(variables=BOX.variables, objectives=BOX.objectives, constraints=limits)
    run_and_check(problem, search, lambda x: np.hstack([simulate(BOX, x), OUTPUTS[name](x)]), n=100)


@pytest.mark.parametrize("name", VARIABLES)
def test_extreme_variables(search, name):
    variables = {f"x{i}": variable for i, variable in enumerate(VARIABLES[name])}
    problem = Problem(variables=variables, objectives=BOX.objectives)
    run_and_check(problem, search, lambda x: np.column_stack([np.sin(x).sum(1), np.cos(x).sum(1)]))


@pytest.mark.parametrize("n_objectives", [1, 3, 12])
def test_any_number_of_objectives(search, n_objectives):
    problem = Problem.box([0], [1], n_objectives)
    run_and_check(problem, search, lambda x: abs(x - np.linspace(0.2, 0.8, n_objectives)))


@pytest.mark.parametrize(("high", "n_designs"), [(1.0, 1), (1 + 4 * np.finfo(float).eps, 5)])
def test_a_range_of_few_floats_runs_out(search, high, n_designs):
    opt = IMFWA(Problem.box([1], [high], 1), seed=1, **SEARCHES[search])
    advance(opt, 10, lambda x: x, step=2)
    assert opt.done
    assert n_distinct(opt.history().x) == opt.spent == n_designs
    assert [1.0] in opt.result().x.tolist()


def test_a_start_in_which_everything_fails(search):
    opt = IMFWA(BOX, seed=1, archive_size=10, **SEARCHES[search])
    n_failing, n_working = (15, 30) if search == "thorough" else (300, 400)
    advance(opt, n_failing, lambda x: np.full((len(x), 2), np.nan))
    empty = opt.result()
    assert (len(empty), empty.n_sets, empty.x.shape, empty.f.shape) == (0, 0, (0, 2), (0, 2))
    assert advance(opt, n_working).result().f.sum(1).min() < 0.6  # the optimum is 0.5
