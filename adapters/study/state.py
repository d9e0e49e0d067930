"""All that a study knows, in memory: one ledger, a few notes beside it, and the search if it is in step.

A call is checked by the core, turned into records, and entered as any record of the journal is. Replaying an
`ask` takes as long as making it did, and only the next `ask` needs the search. So whoever only looks or tells
lets the search go at the first `ask` that it reads, and enters that record's designs as they stand.
"""

import time
from collections.abc import Container, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np

from asktell_imfwa import IMFWA, Problem, SparkBatch
from asktell_imfwa.arrays import Ints
from asktell_imfwa.errors import InputError
from asktell_imfwa.inputs.answers import Answers
from asktell_imfwa.optimizer import ledger_of, observe, optimizer_on
from asktell_imfwa.settings import Settings
from asktell_imfwa.state import calls
from asktell_imfwa.state.carrying import carried_in_place, kept_designs
from asktell_imfwa.state.focus import focus_on
from asktell_imfwa.state.ledger import DISCARDED, Change, Ledger
from asktell_imfwa.state.noise import mention_noise
from asktell_imfwa.state.transitions import Event, Phase
from asktell_imfwa.variables import Value

from .records import KINDS, Call, Record, Step, answers_in, failure_in, fields_of_answers


class DivergenceError(Exception):
    """The search asks for other designs than the journal says that it did."""


