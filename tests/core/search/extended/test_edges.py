"""The search at the edges of the ordinary: many constraints, old data, no signal, and diverged runs."""

import numpy as np
import pytest

from asktell_imfwa import IMFWA, Integer, Problem, indicators

from ...cases import SEED, run

ARMS = np.linspace(1, 0.2, 12)


def beam(x):
    """Twelve heights, and 60 stresses. The lightest beam has heights of 6 times the root of each arm."""
    stresses = np.hstack([share * 36 * ARMS / x**2 for share in (1, 0.9, 0.8, 0.7, 0.6)])
    return np.column_stack([x.sum(1), stresses - 1])


def lightest(history):
    return history.f[history.feasible].min(initial=np.inf)


def test_a_corner_of_many_constraints_is_found_from_a_start_in_which_nothing_is_feasible():
    history = run(Problem.box([1] * 12, [7] * 12, 1, 60), beam, 50).history()
    assert not history.feasible[:10].any()
    assert lightest(history) < 1.01 * 6 * np.sqrt(ARMS).sum()


def test_that_holds_with_integers_a_rule_and_failures():
    problem = Problem(
        variables={f"h{i}": Integer(1, 7) if i < 2 else (1, 7) for i in range(12)},
        objectives={"mass": "min"},
        constraints={f"s{k}": "<= 0" for k in range(60)},
        rules=["h11 >= h10"],
    )
    history = run(problem, lambda x: np.where(x[:, [5]] < 4, np.nan, beam(x)), 80).history()
    heights = 6 * np.sqrt(ARMS)
    assert problem.meets_rules(history.x).all()
    assert lightest(history) < 1.03 * (12 + heights[2:11].sum() + heights[10])


def test_old_data_from_one_place_do_not_switch_the_models_off():
    ends = np.array([[0.3, 0.2, 0.8, 0.4, 0.7], [0.7, 0.8, 0.2, 0.6, 0.3]])

    def evaluate(x):
        return ((x[:, None] - ends) ** 2).sum(2) / (np.diff(ends, axis=0) ** 2).sum()

    optimizer = IMFWA(Problem.box([0] * 5, [1] * 5, 2), budget=30, seed=SEED)
    old = np.random.default_rng(SEED).normal(0.2, 0.03, (600, 5))
    optimizer.add(old, evaluate(old))
    while not optimizer.done:
        optimizer.tell(spark := optimizer.ask(1), evaluate(spark.x))
    assert indicators.hypervolume(optimizer.history().f, [1.1, 1.1]) > 0.93 * (1.21 - 1 / 6)


NO_SIGNAL = {
    "failures": lambda x: np.full((len(x), 3), np.nan),
    "a flag": lambda x: np.column_stack([x[:, 0], 1 - x[:, 0] + x[:, 1], np.ones(len(x))]),
    "zeros": lambda x: np.column_stack([0 * x[:, 0], x[:, 1], -np.ones(len(x))]),
}


@pytest.mark.parametrize("evaluate", NO_SIGNAL.values(), ids=NO_SIGNAL)
def test_with_no_signal_the_sparks_fill_the_box(evaluate):
    x = run(Problem.box([0] * 4, [1] * 4, 2, 1), evaluate, 60).history().x
    assert np.isin(x, (0, 1)).any(1).mean() < 0.3


def test_diverged_runs_cost_no_more_than_failures():
    rng = np.random.default_rng(SEED)

    def evaluate(x):
        depth = ((x[:, 1:] - 0.4) ** 2).sum(1)
        fine = np.column_stack([x[:, 0] + depth, 1 - x[:, 0] + depth, np.full(len(x), -1e-4)])
        diverged = np.column_stack([10 ** rng.uniform(18, 20, (len(x), 2)), np.full(len(x), 0.1)])
        return np.where(x[:, [1]] > 0.7, diverged, fine)

    result = run(Problem.box([0] * 4, [1] * 4, 2, 1), evaluate, 50).result()
    assert indicators.hypervolume(result.f, [1.1, 1.1]) > 0.9 * 0.71
