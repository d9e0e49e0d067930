"""The ledger: every design, what became of it, the queue and the budget.

It knows no search. An optimiser is a ledger with a search that reads it, and a study's journal is read into a
ledger whether or not anybody searches. It enters what it is given: `calls.py` decides what a call may change.
"""

import itertools
import math
from collections import deque
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ..arrays import Bools, Floats, Ints
from ..errors import InputError
from ..history import STATUS_NAMES, History
from ..inputs.answers import Answers, Reading, reading_of
from ..inputs.arguments import Extras
from ..inputs.limits import Limits
from ..inputs.outputs import comparable, without_lists
from ..problem import Problem, relations_of
from ..sparks import SparkBatch
from ..variables import Value
from .column import Column
from .focus import Focus
from .space import Space
from .transitions import Phase

Simulated: TypeAlias = tuple[float | bytes | None, ...]

DISCARDED = (
    "discarded"  # begins the reason of a discarded spark, which is all that a `History` has of that phase
)
REACH = 10  # the models learn from designs up to this many ranges beyond the bounds
_STATUSES = np.array([phase.status for phase in Phase])
_FAILURES = (Phase.FAILED, Phase.DISCARDED)


def _keys(x: Floats) -> list[bytes]:
    """The bytes of each of (n, D) designs."""
    return list(np.ascontiguousarray(x).view(f"V{8 * x.shape[1]}").ravel().tolist())


class DesignQueue:
    """The designs that are to be asked next, in order. A noisy study may have one several times."""

    def __init__(self) -> None:
        self._tickets = itertools.count()
        self._designs: dict[int, Floats] = {}
        self._tickets_of: dict[bytes, deque[int]] = {}

    def __len__(self) -> int:
        return len(self._designs)

    def __iter__(self) -> Iterator[Floats]:
        return iter(self._designs.values())

    def __contains__(self, design: Floats) -> bool:
        return design.tobytes() in self._tickets_of

    def put(self, design: Floats) -> None:
        ticket = next(self._tickets)
        self._designs[ticket] = design
        self._tickets_of.setdefault(design.tobytes(), deque()).append(ticket)

    def discard(self, designs: Iterable[Floats]) -> None:
        """Take out each of these designs where it first stands, if it is there."""
        for design in designs if self._designs else ():
            if tickets := self._tickets_of.get(design.tobytes()):
                del self._designs[tickets.popleft()]
                if not tickets:
                    del self._tickets_of[design.tobytes()]

    def take(self, n: int) -> list[Floats]:
        """Take out the first `n` designs, or all if there are fewer."""
        designs = list(itertools.islice(self, n))
        self.discard(designs)
        return designs


class Change(NamedTuple):
    """What a search has to be told of an entry in the ledger."""

    rows: Ints  # whose phase has changed
    is_a_break: bool = False  # a value is gone or the focus is another, and a search cannot unlearn


