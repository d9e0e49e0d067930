from dataclasses import replace

import numpy as np
import pytest

from asktell_imfwa.models.local import Neighbourhoods, smoothed

from ..samples import grid, one_valley, sample_of


def wavy_data(dims):
    x = np.random.default_rng(0).random((80, dims))
    return x, Neighbourhoods(sample_of(x, np.column_stack([np.sin(4 * x).sum(1), np.cos(3 * x).prod(1)])))


@pytest.mark.parametrize("dims", [2, 5])
def test_a_model_passes_through_its_evaluations(dims):
    x, data = wavy_data(dims)
    near = data.neighbours.nearest(x[:10], data.size)[1]
    predicted, novelty = data.fits_at(x[:10]).predict(x[near])
    np.testing.assert_allclose(predicted, data.values[near], atol=1e-5)
    np.testing.assert_allclose(novelty, 0, atol=1e-6)


def test_a_model_predicts_a_quadratic_between_its_evaluations():
    sample = sample_of(grid(11), one_valley(grid(11)))
    at = np.random.default_rng(0).random((30, 2))
    predicted, novelty = Neighbourhoods(sample).fits_at(at).predict(at[:, None])
    np.testing.assert_allclose(predicted[:, 0], sample.scale.apply(one_valley(at)), atol=1e-3)
    np.testing.assert_allclose(novelty[:, 0], np.linalg.norm(at - at.round(1), axis=1), atol=1e-6)


@pytest.mark.parametrize("dims", [2, 5])
def test_the_gradients_agree_with_finite_differences(dims):
    at, step = np.random.default_rng(1).random((10, dims)), 1e-5 * np.eye(dims)
    models = wavy_data(dims)[1].fits_at(at)
    at = at + 0.02  # Some terms vanish at a model's centre.
    rise = models.predict(at[:, None] + step)[0] - models.predict(at[:, None] - step)[0]
    np.testing.assert_allclose(models.gradients(at), rise.transpose(0, 2, 1) / 2e-5, atol=1e-4)


def test_a_constraint_is_predicted_above_zero_where_it_is_violated():
    x = grid(11)
    data = Neighbourhoods(sample_of(x, np.column_stack([one_valley(x), x[:, 1] - 0.44]), n_constraints=1))
    at = np.array([[0.5, 0.43], [0.5, 0.45]])
    assert np.sign(data.fits_at(at).predict(at[:, None])[0][:, 0, 2]).tolist() == [-1, 1]


def test_smoothing_takes_the_luck_out_of_noisy_readings():
    x = grid(21)
    readings = one_valley(x) + 0.05 * np.random.default_rng(0).normal(size=(len(x), 2))
    sample = smoothed(replace(sample_of(x, readings), noisy=True), np.arange(len(x)))
    assert np.std(sample.cost - one_valley(x)) < 0.03
