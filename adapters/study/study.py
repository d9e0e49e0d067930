"""The optimiser's methods on a study folder."""

import logging
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple, Self

from asktell_imfwa import ExtendedSettings, History, PaperSettings, Problem, Result, SparkBatch
from asktell_imfwa.arrays import Floats, Ints
from asktell_imfwa.errors import InputError
from asktell_imfwa.history import NO_REASON
from asktell_imfwa.inputs import arguments
from asktell_imfwa.inputs.answers import reading_of
from asktell_imfwa.state.calls import rows_named
from asktell_imfwa.state.known import was_withdrawn
from asktell_imfwa.variables import Value

from .config import Config
from .differences import changed_constants
from .fingerprint import Fingerprint, recorded
from .jobs import JobRecords
from .settings import budget_after_trial, set_budget
from .state import StudyState
from .storage import locks
from .store import Store, study_folder

logger = logging.getLogger(__name__)


class Timing(NamedTuple):
    """When a run's worker evaluated a spark.

    Attributes:
        id: The spark's id.
        worker: The worker's number within its run.
        started: When the evaluation began, in seconds since the epoch.
        ended: When it ended, likewise.
    """

    id: int
    worker: int
    started: float
    ended: float


class Study:
    """An optimiser that lives in a folder. Get one from `Study.open` or `Study.create`.

    It has the methods and properties of `IMFWA`, but for `from_bytes` and `from_history`. A change is on the
    disk when its call returns, and a call that raises has changed nothing. Every call first takes in what
    other processes have written. Only changes need a lock or a writable folder. There is nothing to close.

    The sparks that `ask` gives are the caller's to evaluate: no run will take them. Setting `budget` leaves
    study.toml as it is. From `to_bytes`, `IMFWA.from_bytes` makes an independent optimiser in memory.

    Args:
        path: The folder, as for `Study.open`.

    Raises:
        StorageError: From any call, if the journal is damaged or the folder cannot be read or written.
    """

    def __init__(self, path: str | PathLike[str]) -> None:
        self._store = Store(study_folder(path))
        self._counted: set[int] = set()  # the ids that `add` has given
        if waiting := changed_constants(self.problem, self.config.problem):
            logger.warning(
                "%s: %s changed, and so did the simulator. The old constants hold until a run says what "
                "becomes of the old values (--changed keep or discard)",
                *(self.path, ", ".join(waiting)),
            )

    @classmethod
    def open(cls, path: str | PathLike[str]) -> Self:
        """Open the study in any folder that has a study.toml. No code in that folder is run.

        Args:
            path: The folder, or its study.toml.

        Returns:
            The study, with all that its journal holds.

        Raises:
            InputError: The folder is no study, its study.toml is invalid, or the problem in that file differs
                from the one in the journal by more than its constants.
            StorageError: The journal is damaged, unreadable, or of a newer format.
        """
        return cls(path)

    @classmethod
    def create(
        cls,
        path: str | PathLike[str],
        problem: Problem,
        *,
        budget: int | None = None,
        seed: int | None = None,
        archive_size: int | None = None,
        variant: str | ExtendedSettings | PaperSettings | Mapping[str, Any] | None = None,
        tolerance: float | None = None,
        effort: str | None = None,
        noisy: bool | None = None,
        baseline: Any = None,
        evaluate: Mapping[str, Any] | None = None,
    ) -> Self:
        """Make a study by writing its study.toml. A setting that is None is left to its default.

        Args:
            path: The folder, which is made if it is missing.
            problem: The variables, objectives and constraints.
            budget, seed, archive_size, variant, tolerance, effort, noisy, baseline: As for `IMFWA`.
            evaluate: The `[evaluate]` table of study.toml, which tells `imfwa run` how to evaluate.

        Returns:
            The new study.

        Raises:
            InputError: The folder is a study already or holds the journal of another problem, a setting is
                invalid, or TOML cannot hold `evaluate`.
            StorageError: The folder cannot be written to.
        """
        from .creation import create_if_missing

        folder = study_folder(path)
        settings = {
            "budget": budget,
            "seed": seed,
            "archive_size": archive_size,
            "variant": variant,
            "tolerance": tolerance,
            "effort": effort,
            "noisy": noisy,
            "baseline": baseline,
        }
        if not create_if_missing(folder, problem, settings, evaluate):
            raise InputError(f"{folder} is a study already; open it, or choose another folder")
        return cls(folder)

    @property
    def path(self) -> Path:
        """The study's folder, as an absolute path."""
        return self._store.folder

    @property
    def config(self) -> Config:
        """What study.toml said when it was last read.

        Each key of the file is an attribute, such as `config.budget` or `config.evaluate`. A setting that
        the file leaves out is None. The settings in force may differ, and are the study's own properties.
        """
        return self._store.config

    @property
    def problem(self) -> Problem:
        """The variables, objectives and constraints."""
        return self._store.problem

    @property
    def settings(self) -> ExtendedSettings | PaperSettings:
        """The variant of the search that is in force, with its settings."""
        with self._store.reading() as state:
            return state.settings

    @property
    def seed(self) -> int:
        """The seed that is in force, whether it was given or drawn."""
        with self._store.reading() as state:
            return state.seed

    @property
    def archive_size(self) -> int:
        """The most designs in the result."""
        with self._store.reading() as state:
            return state.archive_size

    @property
    def baseline(self) -> dict[str, Value] | None:
        """The baseline that is in force, by name."""
        with self._store.reading() as state:
            return state.baseline and dict(state.baseline)

    @property
    def focused_on(self) -> list[str]:
        """The expressions of the `focus` that is in force."""
        with self._store.reading() as state:
            return state.ledger.focused_on

    @property
    def budget(self) -> int | None:
        """How many sparks may be asked in all, or None for no limit.

        It can be set at any time. The journal records the change, and study.toml stays as it is.

        Raises:
            InputError: It is set to something other than None or a whole number from 0.
        """
        with self._store.reading() as state:
            return state.ledger.budget

    @budget.setter
    def budget(self, budget: int | None) -> None:
        checked = arguments.budget(budget)
        with self._store.writing() as state:
            set_budget(state, checked, by="call")

    @property
    def spent(self) -> float:
        """The budget used: sparks asked and not cancelled. With a `Fidelity`, each counts by its cost."""
        with self._store.reading() as state:
            return state.ledger.spent

    @property
    def spent_by_level(self) -> dict[Value, float]:
        """The part of `spent` that went to each level of a `Fidelity`; empty without one."""
        with self._store.reading() as state:
            return state.ledger.spent_by_level

    @property
    def counts(self) -> dict[str, int]:
        """How many designs are "pending", "told", "failed" and "cancelled"."""
        with self._store.reading() as state:
            return state.counts

    @property
    def pending(self) -> SparkBatch:
        """All sparks that are asked and not yet answered, whichever process asked them."""
        with self._store.reading() as state:
            return state.view.pending_batch()

    @property
    def queued(self) -> Floats:
        """The (n, D) designs that `enqueue` took and `ask` has not given yet."""
        with self._store.reading() as state:
            return state.ledger.queued

    @property
    def done(self) -> bool:
        """Whether the budget or a finite space has run out, and nothing is pending."""
        with self._store.reading() as state:
            return state.view.done

    def ask(self, n: int | None = None, *, among: Any = None) -> SparkBatch:
        """Give new sparks. They are the caller's to evaluate: no run will take them.

        After a trial run with a smaller budget than study.toml's, this goes back to the file's.

        Args:
            n: How many; None gives as many as suit the search.
            among: Designs to choose from, as for `IMFWA.ask`.

        Returns:
            The sparks, which are now pending. There are fewer than `n` only if the budget, a finite
            space or the list runs out.

        Raises:
            InputError: `n` is not a whole number from 0, or is too large for one batch, or a listed
                design does not fit the variables.
        """

        def ask_of(state: StudyState) -> SparkBatch:
            with state.one_step():
                if (budget := budget_after_trial(state)) is not None and self.holder() is None:
                    set_budget(state, budget, by="file")
                state.release()
                return state.ask(n, among=among)

        return self._store.asking(ask_of)

    def tell(
        self, ids: Any, objectives: Any, constraints: Any = None, *, extras: Any = None, replace: bool = False
    ) -> None:
        """Answer any sparks, in any order. Telling the same values again changes nothing.

        Args:
            ids: A batch, one or several sparks, or their ids.
            objectives: One row per spark: an (n, M) array, or dicts by name whose other keys are kept as
                extras. Without `constraints`, a row holds those too, after the objectives. A row with
                NaN, infinity or None is a failure, whose other outputs are kept.
            constraints: The raw values of the constraints, as an (n, K) array or as dicts by name.
            extras: One dict per spark, which is kept with it.
            replace: Whether to correct values that were told before, or to give failed sparks a value.

        Raises:
            InputError: An id is unknown, a shape or a name is wrong, a row names another design, a value
                differs from an earlier one or follows a failure without `replace`, or a failure is told for a
                spark that has a value or is cancelled.
        """
        with self._changing() as state:
            state.tell(ids, objectives, constraints, extras, replace)

    def fail(self, ids: Any, reason: str = NO_REASON, *, replace: bool = False, outputs: Any = None) -> None:
        """Record that sparks have no result. Their budget stays spent.

        Args:
            ids: A batch, one or several sparks, or their ids.
            reason: Why they failed, which is kept in the history.
            replace: Whether to withdraw values that were told before. `retry` then runs those sparks again.
            outputs: One dict per spark of what the simulator gave all the same, for `History.outputs`.

        Raises:
            InputError: An id is unknown, its spark is cancelled, or it has a value and `replace` is false.
        """
        with self._changing() as state:
            state.fail(ids, reason, outputs, replace)

    def retry(self, ids: Any) -> SparkBatch:
        """Make failed sparks pending again, under the same ids and at no cost to the budget.

        Args:
            ids: A batch, one or several sparks, or their ids.

        Returns:
            The sparks to evaluate again.

        Raises:
            InputError: An id is unknown, or its spark has a value or is cancelled.
        """
        with self._changing() as state:
            return state.retry(ids)

    def cancel(self, ids: Any) -> None:
        """Record that pending sparks were never run, and refund their budget.

        Args:
            ids: A batch, one or several sparks, or their ids.

        Raises:
            InputError: An id is unknown, or its spark has a value or has failed.
        """
        with self._changing() as state:
            state.cancel(ids)

    def enqueue(self, x: Any) -> None:
        """Have these designs asked next. One that is already known or queued is skipped, unless with `noisy`.

        Args:
            x: The designs, as an (n, D) array in which a choice is its index, or as dicts by name.

        Raises:
            InputError: A design has the wrong shape or names, or a value that its variable does not allow.
        """
        with self._store.writing() as state:
            state.enqueue(x)

    def focus(self, *expressions: str) -> None:
        """Say where further sparks go, as with `IMFWA.focus`. A run in progress follows with its next spark.

        Args:
            *expressions: Such as "dp <= 0.1" and "top == 20". All must hold, and none lifts the focus.

        Raises:
            InputError: An expression is not valid, or nothing can satisfy them.
        """
        with self._changing() as state:
            state.focus(expressions)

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

        Args:
            x: The designs, as an (n, D) array in which a choice is its index, or as dicts by name.
            objectives: One row per design, as for `tell`.
            constraints: One row per design, as for `tell`.
            extras: One dict per design, which is kept with it.
            keep_outside: Also take designs beyond the bounds or between the steps, as for `IMFWA.add`.

        Returns:
            The (n,) ids. An evaluation that the study already has keeps its id, as with `IMFWA.add`.

        Raises:
            InputError: A shape or a name is wrong, or a design has a value that its variable does not allow.
        """
        with self._changing() as state:
            ids = state.add(x, objectives, constraints, extras, self._counted, keep_outside)
        self._counted.update(ids.tolist())
        return ids

    def result(self) -> Result:
        """Choose the best designs so far.

        Returns:
            At most `archive_size` designs, each labelled with its set.
        """
        return self._store.result()

    def history(self, ids: Any = None) -> History:
        """List the designs, with what became of each.

        Args:
            ids: A batch, sparks or ids to list; None lists every design in the order of the ids.

        Returns:
            A copy, which later calls do not change.

        Raises:
            InputError: An id is unknown.
        """
        with self._store.reading() as state:
            return state.view.history(None if ids is None else rows_named(state.view, ids))

    def to_bytes(self) -> bytes:
        """Save the optimiser's whole state, pending sparks included.

        Returns:
            A saved state, from which `IMFWA.from_bytes` makes an independent optimiser in memory. While a
            reproducible run holds answers back, that optimiser has them too, and searches anew from its
            history.
        """
        with self._store.reading():
            return self._store.with_search().viewer().to_bytes()

    @contextmanager
    def transaction(self) -> Iterator[None]:
        """Make the calls in a `with` block count together or not at all.

        They are on the disk when the block ends, and are undone if an exception ends it. Other writers wait
        meanwhile, so do not evaluate inside. An inner transaction joins the outer one.

        Raises:
            StorageError: The changes cannot be written, or another writer holds the lock for 10 minutes.
        """
        with self._store.writing() as state, state.one_step():
            yield

    def timings(self) -> list[Timing]:
        """List when, and by which worker, the sparks of runs were evaluated.

        Returns:
            A `Timing` for each answer that a run gave, in the order of their arrival.
        """
        records = self._store.records_with("time")
        return [Timing(r["id"], r["worker"], *r["time"]) for r in records if r.keys() >= {"id", "worker"}]

    def holder(self) -> str | None:
        """Say which process is running this study.

        Returns:
            Its process id, host and starting time in words, or None if no run is in progress.
        """
        return locks.holder(self.path)

    def __fspath__(self) -> str:
        return str(self.path)

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.path,)

    def __repr__(self) -> str:
        counts = ", ".join(f"{n} {status}" for status, n in self.counts.items() if n) or "nothing asked"
        return f"<Study {self.path}, budget {self.budget}: {counts}>"

    @contextmanager
    def _changing(self) -> Iterator[StudyState]:
        """A call from outside a reproducible run must meet every answer, so none is held back any longer."""
        with self._store.writing() as state, state.one_step():
            state.release()
            yield state


def job_records(study: Study) -> JobRecords:
    """For the command line. Jobs are a run's business, so they are no part of `Study`'s public face."""
    return JobRecords(study._store)


def fingerprint_of(study: Study) -> Fingerprint:
    with study._store.reading() as state:
        return recorded(state)


def withdrawn_among(study: Study, answers: Mapping[int, Mapping[str, Any]]) -> list[int]:
    """For sheets: the ids whose answers here are values that were taken from them, retried since or not."""
    with study._store.reading() as state:
        rows = rows_named(state.view, list(answers)).tolist()
        divide = state.view.problem.answer_form.divide
        return [
            spark
            for spark, row in zip(answers, rows, strict=True)
            if row in state.view.withdrawn
            and was_withdrawn(state.view, row, reading_of(*divide(answers[spark])))
        ]
