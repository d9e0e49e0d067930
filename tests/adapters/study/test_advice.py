"""Following the advice of an error leads out of it."""

import re
import signal
import sys
from pathlib import Path

import pytest

from asktell_imfwa import InputError, StorageError
from asktell_imfwa.adapters.study import Study, carry_over
from asktell_imfwa.adapters.study.storage import locks

from .helpers import changed_problem, edit_toml, session_of, start_python


def test_a_trial_run_does_not_block_ask_once_it_is_over(study, folder):
    with session_of(folder, budget=2):
        assert len(study.ask(3)) == 2
    assert (len(study.ask(3)), study.budget) == (3, 400)
    study.budget = 5
    assert len(study.ask(3)) == 0
    edit_toml(folder, "budget = 400", "budget = 401")
    assert len(Study.open(folder).ask(3)) == 3


def test_a_problem_that_changed_in_a_script_is_carried_over_from_the_script(
    used, folder, tmp_path, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    problem = changed_problem(variables={"length": [0.0, 2.0]})
    with pytest.raises(InputError) as refusal, session_of(folder, problem=problem):
        pass
    for call in re.search(r"new study: (.*), then (.*), both", str(refusal.value)).groups():
        exec(call, {"Study": Study, "carry_over": carry_over, "problem": problem})
    with session_of("NEW", problem=problem) as session:
        assert session.counts["told"] == used.counts["told"]


def test_a_second_value_corrects_the_first_or_is_added(study):
    (spark,) = study.ask(1)
    study.tell(spark, [1, 2, 3])
    with pytest.raises(InputError, match=r"pass replace=True .* further reading of its design to add"):
        study.tell(spark, [2, 2, 3])
    study.tell(spark, [2, 2, 3], replace=True)
    study.add(spark.params, [3, 2, 3])
    assert study.history().f[:, 0].tolist() == [2, 3]


def test_a_journal_that_this_machine_remembers_as_missing_is_found(study, folder, monkeypatch):
    Study.open(folder).ask(1)
    journal, real_open, real_exists = folder / "journal.jsonl", Path.open, Path.exists
    forgotten = [journal]

    def stale_open(path, *arguments, **keywords):
        if path in forgotten:
            forgotten.clear()  # the call that may create it, which comes next, asks the server
            raise FileNotFoundError
        return real_open(path, *arguments, **keywords)

    monkeypatch.setattr(Path, "open", stale_open)
    monkeypatch.setattr(Path, "exists", lambda path: path != journal and real_exists(path))
    assert study.pending.ids.tolist() == [0]


def test_nothing_is_appended_after_records_that_were_not_seen(used, folder):
    journal = folder / "journal.jsonl"
    with pytest.raises(StorageError, match="did not see under the lock"), used.transaction():
        used.ask(1)
        before = journal.read_bytes() + b"\n"
        journal.write_bytes(before)
    assert journal.read_bytes() == before
    assert len(used.ask(1)) == 1


def test_rules_below_a_table_are_moved_to_the_top(study, folder):
    rules = 'rules = ["turns <= 2"]\n'
    edit_toml(folder, "[objectives]", rules + "[objectives]")
    with pytest.raises(InputError, match="move it above the first"):
        Study.open(folder)
    edit_toml(folder, rules, "")
    edit_toml(folder, "[variables]", rules + "[variables]")
    assert {design["turns"] for design in Study.open(folder).ask(10).params} <= {1, 2}


@pytest.mark.skipif(sys.platform == "win32", reason="no process can be suspended by a signal there")
def test_a_suspended_writer_is_ended(used, folder, monkeypatch):
    code = """
        with Study.open(sys.argv[1]).transaction():
            print(flush=True)
            time.sleep(1000)
    """
    spent = used.spent
    with start_python(code, folder) as writer, monkeypatch.context() as patch:
        try:
            writer.stdout.readline()
            writer.send_signal(signal.SIGSTOP)
            patch.setattr(locks, "_WRITE_TIMEOUT", 0.1)
            with pytest.raises(StorageError, match="look for one that is suspended"):
                used.ask(1)
        finally:
            writer.kill()
    used.ask(1)
    assert used.spent == spent + 1
