"""The ordinary problems in benchmarks/, held against pymoo's versions of them."""

import runpy

import numpy as np
import pytest

from .repository import ROOT

get_problem = pytest.importorskip("pymoo.problems").get_problem
TASKS = runpy.run_path(str(ROOT / "benchmarks" / "problems.py"))["TASKS"]


@pytest.mark.parametrize(
    "name", [name for name, task in TASKS.items() if task.group in ("plain", "constrained")]
)
def test_objectives_and_feasibility_agree_with_pymoo(name):
    task, problem = TASKS[name], TASKS[name].problem
    if task.group == "plain":
        theirs = get_problem(name.split("_")[0], n_var=problem.n_variables)
    else:
        theirs = get_problem("truss2d" if name == "truss" else name)
    x = np.random.default_rng(0).uniform(problem.lower, problem.upper, (500, problem.n_variables))
    f, g = np.hsplit(task.evaluate(x), [problem.n_objectives])
    their_f, their_g = theirs.evaluate(x, return_values_of=["F", "G"])
    np.testing.assert_allclose([problem.lower, problem.upper], [theirs.xl, theirs.xu], atol=1e-5)
    np.testing.assert_allclose(f, their_f, rtol=1e-9)
    np.testing.assert_array_equal(g <= 0, their_g <= 0)
