"""Kills runs of the default search at random moments, and checks what the kills cost.

    python benchmarks/kills.py [--kills 1000] [--budget 150] [--seed 0]

Studies with one worker and with three take turns. Each is run by `imfwa run`, killed with SIGKILL and run
again until its budget is spent. After every kill, each answer that was ever in the journal must still be in
the study, and every process of the run must end by itself. A study with one worker must end bit for bit as
its twin that was never killed. The exit code is 1 if any of that fails. It needs Linux or macOS.
"""

import argparse
import itertools
import json
import os
import random
import shutil
import subprocess
import sys
import tempfile
import time
import uuid
from collections import Counter
from contextlib import suppress
from pathlib import Path

import psutil

from asktell_imfwa import Problem
from asktell_imfwa.adapters import Study

PROBLEM = Problem.box([-3, -3, -3], [3, 3, 3], n_objectives=2)
MODEL = """
import time

def simulate(x):
    time.sleep(0.01)
    if x[2] > 2.5:
        raise ValueError("diverged")
    rest = x[1] ** 2 + x[2] ** 2
    return (abs(x[0]) - 1) ** 2 + rest, (abs(x[0]) - 2) ** 2 + rest
"""
MARK = "IMFWA_KILLS_RUN"  # in the environment of every process that one run starts
GRACE = 10.0  # seconds that a killed run's processes have to end
LONGEST_LIFE = 0.3  # seconds from a run's first answer to its kill
SHARE_AT_START = 0.2  # of the kills, which come at any moment of the start-up instead


def new_study(folder, budget, seed, workers):
    Study.create(
        folder,
        PROBLEM,
        budget=budget,
        seed=seed,
        evaluate={"function": "model.py:simulate", "workers": workers},
    )
    (folder / "model.py").write_text(MODEL)
    return folder


def start_run(folder, mark=""):
    command = [sys.executable, "-m", "asktell_imfwa", "run", str(folder), "--no-progress"]
    return subprocess.Popen(
        command, env=os.environ | {MARK: mark}, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
    )


def journal_bytes(folder):
    with suppress(FileNotFoundError):
        return (folder / "journal.jsonl").read_bytes()
    return b""


def journalled_answers(folder):
    """The outputs of each answer in a whole step, read without the package. A failure has None."""
    answers, step = {}, {}
    for line in journal_bytes(folder).split(b"\n")[:-1]:
        record = json.loads(line)
        if record["op"] in ("tell", "fail"):
            step[record["id"]] = record.get("outputs")
        if "more" not in record:
            answers, step = answers | step, {}
    return answers


def n_lost(folder, answers):
    history = Study.open(folder).history()
    rows = zip(history.ids.tolist(), history.status, history.outputs, strict=True)
    kept = {spark: outputs or None for spark, status, outputs in rows if status != "pending"}
    return sum(spark not in kept or kept[spark] != outputs for spark, outputs in answers.items())


def processes_with(mark):
    found = []
    for process in psutil.process_iter():
        with suppress(psutil.Error):
            if process.environ().get(MARK) == mark and process.status() != psutil.STATUS_ZOMBIE:
                found.append(process)
    return found


def n_left_behind(mark):
    deadline = time.monotonic() + GRACE
    while (left := processes_with(mark)) and time.monotonic() < deadline:
        time.sleep(0.05)
    for process in left:
        with suppress(psutil.Error):
            process.kill()
    return len(left)


def run_and_kill(folder, rng, start_up):
    """Whether the kill came before the run's end, and how many processes outlived it."""
    mark, before = uuid.uuid4().hex, len(journalled_answers(folder))
    run = start_run(folder, mark)
    if rng.random() < SHARE_AT_START:
        time.sleep(rng.uniform(0, start_up))
    else:
        while run.poll() is None and len(journalled_answers(folder)) == before:
            time.sleep(0.02)
        time.sleep(rng.uniform(0, LONGEST_LIFE))
    run.kill()
    if run.wait() > 0:
        sys.exit(f"a run of {folder} ended with exit code {run.returncode}")
    return run.returncode < 0, n_left_behind(mark)


def run_to_the_end(folder):
    began = time.monotonic()
    if start_run(folder).wait():
        sys.exit(f"{folder} could not be run to its end")
    return time.monotonic() - began


def main(n_kills, budget, seed):
    rng, found = random.Random(seed), Counter()
    with tempfile.TemporaryDirectory() as scratch:
        start_up = run_to_the_end(new_study(Path(scratch, "empty"), 1, seed, 1))
        for number, workers in enumerate(itertools.cycle([1, 3])):
            if found["kills"] >= n_kills:
                break
            folder, answers = new_study(Path(scratch, f"study-{number}"), budget, seed + number, workers), {}
            while found["kills"] < n_kills and not Study.open(folder).done:
                killed, left = run_and_kill(folder, rng, start_up)
                answers = journalled_answers(folder) | answers  # an answer that changed counts as lost
                found.update(kills=killed, left=left, lost=n_lost(folder, answers))
            run_to_the_end(folder)
            found.update(studies=1, answers=len(answers), lost=n_lost(folder, answers))
            if workers == 1:
                killed_state = Study.open(folder).to_bytes()
                shutil.rmtree(folder)  # the twin takes its place, since tracebacks name the model's path
                run_to_the_end(new_study(folder, budget, seed + number, workers))
                found.update(compared=1, differing=int(Study.open(folder).to_bytes() != killed_state))
            print(f"{found['kills']:,} kills in {found['studies']} studies", file=sys.stderr)
    print(f"{found['kills']:,} kills in {found['studies']} studies of {budget} evaluations")
    print(f"journalled answers lost:        {found['lost']} of {found['answers']:,}  (target: 0)")
    print(f"processes left behind:          {found['left']}  (target: 0)")
    print(f"one worker, unlike its twin:    {found['differing']} of {found['compared']}  (target: 0)")
    return any(found[fault] for fault in ("lost", "left", "differing"))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--kills", type=int, default=1000)
    parser.add_argument("--budget", type=int, default=150, help="evaluations in each study")
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    sys.exit(main(options.kills, options.budget, options.seed))
