"""How soon `imfwa --help` and `imfwa status` answer, against `optuna --help`. Target: no slower."""

import os
import shutil
import statistics
import subprocess
import sysconfig
import tempfile
import time

from asktell_imfwa import benchmarks
from asktell_imfwa.adapters import Study

ROUNDS = 15
EVALUATIONS = 2_000


def make_study(folder):
    benchmark = benchmarks.get("MMF1")
    study = Study.create(folder, benchmark.problem, budget=EVALUATIONS, seed=1)
    while not study.done:
        batch = study.ask()
        study.tell(batch, benchmark.evaluate(batch.x))


def seconds(program, *arguments):
    path = shutil.which(program, path=sysconfig.get_path("scripts"))
    start = time.perf_counter()
    subprocess.run([path, *arguments], check=True, stdout=subprocess.DEVNULL)
    return time.perf_counter() - start


def main():
    with tempfile.TemporaryDirectory() as folder:
        make_study(folder)
        # Both sides start from cached bytecode, as installed packages do.
        os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
        os.environ["PYTHONPYCACHEPREFIX"] = f"{folder}/bytecode"
        commands = {
            "optuna --help": ["optuna", "--help"],
            "imfwa --help": ["imfwa", "--help"],
            f"imfwa status, {EVALUATIONS:,} evaluations": ["imfwa", "status", folder],
        }
        # Taking turns spreads the machine's moods over all commands. The first round warms the caches.
        rounds = [[seconds(*command) for command in commands.values()] for _ in range(ROUNDS + 1)][1:]
    medians = [statistics.median(times) for times in zip(*rounds, strict=True)]
    print(f"Median of {ROUNDS} starts. Target: a ratio of at most 1.")
    for name, median in zip(commands, medians, strict=True):
        print(f"{name:<34}{median:6.3f} s   ratio {median / medians[0]:.2f}")


if __name__ == "__main__":
    main()
