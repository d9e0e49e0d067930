"""The optimiser, the journal's history and the sheet reader all follow the one table of transitions."""

import itertools

import pytest

from asktell_imfwa import IMFWA, InputError, Problem
from asktell_imfwa.adapters.study.history_from_journal import JournalContents
from asktell_imfwa.adapters.study.state import DivergenceError, State
from asktell_imfwa.adapters.tables.answers import answer_columns, read_sheet_answers
from asktell_imfwa.adapters.tables.reading import read_table
from asktell_imfwa.state.transitions import TRANSITIONS, Event, Phase

PROBLEM = Problem(variables={"length": [0, 1]}, objectives={"loss": "min"})
FIELDS = {"tell": {"outputs": {"loss": 1.0}}, "fail": {"reason": "cracked"}}


def record(op, **fields):
    return {"op": op, "id": 0, "x": [0.5], **FIELDS.get(op, {}), **fields}


def history_of(*records):
    contents = JournalContents(PROBLEM)
    for each in records:
        contents.take(each)
    return contents.history()


def optimizer_after(ops):
    return IMFWA.from_history(PROBLEM, history_of(*map(record, ops)), seed=1)


def accepts(function, *arguments, **keywords):
    try:
        function(*arguments, **keywords)
    except InputError:
        return False
    return True


@pytest.mark.parametrize(
    ("ops", "event", "deleted"),
    [
        (["ask"], Event.TELL, [Phase.PENDING]),
        (["ask"], Event.FAIL, [Phase.PENDING]),
        (["ask", "tell"], Event.TELL, [Phase.TOLD]),
        # The journal's reader allows for a lost retry, so the way through pending has to go too.
        (["ask", "fail"], Event.TELL, [Phase.FAILED, Phase.PENDING]),
        (["ask", "cancel"], Event.TELL, [Phase.CANCELLED, Phase.PENDING]),
    ],
)
@pytest.mark.parametrize("allowed", [True, False])
def test_all_follow_the_table(monkeypatch, ops, event, deleted, allowed):
    optimizer, contents = optimizer_after(ops), JournalContents(PROBLEM)
    for op in ops:
        contents.take(record(op))
    before, loss = optimizer.history(), 2.0 if event is Event.TELL else "nan"
    for phase in [] if allowed else deleted:
        monkeypatch.delitem(TRANSITIONS, (phase, event))

    table = read_table(f"id,loss\n0,{loss}".encode(), answer_columns(PROBLEM))
    assert accepts(read_sheet_answers, table, before, None, replace=True, extras=False) == allowed
    assert accepts(optimizer.tell, 0, [float(loss)], replace=True) == allowed
    contents.take(record("tell", outputs={"loss": loss}))
    assert summary(contents.history()) == summary(optimizer.history())
    assert (summary(optimizer.history()) != summary(before)) == allowed


def summary(history):
    return str(history.status[0]), str(history.f[0, 0])


def test_a_held_answer_follows_the_table(monkeypatch):
    state = State(optimizer_after(["ask"]), {})
    with monkeypatch.context() as patch:
        patch.delitem(TRANSITIONS, (Phase.PENDING, Event.TELL))
        with pytest.raises(DivergenceError):
            state.replay([record("tell", held=True)])
    state.replay([record("tell", held=True)])
    assert state.counts == state.view.counts == {"pending": 0, "told": 1, "failed": 0, "cancelled": 0}


def test_in_a_journal_with_gaps_the_last_record_counts_but_a_value_is_never_lost():
    status = {"ask": "pending", "retry": "pending", "fail": "failed", "cancel": "cancelled", "tell": "told"}
    for ops in itertools.product(status, repeat=3):
        expected = "told" if "tell" in ops else status[ops[-1]]
        assert history_of(*map(record, ops)).status.tolist() == [expected], ops
