"""What release 0.1.0 pickled still loads, holds the same values, and goes on working."""

import json
import pickle

import numpy as np
import optuna
import pytest
from optuna.distributions import CategoricalDistribution, FloatDistribution, IntDistribution

from asktell_imfwa import IMFWA, Choice, Integer, Problem, Real

from .repository import ROOT

FOLDER = ROOT / "tests/fixtures/pickles-0.1.0"
CONTENTS = json.loads((FOLDER / "contents.json").read_text(encoding="utf-8"))
PROBLEM = Problem(
    variables={
        "a": Real(-3, 3),
        "b": Real(0.1, 10, log=True),
        "n": Integer(1, 4),
        "kind": Choice(["p", "q"]),
    },
    objectives={"near": "min", "far": "max"},
    constraints={"load": "<= 8"},
)


def load(name):
    return pickle.loads((FOLDER / f"{name}.pickle").read_bytes())


def simulate(design):
    a = abs(design["a"])
    return {"near": (a - 1) ** 2 + design["n"], "far": -((a - 2) ** 2), "load": design["b"]}


def assert_simulated(designs, told=slice(None)):
    expected = np.array([list(simulate(design).values()) for design in designs.params])
    np.testing.assert_allclose(np.hstack([designs.f, designs.constraints])[told], expected[told])


def assert_history(history, variant):
    assert history.x.tolist() == CONTENTS[variant]["x"]
    assert history.status.tolist() == CONTENTS[variant]["status"]
    assert history.reasons[60] == "diverged"
    assert history.extras[:60] == [{"note": design["kind"]} for design in history.params[:60]]
    assert_simulated(history, history.status == "told")


@pytest.mark.parametrize("variant", ["paper", "extended"])
def test_an_optimiser_keeps_its_history_and_spends_the_rest_of_its_budget(variant):
    optimizer = load(variant)
    assert (optimizer.settings.name, optimizer.seed, optimizer.archive_size) == (variant, 3, 10)
    assert_history(optimizer.history(), variant)
    batch = optimizer.pending
    assert batch.ids.tolist() == [62, 63]
    while len(batch):
        optimizer.tell(batch, map(simulate, batch.params))
        batch = optimizer.ask()
    assert optimizer.counts == {"pending": 0, "told": 99, "failed": 1, "cancelled": 1}
    assert len(np.unique(optimizer.history().x, axis=0)) == 101
    assert_simulated(optimizer.result())


def test_a_problem_is_the_same_and_can_be_solved():
    problem = load("problem")
    assert problem == PROBLEM
    assert problem.to_dict() == PROBLEM.to_dict()
    assert IMFWA(problem, seed=1).ask(5).params == IMFWA(PROBLEM, seed=1).ask(5).params


def test_a_history_starts_a_new_search():
    history = load("history")
    assert_history(history, "extended")
    assert history.to_dataframe()["a"].tolist() == history.x[:, 0].tolist()
    assert_history(IMFWA.from_history(PROBLEM, history).history(), "extended")


def test_a_result_gives_the_same_choices():
    result, expected = load("result"), CONTENTS["result"]
    assert [(design.id, design.set_id) for design in result] == list(
        zip(expected["ids"], expected["set_ids"], strict=True)
    )
    assert result.compromise().id == expected["compromise"]
    assert [design.id for design in result.alternatives()] == expected["alternatives"]
    assert result.to_dataframe()["set"].tolist() == expected["set_ids"]
    assert f"{len(expected['ids'])} designs" in repr(result)
    assert sum(one.size for one in result.sets) == len(result)
    assert (result.findings(), np.isnan(result.sensitivity()).all()) == ([], True)
    assert (result[0].f_measured.tolist(), result.f_error.any()) == (result.f[0].tolist(), False)
    assert_simulated(result)


def test_a_sampler_goes_on_with_its_study():
    def values(params):
        return (abs(params["a"]) - 1) ** 2 + params["n"], (abs(params["a"]) - 2) ** 2

    space = {
        "a": FloatDistribution(-3, 3),
        "n": IntDistribution(1, 4),
        "kind": CategoricalDistribution(["p", "q"]),
    }
    sampler = load("sampler")
    # Under the same name, the sampler goes on with its pickled search instead of starting another.
    search = sampler._search
    study = optuna.create_study(
        study_name=CONTENTS["study_name"], directions=["minimize"] * 2, sampler=sampler
    )
    for params in CONTENTS["trials"]:
        study.add_trial(optuna.trial.create_trial(params=params, distributions=space, values=values(params)))
    for _ in range(10):
        trial = study.ask(space)
        study.tell(trial, values(trial.params))
    assert sampler._search is search
    assert len({tuple(sorted(trial.params.items())) for trial in study.trials}) == 30
    found = {trial.number for trials in sampler.pareto_sets(study) for trial in trials}
    assert found >= {trial.number for trial in study.best_trials}
