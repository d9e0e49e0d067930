"""All that a study knows, in memory. Each change leaves records, and replaying them makes the same change.

Replaying an `ask` takes as long as making it did, and only the next `ask` needs the search. So a recorded
`ask` is first entered as if its designs had been enqueued, and the search catches up when it is wanted.
"""

import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from asktell_imfwa import IMFWA, History, SparkBatch
from asktell_imfwa.arrays import Ints
from asktell_imfwa.errors import InputError
from asktell_imfwa.inputs.answers import read_answers
from asktell_imfwa.inputs.echoes import Sparks
from asktell_imfwa.state.repeats import replaying
from asktell_imfwa.state.transitions import Phase, after

from . import calls
from .starts import STARTS_ANEW, repeated, settings_in
from .storage.lines import Record
from .storage.records import NOTES, Call, Step, event_in

SEARCH_CHANGED = f"the search is not the one that wrote this study, as after an upgrade; {STARTS_ANEW}"


class DivergenceError(Exception):
    """The optimiser does not do what the journal says that it did."""


class _Backlog(NamedTuple):
    """The last state that the search was in step with, and the calls since."""

    saved: bytes
    held: dict[int, Record]
    calls: list[Call]

    def restored(self) -> "State":
        return State(IMFWA.from_bytes(self.saved), {}, held=dict(self.held))


