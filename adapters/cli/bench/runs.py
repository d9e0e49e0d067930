"""Choosing benchmarks, and running the optimiser on one."""

from collections.abc import Callable, Iterable
from fnmatch import fnmatchcase
from typing import Any

import numpy as np

from asktell_imfwa import IMFWA, benchmarks
from asktell_imfwa.arrays import Floats
from asktell_imfwa.benchmarks import Benchmark

from .scoring import Reference, Score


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


def start(benchmark: Benchmark, seed: int, **options: Any) -> IMFWA:
    """An optimiser with the benchmark's own budget and archive size, unless `options` give others."""
    protocol: dict[str, Any] = {"budget": benchmark.budget, "archive_size": benchmark.archive_size}
    given = {name: value for name, value in options.items() if value is not None}
    return IMFWA(benchmark.problem, seed=seed, **protocol | given)


def finish(optimizer: IMFWA, evaluate: Callable[[Floats], Floats], batch_size: int | None = None) -> IMFWA:
    """Spend the budget on `evaluate`, which gives the objectives and then the constraints of a batch."""
    while not optimizer.done:
        batch = optimizer.ask(batch_size)
        objectives, constraints = np.hsplit(evaluate(batch.x), [optimizer.problem.n_objectives])
        optimizer.tell(batch, objectives, constraints if constraints.size else None)
    return optimizer


def measure(reference: Reference, seed: int, **options: Any) -> Score:
    """Run the optimiser once, with `options` as in `start`, and score its result."""
    benchmark = reference.benchmark
    return reference.score(finish(start(benchmark, seed, **options), benchmark.evaluate).result().x)
