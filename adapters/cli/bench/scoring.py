"""Run the optimiser on the benchmarks, on all cores, and score it: for `imfwa bench` and the scripts."""

import multiprocessing
import os
import signal
import threading
import zipfile
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Sequence
from concurrent.futures import ProcessPoolExecutor, as_completed
from contextlib import contextmanager
from dataclasses import dataclass
from fnmatch import fnmatchcase
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
from rich.console import Console
from rich.progress import track

from asktell_imfwa import IMFWA, InputError, benchmarks, indicators
from asktell_imfwa.arrays import Floats
from asktell_imfwa.benchmarks import Benchmark

from ...threads import THREAD_LIMITS

Key = TypeVar("Key", bound=Hashable)
Outcome = TypeVar("Outcome")

OWN_REFERENCE_POINTS = 2000
FOUND_WITHIN = 0.01
"""A true set is found if a design lies this near to it, as a share of the box's diagonal."""


@dataclass(frozen=True)
class Score:
    """How well one run's designs cover a benchmark's true sets and front."""

    igdx: float
    igdf: float
    psp: float
    sets_found: int


@dataclass(frozen=True)
class Reference:
    """The points that a run on a benchmark is scored against."""

    benchmark: Benchmark
    pareto_set: Floats
    pareto_front: Floats

    @classmethod
    def load(cls, name: str, folder: Path | None, *, local: bool = False) -> "Reference":
        """The official sets in `folder`, or without one our own. `local` adds the local sets."""
        benchmark = benchmarks.get(name)
        if folder is None:
            n = OWN_REFERENCE_POINTS
            return cls(
                benchmark, benchmark.pareto_set(n, local=local), benchmark.pareto_front(n, local=local)
            )
        path = folder / "reference" / f"{benchmark.name}.npz"
        suffix = "_global" if benchmark.has_local_sets and not local else ""
        try:
            with path.open("rb") as file, np.load(file) as official:
                return cls(benchmark, official["ps" + suffix], official["pf" + suffix])
        except (OSError, EOFError, KeyError, TypeError, ValueError, zipfile.BadZipFile) as error:
            cause = error.strerror if isinstance(error, OSError) else "it is no .npz file of reference sets"
            raise InputError(f"cannot read the official sets of {name} from {path}: {cause}") from None

    @property
    def n_sets(self) -> int:
        """The number of true global sets, in which touching halves count as two."""
        return int(self.benchmark.equivalent_sets(1).shape[1])

    def score(self, x: Floats) -> Score:
        """Score the designs `x` (n, D)."""
        problem, true_sets = self.benchmark.problem, self.benchmark.equivalent_sets(200).swapaxes(0, 1)
        reach = FOUND_WITHIN * np.linalg.norm(problem.upper - problem.lower)
        return Score(
            igdx=indicators.igdx(x, self.pareto_set),
            igdf=indicators.igdf(self.benchmark.evaluate(x), self.pareto_front),
            psp=indicators.psp(x, self.pareto_set),
            sets_found=sum(
                bool((np.linalg.norm(one[:, None] - x, axis=2) < reach).any()) for one in true_sets
            ),
        )


def select(words: Iterable[str]) -> list[str]:
    """The benchmarks meant by names, suites and patterns such as "IDMP_M2*", each once."""
    chosen: list[str] = []
    for word in words:
        pattern = word.casefold()
        chosen += [
            name
            for name in benchmarks.names()
            if fnmatchcase(name.casefold(), pattern) or benchmarks.get(name).suite.casefold() == pattern
        ] or [benchmarks.get(word).name]
    return list(dict.fromkeys(chosen))


def finish(optimizer: IMFWA, evaluate: Callable[[Floats], Floats], batch_size: int | None = None) -> IMFWA:
    """Spend the budget on `evaluate`, which gives the objectives and then the constraints of a batch."""
    while not optimizer.done:
        batch = optimizer.ask(batch_size)
        objectives, constraints = np.hsplit(evaluate(batch.x), [optimizer.problem.n_objectives])
        optimizer.tell(batch, objectives, constraints if constraints.size else None)
    return optimizer


def start(benchmark: Benchmark, seed: int, **options: Any) -> IMFWA:
    """An optimiser with the benchmark's own budget and archive size, unless `options` give others."""
    protocol: dict[str, Any] = {"budget": benchmark.budget, "archive_size": benchmark.archive_size}
    given = {name: value for name, value in options.items() if value is not None}
    return IMFWA(benchmark.problem, seed=seed, **protocol | given)


def measure(reference: Reference, seed: int, **options: Any) -> Score:
    """Run the optimiser once, with `options` as in `start`, and score its result."""
    benchmark = reference.benchmark
    return reference.score(finish(start(benchmark, seed, **options), benchmark.evaluate).result().x)


def over_seeds(
    jobs: Mapping[Key, Callable[[int], Outcome]], seeds: Sequence[int], workers: int | None = None
) -> dict[Key, list[Outcome]]:
    """Call each job with each seed, in worker processes, and give each job's outcomes in the seeds' order."""
    with _pool(workers) as pool:
        futures = {(key, seed): pool.submit(job, seed) for seed in seeds for key, job in jobs.items()}
        for future in _with_progress(as_completed(futures.values()), len(futures)):
            future.result()
    return {key: [futures[key, seed].result() for seed in seeds] for key in jobs}


def median(outcomes: Iterable[object], field: str) -> float:
    return float(np.median([getattr(outcome, field) for outcome in outcomes]))


def geometric_mean(values: Iterable[float]) -> float:
    with np.errstate(divide="ignore", invalid="ignore"):
        return float(np.exp(np.log(list(values)).mean()))


def markdown_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> list[str]:
    """The lines of an aligned table, with floats to four digits and None left blank."""
    cells = [
        [f"{value:.4g}" if isinstance(value, float) else "" if value is None else str(value) for value in row]
        for row in (header, *rows)
    ]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    cells.insert(1, ["-" * width for width in widths])
    return [f"| {' | '.join(map(str.ljust, row, widths))} |" for row in cells]


@contextmanager
def _pool(workers: int | None) -> Iterator[ProcessPoolExecutor]:
    # BLAS reads these as it loads, so the workers must inherit them.
    unset = [name for name in THREAD_LIMITS if name not in os.environ]
    os.environ.update(dict.fromkeys(unset, "1"))
    pool = ProcessPoolExecutor(workers, multiprocessing.get_context("spawn"), _end_with_the_parent)
    try:
        yield pool
    finally:
        pool.shutdown(cancel_futures=True)
        for name in unset:
            del os.environ[name]


def _end_with_the_parent() -> None:
    """Make this worker end, without a traceback, on Ctrl-C or when its parent is killed."""

    def watch() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_DFL)
    threading.Thread(target=watch, daemon=True).start()


def _with_progress(items: Iterable[Outcome], total: int) -> Iterable[Outcome]:
    """A bar on a terminal, and a plain line at each tenth in a log."""
    console = Console(stderr=True)
    if console.is_terminal:
        yield from track(items, f"{total} runs", total=total, console=console, transient=True)
        return
    for done, item in enumerate(items, 1):
        yield item
        if 10 * done // total > 10 * (done - 1) // total:
            console.out(f"{done} of {total} runs done")
