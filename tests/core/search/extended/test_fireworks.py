import numpy as np
import pytest

from asktell_imfwa.search.extended.fireworks import LEADERS, Fireworks

from ...ledgers import grid, ledger_of, two_valleys

X = grid(29)


def admitted(x, outputs):
    pool, rows = Fireworks(ledger_of(x, outputs), tolerance=0.005), np.arange(len(x))
    pool.admit(rows, rows)
    return pool


def heights(rows):
    return set(X[rows, 1].round(3).tolist())


def test_a_set_that_lags_within_the_tolerance_has_elites_but_no_leaders():
    x = np.pad(X, [(0, 0), (0, 2)])  # With so many variables, no slack is added to the tolerance.
    pool = admitted(x, two_valleys(x, handicap=0.003))
    assert heights(pool.leaders) == {0.25}
    assert {0.25, 0.75} <= heights(pool.elites)
    assert sorted(X[pool.ends].tolist()) == [[0, 0.25], [1, 0.25]]


@pytest.mark.parametrize(("dims", "side", "is_elite"), [(2, 21, True), (2, 41, False), (4, 21, False)])
def test_elites_may_lag_more_while_a_search_of_few_variables_is_young(dims, side, is_elite):
    x = np.pad(grid(side), [(0, 0), (0, dims - 2)])
    pool = admitted(x, two_valleys(x, handicap=0.05))
    assert (0.75 in x[pool.elites, 1].round(3)) == is_elite


def test_a_basin_that_lags_far_has_scouts_but_no_elites():
    pool = admitted(X, two_valleys(X, handicap=0.4))
    assert 0.75 in heights(pool.scouts) - heights(pool.elites)


def test_the_leaders_are_a_bounded_sample_of_the_whole_front():
    x = np.column_stack([np.linspace(0, 1, 400), np.full(400, 0.25)])
    leaders = admitted(x, two_valleys(x)).leaders
    assert len(leaders) == LEADERS
    assert np.diff([0, *np.sort(x[leaders, 0]), 1]).max() < 3 / LEADERS
