"""How long a solver lives on after it has printed a line of `fail_if`, here and as a Slurm job.

The solver notes the time when it prints the line, and then a hundred times a second until it is ended.
"""

import os
import statistics
import sys
import tempfile
from contextlib import suppress
from pathlib import Path

from local_slurm import local_slurm, why_not

from asktell_imfwa import Problem, SimulatorError
from asktell_imfwa.adapters import Command, optimize

RUNS = 20
PROBLEM = Problem(variables={"delay": [0.5, 3.0]}, objectives={"f": "min"})
SOLVER = """
import sys, time
time.sleep(float(sys.argv[1]))
with open("alive", "w", buffering=1) as alive:
    print(time.time(), file=alive)
    print("residual = 1e19")
    for _ in range(3000):
        time.sleep(0.01)
        print(time.time(), file=alive)
"""


def measure(where, slurm):
    fail_if = {"pattern": r"residual = (\S+)", "above": 1e3}
    command = Command([sys.executable, "-c", SOLVER, "{{delay}}"], fail_if=fail_if, slurm=slurm)
    with tempfile.TemporaryDirectory() as study:
        with suppress(SimulatorError):  # every design diverges
            options = {"effort": "quick", "workers": 4, "max_failures": 0, "progress": False}
            optimize(command, PROBLEM, budget=RUNS, seed=1, study=study, **options)
        notes = [path.read_text().split() for path in Path(study).glob("evaluations/*/alive")]
    seconds = [float(times[-1]) - float(times[0]) for times in notes]
    median, most = statistics.median(seconds), max(seconds)
    print(f"{where}: {len(seconds)} solvers ended after {median:.2f} s (median), {most:.2f} s at most")
    return len(seconds) == RUNS and most < 2


def main():
    met = measure("here", None)
    if reason := why_not():
        print(f"Slurm: not measured, since {reason}")
        return met
    with local_slurm() as cluster:
        os.environ["PATH"] = cluster.path
        return measure("Slurm", {}) and met


if __name__ == "__main__":
    sys.exit(not main())
