"""For tests that run real processes: short runs, scripts to signal, and a look at who survived."""

import os
import subprocess
import sys
import textwrap
import time
from contextlib import contextmanager, suppress

import psutil

from asktell_imfwa import Problem, SimulatorError
from asktell_imfwa.adapters import Study, optimize

BOX = Problem.box([0, 0], [1, 1], n_objectives=2)
PATIENCE = 120
QUICK = {"variant": {"name": "extended", "effort": "quick"}}

_PRELUDE = """
import os, subprocess, sys, time
from pathlib import Path
from asktell_imfwa import Problem
from asktell_imfwa.adapters import Command, optimize
BOX = Problem.box([0, 0], [1, 1], n_objectives=2)
"""


@contextmanager
def even_if_all_fails():
    try:
        yield
    except SimulatorError as error:
        if not str(error).startswith("nothing succeeded"):
            raise


def history_of(simulate, folder, problem=BOX, **options):
    """The history after a run in the study `folder`/study."""
    with even_if_all_fails():
        optimize(simulate, problem, study=folder / "study", seed=1, progress=False, **QUICK | options)
    return history_in(folder)


def history_in(folder):
    return Study.open(folder / "study").history()


def reasons(history):
    return [reason for reason in history.reasons if reason]


def first_time(path):
    """A function that is true at its first call alone, in whichever process."""

    def claim():
        try:
            path.mkdir()
        except FileExistsError:
            return False
        return True

    return claim


def hangs_once(folder):
    """A simulator whose first call writes its process id to `folder`/pid, and then hangs."""
    first = first_time(folder / "once")

    def simulate(x):
        if first():
            (folder / "pid").write_text(str(os.getpid()))
            time.sleep(1000)
        return x

    return simulate


def wait_until(condition):
    deadline = time.monotonic() + PATIENCE
    while not condition():
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.02)


def pids_in(path):
    return [int(word) for word in path.read_text().split()] if path.exists() else []


def alive(pids):
    living = []
    for pid in pids:
        with suppress(psutil.NoSuchProcess):
            if psutil.Process(pid).status() != psutil.STATUS_ZOMBIE:
                living.append(pid)
    return living


@contextmanager
def script(folder, code):
    """Run `code` in `folder`, in a process group of its own as at a terminal. It logs to log.txt."""
    (folder / "script.py").write_text(_PRELUDE + textwrap.dedent(code))
    with (folder / "log.txt").open("w") as log:
        process = subprocess.Popen(
            [sys.executable, "script.py"], cwd=folder, stdout=log, stderr=log, start_new_session=True
        )
    try:
        yield process
    finally:
        if process.poll() is None:
            os.killpg(process.pid, 9)
        process.wait()
        print(log_in(folder))


def log_in(folder):
    return (folder / "log.txt").read_text()


def descendants_of(process):
    return [child.pid for child in psutil.Process(process.pid).children(recursive=True)]
