import numpy as np
import pytest

from asktell_imfwa.models.failures import RISKY_SPARK_RATE, FailureModel

from ..ledgers import grid, ledger_of, one_valley

X = grid(11)


def model_of(fails):
    ledger = ledger_of(X, np.where(fails[:, None], np.nan, one_valley(X)))
    return FailureModel(ledger, np.flatnonzero(fails), np.flatnonzero(~fails))


def test_points_among_failures_seldom_pass_and_points_among_values_always_do():
    model, rng = model_of(X[:, 0] > 0.55), np.random.default_rng(0)
    left = rng.random((4000, 2)) * [0.4, 1]
    assert model.passes(left, rng).all()
    assert model.passes(1 - left, rng).mean() == pytest.approx(RISKY_SPARK_RATE, rel=0.3)


def test_one_failure_closes_only_its_own_surroundings():
    model, rng = model_of((X == 0.5).all(1)), np.random.default_rng(0)
    assert model.passes(np.tile([0.51, 0.5], (200, 1)), rng).mean() < 0.2
    assert model.passes(np.tile([0.58, 0.5], (200, 1)), rng).all()


def test_a_model_needs_both_failures_and_values():
    assert [model_of(X[:, 0] > edge).known for edge in (-1, 0.5, 2)] == [False, True, False]
