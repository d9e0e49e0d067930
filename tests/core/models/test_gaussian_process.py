import numpy as np
import pytest

from asktell_imfwa.models.gaussian_process import GaussianProcess, Likelihood, Parameters, fit

AXES = np.arange(3)
X, UNSEEN = np.random.default_rng(1).random((2, 60, 3))


def wave(x):
    return np.sin(5 * x[:, 0]) + x[:, 1] ** 2


def fitted(values, noisy=False, believed=X[:0]):
    return GaussianProcess(fit(X, values, AXES, noisy), np.vstack([X, believed]), values, AXES, noisy)


@pytest.mark.parametrize("bend", [-2.0, 0.0, 3.0])
@pytest.mark.parametrize("noisy", [False, True])
def test_the_gradient_of_the_likelihood_matches_finite_differences(noisy, bend):
    values = wave(X) - wave(X).min()
    likelihood = Likelihood(X, values / values.max(), np.array([0, 1, 1]), noisy)
    logs = np.array([-1, 0, 0.3, -1, -2, -3, -4, -3, bend])
    steps = 1e-5 * np.eye(len(logs))
    differences = [(likelihood.loss(logs + h)[0] - likelihood.loss(logs - h)[0]) / 2e-5 for h in steps]
    assert likelihood.loss(logs)[1] == pytest.approx(differences, rel=1e-2, abs=1e-2)


def test_predicts_unseen_points_within_its_deviation():
    model = fitted(wave(X))
    mean, deviation = model.predict(UNSEEN)
    assert np.median(np.abs(model.warp.undo(mean) - wave(UNSEEN))) < 0.005
    assert (np.abs(mean - model.warp.apply(wave(UNSEEN))) < 3 * deviation).mean() > 0.9


def test_the_unexplained_share_is_that_of_predicting_each_value_from_the_others():
    values = wave(X) + np.sin(997 * X[:, 2])
    parameters = fit(X, values, AXES, False)
    warped, errors = parameters.warp.apply(values), []
    # A model without the worst value would expect another one far from its data, so that case is left out.
    for i in np.argsort(values)[:-1]:
        others = np.arange(len(X)) != i
        model = GaussianProcess(parameters, X[others], values[others], AXES, False)
        errors.append(model.mean(X[[i]])[0] - warped[i])
    share = fitted(values, believed=UNSEEN).unexplained()
    assert share == pytest.approx(np.mean(np.square(errors)) / warped.var(), rel=0.1)
    assert fitted(wave(X)).unexplained() < 0.01 < 0.3 < share


def test_a_variable_that_does_not_matter_gets_a_long_scale():
    lengths = np.exp(fit(X, wave(X), AXES, noisy=False).logs[:3])
    assert lengths[2] > 10 * lengths[0]


@pytest.mark.parametrize("sign", [1, -1])
def test_values_that_span_decades_are_predicted_to_a_share_of_their_size(sign):
    model = fitted(sign * 10 ** (2 * wave(X)))
    ratios = model.warp.undo(model.mean(UNSEEN)) / (sign * 10 ** (2 * wave(UNSEEN)))
    assert np.median(np.abs(ratios - 1)) < 0.1


def test_many_values_at_a_floor_do_not_bend_the_warp():
    x = np.where(X < 0.6, 0, X)[:30]
    assert fit(x, np.sin(x[:, 0]) * (1 + abs(x[:, 2] - 0.7)), AXES, noisy=False).warp.bend < 1


def test_learns_the_noise_and_sees_through_it():
    model = fitted(wave(X) + 0.2 * np.random.default_rng(2).normal(size=len(X)), noisy=True)
    mean = model.mean(X)
    scatter = (model.warp.undo(mean + model.scatter(mean)) - model.warp.undo(mean - model.scatter(mean))) / 2
    assert np.median(scatter) == pytest.approx(0.2, rel=0.3)
    assert np.std(model.warp.undo(mean) - wave(X)) < 0.12


def test_believed_points_lower_the_deviation_and_leave_the_mean():
    far = np.array([[1.0, 1.0, 1.0], [0.0, 0.0, 0.0]])
    before, after = fitted(wave(X)).predict(far), fitted(wave(X), believed=far).predict(far)
    assert after[0] == pytest.approx(before[0], abs=1e-6)
    assert (after[1] < before[1] / 2).all()


@pytest.mark.parametrize("values", [np.full(60, 7.0), 8e307 * wave(X), 1e-305 * wave(X)])
def test_constant_huge_and_tiny_values_give_finite_predictions(values):
    assert np.isfinite(fitted(values).predict(UNSEEN)).all()


def test_parameters_survive_as_an_array():
    parameters = fit(X, 10 ** wave(X), AXES, noisy=False)
    assert Parameters.from_array(parameters.to_array()).warp == parameters.warp
