"""A `Fidelity` in the problem, the budget and the result."""

import pickle

import numpy as np
import pytest

from asktell_imfwa import IMFWA, Fidelity, InputError, Integer, Problem, Real

MESH = Fidelity(["coarse", "fine"], costs=[1, 20])


def problem_with(mesh=MESH, **more):
    variables = {"a": Real(0, 1), "mesh": mesh, "b": Real(0, 1)}
    return Problem(**{"variables": variables, "objectives": {"f": "min", "g": "min"}} | more)


def flattering(design):
    """Every cheap value is better than every exact one."""
    a, off = design["a"], (design["b"] - 0.4) ** 2 - 10 * (design["mesh"] != "fine")
    return {"f": a + off, "g": (1 - a) ** 2 + off}


def finish(optimizer, simulate=flattering, n=1):
    while not optimizer.done:
        batch = optimizer.ask(n)
        optimizer.tell(batch, list(map(simulate, batch.params)))
    return optimizer


@pytest.mark.parametrize(
    ("entry", "message"),
    [
        ({"levels": ["fine"], "costs": [1]}, "2 to 5"),
        ({"levels": list(range(6)), "costs": [1, 2, 3, 4, 5, 6]}, "2 to 5"),
        ({"levels": [1, 1], "costs": [1, 2]}, "distinct"),
        ({"levels": [1, 2], "costs": [1]}, "one for each"),
        ({"levels": [3, 1], "costs": [20, 1]}, "the last level is the truth"),
        ({"levels": [1, 2], "costs": [0, 1]}, "above zero"),
        ({"levels": [1, 2], "costs": [1, float("inf")]}, "finite"),
        ({"levels": [1, 2], "costs": [1, 1e9]}, "factor of at most"),
        ({"levels": [1, 2]}, "both levels and costs"),
        ({"levels": [1, 2], "cost": [1, 2]}, "did you mean 'costs'"),
        ({"levels": [1, 2], "costs": [1, 2], "when": "a > 0"}, "unknown key 'when'"),
    ],
)
def test_a_wrong_fidelity_is_refused(entry, message):
    with pytest.raises(InputError, match=f"mesh: .*{message}"):
        problem_with(entry)


@pytest.mark.parametrize(
    "more",
    [
        {"rules": ['mesh == "fine" or a < b']},
        {"rules": ["n > a"], "computed": {"n": '2 if mesh == "fine" else 1'}},
        {"constraints": {"n": "<= 1"}, "computed": {"n": '2 if mesh == "fine" else 1'}},
        {"variables": {"mesh": MESH, "a": Real(0, 1, when='mesh == "fine"')}},
        {"variables": {"mesh": MESH, "step": MESH, "a": Real(0, 1)}},
    ],
)
def test_a_design_is_the_same_at_each_level(more):
    with pytest.raises(InputError, match=r"Fidelity.* mesh"):
        problem_with(**more)


@pytest.mark.parametrize("options", [{"variant": "paper"}, {"effort": "quick"}])
def test_a_search_without_models_refuses_levels_by_name(options):
    with pytest.raises(InputError, match="the Fidelity mesh needs models"):
        IMFWA(problem_with(), **options)


def test_a_fidelity_survives_its_plain_form():
    problem = problem_with()
    assert problem.to_dict()["variables"]["mesh"] == {"levels": ["coarse", "fine"], "costs": [1, 20]}
    assert Problem.from_dict(problem.to_dict()) == problem == pickle.loads(pickle.dumps(problem))


def test_the_budget_counts_each_spark_by_its_cost_without_rounding():
    optimizer = IMFWA(problem_with(Fidelity(["coarse", "fine"], costs=[0.1, 1])), budget=2)
    optimizer.enqueue([{"a": a, "b": 0, "mesh": "coarse"} for a in np.linspace(0, 1, 30)])
    batch = optimizer.ask(100)
    assert (len(batch), optimizer.spent, optimizer.spent_by_level) == (20, 2, {"coarse": 2, "fine": 0})
    optimizer.cancel(batch[:3])
    assert optimizer.spent == 1.7
    optimizer.tell(batch[0], [1, 1])
    assert optimizer.spent == 1.8 == IMFWA.from_bytes(optimizer.to_bytes()).spent
    assert len(optimizer.ask(100)) == 2


@pytest.mark.parametrize(("budget", "n"), [(1, 1), (2, 1000), (3, 7)])
def test_any_budget_ends_with_a_result_and_is_not_overspent(budget, n):
    optimizer = finish(IMFWA(problem_with(Fidelity(["a", "b", "fine"], [1, 3, 7])), budget=budget), n=n)
    assert budget - 1 < optimizer.spent <= budget
    assert len(optimizer.result())


def test_no_cheap_value_is_shown_as_a_designs_performance():
    optimizer = IMFWA(problem_with(), seed=0)
    points = np.random.default_rng(0).random((30, 2))
    designs = [{"a": a, "b": b, "mesh": "coarse"} for a, b in points]
    optimizer.add(designs, list(map(flattering, designs)))
    assert not len(optimizer.result())
    with pytest.raises(InputError, match="no model"):
        optimizer.result().predict(designs[0])
    designs = [design | {"mesh": "fine"} for design in designs[:8]]
    optimizer.add(designs, list(map(flattering, designs)))
    result, history = pickle.loads(pickle.dumps(optimizer.result())), optimizer.history()
    assert not result.noisy  # though a design has two values
    assert {design.params["mesh"] for design in result} == {"fine"}
    assert not len(result.where("f < 0"))
    assert history.exact.tolist() == history.feasible.tolist() == [False] * 30 + [True] * 8
    for level in ({}, {"mesh": "coarse"}):
        assert result.predict({"a": 0.5, "b": 0.4, **level}).values["f"] == pytest.approx(0.5, abs=0.1)


def test_a_finite_space_ends_when_each_design_is_exact():
    variables = {"a": Integer(0, 2), "mesh": MESH, "b": Integer(0, 2)}
    history = finish(IMFWA(problem_with(variables=variables, rules=["a <= b"])), n=4).history()
    assert len(np.unique(history.x, axis=0)) == len(history)
    assert history.exact.sum() == 6


def test_the_baseline_is_exact():
    optimizer = IMFWA(problem_with(), baseline={"a": 0.5, "b": 0.5})
    assert optimizer.ask(1).params == [{"a": 0.5, "mesh": "fine", "b": 0.5}]
    with pytest.raises(InputError, match=r"baseline: .* needs mesh = 'fine'"):
        IMFWA(problem_with(), baseline={"a": 0.5, "b": 0.5, "mesh": "coarse"})
