import numpy as np

from asktell_imfwa import Problem, Real
from asktell_imfwa.adapters.display.ranking import rank_variables

BOX = Problem.box([0] * 4, [1] * 4, n_objectives=2)


def test_the_second_variable_parts_the_groups_that_the_first_does_not():
    x = np.array([[0.5, 0, 0, 0], [0.5, 0, 0, 0.4], [0.5, 1, 0.9, 0], [0.5, 1, 0.9, 0.4]])
    ranking = rank_variables(BOX, x, np.arange(4))
    assert ranking[:2] == [1, 3]
    assert sorted(ranking) == [0, 1, 2, 3]


def test_with_one_group_the_widest_spread_leads_on_each_variables_own_scale():
    variables = {"fixed": Real(2, 2), "wide": Real(0, 1000), "c": Real(1e-9, 1, log=True)}
    problem = Problem(variables=variables, objectives={"f": "min"})
    assert rank_variables(problem, np.array([[2, 0, 1e-9], [2, 100, 1e-3]]), np.zeros(2, int)) == [2, 1, 0]
