import json
import pickle
import shutil
import threading

import numpy as np
import pytest

from asktell_imfwa import IMFWA, InputError, Problem, StorageError
from asktell_imfwa.adapters.study import Study

from ...core.cases import SEARCHES
from .helpers import PROBLEM, contents, evaluate, files, live_through_everything, simulate


@pytest.mark.parametrize("search", SEARCHES)
def test_a_study_does_what_the_optimiser_does_and_so_does_its_journal(folder, search):
    settings = {"budget": 400, "seed": 3, "archive_size": 10, **SEARCHES[search]}
    optimizer, study = IMFWA(PROBLEM, **settings), Study.create(folder, PROBLEM, **settings)
    for each in (optimizer, study):
        live_through_everything(each)
        evaluate(each, 4 if search == "thorough" else 120)
        each.ask()
        each.ask(2 if search == "thorough" else 1000)
    assert study.to_bytes() == optimizer.to_bytes()
    assert Study.open(folder).to_bytes() == optimizer.to_bytes()
    (folder / "checkpoint.bin").unlink()
    assert Study.open(folder).to_bytes() == optimizer.to_bytes()


def test_a_study_has_every_method_and_property_of_the_optimiser():
    public = {name for name in vars(IMFWA) if not name.startswith(("_", "from_"))}
    assert public <= set(dir(Study))


def test_each_line_of_the_journal_is_strict_json(used, folder):
    lines = (folder / "journal.jsonl").read_text(encoding="ascii").splitlines()
    parsed = [json.loads(line, parse_constant=pytest.fail) for line in lines]
    assert [record["n"] for record in parsed] == list(range(1, len(lines) + 1))
    assert {"loss": "nan", "gain": 2.0, "heat": 40.0} in [record.get("outputs") for record in parsed]


def test_two_handles_see_each_other(study, folder):
    other = Study.open(folder)
    first, second = study.ask(2), other.ask(2)
    other.tell(first, [simulate(design) for design in first.params])
    assert [*first.ids, *second.ids] == [0, 1, 2, 3]
    assert study.pending.ids.tolist() == [2, 3]
    assert study.to_bytes() == other.to_bytes()


@pytest.mark.parametrize(
    "call",
    [
        lambda study: study.tell([0], [[9, 9, 9]]),
        lambda study: study.tell([*study.pending.ids, 999], np.ones((4, 3))),
        lambda study: study.tell(study.pending, [[1, 2]]),
        lambda study: study.fail([0]),
        lambda study: study.retry([0]),
        lambda study: study.cancel([0]),
        lambda study: study.ask(-1),
        lambda study: study.enqueue([[2, 1e-7, 1, 0]]),
        lambda study: study.add([[0.1, 1e-7, 1, 0]], [[1]]),
        lambda study: setattr(study, "budget", "many"),
    ],
)
def test_a_refused_call_changes_nothing(used, folder, call):
    on_disk, in_memory = files(folder), used.to_bytes()
    with pytest.raises(InputError):
        call(used)
    assert (files(folder), used.to_bytes()) == (on_disk, in_memory)


def test_repeating_a_call_or_looking_writes_nothing(used, folder):
    before, history = files(folder), used.history()
    told = history.status == "told"
    used.tell(history.ids[told], history.f[told], history.constraints[told])
    used.tell(history.ids[told], history.f[told], history.constraints[told], replace=True)
    used.fail(history.ids[history.status == "failed"], "again")
    used.cancel(history.ids[history.status == "cancelled"])
    used.retry(used.pending)
    used.enqueue(used.queued)
    used.add(history.x[12], history.f[12], history.constraints[12])
    used.budget = used.budget
    used.ask(0), used.tell([], []), used.result(), used.timings(), used.holder(), repr(used)
    assert files(folder) == before


def test_a_spark_named_twice_in_a_call_is_recorded_once(study, folder):
    study.ask(1)
    study.tell([0, 0], [[1, 2, 3]] * 2, extras=[{"first": 1}, {"second": 2}])
    assert study.add([[0.1, 1e-7, 1, 0]] * 2, [[1, 2, 3]] * 2).tolist() == [1, 1]
    study.tell([0], [[1, 2, 3]], extras=[{"third": 3}], replace=True)
    assert Study.open(folder).to_bytes() == study.to_bytes()
    assert study.history().extras == [{"third": 3}, {}]


def test_a_transaction_is_all_or_nothing(used, folder):
    before, (first, second, _) = contents(used), used.pending.ids
    with pytest.raises(InputError), used.transaction():
        used.tell(first, [1, 2, 3])
        assert used.history(first).status[0] == "told"
        assert contents(Study.open(folder)) == before
        used.fail(0)
    assert contents(used) == contents(Study.open(folder)) == before
    with used.transaction():
        used.tell(first, [1, 2, 3])
        used.fail(second)
    assert Study.open(folder).history([first, second]).status.tolist() == ["told", "failed"]


def test_an_interrupt_leaves_memory_as_the_disk_is(used):
    before = used.to_bytes()
    with pytest.raises(KeyboardInterrupt), used.transaction():
        used.ask(3)
        raise KeyboardInterrupt
    assert used.to_bytes() == before


def test_a_record_beyond_the_limit_is_refused(study, folder):
    study.ask(1)
    with pytest.raises(InputError, match="a record may take"):
        study.fail(0, "x" * (64 << 20))
    assert study.counts["pending"] == Study.open(folder).counts["pending"] == 1


def test_threads_may_share_a_study(study, folder):
    threads = [threading.Thread(target=evaluate, args=(study, 10, 1)) for _ in range(4)]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join()
    assert Study.open(folder).counts["told"] == 40


def test_a_study_can_be_moved_and_copied(used, folder, tmp_path):
    before = used.to_bytes()
    shutil.copytree(folder, tmp_path / "copy")
    folder.rename(tmp_path / "moved")
    copy, moved = Study.open(tmp_path / "copy"), Study.open(tmp_path / "moved" / "study.toml")
    assert copy.to_bytes() == moved.to_bytes() == before
    assert copy.ask(3).x.tolist() == moved.ask(3).x.tolist()
    for call in (lambda: used.ask(1), used.history):
        with pytest.raises(StorageError, match="is gone"):
            call()
    assert not folder.exists()


def test_a_relative_path_survives_a_change_of_directory(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    study = Study.create("runs/one", Problem.box([0], [1], 2))
    monkeypatch.chdir(tmp_path / "runs")
    study.ask(1)
    assert Study.open("one").spent == 1
    assert Study.open("one").problem.vector


def test_a_study_is_sent_to_another_process_by_its_path(used):
    assert pickle.loads(pickle.dumps(used)).path == used.path


def test_what_is_no_study_is_named(tmp_path):
    with pytest.raises(InputError, match=r"it has no study\.toml"):
        Study.open(tmp_path)
    with pytest.raises(InputError, match="no such folder"):
        Study.open(tmp_path / "nothing")
    (tmp_path / "file").touch()
    with pytest.raises(StorageError, match="cannot write"):
        Study.create(tmp_path / "file", PROBLEM)


def test_creating_never_overwrites_and_checks_first(study, folder, tmp_path):
    with pytest.raises(InputError, match="is a study already"):
        Study.create(folder, PROBLEM)
    with pytest.raises(InputError, match="budget"):
        Study.create(tmp_path / "other", PROBLEM, budget=-1)
    assert not (tmp_path / "other").exists()
