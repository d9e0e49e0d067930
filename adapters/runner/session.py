"""The session: what a run takes sparks from and gives answers to, in memory or in a study folder."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from asktell_imfwa import IMFWA, History, Problem, Result, SparkBatch
from asktell_imfwa.errors import StorageError
from asktell_imfwa.state.calls import rows_named
from asktell_imfwa.state.view import View

from ..study.config import FILE_NAME, plain_settings, read_config
from ..study.creation import create_if_missing, write_constants
from ..study.differences import changed_constants, refuse_changes
from ..study.fingerprint import Changed, Fingerprint, check_changed, follow_simulator
from ..study.jobs import JobRecords
from ..study.loading import new_state
from ..study.settings import follow_arguments
from ..study.state import StudyState
from ..study.storage.locks import run_lock
from ..study.store import MemoryStore, Store, study_folder
from ..study.updating import update
from .recording import Answer, as_record, in_terms_of, record_answers

DEFAULT_WINDOW = 32


class Session:
    """One run's view of a study. Threads may share it."""

    def __init__(self, problem: Problem, store: Store | MemoryStore, window: int | None) -> None:
        self.problem = problem
        self.folder = store.folder
        self.reproducible = window is not None
        self._store = store
        self.window = window
        self.jobs = JobRecords(store)
        self._in_flight: dict[int, list[float]] = {}  # each spark's design
        with store.reading() as state:
            self.tolerance: float = state.settings.tolerance
            self._copy_counts(state)

    def resume(self, retry_failed: bool) -> SparkBatch:
        """What earlier runs asked and left unanswered; with `retry_failed`, also what failed in them."""
        with self._store.writing() as state:
            if retry_failed:
                theirs = state.view.history(rows_named(state.view, sorted(state.run_sparks)))
                if len(failed := theirs.ids[theirs.status == "failed"]):
                    state.release()
                    state.retry(failed)
            unstarted = self._unstarted(state)
        return self._hand_out([unstarted], state)

    def record_and_ask(self, answers: Sequence[Answer], wanted: int) -> SparkBatch:
        """Record the answers, take in those told from outside, and give up to `wanted` sparks.

        All of that costs one write to the disk, or two if the search is slow. There are fewer sparks when the
        budget is spent or the window is full, and the run is over when there are none and nothing is in
        flight. After a StorageError it is safe to call again with the same answers.
        """

        def record(state: StudyState) -> None:
            problem, x = state.ledger.problem, self._in_flight
            new = [answer for answer in unrecorded if answer.id not in state.held]
            if new and changed_constants(self.problem, problem):  # by another process, during the run
                new = [in_terms_of(problem, self.problem, answer, x[answer.id]) for answer in new]
            records = [as_record(answer, x[answer.id], problem.answer_form, self.folder) for answer in new]
            record_answers(state, records, hold=self.reproducible)

        def ask(state: StudyState) -> tuple[list[SparkBatch], StudyState]:
            record(state)
            batches = [self._unstarted(state)[:wanted]]  # retried from outside
            missing = wanted - len(batches[0])
            if self.window is not None:
                batches += _ask_through_window(state, missing, self.window)
            elif missing:
                batches.append(state.ask(missing, by_run=True))
            return batches, state

        unrecorded = answers
        if answers and wanted and self._asks_slowly:  # a kill during the search must not cost these
            with self._store.writing() as state:
                record(state)
            unrecorded = []
        if wanted:
            batches, state = self._store.asking(ask)
        else:
            with self._store.writing() as state:
                batches, state = ask(state)
        for answer in answers:
            del self._in_flight[answer.id]
        return self._hand_out(batches, state)

    def settled(self) -> set[int]:
        """The sparks in flight that were failed, cancelled or told from outside."""
        with self._store.reading() as state:
            return set(self._in_flight).difference(state.ledger.pending_batch().ids.tolist())

    def give_up(self, spark_ids: Iterable[int]) -> None:
        """These sparks were handed out, and will get no answer."""
        for spark_id in spark_ids:
            del self._in_flight[spark_id]

    def result(self) -> Result:
        return self._store.result()

    def result_among(self, ids: Any) -> Result:
        """The result if the study had only these designs."""
        with self._store.reading() as state:
            history, options = state.view.history(rows_named(state.view, ids)), state.options
        return IMFWA.from_history(history.problem, history, **options).result()

    def history(self) -> History:
        with self._store.reading() as state:
            return state.view.history()

    def focused_history(self) -> tuple[History, int]:
        """The history as the focus judges it, and the first id given since the focus last changed."""
        with self._store.reading() as state:
            return View(state.view).ledger.history(), state.notes.get("focus", {}).get("next_id", 0)

    def baseline_ids(self) -> list[int]:
        with self._store.reading() as state:
            ledger = state.ledger
            return [] if ledger.baseline is None else ledger.ids[ledger.rows_at(ledger.baseline)].tolist()

    def asked_by_runs(self) -> set[int]:
        """The sparks that this run or an earlier one has asked, as opposed to those for a rig."""
        with self._store.reading() as state:
            return set(state.run_sparks)

    def _hand_out(self, batches: Sequence[SparkBatch], state: StudyState) -> SparkBatch:
        ids, x = np.concatenate([b.ids for b in batches]), np.concatenate([b.x for b in batches])
        self._in_flight.update(zip(ids.tolist(), x.tolist(), strict=True))
        self._copy_counts(state)
        return SparkBatch(self.problem, ids, x)

    def _copy_counts(self, state: StudyState) -> None:
        """The figures as of the last call, which a display can read at any time without waiting."""
        self._asks_slowly = state.asks_slowly
        ledger, self.counts = state.ledger, state.counts
        self.budget, self.spent, self.is_spent = ledger.budget, ledger.spent, ledger.is_spent
        self.spent_by_level, self.asked_exactly = ledger.spent_by_level, ledger.charged[-1]
        self.awaited_cost = ledger.pending_cost if ledger.ladder else None

    def _unstarted(self, state: StudyState) -> SparkBatch:
        """The pending sparks that are a run's to evaluate, and that this one does not have yet."""
        pending = state.ledger.pending_batch()
        unstarted = state.run_sparks.intersection(pending.ids.tolist()).difference(
            self._in_flight, state.held
        )
        # Those with a job come first, since they take up a worker already.
        in_order = sorted(unstarted, key=lambda spark: (spark not in state.jobs, spark))
        return pending[np.searchsorted(pending.ids, in_order)]


