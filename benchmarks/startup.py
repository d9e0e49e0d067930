"""How soon `imfwa --help` and `imfwa status` answer, against `optuna --help`. Target: no slower."""

import os
import shutil
import statistics
import subprocess
import sysconfig
import tempfile
import time

from asktell_imfwa import benchmarks
from asktell_imfwa.adapters import Study, optimize

ROUNDS = 15
EVALUATIONS = 2_000


def make_studies(at_rest, under_way):
    """A study as a run or a command leaves it, and one that has gone on since its last checkpoint."""
    benchmark = benchmarks.get("MMF1")

    options = {"budget": EVALUATIONS, "seed": 1, "vectorized": True, "progress": False}
    optimize(benchmark.evaluate, benchmark.problem, study=at_rest, **options)
    shutil.copytree(at_rest, under_way)
    study = Study.open(under_way)
    study.budget = 2 * EVALUATIONS
    for _ in range(40):
        batch = study.ask(1)
        study.tell(batch, benchmark.evaluate(batch.x))


def seconds(program, *arguments):
    path = shutil.which(program, path=sysconfig.get_path("scripts"))
    start = time.perf_counter()
    subprocess.run([path, *arguments], check=True, stdout=subprocess.DEVNULL)
    return time.perf_counter() - start


def main():
    with tempfile.TemporaryDirectory() as folder:
        at_rest, under_way = f"{folder}/at-rest", f"{folder}/under-way"
        make_studies(at_rest, under_way)
        # Both sides start from cached bytecode, as installed packages do.
        os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
        os.environ["PYTHONPYCACHEPREFIX"] = f"{folder}/bytecode"
        commands = {
            "optuna --help": ["optuna", "--help"],
            "imfwa --help": ["imfwa", "--help"],
            "imfwa status, at rest": ["imfwa", "status", at_rest],
            "imfwa status, under way": ["imfwa", "status", under_way],
        }
        # Taking turns spreads changes in load over all commands. The first round warms the caches.
        rounds = [[seconds(*command) for command in commands.values()] for _ in range(ROUNDS + 1)][1:]
    medians = [statistics.median(times) for times in zip(*rounds, strict=True)]
    print(f"Median of {ROUNDS} starts, with {EVALUATIONS:,} evaluations. Target: a ratio of at most 1.")
    for name, median in zip(commands, medians, strict=True):
        print(f"{name:<26}{median:6.3f} s   ratio {median / medians[0]:.2f}")


if __name__ == "__main__":
    main()
