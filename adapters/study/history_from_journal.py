"""Adds up what the journal says of each design, with no search: this works whatever the search has become."""

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from asktell_imfwa import History, Problem

from .state import State, keep_track, start_search
from .storage.lines import Record
from .storage.records import extras_in, failure_in, outputs_in

_STATUS_AFTER = {"ask": "pending", "retry": "pending", "cancel": "cancelled"}


@dataclass(slots=True)
class _Entry:
    x: list[float]
    added: bool
    status: str = "pending"
    outputs: list[float] | None = None
    reason: str | None = None
    extras: dict[str, Any] = field(default_factory=dict)


class Tally:
    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self._names = problem.output_names
        self._entries: dict[int, _Entry] = {}
        self._queue: list[list[float]] = []
        self._run_sparks: set[int] = set()
        self.notes: dict[str, Record] = {}

    def take(self, record: Record) -> None:
        """Count one record. Each names its design, so an answer stands even if its ask was lost."""
        keep_track(record, self.notes, self._run_sparks)
        op = record["op"]
        if op == "enqueue":
            self._queue.append(record["x"])
        if op not in ("ask", "retry", "cancel", "tell", "add", "fail"):
            return
        entry = self._entries.setdefault(record["id"], _Entry(record["x"], added=op == "add"))
        reason = None if op in _STATUS_AFTER else failure_in(record)
        status = _STATUS_AFTER.get(op, "told" if reason is None else "failed")
        if entry.status == "told" and status != "told":
            return
        # A correction keeps the extras unless it brings its own.
        entry.extras = extras_in(record) or (entry.extras if entry.status == "told" else {})
        entry.status, entry.reason = status, reason
        entry.outputs = outputs_in(record, self._names) if status == "told" else None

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
            status=[entry.status for entry in entries],
            constraints=outputs[:, [names.index(name) for name in problem.constraints]],
            reasons=[entry.reason for entry in entries],
            extras=[entry.extras for entry in entries],
            added=[entry.added for entry in entries],
        )

    def state(self, settings: dict[str, Any]) -> State:
        """The study with its search started anew from all that was counted."""
        budget = self.notes.get("budget", {}).get("budget")
        optimizer = start_search(self.history(), self._queue, budget, settings)
        return State(optimizer, self.notes, self._run_sparks)