def _ask_through_window(state: StudyState, wanted: int, width: int) -> list[SparkBatch]:
    """Up to `wanted` sparks, telling the search held answers in order as the window needs room.

    With a window of W sparks, spark k + W is asked just after the search has been told spark k, and no later
    one. Answers are recorded as they arrive, but held back from the search until their turn. What the search
    sees therefore depends on neither timing, crashes nor the number of workers.
    """
    pending = state.ledger.pending_batch().ids.tolist()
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
def open_session(
    problem: Problem,
    study: str | PathLike[str] | None,
    *,
    reproducible: bool | None,
    fingerprint: Fingerprint | None = None,
    changed: Changed | None = None,
    check: Callable[[Session, Path], None] | None = None,
    evaluate: Mapping[str, Any] | None = None,
    **settings: Any,
) -> Iterator[Session]:
    """A session in memory, or in the folder `study`, which is made if need be and locked to the end.

    Args:
        reproducible: None goes on as the study's last run did.
        fingerprint: that of the run's simulator.
        changed: what becomes of the study's values if another simulator made them. None refuses the run.
        check: may refuse a run in a study, given its folder, before anything is written.
        evaluate: a script's [evaluate] table, for a new study.toml; None if the run has read that file.
        settings: `IMFWA`'s arguments. None leaves it to the study.
    """
    settings = plain_settings(problem, settings)
    check_changed(changed)
    if study is None:
        state = new_state(problem, settings)
        state.ledger.budget = settings.get("budget")
        yield Session(problem, MemoryStore(state), DEFAULT_WINDOW if reproducible else None)
        return
    folder = study_folder(study)
    create_if_missing(folder, problem, settings, evaluate)
    with run_lock(folder):
        store = Store(folder)
        refuse_changes(store.config.problem, problem, folder, from_python=True)
        with store.writing() as state, state.one_step():
            follow_arguments(state, settings)
            window = _note_window(state, reproducible, store.config.window)
            if check:
                check(Session(problem, store, window), folder)
            follow_simulator(state, fingerprint or {}, changed)
            update(state, problem)
            if evaluate is not None and changed_constants(store.config.problem, problem):
                write_constants(folder, store.config, problem)
                store.config = read_config(folder)
                state.notices.append(f"{FILE_NAME} now has this run's constants, and the old as comments")
        try:
            yield Session(problem, store, window)
        finally:
            # Every answer is in the journal, and a failure here must not hide why the run ended.
            with suppress(StorageError), store.writing(closing=True):
                pass


def _note_window(state: StudyState, reproducible: bool | None, width: int | None) -> int | None:
    """The width of this run's window, if it has one. It is journalled if the last run's was another."""
    last: int | None = state.notes.get("run", {}).get("window")
    if reproducible is None:
        reproducible = last is not None
    window = (width or last or DEFAULT_WINDOW) if reproducible else None
    if window is None:
        state.release()
    if window != last:
        state.perform([{"op": "run", "window": window}])
    return window
