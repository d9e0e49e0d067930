import numpy as np
import pytest

from asktell_imfwa.models.gaussian_process import GaussianProcess, Likelihood

AXES = np.array([0, 1, 1])
X, UNSEEN = np.random.default_rng(1).uniform(-1, 1, (2, 40, 3))
Y = np.column_stack([np.sin(3 * X[:, 0]) + X[:, 1] ** 2, X[:, 1] * X[:, 2]])
LOGS = np.array([-1, 0, 0.3, -1, -2, -3, -8.0])


def process(rows=slice(None)):
    return GaussianProcess(LOGS, X[rows], AXES, Y[rows], np.zeros(2))


def test_the_gradient_of_the_likelihood_matches_finite_differences():
    likelihood, weights = Likelihood(X, AXES), np.array([1, 0.3])
    rises = [
        likelihood.loss(LOGS + h, Y, weights)[0] - likelihood.loss(LOGS - h, Y, weights)[0]
        for h in 1e-5 * np.eye(7)
    ]
    assert likelihood.loss(LOGS, Y, weights)[1] == pytest.approx(np.divide(rises, 2e-5), rel=1e-3, abs=1e-3)


def test_the_slopes_match_finite_differences():
    rises = [process().mean(UNSEEN + h) - process().mean(UNSEEN - h) for h in 1e-5 * np.eye(3)]
    assert process().slopes(UNSEEN) == pytest.approx(np.stack(rises, 1) / 2e-5, abs=1e-5)


def test_a_left_out_reading_is_predicted_as_by_a_process_that_never_saw_it():
    others = [process(np.arange(len(X)) != i).mean(X[[i]])[0] for i in range(len(X))]
    assert process().left_out()[0] == pytest.approx(np.array(others), abs=1e-7)


def test_believed_points_lower_the_deviation_and_leave_the_mean():
    before = process().predict(UNSEEN)
    at_once, in_turn = process().believing(UNSEEN[:4]), process().believing(UNSEEN[:1]).believing(UNSEEN[1:4])
    assert at_once.predict(UNSEEN)[0] == pytest.approx(before[0])
    assert (at_once.predict(UNSEEN[:4])[1] < before[1][:4] / 100).all()
    assert in_turn.predict(UNSEEN[4:])[1] == pytest.approx(at_once.predict(UNSEEN[4:])[1], rel=1e-5)
