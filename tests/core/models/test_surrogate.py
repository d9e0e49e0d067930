import numpy as np
import pytest

from asktell_imfwa import IMFWA, Problem, Real
from asktell_imfwa.models.forecast import Forecaster
from asktell_imfwa.models.sample import Sample
from asktell_imfwa.models.surrogate import Surrogate
from asktell_imfwa.optimizer import ledger_of

X, UNSEEN = np.random.default_rng(1).uniform(1, 5, (2, 60, 3))
VARIABLES = dict.fromkeys("abc", Real(1, 5))


def wave(x):
    return np.sin(1.2 * x[:, 0]) + x[:, 1] ** 2 / 25


def surrogate_of(outputs, noisy=False, **fields):
    problem = Problem(variables=VARIABLES, **{"objectives": {"f": "min"}} | fields)
    optimizer = IMFWA(problem)
    optimizer.add(X, [dict(zip(outputs, row, strict=True)) for row in zip(*outputs.values(), strict=True)])
    return Surrogate.of(Sample.of(ledger_of(optimizer), noisy), problem.output_names)


def predicted(surrogate, x=UNSEEN, name="f"):
    [(values, errors)] = surrogate.with_errors(surrogate.sample.space.to_unit(x), [name])
    return values[:, 0], errors[:, 0]


@pytest.mark.parametrize("sense", ["min", "max"])
def test_it_predicts_unseen_designs_within_its_errors(sense):
    values, errors = predicted(surrogate_of({"f": wave(X)}, objectives={"f": sense}))
    assert np.median(np.abs(values - wave(UNSEEN))) < 0.005
    assert (np.abs(values - wave(UNSEEN)) < 3 * errors).mean() > 0.9


@pytest.mark.parametrize("sign", [1, -1])
def test_values_that_span_decades_are_predicted_to_a_share_of_their_size(sign):
    values, _ = predicted(surrogate_of({"f": sign * 10 ** (2 * wave(X))}))
    assert np.median(np.abs(values / (sign * 10 ** (2 * wave(UNSEEN))) - 1)) < 0.1


def test_many_power_laws_share_a_few_kernels_and_are_nearly_exact():
    powers = np.random.default_rng(2).uniform(-2, 2, (3, 30))
    outputs = {f"g{k}": law - 1 for k, law in enumerate(np.exp(np.log(X) @ powers).T)}
    surrogate = surrogate_of({"f": wave(X)} | outputs, constraints=dict.fromkeys(outputs, "<= 0"))
    assert len(surrogate.models) <= 4
    found = np.hstack(surrogate.values(surrogate.sample.space.to_unit(UNSEEN), list(outputs)))
    assert np.median(np.abs((found + 1) / np.exp(np.log(UNSEEN) @ powers) - 1)) < 2e-3


def test_it_sees_through_noise():
    readings = wave(X) + 0.2 * np.random.default_rng(2).normal(size=len(X))
    assert np.std(predicted(surrogate_of({"f": readings}, noisy=True), X)[0] - wave(X)) < 0.12


def test_a_formula_keeps_its_kink():
    with_formula = surrogate_of({"y": wave(X)}, computed={"f": "abs(y - 0.3) + a / 100"})
    truth = [np.abs(wave(x) - 0.3) + x[:, 0] / 100 for x in (X, UNSEEN)]
    misses = [
        np.abs(predicted(one)[0] - truth[1]).mean() for one in (with_formula, surrogate_of({"f": truth[0]}))
    ]
    assert misses[0] < misses[1] / 5


def test_an_objective_that_is_smoother_than_its_parts_gets_a_model_of_its_own():
    rough = np.sin(997 * X).sum(1)
    surrogate = surrogate_of({"up": wave(X) + rough, "down": rough}, computed={"f": "up - down"})
    assert np.median(np.abs(predicted(surrogate)[0] - wave(UNSEEN))) < 0.005


def test_what_follows_from_the_variables_is_computed_and_never_fitted():
    surrogate = surrogate_of({"g": wave(X)}, computed={"f": "a * b // 1"}, constraints={"g": "<= 1"})
    assert len(surrogate.models) == 1
    assert predicted(surrogate)[0].tolist() == (UNSEEN[:, 0] * UNSEEN[:, 1] // 1).tolist()


@pytest.mark.parametrize("values", [np.full(60, 7.0), 8e307 * wave(X), 1e-305 * wave(X)])
def test_constant_huge_and_tiny_values_give_finite_predictions(values):
    assert np.isfinite(predicted(surrogate_of({"f": values}))).all()


def test_the_pieces_of_a_worst_case_each_have_their_slopes():
    outputs = {"y": wave(X), "z": X[:, 2] / 5}
    model = Forecaster(surrogate_of(outputs, computed={"f": "max(y, z)"}, constraints={"z": ">= 0.5"}))
    unit = model.sample.space.to_unit(UNSEEN)
    values, slopes = model.linearised(unit)
    assert values.shape == (60, 3)
    rises = [model.linearised(unit + h)[0] - model.linearised(unit - h)[0] for h in 1e-4 * np.eye(3)]
    assert slopes == pytest.approx(np.stack(rises, 1) / 2e-4, abs=1e-3)
