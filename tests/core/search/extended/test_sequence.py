import numpy as np
import pytest
from scipy.stats.qmc import discrepancy

from asktell_imfwa.search.extended.sequence import MOST_VARIABLES, Sequence

from ...ledgers import empty_ledger


def drawn(dims, *sizes):
    sequence, rng = Sequence(empty_ledger(dims)), np.random.default_rng(0)
    return np.vstack([sequence.draw(size, rng) for size in sizes])


@pytest.mark.parametrize("dims", [1, 2, 4])
def test_the_points_cover_the_box_more_evenly_than_chance(dims):
    by_chance = [discrepancy(x) for x in np.random.default_rng(1).random((20, 200, dims))]
    assert discrepancy(drawn(dims, 200)) < np.mean(by_chance) / 2


def test_a_draw_goes_on_where_the_last_ended():
    np.testing.assert_allclose(drawn(3, 4, 0, 6), drawn(3, 10))


def test_with_many_variables_the_points_are_plain_random():
    dims = MOST_VARIABLES + 1
    assert drawn(dims, 5).tolist() == np.random.default_rng(0).random((5, dims)).tolist()
