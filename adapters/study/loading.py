"""Brings a study into memory, by the quickest way that gives the same state to everybody.

The journal alone defines the state. All its records make the ledger. The search is started at the last
`start` record, and follows the calls after it. A checkpoint only saves part of this work, and never changes
its result.
"""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from typing import Any, NamedTuple

import numpy as np

from asktell_imfwa import Problem
from asktell_imfwa.errors import InputError
from asktell_imfwa.state.carrying import kept_designs
from asktell_imfwa.state.ledger import Ledger

from .records import VERSION, Record
from .settings import start_record
from .state import DivergenceError, StudyState
from .storage import checkpoint
from .storage.journal import BEGINNING, Journal, Position


class Loaded(NamedTuple):
    state: StudyState
    position: Position  # where the journal ended
    checkpointed: Position | None  # where the checkpoint stood, if one was used


def new_state(problem: Problem, settings: Mapping[str, Any]) -> StudyState:
    """A study of which nothing is recorded yet. It has no budget."""
    state = StudyState(Ledger(problem))
    with state.one_step():
        state.perform([{"op": "study", "version": VERSION, "problem": problem.to_dict()}])
        state.perform([start_record(problem, settings)])
    return state


def load(journal: Journal, search: bool = False) -> Loaded | None:
    """The study in a journal; None if nothing is recorded yet.

    With `search`, the state has its search in step, unless today's search is not the one that asked.
    """
    if search:
        with suppress(DivergenceError):
            return _load(journal, search=True)
    return _load(journal, search=False)


def replay(
    journal: Journal, state: StudyState, start: Position, end: Position | None = None, *, search_from: float
) -> Position:
    """Bring a state that stands at `start` up to the end. Its search follows the asks after `search_from`."""
    for step, after in journal.steps(start, end):
        with _errors_as_damage(journal):
            for call in step:
                state.replay(call, search=call[0]["n"] > search_from)
        start = after
    return start


def recorded_problem(journal: Journal) -> Problem | None:
    """The problem in the journal's first record; None if nothing is recorded yet."""
    header = next(journal.records(), None)
    with _errors_as_damage(journal):
        return None if header is None else Problem.from_dict(header["problem"])


def _load(journal: Journal, search: bool) -> Loaded | None:
    state, position = checkpoint.load(journal) or (None, BEGINNING)
    checkpointed = None if state is None else position
    last_start, end = 0, position  # the journal may grow meanwhile, so all below stops at this end
    for step, end in journal.steps(position):  # noqa: B007
        last_start = max([last_start, *(call[0]["n"] for call in step if call[0]["op"] == "start")])
    if state is None:
        if end == BEGINNING or (problem := recorded_problem(journal)) is None:
            return None
        if not last_start:
            raise journal.damage("it has no start record")
        state = StudyState(_ledger_with_designs(journal, problem, before=last_start))
    replay(journal, state, position, end, search_from=last_start if search else np.inf)
    return Loaded(state, end, checkpointed)


def _ledger_with_designs(journal: Journal, problem: Problem, before: int) -> Ledger:
    """A ledger that has, as pending, each design that a record before number `before` names.

    Salvaging leaves records whose `ask` was lost, and ids out of order, but it ends the journal with a start.
    """
    first: dict[int, Record] = {}
    for record in journal.records():
        if record["n"] >= before:
            break
        if "id" in record and "x" in record:
            first.setdefault(record["id"], record)
    ids, ledger = sorted(first), Ledger(problem)
    with _errors_as_damage(journal):
        x = kept_designs(problem, [first[spark]["x"] for spark in ids])
    ledger.append(x, np.array([first[spark]["op"] == "add" for spark in ids], bool), np.array(ids, np.int64))
    return ledger


@contextmanager
def _errors_as_damage(journal: Journal) -> Iterator[None]:
    """Report records that cannot be used as damage to the journal, and not as the caller's mistake."""
    try:
        yield
    except (InputError, KeyError, TypeError) as error:
        raise journal.damage(f"its records have sound checksums but make no sense ({error})") from error