@dataclass
class State:
    """An optimiser, what the study knows beyond it, and the records of changes that are not yet written."""

    optimizer: IMFWA
    notes: dict[str, Record]  # the latest record of each kind in NOTES
    run_sparks: set[int] = field(default_factory=set)  # all that runs have asked
    held: dict[int, Record] = field(default_factory=dict)  # answers that the search must not see yet
    jobs: dict[int, Record] = field(default_factory=dict)  # batch jobs that a run has yet to collect
    unwritten: list[Step] = field(default_factory=list)
    notices: list[str] = field(default_factory=list)  # for the user, once `unwritten` is written
    changes: int = 0
    search_seconds: float = 0.0  # what a replay of the asks since the last checkpoint would take
    _has_searched: bool = False
    _backlog: _Backlog | None = None
    _open_step: Step | None = None
    _view: IMFWA | None = None

    @property
    def view(self) -> IMFWA:
        """The optimiser as users see it, which is with the held answers told. Only for looking."""
        if not self.held:
            return self.optimizer
        if self._view is None:
            copy = IMFWA.from_bytes(self.optimizer.to_bytes())
            with replaying():
                for spark in sorted(self.held):
                    calls.answer(copy, [self.held[spark]])
            self._view = copy
        return self._view

    @property
    def counts(self) -> dict[str, int]:
        """The view's counts, without the cost of making it."""
        counts = self.optimizer.counts
        counts[Phase.PENDING.status] -= len(self.held)
        for record in self.held.values():
            counts[_phase_on_release(record).status] += 1
        return counts

    @property
    def asks_slowly(self) -> bool:
        return self.optimizer.settings.effort == "thorough"

    @property
    def is_behind(self) -> bool:
        """Whether the search has yet to see some asks. All but the optimiser's `ask` and `to_bytes` work."""
        return self._backlog is not None

    def catch_up_search(self) -> None:
        """Replay the asks that were only entered. If the search gives other designs now, it starts anew."""
        self._has_searched = True
        if (backlog := self._backlog) is None:
            return
        own = self._open_step or []
        earlier, twin = backlog.calls[: len(backlog.calls) - len(own)], backlog.restored()
        try:
            twin._redo(earlier)
        except DivergenceError:
            twin = backlog.restored()
            twin._redo(earlier, search=False)
            twin.start(repeated(self.notes["start"]))
            own = [call for call in own if call[0]["op"] != "release"]  # a start releases all
        twin._redo(own)
        self._take_over(twin)
        if twin.unwritten:
            self.unwritten += twin.unwritten  # ahead of the open step, which is not part of its history
            self.notices.append(SEARCH_CHANGED)

    @contextmanager
    def one_step(self) -> Iterator[None]:
        """Make the changes inside count together or not at all."""
        if self._open_step is not None:
            yield
            return
        self._open_step = []
        try:
            yield
            if self._open_step:
                self.unwritten.append(self._open_step)
        finally:
            self._open_step = None

    def ask(self, n: int | None, *, by_run: bool = False) -> SparkBatch:
        self.catch_up_search()
        batch = self._timed_ask(n)
        call = calls.records_for("ask", batch, {"by": "run"} if by_run else {})
        if call and n != len(call):
            call[0]["wanted"] = None if n is None else int(n)
        self._log(call)
        return batch

    def tell(
        self, ids: Any, objectives: Any, constraints: Any = None, extras: Any = None, *, replace: bool = False
    ) -> None:
        before = self.optimizer.history(ids)
        call = calls.records_for("tell", before, {"replace": True} if replace else {})
        sparks = Sparks(before.ids, lambda: self.optimizer.pending.x)
        answers = read_answers(before.problem, ids, before.x, objectives, constraints, extras, sparks)
        calls.write_answers(before.problem, call, answers)
        calls.answer(self.optimizer, call)
        self._log(calls.without_repeats(self.optimizer, call, before))

    def fail(self, ids: Any, reason: str, *, replace: bool = False, outputs: Any = None) -> None:
        before = self.optimizer.history(ids)
        call = calls.records_for("fail", before, {"reason": str(reason)})
        for record, status in zip(call, before.status, strict=True):
            if replace and Phase.named(status) in (Phase.TOLD, Phase.CANCELLED):
                record["replace"] = True  # only where it matters, since it needs format version 2
        calls.write_partial_answers(self.optimizer.problem, call, outputs)
        calls.answer(self.optimizer, call)
        self._log(calls.without_repeats(self.optimizer, call, before))

    def retry(self, ids: Any) -> SparkBatch:
        before = self.optimizer.history(ids)
        batch = self.optimizer.retry(before.ids)
        self._log(calls.without_repeats(self.optimizer, calls.records_for("retry", before), before))
        return batch

    def cancel(self, ids: Any) -> None:
        before = self.optimizer.history(ids)
        self.optimizer.cancel(before.ids)
        self._log(calls.without_repeats(self.optimizer, calls.records_for("cancel", before), before))

    def enqueue(self, x: Any) -> None:
        n_queued = len(self.optimizer.queued)
        self.optimizer.enqueue(x)
        self._log([{"op": "enqueue", "x": design} for design in self.optimizer.queued[n_queued:].tolist()])

    def add(self, x: Any, objectives: Any, constraints: Any = None, extras: Any = None) -> Ints:
        problem = self.optimizer.problem
        designs = problem.to_x(x)
        call: Call = [{"op": "add", "id": None, "x": design} for design in designs.tolist()]
        calls.write_answers(problem, call, read_answers(problem, x, designs, objectives, constraints, extras))
        n_known = sum(self.optimizer.counts.values())
        ids = calls.add(self.optimizer, call)
        n_new = sum(self.optimizer.counts.values()) - n_known
        # New designs have the highest ids, and each counts where it first stands.
        distinct, first = np.unique(ids, return_index=True)
        new = zip(distinct.tolist(), first.tolist(), strict=True)
        self._log([call[i] | {"id": spark} for spark, i in new][len(distinct) - n_new :])
        return ids

    def release(self, ids: Sequence[int]) -> None:
        """Tell these held answers to the search."""
        self.perform([{"op": "release", "id": spark} for spark in ids])

    def start(self, record: Record) -> None:
        """Start the search anew from the history, with the settings of a start record."""
        view, settings = self.view, settings_in(record, self.optimizer.problem)
        self.optimizer = start_search(view.history(), view.queued, view.budget, settings)
        self.held.clear()
        self._backlog = None
        self.note(record)

    def note(self, record: Record) -> None:
        """Record something that needs nothing done."""
        self._log([record])

    def perform(self, call: Call) -> None:
        """Make a change whose records are known beforehand."""
        if call:
            self._apply(call)
            self._log(call)

    def replay(self, call: Call, search: bool = False) -> None:
        """Make a change that is in the journal already. With `search`, a search that is in step stays so."""
        if call[0]["op"] == "ask" and self._backlog is None and not search and self._defers_asks():
            self._backlog = _Backlog(self.optimizer.to_bytes(), dict(self.held), [])
        try:
            self._redo([call], search=self._backlog is None)
        except DivergenceError:
            if self._backlog is None or call[0]["op"] != "ask":
                raise
            # `enqueue` does not take these designs as they are, but the search may still give them.
            twin = self._backlog.restored()
            twin._redo([*self._backlog.calls, call])
            self._take_over(twin)
        self._keep_track(call)

    def _defers_asks(self) -> bool:
        if not self.optimizer.settings.selects_from_history:
            return False  # the paper's result is its search's archive
        return self.asks_slowly or not self._has_searched

    def _redo(self, recorded: Sequence[Call], search: bool = True) -> None:
        try:
            with replaying():
                for call in recorded:
                    self._apply(call, search)
        except (InputError, KeyError) as error:
            raise DivergenceError from error

    def _take_over(self, twin: "State") -> None:
        self.optimizer, self.held, self._backlog, self._view = twin.optimizer, twin.held, None, None
        self.search_seconds += twin.search_seconds

    def _timed_ask(self, n: int | None) -> SparkBatch:
        began = time.perf_counter()
        batch = self.optimizer.ask(n)
        self.search_seconds += time.perf_counter() - began
        return batch

    def _apply(self, call: Call, search: bool = True) -> None:
        optimizer, first = self.optimizer, call[0]
        ids = [record.get("id") for record in call]
        match first["op"]:
            case "ask":
                if not search and (unqueued := call[len(optimizer.queued) :]):
                    optimizer.enqueue([record["x"] for record in unqueued])
                batch = (
                    self._timed_ask(first.get("wanted", len(call))) if search else optimizer.ask(len(call))
                )
                _expect(batch.ids.tolist() == ids and batch.x.tolist() == [record["x"] for record in call])
            case "tell" | "fail" if first.get("held"):
                _expect(len(call) == 1 and Phase.named(optimizer.history(ids).status[0]) is Phase.PENDING)
                _phase_on_release(first)  # refuses an answer that could never be released
                self.held[first["id"]] = first
            case "tell" | "fail":
                calls.answer(optimizer, call)
            case "release":
                for record in call:
                    calls.answer(optimizer, [self.held.pop(record["id"])])
            case "retry":
                optimizer.retry(ids)
            case "cancel":
                optimizer.cancel(ids)
            case "enqueue":
                optimizer.enqueue([record["x"] for record in call])
            case "add":
                _expect(calls.add(optimizer, call).tolist() == ids)
            case "budget":
                optimizer.budget = call[-1]["budget"]
            case "start":
                raise DivergenceError  # whoever reads the journal starts afresh from there

    def _log(self, call: Call) -> None:
        if not call:
            return
        self._keep_track(call)
        if self._open_step is None:
            self.unwritten.append([call])
        else:
            self._open_step.append(call)

    def _keep_track(self, call: Call) -> None:
        self.changes += 1
        self._view = None
        if self._backlog is not None:
            self._backlog.calls.append(call)
        for record in call:
            keep_track(record, self.notes, self.run_sparks, self.jobs)


