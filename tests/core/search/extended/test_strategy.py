import numpy as np
import pytest

from asktell_imfwa.search.extended.strategy import FLOOR, SWITCHES, Kind, Strategy

from ...ledgers import empty_ledger


def rewarded(kind, without=()):
    strategy = Strategy(empty_ledger(3), without)
    kinds = np.repeat(np.arange(len(Kind)), 10)
    for _ in range(30):
        strategy.reward(kinds, 0.1 * (kinds == kind))
    return strategy.shares(30, 0)


@pytest.mark.parametrize("dims", [1, 2, 5, 30, 1000])
def test_the_shares_are_probabilities(dims):
    shares = Strategy(empty_ledger(dims), ()).shares(30, least_random=0.3)
    assert shares.sum() == pytest.approx(1)
    assert (shares > 0).all()
    assert shares[Kind.RANDOM] >= 0.3


def test_a_kind_that_advances_the_front_gains_and_the_others_keep_a_floor():
    shares = rewarded(Kind.STRIDE)
    assert shares[Kind.STRIDE] > 5 * shares[Kind.DESCENT]
    assert shares[Kind.DESCENT] / shares[Kind.SPREAD :].sum() == pytest.approx(FLOOR, rel=0.01)


def test_without_adaptation_rewards_change_nothing():
    assert rewarded(Kind.STRIDE, ("adaptation",)).tolist() == rewarded(Kind.HOP, ("adaptation",)).tolist()


@pytest.mark.parametrize(("idea", "kind"), SWITCHES.items())
def test_a_kind_that_is_switched_off_has_no_share(idea, kind):
    assert np.flatnonzero(rewarded(kind, (idea,)) == 0).tolist() == [kind]
