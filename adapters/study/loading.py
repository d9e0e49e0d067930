"""Brings a study into memory, by the quickest way that gives the same state to everybody.

The state is defined by the journal alone: tally all up to the last start record, start the search from
that, and replay the rest. If the search now asks for other designs than the journal holds, all is tallied,
and the next writer adds a start record. A checkpoint only skips ahead on this way.
"""

from collections.abc import Iterator
from contextlib import contextmanager, suppress

from asktell_imfwa import IMFWA, Problem
from asktell_imfwa.errors import InputError, StorageError

from .config import Config
from .history_from_journal import Tally
from .settings import STARTS_ANEW, search_settings
from .state import DivergenceError, State
from .storage import checkpoint
from .storage.journal import BEGINNING, Journal, Position
from .storage.records import VERSION, starts_anew


def load(journal: Journal, config: Config) -> tuple[State, Position, int | None]:
    """The state, where in the journal it stands, and how many records a checkpoint spared us, if one did."""
    state, position = checkpoint.load(journal) or (None, BEGINNING)
    covered = None if state is None else position.records
    last_start, end = None, position  # the journal may grow meanwhile, so all below stops at this end
    for step, end in journal.steps(position):
        if starts_anew(step):
            last_start = end
    if end == BEGINNING:
        return _new_state(config), end, None
    if last_start is not None:
        tally, position, covered = read_tally(journal, last_start), last_start, None
        with _making_sense(journal):
            state = tally.state(tally.notes["start"]["settings"])
    if state is not None:
        with suppress(DivergenceError):
            return state, replay(journal, state, position, end), covered
    return _fallen_back(journal, end, config), end, None


def replay(journal: Journal, state: State, position: Position, end: Position | None = None) -> Position:
    """Bring a state that stands at `position` up to the end."""
    for step, after in journal.steps(position, end):
        for call in step:
            state.replay(call)
        position = after
    return position


def recorded_problem(journal: Journal) -> Problem | None:
    """The problem in the journal's first record; None if nothing is recorded yet."""
    header = next(journal.records(), None)
    with _making_sense(journal):
        return None if header is None else Problem.from_dict(header["problem"])


def read_tally(journal: Journal, end: Position | None = None) -> Tally:
    """The tally of a journal that has begun."""
    problem = recorded_problem(journal)
    if problem is None:
        raise StorageError(f"{journal.path} is missing or empty")
    tally = Tally(problem)
    with _making_sense(journal):
        for record in journal.records(end):
            tally.take(record)
    return tally


def _fallen_back(journal: Journal, end: Position, config: Config) -> State:
    tally = read_tally(journal, end)
    with _making_sense(journal):
        settings = tally.notes.get("start", {}).get("settings", config.settings)
        settings = search_settings(tally.problem, settings)
        state = tally.state(settings)
    state.note({"op": "start", "settings": settings})
    state.notices.append(
        f"the search is not the one that wrote this study, as after an upgrade; {STARTS_ANEW}"
    )
    return state


def _new_state(config: Config) -> State:
    """A study of which nothing is recorded yet."""
    problem = config.problem
    settings = search_settings(problem, config.settings)
    state = State(IMFWA(problem, **settings), {})
    with state.one_step():
        state.note({"op": "study", "version": VERSION, "problem": problem.to_dict()})
        state.note({"op": "start", "settings": settings})
    return state


@contextmanager
def _making_sense(journal: Journal) -> Iterator[None]:
    try:
        yield
    except (InputError, KeyError, TypeError) as error:
        raise journal.damage(f"its records have sound checksums but make no sense ({error})") from error
