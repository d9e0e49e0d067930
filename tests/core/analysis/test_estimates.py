import numpy as np
import pytest

from asktell_imfwa import IMFWA, Choice, InputError, Problem, Real, indicators
from asktell_imfwa.analysis.selection import estimates

PROBLEM = Problem(variables={"a": Real(0, 1), "b": Real(0, 1)}, objectives={"loss": "min", "gain": "max"})


def true(x):
    depth = 4 * (x[:, 1] - 0.4) ** 2
    return np.column_stack([x[:, 0] ** 2 + depth, x[:, 0] - depth])


def noisy(seed):
    rng = np.random.default_rng(seed)
    return lambda x: true(x) + 0.05 * rng.normal(size=(len(x), 2))


def volume(x):
    return indicators.hypervolume(true(x) * [1, -1], [1.1, 0.1])


def run(budget, **options):
    optimizer, read = IMFWA(PROBLEM, budget=budget, seed=1, **options), noisy(1)
    while not optimizer.done:
        batch = optimizer.ask()
        optimizer.tell(batch, read(batch.x))
    return optimizer.result()


@pytest.mark.parametrize(("effort", "budget"), [("thorough", 60), ("quick", 400)])
def test_the_estimates_are_nearer_to_the_truth_than_the_readings_and_recommend_better(effort, budget):
    result = run(budget, effort=effort, noisy=True)
    assert np.std(result.f - true(result.x)) < np.std(result.f_measured - true(result.x)) / 2
    assert volume(result.x) > volume(run(budget, effort=effort).x)


@pytest.mark.parametrize(("n", "most"), [(80, 2000), (700, 2000), (700, 250)])
def test_most_true_values_lie_within_two_errors(n, most, monkeypatch):
    monkeypatch.setattr(estimates, "MOST_DESIGNS", most)
    x = np.random.default_rng(2).random((n, 2))
    optimizer = IMFWA(PROBLEM, noisy=True)
    optimizer.add(x, noisy(3)(x))
    result = optimizer.result()
    assert (np.abs(result.f - true(result.x)) < 2 * result.f_error).mean() > 0.8  # they err together
    assert 0 < np.median(result.f_error) < 0.025
    assert np.median(np.abs(result.x[:, 1] - 0.4)) < 0.1  # by chance it would be 0.25


def test_a_design_stands_once_under_its_first_id_with_the_mean_of_its_readings():
    problem = Problem(variables={"kind": Choice(list("abc"))}, objectives={"f": "min"})
    optimizer = IMFWA(problem, noisy=True)
    # The luckiest reading is one of c, but b is the best.
    optimizer.add([0, 1, 2] * 4, [9, 2, 8, 8, 3, 1, 9.5, 2.5, 9, 8.5, 3.5, 7])
    result = optimizer.result()
    assert result.ids.tolist() == [1]
    assert result.f_measured.tolist() == [[2.75]]


def test_too_few_readings_have_no_known_error():
    optimizer = IMFWA(PROBLEM, noisy=True)
    assert len(optimizer.result()) == 0
    optimizer.add([[0.5, 0.5]], [[1, 2]])
    assert optimizer.result().f.tolist() == [[1, 2]]
    assert np.isinf(optimizer.result().f_error).all()


def test_the_papers_variant_refuses_noise():
    with pytest.raises(InputError, match="takes each value as exact"):
        IMFWA(PROBLEM, variant="paper", noisy=True)
