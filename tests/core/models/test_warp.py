import numpy as np
import pytest

from asktell_imfwa.models.warp import Warp

VALUES = np.linspace(-4, 14, 50)
BENDS = [-4.0, 0.0, 0.5, 6.0]


@pytest.mark.parametrize("bend", BENDS)
def test_it_rises_maps_its_range_onto_0_to_1_and_is_undone(bend):
    warp = Warp(half_low=1, half_span=4, bend=bend)
    assert (np.diff(warp.apply(VALUES)) > 0).all()
    assert warp.apply(np.array([2.0, 10.0])) == pytest.approx([0, 1])
    assert warp.undo(warp.apply(VALUES)) == pytest.approx(VALUES)


@pytest.mark.parametrize("bend", BENDS)
def test_the_slope_matches_finite_differences(bend):
    warp = Warp(half_low=1, half_span=4, bend=bend)
    by_share = 8 * (warp.apply(VALUES + 1e-6) - warp.apply(VALUES - 1e-6)) / 2e-6
    assert warp.slope(VALUES) == pytest.approx(by_share, rel=1e-4)
