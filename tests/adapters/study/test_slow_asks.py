"""Only those who ask pay for the search, and nobody else waits for it."""

import time

import pytest

from asktell_imfwa import IMFWA
from asktell_imfwa.adapters.cli.viewing import export, status
from asktell_imfwa.adapters.study import Study
from asktell_imfwa.adapters.study.storage import locks
from asktell_imfwa.search.extended import Scheduler

from .helpers import PROBLEM, answer_to, contents, evaluate, records, run_session, session_of, simulate


@pytest.fixture
def thorough(folder):
    return Study.create(folder, PROBLEM, budget=400, seed=1, effort="thorough")


@pytest.fixture
def while_searching(monkeypatch):
    """Have a function called whenever the search proposes."""
    propose = Scheduler.propose

    def install(function):
        monkeypatch.setattr(Scheduler, "propose", lambda *args: (function(), propose(*args))[1])

    return install


def test_looking_and_telling_never_run_the_search(used, folder, while_searching, capsys):
    with session_of(folder, reproducible=True) as session:
        run_session(session, workers=4, stop_after=12)
    (folder / "checkpoint.bin").unlink()
    asked = []
    while_searching(lambda: asked.append(True))
    study = Study.open(folder)
    status(folder), export(folder), study.timings()
    assert f"{study.counts['told']} told" in capsys.readouterr().out
    with study.transaction():
        study.tell(study.pending[0], [1, 2, 3])
    seen = contents(study), study.result().ids.tolist()
    assert not asked
    assert seen == (contents(used), used.result().ids.tolist())
    assert study.to_bytes() == used.to_bytes()


@pytest.mark.parametrize("n_interruptions", [1, 3])
def test_others_tell_during_a_slow_ask(thorough, folder, while_searching, monkeypatch, n_interruptions):
    twin = IMFWA(PROBLEM, budget=400, seed=1, effort="thorough")
    waiting = list(thorough.ask(n_interruptions))
    batch = twin.ask(n_interruptions)
    for spark in list(batch)[::-1]:
        twin.tell(spark, simulate(spark.params))
    expected = twin.ask(2)
    monkeypatch.setattr(locks, "_WRITE_TIMEOUT", 0)  # so that waiting for the lock is an error

    def tell_one():
        if waiting:
            spark = waiting.pop()
            Study.open(folder).tell(spark, simulate(spark.params))

    while_searching(tell_one)
    assert thorough.ask(2).x.tolist() == expected.x.tolist()
    assert Study.open(folder).to_bytes() == thorough.to_bytes() == twin.to_bytes()


def test_a_run_journals_its_answers_before_a_slow_ask(thorough, folder, while_searching):
    seen = []
    with session_of(folder) as session:
        (spark,) = session.record_and_ask([], 1)
        while_searching(lambda: seen.append(records(folder)[-1]["op"]))
        session.record_and_ask([answer_to(spark)], 1)
    assert seen in (["tell"], ["fail"])


def test_a_slow_ask_is_not_replayed(thorough, folder, while_searching):
    evaluate(thorough, 4)
    other, searches = Study.open(folder), []
    while_searching(lambda: searches.append(time.sleep(0.3)))
    for each in (thorough, other, thorough):
        each.ask(1)
    Study.open(folder).ask(1)
    assert len(searches) == 4


def test_a_changed_search_is_noticed_in_the_middle_of_a_transaction(used, folder, monkeypatch):
    propose = Scheduler.propose
    monkeypatch.setattr(Scheduler, "propose", lambda *arguments: propose(*arguments) ** 2)
    (folder / "checkpoint.bin").unlink()
    study = Study.open(folder)
    with study.transaction():
        study.tell(study.pending[0], [1, 2, 3])
        study.ask(3)
    assert [record["op"] for record in records(folder)[-5:]] == ["tell", "start", "ask", "ask", "ask"]
    (folder / "checkpoint.bin").unlink()
    assert Study.open(folder).to_bytes() == study.to_bytes()
