"""How well designs cover a benchmark's true sets and front, and averages of such scores."""

import zipfile
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from asktell_imfwa import InputError, benchmarks, indicators
from asktell_imfwa.arrays import Floats
from asktell_imfwa.benchmarks import Benchmark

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


def median(scores: Iterable[object], field: str) -> float:
    return float(np.median([getattr(score, field) for score in scores]))


def geometric_mean(values: Iterable[float]) -> float:
    with np.errstate(divide="ignore", invalid="ignore"):
        return float(np.exp(np.log(list(values)).mean()))
