"""The search with a `Fidelity`, the models that join its levels, and the findings on them."""

import numpy as np
import pytest

from asktell_imfwa import IMFWA, Choice, Fidelity, Integer, Problem, Real

VARIABLES = {"a": Real(0, 1), "b": Real(-1, 1), "mesh": Fidelity(["coarse", "fine"], costs=[1, 10])}
PROBLEM = Problem(variables=VARIABLES, objectives={"f": "min", "g": "min"})


def two_sets(design):
    """They lie at b = ±0.5. The coarse level has them a little aside, and all values too small."""
    is_coarse = design["mesh"] == "coarse"
    a, off = design["a"], 4 * (design["b"] ** 2 - 0.25 - 0.05 * is_coarse) ** 2
    return {"f": (1 - 0.3 * is_coarse) * (a + off), "g": (1 - a) ** 2 + off - 0.2 * is_coarse}


def misleading(design):
    a, b = design["a"], design["b"]
    return two_sets(design) if design["mesh"] == "fine" else {"f": np.sin(5 * b), "g": np.cos(4 * a + 3 * b)}


def run(simulate, problem=PROBLEM, in_flight=1, **options):
    return go_on(IMFWA(problem, seed=0, **options), simulate, in_flight)


def go_on(optimizer, simulate, in_flight=1):
    while not optimizer.done:
        optimizer.ask(in_flight - len(optimizer.pending))
        spark = optimizer.pending[0]
        optimizer.tell(spark, [simulate(spark.params)])
    return optimizer


def with_added(simulate, coarse, fine, problem=PROBLEM, b_from=-1):
    """Random designs at each level; the fine ones from `b_from` on."""
    optimizer, rng = IMFWA(problem, seed=0), np.random.default_rng(0)
    for mesh, n, low in (("coarse", coarse, -1), ("fine", fine, b_from)):
        designs = [{"a": a, "b": b, "mesh": mesh} for a, b in rng.uniform([0, low], 1, (n, 2))]
        if designs:
            optimizer.add(designs, list(map(simulate, designs)))
    return optimizer


@pytest.mark.parametrize("in_flight", [1, 3])
def test_both_sets_are_confirmed_with_few_exact_evaluations(in_flight):
    optimizer = run(two_sets, budget=16, in_flight=in_flight)
    result = optimizer.result()
    b = result.x[:, 1]
    assert min(abs(b - 0.5)) < 0.1 > min(abs(b + 0.5))
    assert 1 < optimizer.spent_by_level["coarse"] < 8
    assert 15 < optimizer.spent <= 16
    assert any("mesh = 'coarse' is a good guide to mesh = 'fine'" in one for one in result.findings())


def test_a_misleading_level_is_dropped():
    optimizer = with_added(misleading, 40, 16)
    assert "so the search has dropped it" in optimizer.result().findings()[-1]
    optimizer.budget = 4
    assert go_on(optimizer, misleading).spent_by_level == {"coarse": 0, "fine": 4}


def test_old_exact_runs_do_not_send_the_budget_to_the_coarse_level():
    optimizer = with_added(two_sets, 0, 100)
    optimizer.budget = 10
    optimizer.ask(1000)
    assert optimizer.spent_by_level["fine"] >= 7


def test_the_coarse_level_makes_predictions_for_the_fine_one_better():
    points = np.random.default_rng(1).uniform([0, -1], 1, (50, 2))
    designs = [{"a": a, "b": b, "mesh": "fine"} for a, b in points]
    truth = np.array([two_sets(design)["f"] for design in designs])
    alone, helped = (with_added(two_sets, n, 10).result().predict(designs) for n in (0, 80))
    misses = np.abs(helped.values["f"] - truth)
    assert misses.mean() < np.abs(alone.values["f"] - truth).mean() / 2
    assert (misses < 3 * helped.errors["f"]).mean() > 0.8


@pytest.mark.parametrize(("fine", "named"), [(0, 2), (15, 1)])
def test_a_finding_names_each_set_that_only_the_coarse_level_has_seen(fine, named):
    findings = with_added(two_sets, 150, fine, b_from=0.2).result().findings()
    unconfirmed = [one for one in findings if "seen only at mesh = 'coarse'" in one]
    assert len(unconfirmed) == named
    assert any("b below" in one for one in unconfirmed)


