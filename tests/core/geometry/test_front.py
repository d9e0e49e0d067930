import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from asktell_imfwa.geometry.dominance import nondominated
from asktell_imfwa.geometry.front import Scale, lag
from asktell_imfwa.geometry.neighbours import Neighbours, thin, thin_by_grid

points = st.integers(1, 4).flatmap(
    lambda m: arrays(float, st.tuples(st.integers(1, 25), st.just(m)), elements=st.integers(0, 8))
)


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


@given(points, st.integers(1, 30))
def test_thinning_keeps_as_many_as_asked_and_never_the_worse_of_equal_points(x, keep):
    badness = np.arange(len(x), dtype=float)
    kept = thin(x, badness, keep)
    assert len(set(kept.tolist())) == min(keep, len(x))
    firsts = set(np.unique(x, axis=0, return_index=True)[1].tolist())
    by_grid = set(thin_by_grid(x / 8, badness, keep).tolist())
    assert len(by_grid) <= keep
    assert 0 in by_grid
    assert len(x) <= keep or by_grid <= firsts


@given(points, st.integers(1, 5))
def test_neighbours_are_the_same_with_and_without_the_tree(x, k):
    quick, tree = (Neighbours(x, quick_start).nearest(x + 0.3, k)[0] for quick_start in (True, False))
    np.testing.assert_allclose(quick, tree)
