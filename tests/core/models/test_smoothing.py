import numpy as np

from asktell_imfwa.models.smoothing import smoothed

X = np.random.default_rng(1).random((400, 2))


def test_it_takes_most_of_the_noise_away():
    true = np.sin(4 * X[:, :1]) + X[:, 1:]
    readings = true + 0.1 * np.random.default_rng(2).normal(size=true.shape)
    assert np.std(smoothed(X, readings) - true) < 0.05


def test_it_leaves_an_exact_cliff_standing():
    cliff = (X[:, :1] > 0.5) + X[:, 1:]
    assert np.abs(smoothed(X, cliff) - cliff).max() < 0.01
