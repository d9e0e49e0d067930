import numpy as np

from asktell_imfwa.models.descent import descend
from asktell_imfwa.models.local import Neighbourhoods

from ..samples import grid, one_valley, sample_of

X = grid(11)


def line(height):
    return np.column_stack([np.linspace(0.3, 0.7, 9), np.full(9, height)])


def descended(start, outputs, n_constraints=0):
    return descend(Neighbourhoods(sample_of(X, outputs, n_constraints)).fits_at(start), start)


def test_a_descent_lowers_every_objective_and_goes_most_of_the_way_to_the_set():
    reached = descended(line(0.63), one_valley(X))
    assert (one_valley(reached) < one_valley(line(0.63))).all()
    np.testing.assert_allclose(reached[:, 1], 0.5, atol=0.13 / 3)


def test_a_point_on_the_set_stays():
    np.testing.assert_allclose(descended(line(0.5), one_valley(X)), line(0.5), atol=0.01)


def test_a_descent_stops_at_a_bound():
    assert descended(line(0.04), one_valley(X, at=-0.3))[:, 1].tolist() == [0] * 9


def test_a_descent_nears_a_constraint_without_crossing_it():
    reached = descended(line(0.72), np.column_stack([one_valley(X), 0.62 - X[:, 1]]), n_constraints=1)
    assert ((reached[:, 1] >= 0.62) & (reached[:, 1] < 0.66)).all()


def test_an_infeasible_point_gives_up_objectives_to_become_feasible():
    reached = descended(line(0.55), np.column_stack([one_valley(X), 0.62 - X[:, 1]]), n_constraints=1)
    assert (reached[:, 1] >= 0.62).all()


def test_many_objectives_descend_together():
    def outputs(x):
        return (x[:, :1] - np.linspace(0, 1, 256)) ** 2 + 4 * (x[:, 1:] - 0.5) ** 2

    reached = descended(line(0.63), outputs(X))
    assert (outputs(reached) < outputs(line(0.63))).all()
    np.testing.assert_allclose(reached[:, 1], 0.5, atol=0.13 / 3)
