import numpy as np
import pytest

from asktell_imfwa import IMFWA, Choice, InputError, Integer, Problem, Real

from ..cases import SEARCHES, unchanged

PROBLEM = Problem.box([0, 0], [1, 1], n_objectives=2)
AROUND = np.random.default_rng(0).uniform(-1, 2, (60, 2))
AROUND = AROUND[(abs(AROUND - 0.5) > 0.5).any(1)]


def simulate(x):
    return np.column_stack([(x[:, 0] + 0.5) ** 2, (x[:, 0] - 1.5) ** 2]) + 4 * (x[:, 1:] - 0.3) ** 2


def test_the_refusal_names_the_option():
    optimizer = IMFWA(PROBLEM)
    with unchanged(optimizer), pytest.raises(InputError, match=r"x1 must be .*keep_outside=True"):
        optimizer.add([2, 0], [1, 1])


@pytest.mark.parametrize("design", [[0, 1, 0], [1, 1.5, 0], [1, 1, 2], [np.nan, 1, 0]])
def test_a_design_without_a_meaning_is_refused_all_the_same(design):
    variables = {"c": Real(1, 9, log=True), "n": Integer(1, 3), "kind": Choice(["a", "b"])}
    optimizer = IMFWA(Problem(variables=variables, objectives={"f": "min"}))
    for keep in (False, True):
        with unchanged(optimizer), pytest.raises(InputError, match=r"in row 0$"):
            optimizer.add(design, [1], keep_outside=keep)


def test_they_teach_the_models():
    optimizer = IMFWA(PROBLEM, seed=1)
    optimizer.add(AROUND, simulate(AROUND), keep_outside=True)
    inside = np.array([[0.5, 0.5], [0.2, 0.7]])
    assert optimizer.result().predict(inside).values["f1"] == pytest.approx(simulate(inside)[:, 0], abs=0.1)
    assert not optimizer.history().feasible.any()


@pytest.mark.parametrize("noisy", [False, True])
@pytest.mark.parametrize("search", SEARCHES)
def test_the_search_stays_inside_and_so_does_the_result(search, noisy):
    optimizer = IMFWA(PROBLEM, seed=1, noisy=noisy and search != "paper", **SEARCHES[search])
    optimizer.add([*AROUND, [1e300, 0]], [*simulate(AROUND), [0, 0]], keep_outside=True)
    for _ in range(3):
        batch = IMFWA.from_bytes(optimizer.to_bytes()).ask(4)
        assert optimizer.ask(4).x.tolist() == batch.x.tolist()
        assert (abs(batch.x - 0.5) <= 0.5).all()
        optimizer.tell(batch, simulate(batch.x))
    result = IMFWA.from_history(PROBLEM, optimizer.history(), noisy=noisy).result()
    assert result.feasible.all()
    assert result.ids.min() > len(AROUND)
    assert "nan" not in " ".join(result.findings())
