"""A better search never strands an old study."""

import shutil

import numpy as np
import pytest

from asktell_imfwa.adapters.study import Study
from asktell_imfwa.search.extended import Scheduler

from .helpers import contents, evaluate, files, records, run_session, session_of


@pytest.fixture
def upgrade(monkeypatch):
    """Put a revision of the search in place that asks for other designs."""

    def install():
        propose = Scheduler.propose
        monkeypatch.setattr(Scheduler, "propose", lambda *arguments: np.sqrt(propose(*arguments)))
        monkeypatch.setattr(Scheduler, "revision", Scheduler.revision + 1)

    return install


def starts(folder):
    return sum(record["op"] == "start" for record in records(folder))


def test_a_reader_finds_everything_and_writes_nothing(used, folder, upgrade):
    before, on_disk = contents(used), files(folder)
    upgrade()
    assert contents(Study.open(folder)) == before
    assert files(folder) == on_disk


def test_the_first_writer_marks_the_new_start_and_everybody_follows(used, folder, upgrade, caplog):
    upgrade()
    reader, writer = Study.open(folder), Study.open(folder)
    evaluate(writer, 20)
    evaluate(reader, 20)
    evaluate(Study.open(folder), 20)
    assert caplog.text.count("the search starts anew") == 1
    assert starts(folder) == 2
    (folder / "checkpoint.bin").unlink()
    assert Study.open(folder).to_bytes() == writer.to_bytes() == reader.to_bytes()


def test_an_old_checkpoint_leads_to_the_same_sparks_as_none(used, folder, tmp_path, upgrade):
    with session_of(folder):
        pass  # leaves a checkpoint of the whole journal
    shutil.copytree(folder, tmp_path / "bare", ignore=shutil.ignore_patterns("checkpoint.bin"))
    upgrade()
    for each in (folder, tmp_path / "bare"):
        evaluate(Study.open(each), 8)
    assert records(folder) == records(tmp_path / "bare")


def test_two_revisions_can_take_turns(used, folder, upgrade, monkeypatch):
    told = used.counts["told"]
    for _ in range(2):
        upgrade()
        evaluate(Study.open(folder), 4)
        monkeypatch.undo()
        evaluate(used, 4)
    assert used.counts["told"] == told + 16
    assert len(np.unique(used.history().x, axis=0)) == len(used.history())
    assert Study.open(folder).to_bytes() == used.to_bytes()


def test_a_reproducible_run_keeps_its_held_answers_and_pending_sparks(folder, upgrade):
    with session_of(folder, reproducible=True, budget=80, seed=1, effort="quick") as session:
        run_session(session, workers=4, stop_after=40)
    before, pending = contents(Study.open(folder)), Study.open(folder).pending.ids.tolist()
    upgrade()
    assert contents(Study.open(folder)) == before
    with session_of(folder) as session:
        assert session.resume(retry_failed=False).ids.tolist() == pending
    with session_of(folder) as session:
        run_session(session, workers=4)
    assert Study.open(folder).done
