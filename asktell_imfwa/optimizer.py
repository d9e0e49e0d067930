"""The optimiser: a ledger, and a search that reads it. It does no I/O.

Each call is checked by `state/calls.py`, entered in the ledger, and then observed by the search. A study goes
the same way with its journal in between, through the functions at the end of this file.
"""

from collections.abc import Mapping
from typing import Any, Self, TypeVar

import numpy as np

from .analysis.analysis import Analysis
from .arrays import Floats, Ints
from .errors import InputError, StorageError
from .history import NO_REASON, History
from .inputs import arguments
from .models.one_thread import one_thread
from .models.sample import Sample
from .problem import Problem
from .result import Result, make_result
from .search import make_search
from .settings import VARIANTS, ExtendedSettings, Settings, read_settings, variant_of_version_1
from .sparks import SparkBatch
from .state import calls, ledger_io, state_format
from .state.deduplicate import designs_at
from .state.focus import focus_on
from .state.ledger import Change, Ledger
from .state.noise import is_noisy, mention_noise
from .state.transitions import Event, Phase
from .state.view import View
from .variables import Value

MAX_ARCHIVE_SIZE = 100_000
MAX_BATCH = 10_000_000

_SEARCH = "search."  # begins the names of the search's arrays in a saved state
# What Python and numpy raise on data of the wrong form.
_MALFORMED = (ValueError, TypeError, LookupError, AttributeError, OverflowError, RecursionError)


