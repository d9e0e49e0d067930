import numpy as np
import pytest

from asktell_imfwa.models.warp import Warp

VALUES = np.linspace(1.5, 10, 50)[:, None]
WARPS = Warp(
    np.full(6, 2.0), np.full(6, 8.0), np.array([-4, 0, 0.5, 6, 1, 0]), np.array([0, 0, 0, 0, 2, 5.0])
)


def test_each_rises_maps_its_range_onto_0_to_1_and_is_undone():
    assert (np.diff(WARPS.apply(VALUES), axis=0) > 0).all()
    assert WARPS.apply(np.array([[2.0], [10.0]])) == pytest.approx(np.repeat([[0], [1]], 6, 1))
    assert WARPS.undo(WARPS.apply(VALUES)) == pytest.approx(np.repeat(VALUES, 6, 1))


def test_the_slopes_match_finite_differences():
    by_share = 8 * (WARPS.apply(VALUES + 1e-6) - WARPS.apply(VALUES - 1e-6)) / 2e-6
    assert WARPS.with_slopes(VALUES)[1] == pytest.approx(by_share, rel=1e-4)


def test_a_logarithm_stays_one_over_another_range():
    logarithm = Warp(np.array([2.0]), np.array([8.0]), np.log([5]), np.zeros(1))
    values = np.array([[0.1], [1], [10]])
    assert logarithm.moved_over(values).apply(values)[:, 0] == pytest.approx([0, 0.5, 1])