class Ledger:
    """One row a design, in id order. Inside the package a design is known by its row.

    One that is made for a `level` of a fidelity holds only that level's designs; see `tiers.py`.
    """

    def __init__(self, problem: Problem, level: int | None = None) -> None:
        self.problem, self.ladder = problem, relations_of(problem).ladder
        self.mixes_levels = bool(self.ladder) and level is None
        self.below: Ledger | None = None  # that of the next cheaper level
        self.space = Space(problem, -1 if level is None else level)
        self.limits = Limits(problem.constraints.values())
        self.budget: int | None = None
        self.allows_repeats = False  # whether a design may be asked again, as in a noisy study
        self.queue = DesignQueue()
        self.baseline: Floats | None = None  # (D,) the design that the user has today
        self.focus: Focus | None = None
        self.has_outside = False  # whether a design lies beyond the bounds or between the steps
        self.unplaced: list[int] = []  # those that no model can use: too far out, or off a fixed variable
        self.next_id = 0
        self.counts = [0] * len(Phase)
        self.charged = [0] * len(self.ladder.prices)  # at each level, the sparks asked and not cancelled
        self.pending: set[int] = set()
        self.reasons: dict[int, str] = {}
        self.extras: dict[int, Extras] = {}  # with the simulator's lists, as in inputs/outputs.py
        self.partial: dict[int, dict[str, float]] = {}  # the outputs that came with a failure, finite or not
        self.withdrawn: dict[int, list[Reading]] = {}  # the values that a row had, and that must not return
        self._simulated = problem.simulated_names
        self._names = names = problem.output_names
        self._constrained = [names.index(name) for name in problem.constraints]
        self._first_row: dict[bytes, int] = {}
        self._n_cheap = 0  # those of them that are below the last level that is here
        self.repeats: dict[int, list[int]] = {}  # the later rows of a design, by its first row
        self._ids = Column(0, np.int64)
        self._x = Column(0.0, float, (problem.n_variables,))
        self._unit = Column(0.0, float, (self.space.dims,))
        self._outputs = Column(np.nan, float, (len(names),))
        self._cost = Column(np.nan, float, (problem.n_objectives or 1,))
        self._violation = Column(np.nan)
        self._phase = Column(Phase.PENDING, np.int8)
        self._added = Column(False, bool)

    def __len__(self) -> int:
        return len(self._ids.values)

    @property
    def ids(self) -> Ints:
        return self._ids.values

    @property
    def x(self) -> Floats:
        """(n, D) designs in the user's units."""
        return self._x.values

    @property
    def unit(self) -> Floats:
        """(n, space.dims) designs in the unit cube, or beyond it if they lie outside the bounds."""
        return self._unit.values

    @property
    def outputs(self) -> Floats:
        """(n, outputs) values as they were told, and else NaN. A failed row keeps its finite ones."""
        return self._outputs.values

    @property
    def cost(self) -> Floats:
        """(n, M) objectives, signed so that less is better."""
        return self._cost.values

    @property
    def violation(self) -> Floats:
        """(n,) total violation of the constraints; 0 if feasible."""
        return self._violation.values

    @property
    def phase(self) -> NDArray[np.int8]:
        return self._phase.values

    @property
    def added(self) -> Bools:
        return self._added.values

    @property
    def status_counts(self) -> dict[str, int]:
        counts = dict(zip(STATUS_NAMES, self.counts, strict=False))
        counts[Phase.DISCARDED.status] += self.counts[Phase.DISCARDED]
        return counts

    @property
    def queued(self) -> Floats:
        """(n, D) designs that are to be asked next."""
        return np.array(list(self.queue)).reshape(-1, self.problem.n_variables)

    @property
    def waiting(self) -> Floats:
        """The same, after the baseline if that is yet to be asked."""
        return np.vstack([*self._new_baseline(), self.queued])

    @property
    def focused_on(self) -> list[str]:
        return list(self.focus.texts) if self.focus else []

    @property
    def spent(self) -> float:
        return self.ladder.cost_of(self.charged) if self.mixes_levels else sum(self.charged)

    @property
    def spent_by_level(self) -> dict[Value, float]:
        return self.ladder.costs_by_level(self.charged)

    @property
    def pending_cost(self) -> float:
        levels = self.ladder.of(self.x[self.rows_in(Phase.PENDING)])
        return self.ladder.cost_of(np.bincount(levels, minlength=len(self.charged)).tolist())

    @property
    def funds(self) -> float:
        """What is left of the budget, in the ladder's prices."""
        if self.budget is None:
            return math.inf
        return self.budget * self.ladder.prices[-1] - self.ladder.price_of(self.charged)

    @property
    def is_spent(self) -> bool:
        """Whether the budget has no room for an exact evaluation, without which a cheap one is of no use."""
        return self.funds < self.ladder.prices[-1]

    @property
    def done(self) -> bool:
        return not self.pending and self.room(1) == 0

    def room(self, wanted: int) -> int:
        """How many of `wanted` sparks the budget and the space still allow; with levels, at most."""
        if self.is_spent:
            wanted = self._affordable(itertools.islice(self.queue, wanted))
        elif self.budget is not None:
            wanted = min(wanted, int(self.funds) // self.ladder.prices[0])
        if self.allows_repeats:
            return wanted
        left = wanted * self.designs_left(1) if self.mixes_levels else self.designs_left(wanted)
        return min(wanted, left + self._waiting_elsewhere())

    def _waiting_elsewhere(self) -> int:
        """How many designs the user wants to be asked, although they lie outside the focus."""
        if not self.focus:
            return 0
        x = np.unique(self.waiting, axis=0)
        return int((~self.focus.problem.meets_rules(x)).sum())

    def _affordable(self, designs: Iterable[Floats]) -> int:
        """How many of the first of these designs the budget allows."""
        prices, funds = (
            (self.ladder.prices[self.ladder.of(design[None])[0]] for design in designs),
            self.funds,
        )
        return len(list(itertools.takewhile(lambda total: total <= funds, itertools.accumulate(prices))))

    def designs_left(self, wanted: int) -> int:
        """How many of `wanted` new designs the space still has, at the last level that is here."""
        open_to = self.focus or self
        space, used = open_to.space, len(self._first_row) - self._n_cheap
        if space.exhausted:
            return 0
        if (space.restricted or self.has_outside) and space.count(used + wanted) < used + wanted:
            x = self.x[self.ladder.are_exact(self.x)] if self.mixes_levels else self.x
            used -= len(np.unique(x[~open_to.problem.meets_rules(x)], axis=0))
        return max(space.count(used + wanted) - used, 0)

    def _new_baseline(self) -> list[Floats]:
        return [] if self.baseline is None or self.baseline in self else [self.baseline]

    def take_waiting(self, n: int) -> list[Floats]:
        """At most `n` designs that come before those of the search: a new baseline, and then the queue."""
        first = [] if self.is_spent else self._new_baseline()[:n]
        self.queue.discard(first)
        n = self._affordable([*first, *itertools.islice(self.queue, n - len(first))])
        return first + self.queue.take(n - len(first))

    def __contains__(self, design: Floats) -> bool:
        return design.tobytes() in self._first_row

    def are_new(self, x: Floats) -> bool:
        """Whether (n, D) designs all differ, from each other and from those that are here."""
        keys = set(_keys(x))
        return len(keys) == len(x) and self._first_row.keys().isdisjoint(keys)

    def rows_in(self, phase: Phase) -> Ints:
        if phase is Phase.PENDING:
            return np.array(sorted(self.pending), np.int64)
        return np.flatnonzero(self.phase == int(phase))

    def rows_at(self, design: Floats) -> Ints:
        """The rows of one design, which `add` or a noisy study may have entered more than once."""
        first = self._first_row.get(design.tobytes())
        return np.array([] if first is None else [first, *self.repeats.get(first, ())], np.int64)

    def rows_of(self, ids: Ints) -> Ints:
        rows = self.ids.searchsorted(ids)
        known = self.ids.take(rows, mode="clip") == ids if len(self) else np.zeros(len(ids), bool)
        if not known.all():
            given = f"ids run from {self.ids[0]} to {self.ids[-1]}" if len(self) else "none was asked yet"
            raise InputError(f"unknown id {ids[~known][0]}: no such spark was asked; {given}")
        return rows

    def constraints(self, rows: Ints) -> Floats:
        """(n, K) raw constraint values."""
        return self.outputs[rows][:, self._constrained]

    def reading(self, row: int) -> Reading:
        """The numbers that a row has now, as its value or with its failure."""
        if self.phase[row] != Phase.TOLD:
            return reading_of(self.partial.get(row, {}), self.extras.get(row, {}))
        return reading_of(
            dict(zip(self._names, self.outputs[row].tolist(), strict=True)), self.extras.get(row, {})
        )

    def simulated(self, reading: Mapping[str, Any]) -> Simulated:
        """The simulator's outputs in a reading, in a form that tells two evaluations apart."""
        return tuple(comparable(reading.get(name)) for name in self._simulated)

    def batch(self, rows: Ints) -> SparkBatch:
        return SparkBatch(self.problem, self.ids[rows], self.x[rows])

    def pending_batch(self) -> SparkBatch:
        return self.batch(self.rows_in(Phase.PENDING))

    def allow_repeats(self, allowed: bool) -> None:
        """Once repeats are no longer allowed, those in the queue go."""
        self.allows_repeats = allowed
        if not allowed:
            queued, self.queue = self.queue, DesignQueue()
            for design in queued:
                if design not in self and design not in self.queue:
                    self.queue.put(design)

    def append(self, x: Floats, added: bool | Bools = False, ids: Ints | None = None) -> Ints:
        """Enter designs as pending, and give their rows."""
        start, end = len(self), len(self) + len(x)
        self._extend(x, added, ids)
        self.pending.update(range(start, end))
        self.counts[Phase.PENDING] += len(x)
        self._charge(np.arange(start, end), 1)
        return np.arange(start, end)

    def _charge(self, rows: Ints, times: int) -> None:
        for level in self.ladder.of(self.x[rows[~self.added[rows]]]).tolist():
            self.charged[level] += times

    def _extend(self, x: Floats, added: bool | Bools, ids: Ints | None) -> None:
        start, end = len(self), len(self) + len(x)
        self._ids.extend(np.arange(self.next_id, self.next_id + len(x)) if ids is None else ids)
        if len(x):
            self.next_id = int(self.ids[-1]) + 1
        self._x.extend(x)
        self._unit.extend(self.space.to_unit(x))
        if (beyond := relations_of(self.problem).beyond(x)).any():
            self._place_outside(start + np.flatnonzero(beyond))
        for column in (self._outputs, self._cost, self._violation, self._phase, self._added):
            column.grow(end)
        self.added[start:] = added
        for row, key in enumerate(_keys(x), start):
            if (first := self._first_row.setdefault(key, row)) != row:
                self.repeats.setdefault(first, []).append(row)
            elif self.mixes_levels:
                self._n_cheap += int(self.x[row, self.ladder.column] < self.ladder.last)

    def _place_outside(self, rows: Ints) -> None:
        x, space = self.x[rows], self.space
        with np.errstate(over="ignore"):
            unit = space.to_unit_beyond(x)
        differs = (x != self.problem.lower)[:, self.problem.lower == self.problem.upper].any(1)
        is_placed = ~differs & (abs(unit - 0.5) <= 0.5 + REACH).all(1)
        self.unit[rows[is_placed]], self.has_outside = unit[is_placed], True
        self.unplaced += rows[~is_placed].tolist()

    def move(self, rows: Ints, phase: Phase) -> Change:
        """Put distinct rows into a phase."""
        # In plain Python, which is quicker than numpy for the few rows of most calls.
        before = self.phase[rows].tolist()
        for old in set(before):
            self.counts[old] -= before.count(old)
        self.counts[phase] += len(rows)
        if Phase.CANCELLED in before:
            self._charge(rows[self.phase[rows] == Phase.CANCELLED], 1)
        if phase is Phase.CANCELLED:
            self._charge(rows, -1)
        (self.pending.update if phase is Phase.PENDING else self.pending.difference_update)(rows.tolist())
        void = _FAILURES if phase is Phase.TOLD else (*_FAILURES, Phase.TOLD)
        if forgotten := [row for row, old in zip(rows.tolist(), before, strict=True) if old in void]:
            self.outputs[forgotten] = self.cost[forgotten] = self.violation[forgotten] = np.nan
        for row in forgotten:
            for notes in (self.reasons, self.extras, self.partial):
                notes.pop(row, None)
        self.phase[rows] = int(phase)
        return Change(rows)

    def answer(self, rows: Ints, answers: Answers) -> Change:
        """Enter a value or a failure for each of some distinct rows, in place of what it had."""
        before, earlier = self.phase[rows], self._readings(rows)
        if answers.failures:
            failed = list(answers.failures)
            self.set_values(np.delete(rows, failed), np.delete(answers.outputs, failed, 0))
            self.move(rows[failed], Phase.FAILED)
        else:
            self.set_values(rows, answers.outputs)
        for i, failure in answers.failures.items():
            self.reasons[int(rows[i])] = failure.reason
            self.set_partial(int(rows[i]), failure.outputs)
        # A correction that brings no extras keeps the earlier ones, but for the lists, which are its value.
        self.extras.update((row, without_lists(self.extras[row])) for row in earlier if row in self.extras)
        self.extras.update((row, new) for row, new in zip(rows.tolist(), answers.extras, strict=True) if new)
        return Change(rows[self.phase[rows] != before], self._note_withdrawn(earlier))

    def discard(self, rows: Ints, reasons: Sequence[str]) -> Change:
        """Take away what these distinct rows have, as the work of another simulator."""
        earlier = self._readings(rows)
        self.move(rows, Phase.DISCARDED)
        self.reasons.update(zip(rows.tolist(), reasons, strict=True))
        self._note_withdrawn(earlier)
        return Change(rows, is_a_break=True)

    def set_aside(self, rows: Ints) -> Change:
        """Make failures that say nothing about their designs count as discarded, with all that they have."""
        self.counts[Phase.FAILED] -= len(rows)
        self.counts[Phase.DISCARDED] += len(rows)
        self.phase[rows] = Phase.DISCARDED
        return Change(rows, is_a_break=True)

    def refocus(self, focus: Focus | None) -> Change:
        self.focus = focus
        return Change(np.empty(0, np.int64), is_a_break=True)

    def _readings(self, rows: Ints) -> dict[int, Reading]:
        return {row: self.reading(row) for row in rows[self.phase[rows] == Phase.TOLD].tolist()}

    def _note_withdrawn(self, earlier: Mapping[int, Reading]) -> bool:
        """Remember the earlier values that their rows no longer have, and say whether there are any."""
        gone = [
            row
            for row, reading in earlier.items()
            if self.phase[row] != Phase.TOLD or self.simulated(self.reading(row)) != self.simulated(reading)
        ]
        for row in gone:
            self.withdrawn[row] = [*self.withdrawn.get(row, []), earlier[row]]
        return bool(gone)

    def set_values(self, rows: Ints, outputs: Floats) -> None:
        self.move(rows, Phase.TOLD)
        self._write_values(rows, outputs)

    def _write_values(self, rows: Ints, outputs: Floats) -> None:
        self.outputs[rows] = outputs
        self.cost[rows] = self.problem.costs(outputs)
        self.violation[rows] = (
            self.limits.violation(outputs[:, self._constrained]) if self._constrained else 0
        )
        if self.problem.rules or self.has_outside:
            self.violation[rows] += relations_of(self.problem).violation(self.x[rows])

    def set_partial(self, row: int, outputs: Mapping[str, float]) -> None:
        """Keep the outputs that came with a row's failure. Its cost and its violation stay NaN."""
        if given := {name: outputs[name] for name in self._names if name in outputs}:
            self.partial[row] = given
            values = np.array([given.get(name, np.nan) for name in self._names])
            self.outputs[row] = np.where(np.isfinite(values), values, np.nan)

    def restore(self, ids: Ints, x: Floats, outputs: Floats, phase: NDArray[np.int8], added: Bools) -> None:
        """Fill an empty ledger; the caller sets reasons, extras and partial outputs."""
        self._extend(x, added, ids)
        self.phase[:] = phase
        self.counts = np.bincount(phase, minlength=len(Phase)).tolist()
        self.pending = set(np.flatnonzero(phase == Phase.PENDING).tolist())
        self._charge(np.flatnonzero(phase != Phase.CANCELLED), 1)
        told = self.rows_in(Phase.TOLD)
        self._write_values(told, outputs[told])

    def copy_answers(self, rows: Ints, other: "Ledger", theirs: Ints) -> None:
        """Give distinct rows the phases, the values and the extras of some rows of another ledger."""
        for phase in np.unique(other.phase[theirs]).tolist():
            self.move(rows[other.phase[theirs] == phase], Phase(phase))
        self.outputs[rows], self.cost[rows] = other.outputs[theirs], other.cost[theirs]
        self.violation[rows] = other.violation[theirs]
        pairs = zip(rows.tolist(), theirs.tolist(), strict=True)
        self.extras.update((row, other.extras[their]) for row, their in pairs if their in other.extras)

    def copy(self, problem: Problem | None = None) -> "Ledger":
        twin = Ledger(problem or self.problem)
        twin.restore(self.ids, self.x, self.outputs, self.phase, self.added)
        twin.budget, twin.allows_repeats, twin.next_id = self.budget, self.allows_repeats, self.next_id
        twin.baseline, twin.focus = self.baseline, None if problem else self.focus
        twin.reasons, twin.extras, twin.withdrawn = (
            dict(self.reasons),
            dict(self.extras),
            dict(self.withdrawn),
        )
        for row, outputs in self.partial.items():
            twin.set_partial(row, outputs)
        for design in self.queue:
            twin.queue.put(design)
        return twin

    def history(self, rows: Ints | None = None) -> History:
        """A copy of some rows, or of all, which later changes to the ledger do not reach."""
        rows = np.arange(len(self)) if rows is None else rows
        values = np.where((self.phase[rows] == Phase.TOLD)[:, None], self.outputs[rows], np.nan)
        history = History(
            self.problem,
            ids=self.ids[rows],
            x=self.x[rows],
            f=values[:, : self.problem.n_objectives],
            status=_STATUSES[self.phase[rows]],
            constraints=values[:, self._constrained],
            reasons=[self.reasons.get(row) for row in rows.tolist()],
            extras=[self.extras.get(row, {}) for row in rows.tolist()],
            added=self.added[rows],
            outputs=[self.partial.get(row, {}) for row in rows.tolist()] if self.partial else None,
        )
        history._has_outside = self.has_outside
        return history
