"""A result rests on no false reading, no lucky one, and no set that only clings to an end of the front."""

from itertools import product

import numpy as np
import pytest

from asktell_imfwa import IMFWA, Choice, Integer, Problem, Real

from .studies import box, result_of, trade_off


def bowls(x):
    return 1 + trade_off(x[:, 0], (x[:, 1] - 0.4) ** 2)


def with_one_at(place, beside):
    """Random designs, of which the first lies at `place` and the second `beside` it."""
    x = np.random.default_rng(0).random((50, 2))
    x = x[np.linalg.norm(x - place, axis=1) > 0.05]
    return np.vstack([place, np.add(place, beside), x])


@pytest.mark.parametrize("false", [[0, 0], [0, 1.5], [-9999, -9999]])
def test_a_reading_that_its_neighbours_contradict_is_named_and_left_out(false):
    x = with_one_at([0.3, 0.7], 0.01)
    outputs = bowls(x)
    outputs[0] = false
    result, without = result_of(box(2), x, outputs), result_of(box(2), x[1:], outputs[1:])
    assert result.x.tolist() == without.x.tolist()
    assert result.findings()[0].startswith("Evaluation 0 (f1 = ")
    assert result.predict(x[0]).values["f1"] == pytest.approx(bowls(x)[0, 0], abs=0.01)


def test_a_reading_with_no_neighbour_is_named_and_stays():
    x = with_one_at([0.3, 0.7], 0.1)
    outputs = bowls(x)
    outputs[0] = 0
    result = result_of(box(2), x, outputs)
    assert result.ids.tolist() == [0]
    assert "Evaluation 0 (f1 = 0 and f2 = 0)" in result.findings()[0]
    assert "may be a false reading" in result.findings()[0]


@pytest.mark.parametrize(
    "shape", [np.sqrt, lambda r: 10 * np.log10(r + 1e-20), lambda r: r - 5 * np.exp(-r / 0.01**2)]
)
def test_a_sharp_optimum_is_no_false_reading(shape):
    x = with_one_at([0.3, 0.7], 0.01)
    result = result_of(box(2, 1), x, shape(((x - x[0]) ** 2).sum(1, keepdims=True)))
    assert result.compromise().id == 0


def test_a_dominated_choice_at_the_end_of_the_front_is_no_alternative():
    problem = Problem(
        variables={"length": Real(0.1, 1), "turns": Integer(1, 9), "core": Choice(["air", "ferrite"])},
        objectives={"loss": "min", "gain": "max"},
    )
    x = np.array(list(product(np.linspace(0.1, 1, 10), (1, 3, 5, 7, 9), (0, 1))))
    length, turns, ferrite = x.T
    result = result_of(problem, x, np.column_stack([turns * length**2, turns * length * (1 + 2 * ferrite)]))
    assert {design["core"] for design in result.params} == {"ferrite"}


def test_a_design_that_was_read_differently_is_not_exact():
    optimizer = IMFWA(Problem(variables={"x": Real(0, 1)}, objectives={"loss": "min"}))
    optimizer.add([[0.2], [0.2], [0.2], [0.7]], [[1.0], [9.0], [8.0], [3.0]])
    best = optimizer.result().compromise()
    assert best.f[0] > 2 and best.f_error[0] > 0.5


def test_errors_grow_with_the_value_if_the_noise_does():
    def true(x):
        return np.column_stack([x[:, 0] + x[:, 1] ** 2, np.exp(-6 * x[:, 0] + x[:, 1])])

    rng, optimizer = np.random.default_rng(0), IMFWA(box(2), noisy=True)
    x = rng.random((120, 2)) ** [1, 2]
    optimizer.add(x, true(x) * (1 + 0.1 * rng.normal(size=x.shape)))
    result = optimizer.result()
    assert (np.abs(result.f - true(result.x)) < 3 * result.f_error).mean() > 0.95
    assert result.f_error[0, 1] > 10 * result.f_error[-1, 1]


def test_a_noisy_constraint_has_its_error_and_no_design_passes_by_luck():
    rng, optimizer = np.random.default_rng(0), IMFWA(box(2, 2, 1), noisy=True)
    x = np.column_stack([rng.random(150), rng.normal(0.5, 0.1, 150).clip(0, 1)])
    optimizer.add(x, trade_off(x[:, 0], 1 - x[:, 1]), x[:, 1:] - 0.5 + 0.1 * rng.normal(size=(150, 1)))
    result = optimizer.result()
    assert (result.x[:, 1] <= 0.5).mean() > 0.85
    assert 0.003 < result[0].errors["g1"] < 0.05
    assert result.to_dataframe()["g1_error"].tolist() == result.constraint_errors[:, 0].tolist()
