"""A small mixed problem, and ways to fill, compare and run studies of it."""

import json
import subprocess
import sys
import textwrap

import numpy as np

from asktell_imfwa import Choice, Integer, Problem, Real
from asktell_imfwa.adapters.runner.recording import Answer
from asktell_imfwa.adapters.runner.session import open_session
from asktell_imfwa.adapters.study.storage.journal import decode_line, encode_line

from ...repository import ROOT

# The problem of tests/fixtures, so it must never change.
PROBLEM = Problem(
    variables={
        "length": Real(0, 1),
        "c": Real(1e-9, 1e-6, log=True),
        "turns": Integer(1, 9),
        "core": Choice(["air", "ferrite"]),
    },
    objectives={"loss": "min", "gain": "max"},
    constraints={"heat": "<= 85", "gain": ">= 0.5"},
)


def changed_problem(**parts):
    """PROBLEM with some entries replaced, or removed if they are None."""
    plain = PROBLEM.to_dict()
    for part, entries in parts.items():
        plain[part] = {name: entry for name, entry in (plain[part] | entries).items() if entry is not None}
    return Problem.from_dict(plain)


def simulate(design):
    length, turns = design["length"], design["turns"]
    loss = (length - 0.3) ** 2 + 1e5 * design["c"] + 0.1 * (design["core"] == "air")
    return {"loss": loss, "gain": length * turns, "heat": 12.0 * turns, "mesh": turns}


def evaluate(optimizer, n, at_once=4):
    for _ in range(n // at_once):
        batch = optimizer.ask(at_once)
        optimizer.tell(batch, [simulate(design) for design in batch.params])


def live_through_everything(optimizer):
    """Make each kind of call, and leave designs of each status and a queue."""
    evaluate(optimizer, 12)
    baseline = {"length": 0.5, "c": 1e-7, "turns": 3, "core": "air"}
    optimizer.add([baseline, baseline | {"turns": 4}], [simulate(baseline), [np.inf, 1, 1]])
    optimizer.enqueue([baseline | {"turns": turns} for turns in range(1, 10)][4:])
    ids = optimizer.ask(3).ids.tolist()
    optimizer.tell(
        ids[:2], [[1, 2], [np.nan, 2]], [[30], [40]], extras=[{"note": "µ\n", "q": [np.inf]}, {"a": 1}]
    )
    optimizer.fail(ids[2], "mesh did not converge\nTraceback: ...")
    optimizer.retry(ids[2])
    optimizer.tell(ids[0], [1.5, 2, 30], replace=True)
    optimizer.budget = 500
    ids = optimizer.ask(6).ids.tolist()
    optimizer.fail(ids[:2], "licence server gone")
    optimizer.cancel(ids[2:4])
    optimizer.tell([ids[3], ids[1]], [[2, 2, 90], [0.1, 0.1, 10]], replace=True)
    optimizer.enqueue(baseline | {"length": 0.25})


def contents(optimizer):
    """All that must survive, in a form that compares with ==."""
    history = optimizer.history()
    kept = {
        name: getattr(history, name).tolist() for name in ("ids", "x", "f", "constraints", "status", "added")
    }
    kept |= {"reasons": history.reasons, "extras": history.extras, "queued": optimizer.queued.tolist()}
    return json.dumps(kept | {"budget": optimizer.budget, "spent": optimizer.spent, "seed": optimizer.seed})


def files(folder):
    return {
        path.name: path.read_bytes() for path in folder.iterdir() if path.suffix != ".lock" and path.is_file()
    }


def records(folder):
    return [decode_line(line) for line in (folder / "journal.jsonl").read_bytes().splitlines()]


def write_records(folder, changed):
    (folder / "journal.jsonl").write_bytes(b"".join(map(encode_line, changed)))


def edit_toml(folder, old, new):
    text = (folder / "study.toml").read_text(encoding="utf-8")
    assert old in text
    (folder / "study.toml").write_text(text.replace(old, new, 1), encoding="utf-8")


def session_of(folder, reproducible=None, problem=PROBLEM, **settings):
    return open_session(problem, folder, reproducible=reproducible, **settings)


def answer_to(spark):
    if spark.params["turns"] == 5:
        return Answer(spark.id, None, "five turns never converge", 0, 1.0, 2.0)
    return Answer(spark.id, PROBLEM.read_answer(simulate(spark.params)), None, 1, 1.0, 2.5)


def run_session(session, workers=1, order=0, stop_after=None):
    """Act as a runner whose evaluations end in a random order."""
    rng = np.random.default_rng(order)
    in_flight, answers, answered = list(session.resume(retry_failed=False)), [], 0
    while True:
        in_flight += session.record_and_ask(answers, max(workers - len(in_flight), 0))
        answered += len(answers)
        if not in_flight or (stop_after is not None and answered >= stop_after):
            return
        n_ending = rng.integers(1, min(len(in_flight), 3) + 1)
        answers = [answer_to(in_flight.pop(rng.integers(len(in_flight)))) for _ in range(n_ending)]


def start_python(code, *arguments):
    """A new interpreter that runs `code` with this module's names and `Study` at hand."""
    prelude = f"import time\nfrom {__name__} import *\nfrom asktell_imfwa.adapters.study import Study\n"
    command = [sys.executable, "-c", prelude + textwrap.dedent(code), *map(str, arguments)]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    return subprocess.Popen(command, cwd=ROOT, text=True, **pipes)


def output_of(process):
    out, errors = process.communicate(timeout=600)
    assert process.returncode == 0, errors
    return out
