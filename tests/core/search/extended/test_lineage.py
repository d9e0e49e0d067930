import numpy as np
import pytest

from asktell_imfwa.search.extended.lineage import FIRST_AMPLITUDE, GROWTH, MOST_AMPLITUDE, REDUCTION, Lineage
from asktell_imfwa.search.extended.strategy import Kind

from ...ledgers import ledger_of


def after_one_spark(kind, step, won):
    """Row 0 is a firework, and row 1 its spark."""
    lineage = Lineage(ledger_of([[0.0]], [[1, 1]]))
    lineage.expect(np.array([0]), np.array([kind]))
    lineage.ledger.append(np.array([[step]]))
    lineage.catch_up()
    lineage.inherit(np.array([1]), np.array([won]))
    return lineage


def test_a_winner_s_amplitude_grows_and_moves_towards_the_step_that_won():
    short, same, long = (
        after_one_spark(Kind.EXPLOSION, step, won=True).amplitude.values[1]
        for step in (0.01, FIRST_AMPLITUDE, 1)
    )
    assert short < FIRST_AMPLITUDE
    assert (same, long) == pytest.approx((GROWTH * FIRST_AMPLITUDE, MOST_AMPLITUDE))


@pytest.mark.parametrize(("kind", "factor"), [(Kind.EXPLOSION, REDUCTION), (Kind.HOP, 1)])
def test_a_miss_shrinks_the_firework_s_amplitude_if_the_spark_used_it(kind, factor):
    assert after_one_spark(kind, 0.1, won=False).amplitude.values[0] == pytest.approx(
        factor * FIRST_AMPLITUDE
    )


@pytest.mark.parametrize(
    ("step", "won", "leaps"), [(0.25, True, [0.25]), (0.25, False, []), (0.001, True, [])]
)
def test_the_length_of_a_long_hop_that_won_is_kept(step, won, leaps):
    assert after_one_spark(Kind.HOP, step, won).leaps.tolist() == leaps
