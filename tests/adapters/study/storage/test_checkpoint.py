import shutil

import pytest
from hypothesis import given
from hypothesis import strategies as st

from asktell_imfwa import IMFWA
from asktell_imfwa.adapters.study import Study
from asktell_imfwa.adapters.study.storage import checkpoint
from asktell_imfwa.adapters.study.storage.journal import Journal
from asktell_imfwa.errors import StorageError

from ..helpers import PROBLEM, edit_toml, evaluate, records, run_session, session_of
from .test_journal import REUSING_FIXTURES


@pytest.fixture
def saved(folder):
    return folder / "checkpoint.bin"


def test_a_checkpoint_spares_the_replay(folder, monkeypatch):
    with session_of(folder, budget=40, effort="quick") as session:
        run_session(session, workers=3)
    monkeypatch.setattr(IMFWA, "ask", None)
    assert Study.open(folder).spent == 40


def test_writers_keep_the_checkpoint_fresh(study, folder):
    def left_to_replay():
        return len(records(folder)) - checkpoint.load(Journal(folder))[1].records

    evaluate(study, 240, at_once=8)
    assert 0 < left_to_replay() < 100
    Study.open(folder).ask(1)
    assert left_to_replay() == 0


def test_a_stale_checkpoint_costs_only_time(used, folder, saved):
    stale = saved.read_bytes()
    evaluate(used, 120)
    assert saved.read_bytes() != stale
    saved.write_bytes(stale)
    assert Study.open(folder).to_bytes() == used.to_bytes()


@pytest.fixture
def ahead(used, saved):
    """A study whose journal holds 8 more evaluations than its checkpoint."""
    Study.open(used.path).ask(1)
    stale = saved.read_bytes()
    evaluate(used, 8)
    saved.write_bytes(stale)
    return used


@pytest.mark.parametrize("looks_first", [False, True])
def test_what_others_write_between_opening_and_asking_counts(ahead, folder, looks_first):
    study = Study.open(folder)
    if looks_first:
        assert study.counts == ahead.counts
    evaluate(ahead, 4)
    assert study.to_bytes() == ahead.to_bytes()


def test_an_edit_of_the_file_comes_after_the_records_beyond_the_checkpoint(ahead, folder, saved):
    ahead.budget = 450
    edit_toml(folder, "budget = 400", "budget = 600")
    study = Study.open(folder)
    assert (study.budget, study.counts) == (600, ahead.counts)
    stale = saved.read_bytes()
    study.ask(1)
    saved.write_bytes(stale)
    edit_toml(folder, "budget = 600", "budget = 400")  # as the checkpoint remembers it
    assert Study.open(folder).budget == 400


def test_damage_beyond_the_checkpoint_refuses_the_opening(ahead, folder):
    lines = (folder / "journal.jsonl").read_bytes().splitlines(keepends=True)
    (folder / "journal.jsonl").write_bytes(b"".join(lines[:-3] + lines[-2:]))
    with pytest.raises(StorageError, match=f"damaged at line {len(lines) - 2}"):
        Study.open(folder)


@pytest.fixture
def whole(used, saved):
    return saved.read_bytes()


@REUSING_FIXTURES
@given(place=st.floats(0, 1), removed=st.integers(0, 10**5), inserted=st.binary(max_size=20))
def test_any_bytes_cost_only_time(used, folder, saved, whole, place, removed, inserted):
    at = int(place * len(whole))
    saved.write_bytes(whole[:at] + inserted + whole[at + removed :])
    assert Study.open(folder).to_bytes() == used.to_bytes()


def test_the_next_writer_replaces_a_garbled_checkpoint(used, folder, saved):
    saved.write_bytes(b"garbled")
    Study.open(folder).ask(1)
    assert checkpoint.load(Journal(folder))[0].optimizer.to_bytes() == used.to_bytes()


def test_another_studys_checkpoint_is_passed_over(used, folder, saved, tmp_path):
    evaluate(Study.create(tmp_path / "other", PROBLEM, budget=400, seed=2), 4)
    shutil.copy(tmp_path / "other" / saved.name, saved)
    assert Study.open(folder).to_bytes() == used.to_bytes()


def test_the_journal_wins_over_a_checkpoint_that_is_ahead_which_is_kept(used, folder, saved, caplog):
    backup, before = (folder / "journal.jsonl").read_bytes(), used.to_bytes()
    evaluate(used, 120)
    ahead = saved.read_bytes()
    (folder / "journal.jsonl").write_bytes(backup)
    assert Study.open(folder).to_bytes() == used.to_bytes() == before
    assert "shorter than when the checkpoint was made" in caplog.text
    used.ask(1)
    assert [path.read_bytes() for path in folder.glob("checkpoint-*.bin")] == [ahead]


def test_a_checkpoint_that_cannot_be_written_loses_nothing(study, folder, saved, caplog):
    saved.mkdir()
    evaluate(study, 4)
    assert "every answer is saved" in caplog.text
    assert Study.open(folder).counts["told"] == 4
    assert not list(folder.glob("*.new"))
