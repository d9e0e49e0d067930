"""Running algorithms on problems and seeds. Every answer and score is kept on disk, and never made twice."""

import hashlib
import time
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from importlib.metadata import version

import numpy as np
import peers

from asktell_imfwa import PaperSettings
from asktell_imfwa.adapters.cli.bench.parallel import over_seeds
from asktell_imfwa.adapters.cli.bench.runs import finish, start
from asktell_imfwa.adapters.cli.bench.scoring import Reference, Score
from asktell_imfwa.arrays import Floats
from asktell_imfwa.search.paper import PaperSearch
from asktell_imfwa.settings import read_settings

from . import fireworks, rivals
from .population import designs

REVISION = 1
"""Raise this when an algorithm of this folder changes, so that its kept runs are not read."""


@dataclass(frozen=True)
class Run(Score):
    answer: Floats
    seconds: float
    """The CPU time, evaluations included."""
    probabilities: Floats
    """p(1) as each explosion began. Empty for other algorithms than IMFWA."""

    @property
    def inverse_psp(self):
        return 1 / self.psp if self.psp else np.inf


@dataclass(frozen=True)
class Algorithm:
    name: str
    solve: Callable
    """From a benchmark, a seed and the settings to the answer's designs and the course of p."""
    settings: PaperSettings | None = None


def imfwa(variant="paper", **changes):
    return Algorithm("IMFWA", _by_generation, read_settings({"name": variant, **changes}))


def _by_generation(benchmark, seed, settings):
    answer, probabilities = fireworks.imfwa(benchmark, _generator(seed), settings)
    return designs(benchmark, answer.unit), probabilities


def _by_ask_and_tell(benchmark, seed, settings):
    return finish(start(benchmark, seed, variant=settings), benchmark.evaluate).result().x, []


def _rival(function, benchmark, seed, settings):
    answer = function(benchmark, _generator(seed), **{"graft": settings} if settings else {})
    return designs(benchmark, answer.unit), []


def _omni(benchmark, seed, _):
    protocol = benchmark.budget, benchmark.archive_size
    return peers.run(peers.OMNI, benchmark.problem, benchmark.evaluate, *protocol, seed).answer, []


def _generator(seed):
    return np.random.default_rng([0, seed])  # as a new `IMFWA` seeds its own


ALGORITHMS = {
    "IMFWA": imfwa(),
    "IMFWA by ask and tell": Algorithm("IMFWA_ask_tell", _by_ask_and_tell, PaperSettings()),
    **{name: imfwa(name) for name in ("MFWA_a", "MFWA_s", "MFWA", "IMFWA_D", "IMFWA_O")},
    **{
        name: Algorithm(name, partial(_rival, function), graft)
        for name, function, graft in [
            ("MO_Ring_PSO_SCD", rivals.ring_pso, None),
            ("IMO_Ring_PSO_SCD", rivals.ring_pso, PaperSettings()),
            ("MODE", rivals.mode, None),
            ("IMODE", rivals.mode, PaperSettings()),
            ("DN-NSGA-II", rivals.dn_nsga2, None),
        ]
    },
    "Omni-optimizer": Algorithm(f"{peers.OMNI}-{version('pymoo')}", _omni),
}


def run_all(algorithms, names, seeds, arguments):
    """The runs by algorithm and problem, scored on the local sets too."""
    references = {name: Reference.load(name, arguments.reference, local=True) for name in names}
    jobs = {
        (key, name): partial(run_once, algorithm, reference, arguments.cache)
        for name, reference in references.items()
        for key, algorithm in algorithms.items()
    }
    runs = over_seeds(jobs, seeds, arguments.workers)
    return {key: {name: runs[key, name] for name in names} for key in algorithms}


def run_once(algorithm, reference, cache, seed):
    benchmark, settings = reference.benchmark, algorithm.settings
    folder = cache / f"{algorithm.name}-{PaperSearch.revision}.{REVISION}"
    if settings:
        folder /= "-".join(map(str, settings.model_dump().values()))
    stem = f"{benchmark.name}-{peers.fingerprint(benchmark)}-{seed}"

    def solve():
        started = time.process_time()
        answer, probabilities = algorithm.solve(benchmark, seed, settings)
        return {"answer": answer, "probabilities": probabilities, "seconds": time.process_time() - started}

    run = peers.cached(folder / f"{stem}.npz", solve)
    digest = hashlib.sha256(reference.pareto_set.tobytes()).hexdigest()[:8]
    score = peers.cached(folder / f"{stem}-on-{digest}.npz", lambda: vars(reference.score(run["answer"])))
    return Run(**{name: array if array.ndim else array.item() for name, array in (run | score).items()})
