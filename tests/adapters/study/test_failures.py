"""What came with a failure is kept, and a bogus value can be withdrawn."""

import json
import math

import numpy as np
import pytest

from asktell_imfwa import IMFWA, InputError, SimulatorError
from asktell_imfwa.adapters import optimize
from asktell_imfwa.adapters.study import Study, salvage

from .helpers import PROBLEM, evaluate, run_session, session_of, simulate


def every_form_of(study):
    """The study as it is, from its checkpoint, saved, from its history, replayed and salvaged."""
    yield from (study, Study.open(study.path), IMFWA.from_bytes(study.to_bytes()))
    yield IMFWA.from_history(PROBLEM, study.history())
    (study.path / "checkpoint.bin").unlink()
    yield Study.open(study.path)
    journal = study.path / "journal.jsonl"
    journal.write_bytes(journal.read_bytes().replace(b'"op":"ask"', b'"op":"aks"', 1))
    assert salvage(study.path).damaged_lines
    yield Study.open(study.path)


def test_what_came_with_a_failure_is_kept(study):
    study.ask(6)
    study.tell([0, 1], [{"loss": None, "gain": 2, "heat": 99, "log": "hot"}, [math.inf, 1, None]])
    study.fail([2, 3], "diverged", outputs=[{"heat": 7, "gain": "n/a"}, {}])
    study.tell(4, {"loss": 1, "gain": 2, "heat": 3, "log": "fine"})
    expected = [
        {"loss": math.nan, "gain": 2.0, "heat": 99.0, "log": "hot"},
        {"loss": math.inf, "gain": 1.0, "heat": math.nan},
        {"heat": 7.0, "gain": "n/a"},
        {},
        {"loss": 1.0, "gain": 2.0, "heat": 3.0, "log": "fine"},
        {},
    ]
    for each in every_form_of(study):
        history = each.history()
        assert json.dumps(history.outputs) == json.dumps(expected)
        assert np.isnan(np.hstack([history.f, history.constraints])[:4]).all()
        assert each.result().ids.tolist() == [4]
    study.retry(0)
    assert study.history(0).outputs == [{}]


def test_the_search_sees_the_finite_outputs_of_a_failure_but_no_cost():
    optimizer = IMFWA(PROBLEM, effort="quick")
    optimizer.tell(optimizer.ask(1), [math.nan, math.inf, 99])
    for ledger in (optimizer._ledger, IMFWA.from_bytes(optimizer.to_bytes())._ledger):
        np.testing.assert_array_equal(ledger.outputs, [[math.nan, math.nan, 99]])
        assert np.isnan(ledger.cost).all() and np.isnan(ledger.violation).all()


@pytest.mark.parametrize("reproducible", [False, True])
def test_a_run_keeps_partial_answers_from_its_first_spark_on(folder, reproducible):
    answers = [{"loss": 1.5, "gain": None, "heat": 3, "mass": 4}, {"error": "diverged"}]

    async def partly(design):
        return answers.pop(0)

    options = {"effort": "quick", "progress": False, "reproducible": reproducible}
    with pytest.raises(SimulatorError, match="nothing succeeded"):
        optimize(partly, PROBLEM, budget=2, study=folder, **options)
    expected = [{"loss": 1.5, "gain": math.nan, "heat": 3.0, "mass": 4}, {"error": "diverged"}]
    for each in every_form_of(Study.open(folder)):
        assert each.counts["failed"] == 2
        assert json.dumps(each.history().outputs) == json.dumps(expected)


def test_a_withdrawn_value_is_forgotten_everywhere(study):
    evaluate(study, 20)
    (bogus,) = study.ask(1)
    study.tell(bogus, {"loss": -9, "gain": 99, "heat": 0, "mesh": 1})
    with pytest.raises(InputError, match="use fail with replace=True"):
        study.fail(bogus)
    study.fail(bogus, "the probe was loose", replace=True)
    unaware = IMFWA.from_history(PROBLEM, study.history(), budget=400, seed=1, effort="quick")
    assert IMFWA.from_bytes(study.to_bytes()).ask(8).x.tolist() == unaware.ask(8).x.tolist()
    for each in every_form_of(study):
        history = each.history(bogus)
        assert (history.reasons, history.outputs, each.spent) == (["the probe was loose"], [{}], 21)
        assert bogus.id not in each.result().ids
    study.tell(study.retry(bogus), simulate(bogus.params))
    assert (study.counts["told"], study.spent) == (21, 21)


def test_a_run_evaluates_its_withdrawn_spark_again_after_a_retry(folder):
    with session_of(folder, budget=8, seed=1, effort="quick") as session:
        run_session(session)
    study = Study.open(folder)
    spark = study.result().ids[0]
    study.fail(spark, replace=True)
    study.retry(spark)
    with session_of(folder) as session:
        assert session.resume(retry_failed=False).ids.tolist() == [spark]
