"""A study whose constants change."""

import math
import sys

import pytest

from asktell_imfwa import IMFWA, InputError, Problem, Real
from asktell_imfwa.adapters import Command, Study, optimize
from asktell_imfwa.adapters.runner.api import run_study
from asktell_imfwa.adapters.runner.recording import Answer
from asktell_imfwa.adapters.study import salvage

from .helpers import contents, edit_toml, files, records, session_of


def fit(**constants):
    return Problem(
        variables={"a": Real(0, 1), "b": Real(0, 1, when="a > least")},
        constants={"measured": [1.0, 2.0], "most": 1.0, "least": 0.1, "gain": 2.0} | constants,
        computed={"misfit": "rms(curve - measured)", "half": "misfit / gain"},
        objectives={"misfit": "min"},
        rules=["a <= most"],
    )


@pytest.fixture
def study(folder):
    """Sparks 0 and 1 have values, 2 and 3 have curves that are too long, 4 is withdrawn, and 5 pending."""
    study = Study.create(folder, fit(), budget=20, seed=1, effort="quick")
    study.ask(6)
    study.tell([0, 1, 2, 4], [[1, 2], [3, 4], [2, 3, 4], [7, 7]], extras=[{"note": "x"}] * 4)
    study.fail(3, "diverged", outputs={"curve": [2, 3, 4], "misfit": 9})
    study.fail(4, "wrong mesh", replace=True)
    return study


def test_the_objectives_are_computed_anew_under_the_same_ids(study, folder, caplog):
    edit_toml(folder, "[1.0, 2.0]", "[3.0, 4.0]")
    before, updated = files(folder), Study.open(folder)
    history = updated.history()
    assert history.outputs[0] == {"misfit": 2, "half": 1, "curve": [1, 2], "note": "x"}
    assert (updated.result().ids.tolist(), updated.spent, updated.pending.ids.tolist()) == ([1], 6, [5])
    assert files(folder) == before
    updated.tell(5, [3, 4])
    assert "measured changed; computed 5 evaluations anew at no cost" in caplog.text
    study.tell(4, [7, 7])  # which stays withdrawn
    assert contents(study) == contents(updated)
    assert study.problem == updated.problem == fit(measured=[3, 4])
    twin = IMFWA.from_bytes(updated.to_bytes())
    (folder / "checkpoint.bin").unlink(missing_ok=True)
    assert contents(Study.open(folder)) == contents(updated)
    assert Study.open(folder).ask(3).x.tolist() == twin.ask(3).x.tolist()


def test_what_failed_by_a_formula_alone_gets_a_value_and_changing_back_loses_nothing(study, folder):
    original = study.history()
    edit_toml(folder, "[1.0, 2.0]", "[1.0, 2.0, 3.0]")
    updated = Study.open(folder)
    updated.budget = 30
    history = updated.history()
    assert history.status.tolist() == ["failed", "failed", "told", "failed", "failed", "pending"]
    assert "differ in length" in history.reasons[0]
    assert (history.f[2, 0], history.reasons[3], history.outputs[3]) == (1, "diverged", {"curve": [2, 3, 4]})
    edit_toml(folder, "[1.0, 2.0, 3.0]", "[1.0, 2.0]")
    history = Study.open(folder).history()
    assert (history.outputs[:2], history.reasons) == (original.outputs[:2], original.reasons)


def test_an_optimiser_from_a_history_computes_anew_too(study):
    history = IMFWA.from_history(fit(measured=[1, 2, 3]), study.history()).history()
    assert (history.status[:3].tolist(), history.f[2, 0]) == (["failed", "failed", "told"], 1)


def test_other_limits_find_another_worst_number():
    old, new = (
        Problem(variables={"a": [0, 1]}, objectives={"a": "min"}, constraints={"g": limit})
        for limit in ("<= 5", ">= 2")
    )
    opt = IMFWA(old)
    opt.add([0.5], {"g": [1, 4]})
    history = IMFWA.from_history(new, opt.history()).history()
    assert (history.constraints.tolist(), history.feasible.tolist()) == ([[1]], [False])


def test_a_changed_rule_makes_designs_infeasible_and_takes_them_from_the_queue(study, folder):
    study.add({"a": 0.9, "b": 0}, [1, 2])
    study.enqueue([{"a": 0.8, "b": 0}, {"a": 0.2, "b": 0}])
    edit_toml(folder, "most = 1.0", "most = 0.5")
    updated = Study.open(folder)
    assert (updated.history(6).feasible.tolist(), updated.queued.tolist()) == ([False], [[0.2, 0]])
    assert (updated.ask(10).x[:, 0] <= 0.5).all()