class IMFWA:
    """Looks for every equivalent Pareto set of a problem: `ask` for sparks, evaluate them anywhere, `tell`.

    A call that is refused raises `InputError` and changes nothing. The optimiser is not thread-safe.
    Wherever a call takes `ids`, it takes a batch, sparks or their ids; a single one needs no list.

    | A spark that is | `tell` a value | `fail`, or tell NaN | `retry` | `cancel` |
    |---|---|---|---|---|
    | pending | told | failed | no change | cancelled |
    | told | no change if equal; else needs `replace` | only by `fail` with `replace` | refused | refused |
    | failed | needs `replace` | no change | pending | refused |
    | cancelled | told, and charged again | refused | refused | no change |

    Args:
        problem: The variables, objectives and constraints.
        budget: How many sparks may be asked, or with a `Fidelity` the cost of so many exact ones; None goes
            on for ever.
        seed: The same seed and the same calls give the same sparks. None draws one.
        archive_size: The most designs in the result: 200, or 100 per variable with the paper's variant.
        variant: "extended", "paper", the name of one of the paper's ablations, an `ExtendedSettings` or a
            `PaperSettings`.
        tolerance: How far a locally optimal design may lag behind the front, as a share of its extent;
            0 gives the strict front. Only the extended variant has one, 0.005 by default.
        effort: "thorough", the default, lets models of the whole box choose the first few hundred sparks.
            "quick" does without them, for evaluations that cost less than a few hundredths of a second.
        noisy: True for a simulator whose values scatter. The search then estimates the noise and may repeat
            a design, and the result holds estimates with their errors. The paper's variant refuses it.
        baseline: The design that you have today, as a dict by name or a vector. It is asked first, unless
            `add` has given its value. The search starts around it too, and `Result.baseline` has its values.

    Raises:
        InputError: An argument is of the wrong type or out of range, or the problem has a `Fidelity` and
            the search no models.

    Example:
        >>> from asktell_imfwa import IMFWA, Problem
        >>> optimizer = IMFWA(Problem.box([-3], [3], n_objectives=2), budget=30, seed=1)
        >>> while not optimizer.done:
        ...     batch = optimizer.ask()
        ...     optimizer.tell(batch, [[(abs(x) - 1) ** 2, (abs(x) - 2) ** 2] for (x,) in batch.x])
        >>> optimizer.result().n_sets  # from -2 to -1, and from 1 to 2
        2
    """

    def __init__(
        self,
        problem: Problem,
        *,
        budget: int | None = None,
        seed: int | None = None,
        archive_size: int | None = None,
        variant: str | Settings | Mapping[str, Any] = "extended",
        tolerance: float | None = None,
        effort: str | None = None,
        noisy: bool | None = None,
        baseline: Any = None,
    ) -> None:
        if not isinstance(problem, Problem):
            raise InputError(f"problem must be a Problem; got {type(problem).__name__}")
        self._settings = read_settings(variant, tolerance, effort, noisy)
        if archive_size is None:
            archive_size = min(self._settings.default_archive_size(problem.n_variables), MAX_ARCHIVE_SIZE)
        self._archive_size = arguments.count(archive_size, "archive_size", least=1, most=MAX_ARCHIVE_SIZE)
        if seed is None:
            seed = int(np.random.default_rng().integers(2**32))
        self._seed = arguments.count(seed, "seed", most=2**128)
        self._counted: set[int] = set()  # the ids that `add` has given
        ledger = Ledger(problem)
        ledger.budget = arguments.budget(budget)
        self._take_up(ledger, baseline)

    @property
    def problem(self) -> Problem:
        """The `Problem` that is being solved."""
        return self._ledger.problem

    @property
    def settings(self) -> Settings:
        """The `ExtendedSettings` or `PaperSettings` in force, `tolerance`, `effort` and `noisy` included."""
        return self._settings

    @property
    def seed(self) -> int:
        """The seed that was given or drawn."""
        return self._seed

    @property
    def archive_size(self) -> int:
        """The most designs in the result."""
        return self._archive_size

    @property
    def baseline(self) -> dict[str, Value] | None:
        """The baseline by name, if there is one."""
        return None if (x := self._ledger.baseline) is None else self.problem.to_params(x)[0]

    @property
    def focused_on(self) -> list[str]:
        """The expressions of the `focus` that is in force."""
        return self._ledger.focused_on

    @property
    def budget(self) -> int | None:
        """How many sparks may be asked in all. It can be changed at any time."""
        return self._ledger.budget

    @budget.setter
    def budget(self, budget: int | None) -> None:
        self._ledger.budget = arguments.budget(budget)

    @property
    def spent(self) -> float:
        """The budget used: sparks asked and not cancelled. With a `Fidelity`, each counts by its cost."""
        return self._ledger.spent

    @property
    def spent_by_level(self) -> dict[Value, float]:
        """The part of `spent` that went to each level of a `Fidelity`; empty without one."""
        return self._ledger.spent_by_level

    @property
    def counts(self) -> dict[str, int]:
        """How many designs have each status."""
        return self._ledger.status_counts

    @property
    def pending(self) -> SparkBatch:
        """The batch of all sparks that are asked and not yet answered."""
        return self._ledger.pending_batch()

    @property
    def queued(self) -> Floats:
        """(n, D) designs that `enqueue` took and `ask` has not given yet."""
        return self._ledger.queued

    @property
    def done(self) -> bool:
        """Whether the budget or a finite space has run out, and nothing is pending."""
        return self._ledger.done

    @one_thread()
    def ask(self, n: int | None = None, *, among: Any = None) -> SparkBatch:
        """Hand out new sparks. It never waits for answers, and repeats a design only with `noisy`.

        Args:
            n: How many; None gives as many as suit the search.
            among: Up to 100,000 designs to choose from, as (c, D) or dicts by name. Models choose, with
                any effort. They pass over designs that are known, or that a rule or the focus excludes.

        Returns:
            A `SparkBatch`. It is smaller than asked only if the budget, the space or the list runs out.

        Raises:
            InputError: `n` is not a whole number from 0 to 10,000,000, or a listed design does not fit
                the variables.
        """
        ledger, start = self._ledger, len(self._ledger)
        n = ledger.room(self._search.batch_size if n is None else arguments.count(n, "n", most=MAX_BATCH))
        if among is not None:
            return ledger.batch(ledger.append(self._picks(n, calls.on_offer(ledger, among))))
        if waiting := ledger.take_waiting(n):
            ledger.append(np.array(waiting))
        wanted = n - (len(ledger) - start)
        self._view.follow()
        if ledger.ladder:
            ledger.append(self._search.propose(wanted))
        elif wanted:
            points = self._search.propose(wanted) if ledger.space.dims else np.empty((wanted, 0))
            if len(ledger.append(designs_at(points, self._view.ledger, self._rng))) < wanted:
                self._start_search()  # it would wait for the sparks that had no room
        return ledger.batch(np.arange(start, len(ledger)))

    def tell(
        self, ids: Any, objectives: Any, constraints: Any = None, *, extras: Any = None, replace: bool = False
    ) -> None:
        """Answer any sparks, in any order.

        Args:
            ids: The n sparks.
            objectives: (n, M), one row per spark: a vector, or a dict by name whose other keys are kept
                as extras. A data frame, an iterator, named tuples and pandas Series work too. Without
                `constraints`, a row holds all of `Problem.simulated_names`. NaN, infinity or None is a
                failure, whose other outputs are kept in `History.outputs`.
            constraints: (n, K) raw values.
            extras: One dict per spark, which is kept with it.
            replace: Correct values that were told before, or give failed sparks a value. Without it, a value
                that was withdrawn or corrected is passed over.

        Raises:
            InputError: An id is unknown, a row does not fit the problem or names another design, a
                failure would replace a value, or a spark has failed or has other values and `replace` is
                false.
        """
        rows, answers = calls.to_tell(self._ledger, ids, objectives, constraints, extras, bool(replace))
        self._observe(self._ledger.answer(rows, answers))
        mention_noise(self._ledger, rows)

    def fail(self, ids: Any, reason: str = NO_REASON, *, replace: bool = False, outputs: Any = None) -> None:
        """Record that sparks have no result. Their budget is spent.

        A failure is neither a penalty nor an infeasible design.

        Args:
            ids: The sparks.
            reason: Why, for the history.
            replace: Withdraw values that were told before, with their extras. The search and the result
                forget them, and `retry` runs those sparks again.
            outputs: One dict per spark of what the simulator gave all the same, for `History.outputs`.

        Raises:
            InputError: An id is unknown, its spark is cancelled, or it is told and `replace` is false.
        """
        rows, answers = calls.to_fail(self._ledger, ids, reason, outputs, bool(replace))
        self._observe(self._ledger.answer(rows, answers))

    def retry(self, ids: Any) -> SparkBatch:
        """Make failed sparks pending again, under the same ids and at no cost.

        Args:
            ids: The sparks.

        Returns:
            Those sparks as a `SparkBatch`.

        Raises:
            InputError: An id is unknown, or its spark is told or cancelled.
        """
        ledger, rows = self._ledger, calls.rows_named(self._ledger, ids)
        self._observe(ledger.move(calls.to_move(ledger, rows, Event.RETRY), Phase.PENDING))
        return ledger.batch(calls.distinct(rows))

    def cancel(self, ids: Any) -> None:
        """Record that sparks were never run. Their budget is refunded; their designs are not asked again.

        Args:
            ids: The sparks.

        Raises:
            InputError: An id is unknown, or its spark is told or failed.
        """
        ledger, rows = self._ledger, calls.rows_named(self._ledger, ids)
        self._observe(ledger.move(calls.to_move(ledger, rows, Event.CANCEL), Phase.CANCELLED))

    def enqueue(self, x: Any) -> None:
        """Have designs asked next. One that is already known or queued is skipped, unless with `noisy`.

        Args:
            x: (n, D) designs, or dicts by name; a single one needs no list.

        Raises:
            InputError: A design does not fit the variables, or breaks a rule.
        """
        for design in calls.to_enqueue(self._ledger, x):
            self._ledger.queue.put(design)

    def focus(self, *expressions: str) -> None:
        """Say where further sparks go, in place of any earlier focus. Without expressions, lift it.

        What is said of variables holds exactly, as rules do. What is said of outputs steers the search, as
        constraints do. The models keep every evaluation, and the result is not narrowed. The baseline and
        queued designs are asked wherever they lie.

        Args:
            *expressions: Such as "dp <= 0.1" and "top == 20". All must hold.

        Raises:
            InputError: An expression is not valid, no design satisfies them, or limits on an output
                contradict each other or a constraint.
        """
        focus = focus_on(self.problem, expressions)
        if list(focus.texts if focus else ()) != self.focused_on:
            self._observe(self._ledger.refocus(focus))

    def add(
        self,
        x: Any,
        objectives: Any,
        constraints: Any = None,
        *,
        extras: Any = None,
        keep_outside: bool = False,
    ) -> Ints:
        """Take in designs that were evaluated elsewhere, at no cost to the budget.

        One that breaks a rule is kept, as infeasible.

        Args:
            x: (n, D) designs, or dicts by name; a single one needs no list.
            objectives: (n, M), as for `tell`.
            constraints: (n, K), as for `tell`.
            extras: One dict per design, as for `tell`.
            keep_outside: Also take designs beyond the bounds or between the steps. They count as infeasible,
                and teach the models.

        Returns:
            Their ids (n,). An evaluation that is there already keeps its id, and stays out if it was
            withdrawn, corrected or failed. With `noisy`, equal rows are several readings, and so are equal
            calls for one row.

        Raises:
            InputError: A design or a row of values does not fit the problem.
        """
        ledger = self._ledger
        ids, designs, answers = calls.to_add(
            ledger, x, objectives, constraints, extras, self._counted, keep_outside
        )
        ledger.queue.discard(designs)
        rows = ledger.append(designs, added=True)
        self._observe(ledger.answer(rows, answers))
        mention_noise(ledger, rows)
        self._counted.update(ids.tolist())
        return ids

    @one_thread()
    def result(self) -> Result:
        """The best designs so far, labelled by set, as a `Result`."""
        settings = (
            self._settings if isinstance(self._settings, ExtendedSettings) else ExtendedSettings(tolerance=0)
        )
        sample = Sample.of(self._ledger, is_noisy(self._ledger))
        archive = None if self._ledger.focus else self._search.archive()  # which would be narrowed
        return make_result(Analysis(sample, self._archive_size, settings, archive))

    def history(self, ids: Any = None) -> History:
        """The designs with what became of them, as a `History`.

        Args:
            ids: Only these; None gives every design, in id order.

        Raises:
            InputError: An id is unknown.
        """
        return self._ledger.history(None if ids is None else calls.rows_named(self._ledger, ids))

    def to_bytes(self) -> bytes:
        """The whole state, pending sparks included, in a format without pickle (see docs/formats.md).

        The same state gives the same bytes.
        """
        header, arrays = ledger_io.save_ledger(self._ledger)
        header |= {
            "seed": self._seed,
            "archive_size": self._archive_size,
            "settings": self._settings.model_dump(mode="json"),
            "baseline": self.baseline,
            "revision": self._search.revision,
            "generator": self._rng.bit_generator.state,
        }
        arrays |= {_SEARCH + name: array for name, array in self._search.state().items()}
        return state_format.pack(header, arrays)

    @classmethod
    def from_bytes(cls, data: bytes) -> Self:
        """Restore an optimiser.

        It goes on bit for bit like the saved one, with the same revision of the search on the same
        platform. After an upgrade of the search, it searches anew from the history.

        Args:
            data: What `to_bytes` gave.

        Raises:
            StorageError: The data is damaged, is no saved state, or has a newer format.
        """
        return restore(cls, data)[0]

    @classmethod
    def from_history(cls, problem: Problem, history: History, **options: Any) -> Self:
        """An optimiser that keeps every id, design and status of a history, and searches anew from them.

        Args:
            problem: The problem to solve. If its constants or formulas are not the history's, all that is
                computed is computed anew from the simulator's outputs.
            history: The designs so far. What they have spent counts against the budget.
            **options: The keywords of `IMFWA`.

        Raises:
            InputError: The history does not fit the problem.
        """
        baseline = options.pop("baseline", None)
        optimizer = cls(problem, **options)
        ledger = ledger_io.ledger_from_history(problem, history)
        ledger.budget = optimizer.budget
        optimizer._take_up(ledger, baseline)
        return optimizer

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self).from_bytes, (self.to_bytes(),)

    def __repr__(self) -> str:
        counts = ", ".join(f"{n} {status}" for status, n in self.counts.items() if n) or "nothing asked"
        settings = self._settings
        variant = next((name for name in VARIANTS if read_settings(name) == settings), settings.name)
        return f"<IMFWA {variant}, seed {self._seed}, budget {self.budget}: {counts}>"

    def _picks(self, n: int, x: Floats) -> Floats:
        """At most `n` of the designs on offer. The baseline and queued designs go first, if listed."""
        from .search.listed import choose

        ledger = self._ledger
        n = int(min(n, max(ledger.funds, 0) / ledger.ladder.prices[-1]))
        places = {one.tobytes(): i for i, one in enumerate(x)}
        waiting = [places.pop(one.tobytes()) for one in ledger.waiting if one.tobytes() in places][:n]
        self._view.follow()
        rest, rng = np.delete(x, waiting, 0), np.random.default_rng([len(ledger), self._seed, 1])
        picks = np.vstack([x[waiting], rest[choose(rest, n - len(waiting), self._view.ledger, rng)]])
        ledger.queue.discard(picks)
        return picks

    def _take_up(self, ledger: Ledger, baseline: Any) -> None:
        ledger.baseline = None if baseline is None else calls.baseline_of(ledger.problem, baseline, ledger)
        self._ledger = ledger
        ledger.allow_repeats(self._settings.noisy)
        self._start_search()

    def _start_search(self) -> None:
        """Start from the ledger alone. Its length seeds the generator, so that no draw is repeated."""
        self._rng = np.random.Generator(np.random.PCG64([len(self._ledger), self._seed]))
        self._view = View(self._ledger)
        self._search = make_search(self._settings, self._view.ledger, self._archive_size, self._rng)
        if len(rows := np.flatnonzero(self._ledger.phase != Phase.PENDING)):
            self._search.observe(rows)

    def _resume_search(self, header: Mapping[str, Any], arrays: state_format.Arrays) -> bool:
        """Go on with a saved search, and say whether it was sound and of the present revision."""
        if header.get("revision") != self._search.revision:
            return False
        state = {name.removeprefix(_SEARCH): a for name, a in arrays.items() if name.startswith(_SEARCH)}
        try:
            self._search = make_search(self._settings, self._view.ledger, self._archive_size, self._rng)
            self._search.restore(state)
            self._rng.bit_generator.state = header["generator"]
        except _MALFORMED:
            self._start_search()
            return False
        return True

    def _observe(self, change: Change) -> None:
        if change.is_a_break or self._view.is_outdated:
            self._start_search()
        elif len(change.rows):
            self._view.follow(change.rows)
            self._search.observe(change.rows)