def test_a_design_that_fails_only_at_the_coarse_level_is_not_written_off():
    def simulate(design):
        if design["mesh"] == "coarse" and design["b"] > 0:
            return None
        return {"f": (design["a"] - 0.5) ** 2 + (design["b"] - 0.6) ** 2}

    result = run(simulate, Problem(variables=VARIABLES, objectives={"f": "min"}), budget=22).result()
    assert result.f.min() < 0.02


def test_a_level_that_always_fails_costs_little():
    optimizer = run(lambda design: two_sets(design) if design["mesh"] == "fine" else [None, None], budget=12)
    assert optimizer.spent_by_level["fine"] >= 9


def test_a_restored_search_asks_the_same_sparks_and_a_longer_run_continues_a_shorter():
    whole, resumed = IMFWA(PROBLEM, seed=0), IMFWA(PROBLEM, seed=0, budget=100)
    for _ in range(14):
        resumed = IMFWA.from_bytes(resumed.to_bytes())
        for optimizer in (whole, resumed):
            batch = optimizer.ask(3)
            optimizer.tell(batch, list(map(two_sets, batch.params)))
    assert whole.history().exact.sum() > 3
    assert whole.history().x.tolist() == resumed.history().x.tolist()


def test_a_focus_holds_at_each_level():
    optimizer = with_added(two_sets, 25, 5)
    optimizer.focus("b >= 0", "f <= 0.5")
    optimizer.budget = 6
    history = go_on(optimizer, two_sets).history()
    assert not history.exact[30:].all()
    assert (history.x[30:, 1] >= 0).all()
    assert np.median(history.f[30:, 0][history.exact[30:]]) <= 0.5


def test_a_curve_is_fitted_though_the_coarse_level_distorts_it():
    times = np.linspace(0, 1, 30)

    def simulate(design):
        rate = (2 + design["b"]) * (1.1 if design["mesh"] == "coarse" else 1)
        return {"curve": (1 + design["a"]) * np.exp(-rate * times)}

    constants = {"measured": simulate({"a": 0.3, "b": 0.4, "mesh": "fine"})["curve"]}
    computed = {"misfit": "rms(curve - measured)"}
    problem = Problem(
        variables=VARIABLES, constants=constants, computed=computed, objectives={"misfit": "min"}
    )
    assert run(simulate, problem, budget=12).result().x[0, :2] == pytest.approx([0.3, 0.4], abs=0.03)


def test_a_list_whose_length_follows_the_mesh_is_compared_after_its_reduction():
    def simulate(design):
        return {"stress": two_sets(design)["f"] * np.linspace(0, 1, 5 if design["mesh"] == "coarse" else 20)}

    problem = Problem(variables=VARIABLES, computed={"peak": "max(stress)"}, objectives={"peak": "min"})
    result = with_added(simulate, 60, 8, problem).result()
    assert "is a good guide" in result.findings()[-1]
    assert result.predict({"a": 0.5, "b": -0.5}).values["peak"] == pytest.approx(0.5, abs=0.1)


def test_three_levels_with_noise_rules_choices_and_a_list_whose_length_follows_the_mesh():
    rng = np.random.default_rng(0)
    problem = Problem(
        variables={
            "mesh": Fidelity([2, 4, 8], [1, 3, 9]),
            "a": Real(0, 1),
            "n": Integer(1, 5),
            "m": Choice(["x", "y"]),
        },
        objectives={"f": "min", "g": "max"},
        constraints={"stress": "<= 1.5"},
        rules=["a * n <= 3"],
    )

    def simulate(design):
        a, noise = design["a"], 0.01 * rng.normal(size=2)
        stress = np.linspace(0, 2 * a * (1 - 0.5 / design["mesh"]), design["mesh"])
        return {
            "f": a + 0.1 * design["n"] + noise[0],
            "g": a**0.5 + 0.1 * (design["m"] == "y") + noise[1],
            "stress": stress,
        }

    optimizer = run(simulate, problem, budget=12, noisy=True, in_flight=2)
    result = optimizer.result()
    assert all(optimizer.spent_by_level.values())
    assert problem.meets_rules(optimizer.history().x).all()
    assert {design.params["mesh"] for design in result} == {8}
    assert result.feasible.all()
    assert (result.x[:, 1] <= 0.8).all()
    assert any("mesh = 4" in finding for finding in result.findings())


def test_constraints_alone_are_met_at_the_fine_level():
    problem = Problem(variables=VARIABLES, objectives={}, constraints={"f": "<= 0.3", "g": "<= 0.7"})
    result = run(two_sets, problem, budget=14).result()
    assert result.feasible.all()
    assert len(result) >= 2
