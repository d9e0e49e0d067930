import numpy as np
import pytest

from asktell_imfwa import Choice, Integer, Real
from asktell_imfwa.search.extended.explosions import HOPPING, LEAP_SHARE, Scatter

from ...ledgers import space_of

DONORS = np.array([[0.1, 0.2, 0.3], [0.9, 0.6, 0.5]])
CENTRES = np.full((2000, 1, 3), 0.45)
REALS = (Real(0, 1),) * 3
MIXED = (Real(0, 1), Integer(1, 10), Choice(list("abcdefghij")))


def scatter(variables=REALS, leaps=()):
    return Scatter(space_of(*variables), DONORS, np.array(leaps), np.random.default_rng(0))


def test_an_explosion_is_centred_on_its_firework_and_scales_with_the_amplitude():
    small, large = (scatter().explode(CENTRES, np.full(2000, size)) - CENTRES for size in (0.01, 0.1))
    np.testing.assert_allclose(large, 10 * small, atol=1e-12)
    np.testing.assert_allclose(small.mean(0), 0, atol=0.002)
    assert small.any(-1).all()


def test_explosions_and_strides_leave_choices_alone():
    for moved in (scatter(MIXED).explode(CENTRES, np.ones(2000)), scatter(MIXED).stride(CENTRES)):
        assert (moved != CENTRES).any((0, 1)).tolist() == [True, True, False]


def test_a_hop_changes_exactly_one_variable_of_any_kind():
    hopped = space_of(*MIXED).snap(scatter(MIXED).hop(CENTRES))
    assert (hopped != CENTRES).sum(-1).ravel().tolist() == [1] * 2000


def test_a_share_of_the_hops_repeat_a_length_that_won():
    lengths = abs(scatter(leaps=[0.4]).hop(CENTRES) - CENTRES).max(-1)
    assert (abs(lengths - 0.4) < 0.03).mean() == pytest.approx(LEAP_SHARE, abs=0.05)


def test_a_crossing_that_does_not_hop_takes_each_variable_from_its_firework_or_a_donor():
    crossed = scatter().cross(CENTRES)
    donated = (crossed == DONORS).any(1)
    inherited = donated | (crossed == CENTRES)[:, 0]
    assert inherited.all(1).mean() == pytest.approx(1 - HOPPING, abs=0.05)
    assert donated[inherited].mean() == pytest.approx(0.5, abs=0.05)


def test_a_stride_runs_along_the_difference_of_two_donors():
    steps = (scatter().stride(CENTRES) - CENTRES)[:, 0]
    assert steps.any()
    np.testing.assert_allclose(np.cross(steps, DONORS[1] - DONORS[0]), 0, atol=1e-12)
