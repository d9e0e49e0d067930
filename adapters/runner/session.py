"""What a run takes sparks from and gives answers to, whether it is kept in memory or in a study folder.

A reproducible run goes through a window of W sparks: spark k + W is asked just after the search has been
told spark k, and no later one. Answers are recorded as they arrive, and held until then. What the search
sees therefore depends on neither timing, crashes nor the number of workers.
"""

import json
import logging
from collections import deque
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from os import PathLike
from typing import Any

import numpy as np

from asktell_imfwa import IMFWA, History, Problem, Result, SparkBatch
from asktell_imfwa.errors import InputError, StorageError

from ..study.config import plain_settings
from ..study.creation import create_if_missing
from ..study.differences import refuse_changes
from ..study.settings import follow_arguments
from ..study.state import State
from ..study.storage.lines import MAX_LINE_BYTES, Record
from ..study.storage.locks import run_lock
from ..study.storage.records import answer_fields, failure_in
from ..study.store import MemoryStore, Store, study_folder

DEFAULT_WINDOW = 32

_MAX_REASON = 1 << 20  # characters
_MAX_EXTRAS_BYTES = MAX_LINE_BYTES // 4

logger = logging.getLogger(__name__)


@dataclass(frozen=True)
class Answer:
    """The last word on one spark, after any retries."""

    id: int
    outputs: dict[str, Any] | None  # as from `Problem.read_answer`; None for a failure
    reason: str | None  # the cause in its first line, then any traceback or log
    worker: int
    started: float  # seconds since the epoch
    ended: float


class Book:
    """One run's view of a study. Threads may share it."""

    def __init__(self, problem: Problem, store: Store | MemoryStore, window: int | None) -> None:
        self.problem = problem
        self.folder = store.folder
        self.reproducible = window is not None
        self._store = store
        self._window = window
        self._in_flight: dict[int, list[float]] = {}  # each spark's design
        with store.reading() as state:
            self.tolerance: float = getattr(state.optimizer.settings, "tolerance", 0.0)
            self._take_stock(state)

    def resume(self, retry_failed: bool) -> SparkBatch:
        """What earlier runs asked and left unanswered; with `retry_failed`, also what failed in them."""
        with self._store.writing() as state:
            if retry_failed:
                theirs = state.view.history(sorted(state.run_sparks))
                if len(failed := theirs.ids[theirs.status == "failed"]):
                    state.release(sorted(state.held))
                    state.retry(failed)
            owed = self._owed(state)
        return self._hand_out([owed], state)

    def exchange(self, answers: Sequence[Answer], wanted: int) -> SparkBatch:
        """Record the answers, take in those told from outside, and give up to `wanted` sparks: one sync.

        There are fewer when the budget is out or the window is full; the run is over when nothing is in
        flight and there are none. After a StorageError it is safe to call again with the same answers.
        """
        with self._store.writing() as state:
            self._record(state, answers)
            batches = [self._owed(state)[:wanted]]  # retried from outside
            wanted -= len(batches[0])
            if self._window is not None:
                batches += _ask_through_window(state, wanted, self._window)
            elif wanted:
                batches.append(state.ask(wanted, by_run=True))
        for answer in answers:
            del self._in_flight[answer.id]
        return self._hand_out(batches, state)

    def result(self) -> Result:
        with self._store.reading() as state:
            return state.view.result()

    def history(self) -> History:
        with self._store.reading() as state:
            return state.view.history()

    def _hand_out(self, batches: Sequence[SparkBatch], state: State) -> SparkBatch:
        ids, x = np.concatenate([b.ids for b in batches]), np.concatenate([b.x for b in batches])
        self._in_flight.update(zip(ids.tolist(), x.tolist(), strict=True))
        self._take_stock(state)
        return SparkBatch(self.problem, ids, x)

    def _take_stock(self, state: State) -> None:
        """The figures as of the last exchange, which a display can read at any time without waiting."""
        self.budget, self.spent, self.counts = state.optimizer.budget, state.optimizer.spent, state.counts

    def _owed(self, state: State) -> SparkBatch:
        """The pending sparks that are a run's to evaluate, and that this one does not have yet."""
        pending = state.optimizer.pending
        owed = state.run_sparks.intersection(pending.ids.tolist()).difference(self._in_flight, state.held)
        return pending[np.searchsorted(pending.ids, sorted(owed))]

    def _record(self, state: State, answers: Sequence[Answer]) -> None:
        pending = set(state.optimizer.pending.ids.tolist())
        values: list[Record] = []
        for answer in answers:
            if answer.id in state.held:
                continue
            record = self._as_record(answer)
            if answer.id not in pending and _is_overruled(state.optimizer, record):
                continue
            if answer.id in pending and self.reproducible:
                state.perform([record | {"held": True}])
            elif record["op"] == "fail":
                state.perform([record])
            else:
                values.append(record)
        state.perform(values)

    def _as_record(self, answer: Answer) -> Record:
        x = self._in_flight[answer.id]
        timing = {
            "worker": int(answer.worker),
            "time": [round(float(t), 6) for t in (answer.started, answer.ended)],
        }
        if answer.outputs is None:
            reason = (answer.reason or "no reason was given")[:_MAX_REASON]
            return {"op": "fail", "id": int(answer.id), "x": x, "reason": reason, **timing}
        extras, names = dict(answer.outputs), self.problem.output_names
        values = [float(extras.pop(name)) for name in names]
        if extras and self.folder and len(json.dumps(extras)) > _MAX_EXTRAS_BYTES:
            logger.warning("spark %d: extras over %d MB are not kept", answer.id, _MAX_EXTRAS_BYTES >> 20)
            extras = {}
        return {"op": "tell", "id": int(answer.id), "x": x, **answer_fields(names, values, extras), **timing}


