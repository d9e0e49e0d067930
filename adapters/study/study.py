"""The optimiser's methods on a study folder."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple, Self

from asktell_imfwa import ExtendedSettings, History, PaperSettings, Problem, Result, SparkBatch
from asktell_imfwa.arrays import Floats, Ints
from asktell_imfwa.errors import InputError

from .config import Config, plain_settings
from .settings import set_budget
from .state import State
from .storage import locks
from .store import Store, study_folder


class Timing(NamedTuple):
    """When a run's worker evaluated a spark, in seconds since the epoch."""

    id: int
    worker: int
    started: float
    ended: float


class Study:
    """An optimiser that lives in a folder. Get one from `Study.open` or `Study.create`.

    The methods and properties are those of `IMFWA`. A change is on the disk when its call returns, and a call
    that raises has changed nothing. Every call first takes in what other processes have written. Only changes
    need a lock or a writable folder, and nothing stays open in between, so there is nothing to close.
    """

    def __init__(self, path: str | PathLike[str]) -> None:
        self._store = Store(study_folder(path))

    @classmethod
    def open(cls, path: str | PathLike[str]) -> Self:
        """The study in any folder that has a study.toml. No code in that folder is run."""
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
        evaluate: Mapping[str, Any] | None = None,
    ) -> Self:
        """Make a study, with `IMFWA`'s arguments and the [evaluate] table written into its study.toml."""
        from .creation import create_if_missing

        folder = study_folder(path)
        settings = {"budget": budget, "seed": seed, "archive_size": archive_size}
        settings_of_search = {"variant": variant, "tolerance": tolerance}
        if not create_if_missing(folder, problem, {**settings, **settings_of_search}, evaluate):
            raise InputError(f"{folder} is a study already; open it, or choose another folder")
        return cls(folder)

    @property
    def path(self) -> Path:
        return self._store.folder

    @property
    def config(self) -> Config:
        """What study.toml says."""
        return self._store.config

    @property
    def problem(self) -> Problem:
        return self.config.problem

    @property
    def settings(self) -> ExtendedSettings | PaperSettings:
        with self._store.reading() as state:
            return state.optimizer.settings

    @property
    def seed(self) -> int:
        with self._store.reading() as state:
            return state.optimizer.seed

    @property
    def archive_size(self) -> int:
        with self._store.reading() as state:
            return state.optimizer.archive_size

    @property
    def budget(self) -> int | None:
        with self._store.reading() as state:
            return state.optimizer.budget

    @budget.setter
    def budget(self, budget: int | None) -> None:
        checked = plain_settings(self.problem, {"budget": budget}).get("budget")
        with self._store.writing() as state:
            set_budget(state, checked, by="call")

    @property
    def spent(self) -> int:
        with self._store.reading() as state:
            return state.optimizer.spent

    @property
    def counts(self) -> dict[str, int]:
        with self._store.reading() as state:
            return state.counts

    @property
    def pending(self) -> SparkBatch:
        with self._store.reading() as state:
            return state.view.pending

    @property
    def queued(self) -> Floats:
        with self._store.reading() as state:
            return state.optimizer.queued

    @property
    def done(self) -> bool:
        with self._store.reading() as state:
            return state.view.done

    def ask(self, n: int | None = None) -> SparkBatch:
        """New sparks. They are the caller's to evaluate: no run will take them."""
        with self._changing() as state:
            return state.ask(n)

    def tell(
        self, ids: Any, objectives: Any, constraints: Any = None, *, extras: Any = None, replace: bool = False
    ) -> None:
        with self._changing() as state:
            state.tell(ids, objectives, constraints, extras, replace=replace)

    def fail(self, ids: Any, reason: str = "no reason was given") -> None:
        with self._changing() as state:
            state.fail(ids, reason)

    def retry(self, ids: Any) -> SparkBatch:
        with self._changing() as state:
            return state.retry(ids)

    def cancel(self, ids: Any) -> None:
        with self._changing() as state:
            state.cancel(ids)

    def enqueue(self, x: Any) -> None:
        with self._store.writing() as state:
            state.enqueue(x)

    def add(self, x: Any, objectives: Any, constraints: Any = None, *, extras: Any = None) -> Ints:
        with self._changing() as state:
            return state.add(x, objectives, constraints, extras)

    def result(self) -> Result:
        with self._store.reading() as state:
            return state.view.result()

    def history(self, ids: Any = None) -> History:
        with self._store.reading() as state:
            return state.view.history(ids)

    def to_bytes(self) -> bytes:
        """A saved state, from which `IMFWA.from_bytes` makes a twin in memory."""
        with self._store.reading() as state:
            return state.view.to_bytes()

    @contextmanager
    def transaction(self) -> Iterator[None]:
        """Make the calls inside one step, which is durable at the end, and undone if an exception ends it.

        Other writers wait meanwhile, so do not evaluate inside. An inner transaction joins the outer one.
        """
        with self._store.writing() as state, state.one_step():
            yield

    def timings(self) -> list[Timing]:
        """A record of each answer that a run gave, in the order of their arrival."""
        records = self._store.journal.records()
        return [
            Timing(r["id"], r["worker"], *r["time"]) for r in records if r.keys() >= {"id", "worker", "time"}
        ]

    def holder(self) -> str | None:
        """The process that is running this study, in words; None if there is none."""
        return locks.holder(self.path)

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.path,)

    def __repr__(self) -> str:
        counts = ", ".join(f"{n} {status}" for status, n in self.counts.items() if n) or "nothing asked"
        return f"<Study {self.path}, budget {self.budget}: {counts}>"

    @contextmanager
    def _changing(self) -> Iterator[State]:
        """A call from outside a reproducible run must meet every answer, so none is held back any longer."""
        with self._store.writing() as state, state.one_step():
            state.release(sorted(state.held))
            yield state
