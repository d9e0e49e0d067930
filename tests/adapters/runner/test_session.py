import json

import numpy as np
import pytest

from asktell_imfwa import IMFWA, InputError
from asktell_imfwa.adapters.runner.recording import Answer
from asktell_imfwa.adapters.runner.session import DEFAULT_WINDOW
from asktell_imfwa.adapters.study import Study

from ..study.helpers import PROBLEM, answer_to, contents, edit_toml, files, run_session, session_of

SETTINGS = {"budget": 120, "seed": 1, "archive_size": 10, "effort": "quick"}


def outcome(session):
    history = session.history()
    return history.x.tolist(), history.status.tolist(), session.result().ids.tolist()


def run(folder, workers=1, order=0, stop_after=None, **settings):
    with session_of(folder, **SETTINGS | settings) as session:
        run_session(session, workers, order, stop_after)
        return outcome(session)


@pytest.mark.parametrize(
    ("search", "budget"),
    [({"effort": "thorough"}, DEFAULT_WINDOW + 16), ({"effort": "quick"}, 120), ({"variant": "paper"}, 120)],
    ids=["thorough", "quick", "paper"],
)
def test_a_reproducible_run_depends_on_neither_workers_order_stops_nor_a_folder(tmp_path, search, budget):
    settings = {"reproducible": True, "budget": budget, **search}
    expected = run(None, **settings)
    assert len(expected[0]) == budget
    assert run(None, workers=100, order=1, **settings) == expected
    assert run(tmp_path / "unbroken", workers=5, order=2, **settings) == expected
    for workers in (3, 40, 8):
        run(tmp_path / "stopped", workers, workers, stop_after=budget // 5, **settings)
        if workers == 40:
            (tmp_path / "stopped" / "checkpoint.bin").unlink()
    assert run(tmp_path / "stopped", workers=2, budget=budget, **search) == expected  # it stays reproducible


def test_an_ordinary_run_does_depend_on_the_order(tmp_path):
    assert run(None, workers=5, order=1) == run(tmp_path, workers=5, order=1) != run(None, workers=5, order=2)


def test_a_reproducible_run_goes_on_alike_from_a_cut_at_any_record(tmp_path):
    expected = run(tmp_path, workers=4, reproducible=True, budget=45)
    lines = (tmp_path / "journal.jsonl").read_bytes().splitlines(keepends=True)
    for kept in range(len(lines) - 80, len(lines), 3):
        (tmp_path / "journal.jsonl").write_bytes(b"".join(lines[:kept]) + lines[kept][:50])
        assert run(tmp_path, workers=2, order=kept, budget=45) == expected


@pytest.fixture
def held(tmp_path):
    """A study whose run ended with spark 0 in flight, and the answers of all later ones held."""
    with session_of(tmp_path, reproducible=True, **SETTINGS) as session:
        batch = session.record_and_ask([], 100)
        assert len(batch) == DEFAULT_WINDOW
        assert len(session.record_and_ask([answer_to(spark) for spark in batch[1:]], 100)) == 0
        assert session.counts["pending"] == 1
        assert session.history().status.tolist().count("pending") == 1
    return Study.open(tmp_path)


def test_held_answers_are_visible_everywhere(held):
    assert held.pending.ids.tolist() == [0]
    assert held.counts == IMFWA.from_bytes(held.to_bytes()).counts
    assert held.counts["told"] + held.counts["failed"] == DEFAULT_WINDOW - 1
    assert len(held.result()) > 0
    assert [timing.id for timing in held.timings()] == list(range(1, DEFAULT_WINDOW))


def test_a_held_answer_counts_as_told_for_calls_from_outside(held):
    history, before = held.history(), files(held.path)
    spark = history.ids[history.status == "told"][0]
    with pytest.raises(InputError, match="replace=True"):
        held.tell(spark, [7, 7, 7])
    assert files(held.path) == before
    held.tell(spark, [7, 7, 7], replace=True)
    assert Study.open(held.path).history(spark).f.tolist() == [[7, 7]]
    assert held.history().status.tolist() == history.status.tolist()


def test_an_ordinary_run_takes_over_held_answers(held):
    with session_of(held.path, reproducible=False) as session:
        assert session.resume(retry_failed=False).ids.tolist() == [0]
        assert len(session.record_and_ask([], 50)) == 50
    assert held.counts["pending"] == 51


def test_the_window_can_be_set_in_the_file(tmp_path):
    Study.create(tmp_path, PROBLEM, seed=1)
    edit_toml(tmp_path, "seed = 1", "seed = 1\nwindow = 50")
    with session_of(tmp_path, reproducible=True) as session:
        assert len(session.record_and_ask([], 100)) == 50


@pytest.mark.parametrize("reproducible", [False, True])
def test_a_run_leaves_alone_what_is_out_on_a_rig(tmp_path, reproducible):
    study = Study.create(tmp_path, PROBLEM, budget=60, seed=1, effort="quick")
    study.fail(study.ask(3)[0].id, "the rig broke")
    with session_of(tmp_path, reproducible) as session:
        run_session(session, workers=2)
    history = study.history()
    assert study.pending.ids.tolist() == [1, 2]
    with session_of(tmp_path) as session:
        assert (
            session.resume(retry_failed=True).ids.tolist()
            == history.ids[history.status == "failed"][1:].tolist()
        )
    assert (study.spent, study.counts["failed"]) == (60, 1)


@pytest.mark.parametrize("reproducible", [False, True])
def test_a_run_takes_in_what_happens_outside(tmp_path, reproducible, caplog):
    def value(spark):
        return Answer(spark, {"loss": 1.0, "gain": 2.0, "heat": 3.0}, None, 0, 0.0, 1.0)

    def failure(spark):
        return Answer(spark, None, "crashed", 0, 0.0, 1.0)

    with session_of(tmp_path, reproducible, budget=8) as session:
        session.record_and_ask([], 8)
        study = Study.open(tmp_path)
        study.tell([0, 1, 2], [[1, 2, 3], [9, 9, 9], [9, 9, 9]])
        study.cancel([3, 4])
        study.fail([5, 6], "given up")
        answers = [value(0), value(1), failure(2), value(3), failure(4), value(5), failure(6), failure(7)]
        session.record_and_ask(answers, 0)
        statuses = ["told"] * 4 + ["cancelled", "failed", "failed", "failed"]
        assert study.history().status.tolist() == statuses
        assert study.history([1, 2]).f.tolist() == [[9, 9], [9, 9]]
        assert [record.args[0] for record in caplog.records] == [0, 1, 5]
        study.retry(7)
        study.budget = 9
        assert session.record_and_ask([], 5).ids.tolist() == [7, 8, 9]
        assert (session.budget, session.spent) == (9, 9)


def test_a_nan_is_a_failure_also_while_it_is_held(tmp_path):
    with session_of(tmp_path, reproducible=True) as session:
        session.record_and_ask([], 2)
        session.record_and_ask([Answer(1, {"loss": 1.0, "gain": np.nan, "heat": 3.0}, None, 0, 0.0, 1.0)], 0)
        assert (session.counts["failed"], session.history().reasons) == (1, [None, "gain is nan"])


def test_giant_extras_go_into_a_file_of_their_own(tmp_path):
    with session_of(tmp_path) as session:
        session.record_and_ask([], 1)
        outputs = {"loss": 1.0, "gain": 2.0, "heat": 3.0, "serial": "A17", "field": "x" * (70 << 20)}
        session.record_and_ask([Answer(0, outputs, None, 0, 0.0, 1.0)], 0)
    assert Study.open(tmp_path).history().f.tolist() == [[1, 2]]
    (extras,) = Study.open(tmp_path).history().extras
    assert extras == {"serial": "A17", "field": "evaluations/0.extras.json"}
    assert json.loads((tmp_path / extras["field"]).read_bytes())["field"] == outputs["field"]


def test_running_a_finished_study_again_changes_nothing(tmp_path):
    run(tmp_path)
    before = files(tmp_path), contents(Study.open(tmp_path))
    run(tmp_path, workers=3)
    assert (files(tmp_path), contents(Study.open(tmp_path))) == before