class StudyState:
    """A study in memory, with the records of its changes that are not yet written.

    Attributes:
        ledger: Every design and answer, but for the held answers. `view` has those too.
        optimizer: The search on that ledger, or None once it has missed an `ask`.
        notes: The latest record of each kind that concerns no single design.
        held: The answers of a reproducible run that the search must not see yet, by id.
        run_sparks: The ids of all sparks that are a run's to evaluate.
        jobs: The batch jobs that a run has yet to collect, by id.
    """

    # In force since the last `start` record.
    settings: Settings
    seed: int
    archive_size: int
    baseline: dict[str, Value] | None

    def __init__(self, ledger: Ledger) -> None:
        self.ledger = ledger
        self.optimizer: IMFWA | None = None
        self.notes: dict[str, Record] = {}
        self.held: dict[int, Record] = {}
        self.run_sparks: set[int] = set()
        self.jobs: dict[int, Record] = {}
        self.unwritten: list[Step] = []
        self.notices: list[str] = []  # for the user, once `unwritten` is written
        self.changes = 0
        self.search_seconds = 0.0  # what a replay of the asks since the last checkpoint would take
        self._open_step: Step | None = None
        self._view: Ledger | None = None

    @property
    def view(self) -> Ledger:
        """The ledger as users see it, which is with the held answers. It is only for looking."""
        if not self.held:
            return self.ledger
        if self._view is None:
            view, call = self.ledger.copy(), list(self.held.values())
            view.answer(self._rows(call), answers_in(call, view.problem.output_names))
            self._view = view
        return self._view

    @property
    def counts(self) -> dict[str, int]:
        """The view's counts, without the cost of making it."""
        counts = self.ledger.status_counts
        counts[Phase.PENDING.status] -= len(self.held)
        for record in self.held.values():
            counts[(Phase.TOLD if failure_in(record) is None else Phase.FAILED).status] += 1
        return counts

    @property
    def options(self) -> dict[str, Any]:
        """The optimiser's arguments that are in force, but for the budget."""
        return {
            "seed": self.seed,
            "archive_size": self.archive_size,
            "variant": self.settings,
            "baseline": self.baseline,
        }

    @property
    def asks_slowly(self) -> bool:
        return self.settings.effort == "thorough"

    def viewer(self) -> IMFWA:
        """An optimiser on the view, only for looking. It has the study's own search if that has seen all."""
        if self.optimizer is None or self.held:
            return optimizer_on(self.view, **self.options)
        return self.optimizer

    # The calls of the optimiser.

    def ask(self, n: int | None, *, by_run: bool = False, among: Any = None) -> SparkBatch:
        """The store sees to it that the search is in step."""
        batch = self._timed_ask(n, among)
        call = self.records_of("ask", self.ledger.rows_of(batch.ids), {"by": "run"} if by_run else {})
        if call and among is not None:
            call[0]["listed"] = True
        elif call and n != len(call):
            call[0]["wanted"] = None if n is None else int(n)
        if by_run:
            self.run_sparks.update(batch.ids.tolist())
        self._log(call)
        return batch

    def tell(self, ids: Any, objectives: Any, constraints: Any, extras: Any, replace: bool) -> None:
        rows, answers = calls.to_tell(self.ledger, ids, objectives, constraints, extras, bool(replace))
        self._answer("tell", rows, answers)
        mention_noise(self.ledger, rows)

    def fail(self, ids: Any, reason: str, outputs: Any, replace: bool) -> None:
        self._answer("fail", *calls.to_fail(self.ledger, ids, reason, outputs, bool(replace)))

    def retry(self, ids: Any) -> SparkBatch:
        rows = calls.rows_named(self.ledger, ids)
        self.perform(self.records_of("retry", calls.to_move(self.ledger, rows, Event.RETRY)))
        return self.ledger.batch(calls.distinct(rows))

    def cancel(self, ids: Any) -> None:
        rows = calls.rows_named(self.ledger, ids)
        self.perform(self.records_of("cancel", calls.to_move(self.ledger, rows, Event.CANCEL)))

    def enqueue(self, x: Any) -> None:
        self.perform([{"op": "enqueue", "x": design.tolist()} for design in calls.to_enqueue(self.ledger, x)])

    def add(
        self,
        x: Any,
        objectives: Any,
        constraints: Any,
        extras: Any,
        counted: Container[int],
        keep_outside: bool,
    ) -> Ints:
        ledger, start = self.ledger, len(self.ledger)
        ids, designs, answers = calls.to_add(
            ledger, x, objectives, constraints, extras, counted, keep_outside
        )
        new = zip(designs.tolist(), fields_of_answers(answers, ledger.problem.output_names), strict=True)
        self.perform(
            [
                {"op": "add", "id": spark, "x": design, **fields}
                for spark, (design, fields) in enumerate(new, ledger.next_id)
            ]
        )
        mention_noise(ledger, np.arange(start, len(ledger)))
        return ids

    def focus(self, expressions: Sequence[Any]) -> None:
        focus = focus_on(self.ledger.problem, expressions)
        if (texts := list(focus.texts if focus else ())) != self.ledger.focused_on:
            self.perform([{"op": "focus", "expressions": texts, "next_id": self.ledger.next_id}])

    def discard(self, rows: Ints, cause: str) -> None:
        """Take away the answers in these rows, which then say nothing about their designs."""
        call = self.records_of("discard", rows)
        for record, row in zip(call, rows.tolist(), strict=True):
            failure = f"\nIt had failed: {self.ledger.reasons[row]}" if row in self.ledger.reasons else ""
            record["reason"] = f"{DISCARDED}, since {cause}{failure}"
        with self.one_step():
            self.perform(call)
            self.repeat(call)

    def release(self, ids: Iterable[int] | None = None) -> None:
        """Tell these held answers to the search, or all of them."""
        self.perform(
            [{"op": "release", "id": spark} for spark in (sorted(self.held) if ids is None else ids)]
        )

    # Making and reading records.

    def records_of(self, op: str, rows: Ints, fields: Record | None = None) -> Call:
        """A record for the spark in each row."""
        sparks = zip(self.ledger.ids[rows].tolist(), self.ledger.x[rows].tolist(), strict=True)
        return [{"op": op, "id": spark, "x": x, **(fields or {})} for spark, x in sparks]

    def perform(self, call: Call) -> None:
        """Make a change, and keep its records to be written."""
        if call:
            KINDS[call[0]["op"]].enter(self, call)
            self._log(call)

    def repeat(self, call: Call) -> None:
        """Write again the records that have taken values away, so that one damaged line cannot undo that."""
        self._log([dict(record) for record in call])

    def replay(self, call: Call, search: bool) -> None:
        """Make a change that is in the journal already. Only with `search` does the search follow an ask."""
        if call[0]["op"] == "ask" and not search:
            self.optimizer = None
        KINDS[call[0]["op"]].enter(self, call)
        self.changes, self._view = self.changes + 1, None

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

    def take_search_from(self, written: "StudyState") -> None:
        """Take over the search of a state that has all that is written, and bring it up to this one."""
        for step in (*self.unwritten, self._open_step or []):
            for call in step:
                written.replay(call, search=True)
        if written.optimizer is not None:
            self.take_up(written.optimizer)
            self.search_seconds = written.search_seconds

    # What the kinds of record do.

    def take_up(self, optimizer: IMFWA) -> None:
        """Go on with an optimiser's ledger, settings and search."""
        self.optimizer, self.ledger = optimizer, ledger_of(optimizer)
        self.settings, self.seed, self.archive_size = (
            optimizer.settings,
            optimizer.seed,
            optimizer.archive_size,
        )
        self.baseline = optimizer.baseline

    def start_search(self, options: Mapping[str, Any]) -> None:
        self.optimizer = None
        self.enter_held(sorted(self.held))
        self.take_up(optimizer_on(self.ledger, **options))

    def enter_problem(self, problem: Problem) -> None:
        self.optimizer = None
        self.enter_held(sorted(self.held))
        self.ledger = carried_in_place(self.ledger, self.ledger.problem, problem)

    def enter_focus(self, expressions: Sequence[str]) -> None:
        self._observe(self.ledger.refocus(focus_on(self.ledger.problem, expressions)))

    def ask_again(self, call: Call) -> None:
        batch = self._timed_ask(call[0].get("wanted", len(call)))
        if [batch.ids.tolist(), batch.x.tolist()] != [
            [record[key] for record in call] for key in ("id", "x")
        ]:
            raise DivergenceError

    def enter_designs(self, call: Call) -> None:
        """Enter as pending those designs of `ask` or `add` whose ids are new, and take all off the queue."""
        ledger = self.ledger
        x = kept_designs(ledger.problem, [record["x"] for record in call])
        ids = np.array([record["id"] for record in call])
        if (np.diff(ids) <= 0).any():
            raise InputError(f"the ids {ids.tolist()} do not ascend")
        ledger.queue.discard(x)
        if (new := ids >= ledger.next_id).any():
            ledger.append(x[new], call[0]["op"] == "add", ids[new])

    def enter_answers(self, call: Call) -> None:
        """A salvaged journal may lack records or join two copies, so only `replace` takes a value away."""
        rows = self._rows(call)
        has_value = (self.ledger.phase[rows] == Phase.TOLD).tolist()
        counting = [
            i
            for i, record in enumerate(call)
            if not has_value[i] or record.get("replace") or failure_in(record) is None
        ]
        answers = answers_in([call[i] for i in counting], self.ledger.problem.output_names)
        self._observe(self.ledger.answer(rows[counting], answers))

    def enter_phase(self, call: Call, phase: Phase) -> None:
        """As with answers, a spark that has a value keeps it."""
        rows = self._rows(call)
        self._observe(self.ledger.move(rows[self.ledger.phase[rows] != Phase.TOLD], phase))

    def enter_discarded(self, call: Call) -> None:
        ledger, rows = self.ledger, self._rows(call)
        if call[0].get("keeps") and (ledger.phase[rows] == Phase.FAILED).all():
            self._observe(ledger.set_aside(rows))
        else:
            self._observe(ledger.discard(rows, [record["reason"] for record in call]))

    def hold(self, call: Call) -> None:
        if not self.ledger.pending.issuperset(self._rows(call).tolist()):
            raise InputError(f"an answer is held for spark {call[0]['id']}, which is not pending")
        self.held.update((record["id"], record) for record in call)

    def enter_held(self, ids: Iterable[int]) -> None:
        """One at a time, so that the search does not depend on how many are released together."""
        for spark in ids:
            if record := self.held.pop(spark, None):  # or else a start has released it
                self.enter_answers([record])

    def _answer(self, op: str, rows: Ints, answers: Answers) -> None:
        call = self.records_of(op, rows)
        fields = fields_of_answers(answers, self.ledger.problem.output_names)
        for record, more, phase in zip(call, fields, self.ledger.phase[rows].tolist(), strict=True):
            record |= more | ({"replace": True} if phase == Phase.TOLD else {})
        with self.one_step():
            self.perform(call)
            self.repeat([record for record in call if "replace" in record])

    def _rows(self, call: Call) -> Ints:
        ids = [record["id"] for record in call]
        if len(set(ids)) < len(ids):
            raise InputError(f"one call names a spark twice: {ids}")
        return self.ledger.rows_of(np.array(ids, np.int64))

    def _timed_ask(self, n: int | None, among: Any = None) -> SparkBatch:
        assert self.optimizer is not None
        began = time.perf_counter()
        batch = self.optimizer.ask(n, among=among)
        self.search_seconds += time.perf_counter() - began
        return batch

    def _observe(self, change: Change) -> None:
        if self.optimizer is not None:
            observe(self.optimizer, change)

    def _log(self, call: Call) -> None:
        if not call:
            return
        self.changes, self._view = self.changes + 1, None
        if self._open_step is None:
            self.unwritten.append([call])
        else:
            self._open_step.append(call)
