import numpy as np
import pytest

from asktell_imfwa import History, Problem, Real, indicators
from asktell_imfwa.adapters.display.convergence import convergence


def history(f, goals=None, status=None, heat=None):
    f = np.array(f, float)
    objectives = {f"f{k}": goal for k, goal in enumerate(goals or ["min"] * f.shape[1])}
    problem = Problem(variables={"x": Real(0, 1)}, objectives=objectives, constraints={"heat": "<= 0"})
    x = np.linspace(0, 1, len(f))[:, None]
    heat = np.reshape(heat or [0] * len(f), (-1, 1))
    return History(problem, np.arange(len(f)), x, f, status or ["told"] * len(f), heat)


def test_one_objective_gives_the_best_feasible_value_in_the_users_sign():
    status = ["told", "failed", "told", "cancelled", "told", "told", "pending"]
    f = [[9], [np.nan], [2], [np.nan], [1], [5], [np.nan]]
    curve = convergence(history(f, ["max"], status, heat=[1, 0, 0, 0, 0, 0, 0]))
    assert curve.evaluations.tolist() == [3, 4, 5]
    assert curve.values.tolist() == [2, 2, 5]
    assert (curve.measure, curve.log) == ("best f0", False)


def test_values_over_many_decades_ask_for_a_logarithmic_axis():
    assert convergence(history([[1], [1e-6]])).log
    assert not convergence(history([[1], [0]])).log


@pytest.mark.parametrize("n_objectives", [2, 3, 5])
def test_the_curve_follows_the_exact_hypervolume(n_objectives):
    rays = np.abs(np.random.default_rng(1).normal(size=(100, n_objectives)))
    f = rays / np.linalg.norm(rays, axis=1, keepdims=True)  # all on the front
    exact = np.array([indicators.hypervolume(f[:n], f.max(0) + 0.1 * np.ptp(f, 0)) for n in range(1, 101)])
    assert convergence(history(f)).values == pytest.approx(100 * exact / exact[-1], abs=1)


def test_maximising_is_minimising_the_negative():
    f = np.random.default_rng(1).random((50, 2))
    assert convergence(history(f * [1, -1], ["min", "max"])).values == pytest.approx(
        convergence(history(f)).values
    )


@pytest.mark.parametrize(
    "f",
    [[[1, 1]], [[1, 1]] * 3, [[3, 5], [2, 5], [1, 5]], [[1.7e308, 0], [-1.7e308, 1e-300]], np.eye(400)[:3]],
)
def test_degenerate_values_give_a_curve_that_rises_to_the_whole(f):
    values = convergence(history(f)).values
    assert values[-1] == pytest.approx(100)
    assert (np.diff(values) >= 0).all()


def test_a_long_history_gives_a_short_curve_from_end_to_end():
    curve = convergence(history(np.arange(5000, 0, -1)[:, None]))
    assert len(curve.values) <= 1000
    assert curve.evaluations[[0, -1]].tolist() == [1, 5000]
    assert (curve.values == 5001 - curve.evaluations).all()


def test_nothing_feasible_gives_no_curve():
    assert len(convergence(history([[1, 2]], heat=[1])).values) == 0
