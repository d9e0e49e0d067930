import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from scipy.sparse.csgraph import minimum_spanning_tree
from scipy.spatial.distance import cdist

from asktell_imfwa.geometry.neighbours import (
    Neighbours,
    farthest_points,
    spanning_tree,
    squared_distances,
    thin,
    thin_by_grid,
)

from .cases import points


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


@given(points, st.integers(1, 30))
def test_the_nearest_neighbours_have_the_least_euclidean_distances(x, k):
    apart = np.linalg.norm(x[:, None] + 0.3 - x, axis=2)
    gaps, near = Neighbours(x).nearest(x + 0.3, k)
    np.testing.assert_allclose(gaps, np.sort(apart)[:, :k])
    np.testing.assert_allclose(gaps, np.take_along_axis(apart, near, 1))


def test_thinning_takes_from_a_crowd_and_keeps_a_lone_point_however_bad():
    x = np.array([[0.0], [0.5], [0.51], [0.53], [1.0]])
    assert thin(x, np.array([9.0, 2, 1, 3, 9]), 3).tolist() == [0, 2, 4]


def test_farthest_points_halve_the_largest_gap():
    taken, gap = farthest_points(np.arange(9.0)[:, None], 5, np.array([0]))
    assert (taken.tolist(), gap) == ([0, 8, 4, 2, 6], 1)


@given(st.integers(1, 40), st.integers(1, 300), st.integers(1, 600))
def test_more_points_never_leave_fewer_after_thinning_by_a_grid(dims, most, n):
    x = np.random.default_rng(n).random((n, dims))
    assert len(thin_by_grid(x, x[:, 0], most)) >= 0.9 * min(n, most)


def test_the_spanning_tree_is_as_short_as_scipys():
    x = np.random.default_rng(0).random((60, 3))
    apart, links = cdist(x, x), spanning_tree(x)
    assert set(links.ravel()) == set(range(60))
    np.testing.assert_allclose(apart[tuple(links.T)].sum(), minimum_spanning_tree(apart).sum())
    np.testing.assert_allclose(squared_distances(x, x), apart**2, atol=1e-12)