def keep_track(
    record: Record, notes: dict[str, Record], run_sparks: set[int], jobs: dict[int, Record]
) -> None:
    """Take from a record what the study must know and the optimiser does not."""
    if record["op"] in NOTES:
        notes[record["op"]] = record
    elif record["op"] == "ask" and record.get("by") == "run":
        run_sparks.add(record["id"])
    elif record["op"] == "job" and not record.get("over"):
        jobs[record["id"]] = {key: value for key, value in record.items() if key not in ("n", "more")}
    elif "worker" in record:  # a run's answer, or the end of a job that gave none
        jobs.pop(record.get("id", -1), None)


def start_search(history: History, queued: Any, budget: int | None, settings: dict[str, Any]) -> IMFWA:
    """An optimiser that searches anew from a history."""
    optimizer = IMFWA.from_history(history.problem, history, budget=budget, **settings)
    optimizer.enqueue(queued)
    return optimizer


def _phase_on_release(held: Record) -> Phase:
    """The phase to which a held answer will take its spark, which is pending until then."""
    event = event_in(held)
    phase = None if event is None else after(Phase.PENDING, event)
    if phase is None:
        raise DivergenceError
    return phase


def _expect(as_journalled: bool) -> None:
    if not as_journalled:
        raise DivergenceError
