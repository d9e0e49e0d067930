"""Kills a run on a real Slurm again and again, and counts the executions and the calls of squeue.

    python benchmarks/slurm.py [--jobs 200] [--kills 20] [--workers 12] [--seed 0]

It starts a Slurm of its own with 8 CPUs, which needs root and `.ci/unpack-slurm`. Every other kill comes as
soon as sbatch is called, and the rest at a random moment. The exit code is 1 if a target is missed.
"""

import argparse
import random
import subprocess
import sys
import tempfile
import time
from itertools import pairwise
from os import environ
from pathlib import Path

from local_slurm import local_slurm, why_not

from asktell_imfwa import Problem
from asktell_imfwa.adapters import Study

PROBLEM = Problem.box([0, 0], [1, 1], n_objectives=2)
SOLVER = "echo {{id}} >>../../ran; sleep {{x1:.2f}}; echo f1={{x1:.17g}} f2={{x2:.17g}}"
LONGEST_SBATCH = 0.05  # seconds from its call to a kill that is meant to come around it
LONGEST_LIFE = 2.0  # seconds from a run's first sbatch to any other kill


def start_run(folder, cluster):
    command = [sys.executable, "-m", "asktell_imfwa", "run", str(folder), "--no-progress"]
    return subprocess.Popen(command, env=environ | {"PATH": cluster.path}, stdout=subprocess.DEVNULL)


def run_and_kill(folder, cluster, n_calls, delay):
    """Kill a run `delay` seconds after it has called sbatch so often. False if it ended before that."""
    run, target = start_run(folder, cluster), len(cluster.calls("sbatch")) + n_calls
    while run.poll() is None and len(cluster.calls("sbatch")) < target:
        time.sleep(0.005)
    time.sleep(delay)
    run.kill()
    return run.wait() < 0


def main(n_jobs, n_kills, workers, seed):
    rng, began = random.Random(seed), time.monotonic()
    with local_slurm(min_job_age=2) as cluster, tempfile.TemporaryDirectory() as scratch:
        folder, table = Path(scratch, "study"), {"command": SOLVER, "shell": True, "workers": workers}
        Study.create(
            folder, PROBLEM, budget=n_jobs, seed=seed, effort="quick", evaluate=table | {"slurm": {}}
        )
        killed = 0
        for kill in range(n_kills):
            if kill % 2:
                n_calls, delay = 1, rng.uniform(0, LONGEST_LIFE)
            else:
                n_calls, delay = rng.randint(1, max(n_jobs // n_kills, 1)), rng.uniform(0, LONGEST_SBATCH)
            killed += run_and_kill(folder, cluster, n_calls, delay)
        if start_run(folder, cluster).wait():
            sys.exit("the last run failed")
        history, executions = Study.open(folder).history(), (folder / "ran").read_text().split()
        answers = int((history.f == history.x).all(axis=1).sum())
        looks, submissions, left = cluster.calls("squeue"), len(cluster.calls("sbatch")), len(cluster.queue())
    gap = min(b - a for a, b in pairwise(looks))
    print(f"{n_jobs} jobs, {killed} kills, {submissions} calls of sbatch, {time.monotonic() - began:.0f} s")
    print(f"right answers:                  {answers}  (target: {n_jobs})")
    print(f"executions:                     {len(executions)}  (target: {n_jobs})")
    print(f"jobs left in the queue:         {left}  (target: 0)")
    print(f"shortest gap in {len(looks)} squeue calls: {gap:.2f} s  (target: 1 or more)")
    return (answers, len(executions), killed, left) != (n_jobs, n_jobs, n_kills, 0) or gap < 1


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--jobs", type=int, default=200)
    parser.add_argument("--kills", type=int, default=20)
    parser.add_argument("--workers", type=int, default=12)
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    sys.exit(why_not() or main(options.jobs, options.kills, options.workers, options.seed))