def _is_overruled(optimizer: IMFWA, answer: Record) -> bool:
    """For a spark that was settled from outside while it ran: that stands, unless only we have a value."""
    if failure_in(answer) is not None:
        return True
    if optimizer.history(answer["id"]).status[0] != "told":
        return False
    try:
        optimizer.tell(answer["id"], answer["outputs"])  # changes nothing, and is refused if the two differ
    except InputError:
        logger.warning(
            "spark %d was told from outside while it ran; that stands, and the run's answer was %s",
            answer["id"],
            answer["outputs"],
        )
    return True


def _ask_through_window(state: State, wanted: int, width: int) -> list[SparkBatch]:
    pending = state.optimizer.pending.ids.tolist()
    window = deque(spark for spark in pending if spark in state.held or spark in state.run_sparks)
    batches: list[SparkBatch] = []
    while len(batches) < wanted:
        if len(window) < width and len(batch := state.ask(1, by_run=True)):
            window.append(int(batch.ids[0]))
            batches.append(batch)
        elif window and window[0] in state.held:
            state.release([window.popleft()])
        else:
            break
    return batches


@contextmanager
def open_book(
    problem: Problem,
    study: str | PathLike[str] | None,
    *,
    reproducible: bool | None,
    setup: Mapping[str, str],
    evaluate: Mapping[str, Any] | None = None,
    **settings: Any,
) -> Iterator[Book]:
    """The book of one run: in memory, or in the folder `study`, which is made if need be and held to the end.

    Args:
        reproducible: None goes on as the study's last run did.
        setup: a text or digest for each part of what evaluates; a change since the last run is announced.
        evaluate: the [evaluate] table for a new study.toml.
        settings: `IMFWA`'s arguments. None leaves it to the study.
    """
    settings = plain_settings(problem, settings)
    if study is None:
        memory = MemoryStore(State(IMFWA(problem, **settings), {}))
        yield Book(problem, memory, DEFAULT_WINDOW if reproducible else None)
        return
    folder = study_folder(study)
    create_if_missing(folder, problem, settings, evaluate)
    with run_lock(folder):
        store = Store(folder)
        refuse_changes(store.config.problem, problem, folder)
        with store.writing() as state:
            follow_arguments(state, settings)
            window = _note_run(state, dict(setup), reproducible, store.config.window)
        try:
            yield Book(problem, store, window)
        finally:
            # Every answer is in the journal, and a failure here must not hide why the run ended.
            with suppress(StorageError), store.writing(closing=True):
                pass


def _note_run(
    state: State, setup: dict[str, str], reproducible: bool | None, width: int | None
) -> int | None:
    """Journal how this run differs from the last, and give the width of its window, if it has one."""
    last = state.notes.get("run", {"setup": setup, "window": None})
    if reproducible is None:
        reproducible = last["window"] is not None
    window = (width or last["window"] or DEFAULT_WINDOW) if reproducible else None
    if window is None:
        state.release(sorted(state.held))
    if "run" not in state.notes or (setup, window) != (last["setup"], last["window"]):
        state.note({"op": "run", "setup": setup, "window": window})
    changed = [part for part in last["setup"] | setup if last["setup"].get(part) != setup.get(part)]
    if changed:
        state.notices.append(
            f"the {' and the '.join(changed)} changed since the last run; earlier answers are kept"
        )
    return window
