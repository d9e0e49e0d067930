"""Brings a study into memory, by the quickest way that gives the same state to everybody.

The journal alone defines the state: read the history up to the last start record, start the search from it,
and replay the calls that follow. If the search now asks for other designs than the journal holds, it starts
from the whole history instead, and the next to ask adds a start record. A checkpoint only saves part of
this work, and never changes its result.
"""

from contextlib import suppress
from typing import NamedTuple

from asktell_imfwa import IMFWA

from .config import Config
from .history_from_journal import errors_as_damage, read_contents
from .settings import edits_in_file
from .starts import repeated, settings_in, start_record
from .state import SEARCH_CHANGED, DivergenceError, State
from .storage import checkpoint
from .storage.journal import BEGINNING, Journal, Position
from .storage.records import VERSION, starts_anew


class Loaded(NamedTuple):
    state: State
    position: Position  # where in the journal the state stands
    end: Position  # where the journal ended
    checkpointed: Position | None  # where the checkpoint stood, if one was used


def load(journal: Journal, config: Config, lazily: bool = False) -> Loaded:
    """With `lazily`, the state may stay at its checkpoint, if no settings have changed since or are about to.

    The records after it are checked all the same. Their first user knows whether to replay them with the
    search or without, and so need not do both.
    """
    state, position = checkpoint.load(journal) or (None, BEGINNING)
    covered = None if state is None else position
    last_start, end = None, position  # the journal may grow meanwhile, so all below stops at this end
    for step, end in journal.steps(position):
        if starts_anew(step):
            last_start = end
        lazily &= all(call[0]["op"] != "file" for call in step)
    if end == BEGINNING:
        return Loaded(_new_state(config), end, end, None)
    if last_start is not None:
        contents, position, covered = read_contents(journal, last_start), last_start, None
        with errors_as_damage(journal):
            state = contents.state(settings_in(contents.notes["start"], contents.problem))
    elif state is not None and lazily and not edits_in_file(state, config.settings):
        return Loaded(state, position, end, covered)
    if state is not None:
        with suppress(DivergenceError):
            return Loaded(state, replay(journal, state, position, end), end, covered)
    return Loaded(_restarted_state(journal, end, config), end, end, None)


def replay(
    journal: Journal, state: State, position: Position, end: Position | None = None, search: bool = False
) -> Position:
    """Bring a state that stands at `position` up to the end. `search` is as for `State.replay`."""
    for step, after in journal.steps(position, end):
        for call in step:
            state.replay(call, search)
        position = after
    return position


def _restarted_state(journal: Journal, end: Position, config: Config) -> State:
    """The state when the journal cannot be replayed, because another search wrote it."""
    contents = read_contents(journal, end)
    with errors_as_damage(journal):
        start = repeated(contents.notes.get("start") or start_record(contents.problem, config.settings))
        state = contents.state(settings_in(start, contents.problem))
    state.note(start)
    state.notices.append(SEARCH_CHANGED)
    return state


def _new_state(config: Config) -> State:
    """A study of which nothing is recorded yet."""
    problem = config.problem
    start = start_record(problem, config.settings)
    state = State(IMFWA(problem, **start["settings"]), {})
    with state.one_step():
        state.note({"op": "study", "version": VERSION, "problem": problem.to_dict()})
        state.note(start)
    return state
