import numpy as np
import pytest
from pymoo.core.problem import ElementwiseProblem
from pymoo.core.problem import Problem as PymooProblem
from pymoo.core.variable import Binary, Choice, Integer, Real
from pymoo.problems import get_problem
from pymoo.problems.single.flowshop_scheduling import create_random_flowshop_problem
from pymoo.problems.single.traveling_salesman import TravelingSalesman

from asktell_imfwa import InputError
from asktell_imfwa.adapters import optimize
from asktell_imfwa.adapters.integrations.pymoo import from_pymoo

from ...core.cases import advance, quick


class Mixed(ElementwiseProblem):
    def __init__(self):
        variables = {
            "on": Binary(),
            "mode": Choice(options=["add", "multiply"]),
            "n": Integer(bounds=(0, 3)),
            "z": Real(bounds=(0, 5)),
        }
        super().__init__(vars=variables, n_obj=1, n_ieq_constr=1)

    def _evaluate(self, x, out):
        out["F"] = [9, 4, 0, 7][x["n"]] + (x["mode"] == "add") + (x["on"] is False) + x["z"]
        out["G"] = 1 - x["z"]


class Lookup(PymooProblem):
    """Indexes with its variables, so they must come with their own type."""

    def _evaluate(self, x, out):
        out["F"] = [np.array([5.0, 1.0, 3.0])[row].sum() for row in x]


@pytest.mark.parametrize("name", ["zdt1", "dtlz2", "bnh", "welded_beam", "g5", "sphere"])
def test_values_and_feasibility_are_pymoos(name):
    original = get_problem(name)
    converted = from_pymoo(original)
    opt = advance(quick(converted.problem, seed=1), 30, converted.evaluate)
    history = opt.history()
    f, g, h = original.evaluate(history.x, return_values_of=["F", "G", "H"])
    assert [converted.problem.lower.tolist(), converted.problem.upper.tolist()] == np.array(
        original.bounds()
    ).tolist()
    assert history.f == pytest.approx(f)
    assert history.constraints == pytest.approx(np.hstack([g, h]))
    assert history.feasible.tolist() == ((g <= 0).all(1) & (abs(h) <= 1e-4).all(1)).tolist()


def test_mixed_variables_are_optimised_on_workers():
    converted = from_pymoo(Mixed())
    result = optimize(
        converted.simulate, converted.problem, budget=400, seed=1, effort="quick", workers=1, progress=False
    )
    assert result.compromise().params == {
        "on": True,
        "mode": "multiply",
        "n": 2,
        "z": pytest.approx(1, abs=0.2),
    }


@pytest.mark.parametrize(("vtype", "n_designs", "best"), [(int, 27, [1, 1, 1]), (bool, 8, [0, 0, 0])])
def test_whole_and_binary_boxes(vtype, n_designs, best):
    converted = from_pymoo(Lookup(n_var=3, xl=0, xu=2, vtype=vtype))
    opt = advance(quick(converted.problem, seed=1), 100, converted.evaluate)
    assert (opt.spent, opt.result().x.tolist()) == (n_designs, [best])
    assert converted.evaluate(opt.ask().x).shape == (0, 1)


@pytest.mark.parametrize(
    ("original", "message"),
    [
        (Mixed, "an instance of a pymoo Problem"),
        (Lookup(n_var=2), "bounds xl and xu"),
        (Lookup(vars={"z": Real()}), "z: low"),
    ],
)
def test_what_we_cannot_search_is_refused(original, message):
    with pytest.raises(InputError, match=message):
        from_pymoo(original)


def test_what_may_be_a_permutation_is_refused_until_the_user_says_that_it_is_none():
    lookup = Lookup(n_var=4, n_obj=1, xl=0, xu=3, vtype=int)
    for original in (TravelingSalesman(np.eye(5, 2)), create_random_flowshop_problem(2, 4), lookup):
        with pytest.raises(InputError, match="permutation"):
            from_pymoo(original)
    assert from_pymoo(lookup, repeats=True).simulate([1, 1, 1, 1]).tolist() == [4]
