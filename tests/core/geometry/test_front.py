import numpy as np
from hypothesis import given

from asktell_imfwa.geometry.dominance import nondominated
from asktell_imfwa.geometry.front import Front, Scale, ends_of, lag

from .cases import points


@given(points)
def test_lag_is_the_least_improvement_that_escapes_every_point_of_the_front(cost):
    front = cost[nondominated(cost)]
    assert lag(cost, front).tolist() == [max(min(one - other) for other in front) for one in cost]


def test_one_wild_trade_off_does_not_set_the_scale():
    line = np.linspace(0, 1, 50)
    front = np.vstack([np.column_stack([line, 1 - line]), [-1e-9, 1e6]])
    assert Scale.of(front, front).apply(np.array([0.0, 1.0]))[1] > 0.3


def test_a_front_without_extent_takes_the_spread_of_all_values():
    cost = np.array([[5.0], [6.0], [7.0], [8.0], [1e9]])
    assert Scale.of(cost[:1], cost).apply(cost[:3]).ravel().tolist() == [0, 0.5, 1]


def test_an_end_is_best_in_one_objective_unless_it_pays_hugely_for_a_trifle():
    scaled = np.array([[0.5, 0.5], [0, 1], [1, 0], [-1e-6, 5]])
    assert ends_of(scaled).tolist() == [1, 2]
    assert ends_of(np.array([[1.0, 1], [0, 0]])).tolist() == [1]


def test_a_front_is_scaled_by_its_own_extent_and_ignores_infeasible_designs():
    cost = np.array([[10, 300], [20, 100], [25, 400], [0, 0], [np.nan, np.nan]])
    front = Front.of(cost, np.array([0, 0, 0, 1, np.nan]))
    assert front.points.tolist() == [[0, 1], [1, 0]]
    assert front.lag(cost[:3]).tolist() == [0, 0, 0.5]