_Optimizer = TypeVar("_Optimizer", bound=IMFWA)


def restore(kind: type[_Optimizer], data: bytes) -> tuple[_Optimizer, bool]:
    """The optimiser in a saved state, and whether its search goes on where it was."""
    try:
        header, arrays = state_format.unpack(data)
        ledger = ledger_io.load_ledger(header, arrays)
        variant = variant_of_version_1(header["settings"]) if header["version"] < 2 else header["settings"]
        options = {"seed": header["seed"], "archive_size": header["archive_size"], "variant": variant}
        optimizer = kind(ledger.problem, **options)
        optimizer._take_up(ledger, header.get("baseline"))
    except StorageError:
        raise
    except _MALFORMED as error:
        raise StorageError(f"the saved state makes no sense: {error!r}") from error
    return optimizer, optimizer._resume_search(header, arrays)


def optimizer_on(ledger: Ledger, baseline: Any = None, **options: Any) -> IMFWA:
    """An optimiser that searches anew from a ledger, and shares it with the caller."""
    optimizer = IMFWA(ledger.problem, **options)
    optimizer._take_up(ledger, baseline)
    return optimizer


def ledger_of(optimizer: IMFWA) -> Ledger:
    return optimizer._ledger


def observe(optimizer: IMFWA, change: Change) -> None:
    """Let an optimiser's search know what the caller has entered in their shared ledger."""
    optimizer._observe(change)
