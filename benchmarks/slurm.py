"""Kills a run on a real Slurm again and again, and counts the executions and the calls of squeue.

    python benchmarks/slurm.py [--jobs 200] [--kills 20] [--workers 12] [--seed 0]
    python benchmarks/slurm.py --limits

It starts a Slurm of its own with 8 CPUs, which needs root and `.ci/unpack-slurm`. Every other kill comes as
soon as sbatch is called, and the rest at a random moment. The exit code is 1 if a target is missed.

`--limits` instead lets jobs run out of time and memory, in a queue that holds three. That takes minutes,
since Slurm checks time limits and makes room in its queue only now and then.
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

from asktell_imfwa import Choice, Problem
from asktell_imfwa.adapters import Study

PROBLEM = Problem.box([0, 0], [1, 1], n_objectives=2)
SOLVER = "echo {{id}} >>../../ran; sleep {{x1:.2f}}; echo f1={{x1:.17g}} f2={{x2:.17g}}"
LONGEST_SBATCH = 0.05  # seconds from its call to a kill that is meant to come around it
LONGEST_LIFE = 2.0  # seconds from a run's first sbatch to any other kill
LIMITS = {  # a solver, and the reason that its design must get
    "sleep 600": "the Slurm job ran out of time (its time limit in Slurm)",
    "{ head -c 100M /dev/zero; sleep 600; } | tail": "the Slurm job ran out of memory",
    **{f"echo f={i}": "" for i in range(3)},
}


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
    with local_slurm(MinJobAge=2) as cluster, tempfile.TemporaryDirectory() as scratch:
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


def meet_limits():
    with local_slurm(MaxJobCount=3, MinJobAge=2) as cluster, tempfile.TemporaryDirectory() as scratch:
        folder, options = Path(scratch, "study"), {"time": 1, "mem": "50M"}
        problem = Problem(variables={"solver": Choice(list(LIMITS))}, objectives={"f": "min"})
        table = {"command": ["sh", "-c", "{{solver}}"], "workers": len(LIMITS), "slurm": options}
        Study.create(folder, problem, budget=len(LIMITS), seed=0, effort="quick", evaluate=table)
        code, history = start_run(folder, cluster).wait(), Study.open(folder).history()
    found = {
        params["solver"]: (reason or "").partition("\n")[0]
        for params, reason in zip(history.params, history.reasons, strict=True)
    }
    for solver, reason in found.items():
        print(f"{solver:<50}{reason or 'no failure'}")
    return bool(code) or found != LIMITS


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--jobs", type=int, default=200)
    parser.add_argument("--kills", type=int, default=20)
    parser.add_argument("--workers", type=int, default=12)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--limits", action="store_true")
    options = parser.parse_args()
    if reason := why_not():
        sys.exit(reason)
    sys.exit(
        meet_limits() if options.limits else main(options.jobs, options.kills, options.workers, options.seed)
    )
