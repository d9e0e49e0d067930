"""Reads a study's history from its journal without running the search, so it works with any release."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from asktell_imfwa import History, Problem
from asktell_imfwa.errors import InputError, StorageError
from asktell_imfwa.state.queue import DesignQueue
from asktell_imfwa.state.transitions import Event, Phase, after

from .starts import is_noisy
from .state import State, keep_track, start_search
from .storage.journal import Journal, Position
from .storage.lines import Record
from .storage.records import event_in, extras_in, failure_in, outputs_in, partial_in


@dataclass(slots=True)
class _Entry:
    x: list[float]
    added: bool
    phase: Phase = Phase.PENDING
    outputs: list[float] | None = None
    partial: dict[str, float] | None = None
    reason: str | None = None
    extras: dict[str, Any] = field(default_factory=dict)


class JournalContents:
    """What the records taken so far say: the fate of each design, the queue, and the latest notes."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.notes: dict[str, Record] = {}
        self._names = problem.output_names
        self._entries: dict[int, _Entry] = {}
        self._queue = DesignQueue()
        self._run_sparks: set[int] = set()
        self._jobs: dict[int, Record] = {}

    def take(self, record: Record) -> None:
        """Take in one record. Each names its design, so an answer stands even if its ask was lost."""
        keep_track(record, self.notes, self._run_sparks, self._jobs)
        if record["op"] == "enqueue":
            self._queue.put(np.array(record["x"]))
        elif record["op"] in ("ask", "add") and self._queue:
            self._queue.discard(np.array(record["x"]))
        elif record["op"] == "start" and self._queue and not is_noisy(record):
            self._drop_queued_repeats()
        event = event_in(record)
        if event is None:
            return
        entry = self._entries.setdefault(record["id"], _Entry(record["x"], added=record["op"] == "add"))
        phase = _after_allowing_for_gaps(entry.phase, event)
        if phase is None:
            return
        # A correction keeps the extras unless it brings its own.
        entry.extras = extras_in(record) or (entry.extras if entry.phase is phase is Phase.TOLD else {})
        entry.phase = phase
        entry.reason = failure_in(record) if phase is Phase.FAILED else None
        entry.partial = partial_in(record) if phase is Phase.FAILED else None
        entry.outputs = outputs_in(record, self._names) if event is Event.TELL else None

    def history(self) -> History:
        problem, names = self.problem, self._names
        ids = sorted(self._entries)
        entries = [self._entries[spark] for spark in ids]
        nothing = [math.nan] * len(names)
        outputs = np.array([entry.outputs or nothing for entry in entries]).reshape(len(ids), len(names))
        return History(
            problem,
            ids=np.array(ids, np.int64),
            x=[entry.x for entry in entries],
            f=outputs[:, : problem.n_objectives],
            status=[entry.phase.status for entry in entries],
            constraints=outputs[:, [names.index(name) for name in problem.constraints]],
            reasons=[entry.reason for entry in entries],
            extras=[entry.extras for entry in entries],
            added=[entry.added for entry in entries],
            outputs=[entry.partial or {} for entry in entries],
        )

    def state(self, settings: dict[str, Any]) -> State:
        """The study with its search started anew from the history."""
        budget = self.notes.get("budget", {}).get("budget")
        optimizer = start_search(self.history(), list(self._queue), budget, settings)
        return State(optimizer, self.notes, self._run_sparks, jobs=self._jobs)

    def _drop_queued_repeats(self) -> None:
        """As the optimiser does when a study stops being noisy."""
        known = {tuple(entry.x) for entry in self._entries.values()}
        queued, self._queue = self._queue, DesignQueue()
        for design in queued:
            if tuple(design) not in known and design not in self._queue:
                self._queue.put(design)


def _after_allowing_for_gaps(phase: Phase, event: Event) -> Phase | None:
    """The phase after `event`, or None if its record is to be passed over.

    A salvaged journal may lack records, such as the retry between a failure and a cancellation, or may join
    two copies of a study. So a spark that the table refuses is taken to have been pending in between,
    unless that would lose a value.
    """
    reached = after(phase, event)
    if reached is None and phase is not Phase.TOLD:
        return after(Phase.PENDING, event)
    return reached


def read_contents(journal: Journal, end: Position | None = None) -> JournalContents:
    """What a journal says up to `end`. It must have at least its first record."""
    problem = recorded_problem(journal)
    if problem is None:
        raise StorageError(f"{journal.path} is missing or empty")
    contents = JournalContents(problem)
    with errors_as_damage(journal):
        for record in journal.records(end):
            contents.take(record)
    return contents


def recorded_problem(journal: Journal) -> Problem | None:
    """The problem in the journal's first record; None if nothing is recorded yet."""
    header = next(journal.records(), None)
    with errors_as_damage(journal):
        return None if header is None else Problem.from_dict(header["problem"])


@contextmanager
def errors_as_damage(journal: Journal) -> Iterator[None]:
    """Report records that cannot be used as damage to the journal, and not as the caller's mistake."""
    try:
        yield
    except (InputError, KeyError, TypeError) as error:
        raise journal.damage(f"its records have sound checksums but make no sense ({error})") from error
