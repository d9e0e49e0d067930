import moocore
import numpy as np
import pytest

from asktell_imfwa.geometry.boxes import free_boxes
from asktell_imfwa.geometry.front import Scale
from asktell_imfwa.models.acquisition import (
    LOGISTIC,
    HypervolumeImprovement,
    Prediction,
    log_chance_below,
    log_chance_within,
)
from asktell_imfwa.models.warp import Warp


def sample(mean, deviation, n, seed=1):
    return np.random.default_rng(seed).logistic(mean, LOGISTIC * np.asarray(deviation), (n, np.size(mean)))


@pytest.mark.parametrize(("m", "bend"), [(1, 0), (2, 0), (2, 1.0), (2, -1.0), (3, 0)])
def test_the_expected_gain_matches_sampling(m, bend):
    front = np.random.default_rng(m).dirichlet(np.ones(m), 15) if m > 1 else np.array([[0.4]])
    top, warp = np.full(m, 1.1), Warp.identity(m).shaped(np.full(m, bend), np.zeros(m))
    gain = HypervolumeImprovement(*free_boxes(front, top), warp, Scale(np.zeros(m), np.ones(m)), 1.1, 1)
    mean, deviation = np.linspace(0.35, 0.3, m), np.linspace(0.1, 0.05, m)
    volumes = [moocore.hypervolume([*front, f], ref=top) for f in warp.undo(sample(mean, deviation, 4000))]
    expected = gain.expected(Prediction(mean[None], deviation[None]))
    assert expected == pytest.approx(np.mean(volumes) - moocore.hypervolume(front, ref=top), rel=0.06)


def test_all_beyond_the_top_counts_as_one_short_length():
    boxes = free_boxes(np.array([[0.0, 1.0], [1.0, 0.0]]), np.array([1.0, 101.0]))
    gain = HypervolumeImprovement(*boxes, Warp.identity(2), Scale(np.zeros(2), np.ones(2)), 1, beyond=0.5)
    assert gain.expected(Prediction(np.array([[-0.1, 1]]), np.full((1, 2), 1e-6))) == pytest.approx(
        0.05, rel=1e-3
    )


@pytest.mark.parametrize(("low", "high"), [(-np.inf, 0.3), (0.1, np.inf), (0.45, 0.5)])
def test_the_chance_within_limits_matches_sampling(low, high):
    values = sample(0.5, 0.2, 200_000)
    chance = np.exp(log_chance_within(low, high, (np.array([0.5]), np.array([0.2]))))
    assert chance == pytest.approx(((low <= values) & (values <= high)).mean(), rel=0.03)


def test_hopeless_designs_are_still_told_apart():
    assert (np.diff(log_chance_below(0, (np.array([1e3, 1e4, 1e5]), np.full(3, 1e-3)))) < 0).all()