@pytest.mark.parametrize(
    ("old", "new", "complaint"),
    [
        ("least = 0.1", "least = 0.2", "'least' has changed, and says which variables are active"),
        ("gain = 2.0", "", "the constant 'gain' is gone"),
        ("gain = 2.0", "gain = 2.0\ncurve = [1, 2]", "the constant 'curve' is new"),
    ],
)
def test_a_constant_that_changes_designs_or_outputs_is_another_problem(study, folder, old, new, complaint):
    edit_toml(folder, old, new)
    with pytest.raises(InputError, match=complaint):
        Study.open(folder)


@pytest.mark.parametrize("reproducible", [False, True])
def test_a_run_follows_an_update_by_another_process(folder, reproducible):
    problem = fit()
    with session_of(folder, reproducible, problem, seed=1, effort="quick") as session:

        def answer(spark, curve):
            values, reason = problem.complete_answer(spark.params, curve)
            return Answer(spark.id, None if reason else values, reason, 0, 1.0, 2.0, values)

        first, second, third = session.record_and_ask([], 3)
        session.record_and_ask([answer(second, [1, 2, 3])], 0)
        edit_toml(folder, "[1.0, 2.0]", "[2.0, 3.0, 4.0]")
        Study.open(folder).budget = 30
        session.record_and_ask([answer(first, [1, 2]), answer(third, [4, 5, 6])], 0)
    assert str(Study.open(folder).history().f[:, 0].tolist()) == str([math.nan, 1.0, 2.0])


@pytest.mark.parametrize("damaged", ["study", "update"])
def test_salvage_leaves_no_objectives_of_two_problems_side_by_side(study, folder, damaged):
    edit_toml(folder, "[1.0, 2.0]", "[3.0, 4.0]")
    Study.open(folder).tell(5, [4, 5])
    journal = folder / "journal.jsonl"
    journal.write_text(journal.read_text().replace(f'"op":"{damaged}"', '"op":"xxxxx"'))
    salvage(folder)
    assert Study.open(folder).history([0, 1, 5]).f.tolist() == [[2], [0], [1]]
    edit_toml(folder, "[3.0, 4.0]", "[1.0, 2.0]")
    assert Study.open(folder).history([0, 1, 5]).f.tolist() == [[0], [2], [3]]


SOLVER = Command(
    [
        sys.executable,
        "-c",
        "print(dict(curve=[{{gain}} * {{a}}, {{b}}]).__repr__().replace(chr(39), chr(34)))",
    ]
)


def run(folder, changed=None, **constants):
    settings = {"budget": 2, "seed": 1, "effort": "quick", "progress": False}
    return optimize(SOLVER, fit(**constants), study=folder, changed=changed, **settings)


def n_runs(folder):
    return sum("worker" in record for record in records(folder))


def test_a_script_with_other_constants_costs_no_evaluation_and_rewrites_study_toml(folder):
    run(folder)
    curve = Study.open(folder).history().outputs[1]["curve"]
    assert run(folder, measured=curve).f.tolist() == [[0]]
    assert run_study(folder, progress=False).result.f.tolist() == [[0]]
    assert (n_runs(folder), Study.open(folder).config.problem) == (2, fit(measured=curve))
    assert "# measured = [1.0, 2.0]" in (folder / "study.toml").read_text()


@pytest.mark.parametrize(("changed", "n_expected"), [("keep", 2), ("discard", 3)])
def test_a_constant_that_reaches_the_deck_is_a_change_of_the_simulator(folder, caplog, changed, n_expected):
    run(folder)
    before, values = files(folder), contents(Study.open(folder))
    with pytest.raises(InputError, match="the definition of gain has changed"):
        run(folder, gain=4.0)
    assert files(folder) == before
    edit_toml(folder, "gain = 2.0", "gain = 4.0")
    waiting = Study.open(folder)
    assert (contents(waiting), waiting.problem) == (values, fit())
    assert "The old constants hold until a run" in caplog.text
    with pytest.raises(InputError, match="the definition of gain has changed"):
        run_study(folder, progress=False)
    (best,) = run_study(folder, changed=changed, progress=False).result
    assert (best.extras["half"], n_runs(folder)) == (best.f[0] / 4, n_expected)
    assert best.extras["curve"][0] == pytest.approx(best.x[0] * (2 if changed == "keep" else 4))
