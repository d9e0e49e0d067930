"""The steps of one evaluation, as plain data, and how a worker process runs them.

The worker's supervisor ends them on a time-out, or if the run dies.
"""

import os
import shutil
import signal
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from ..pool import handlers, process_tree

STDOUT, STDERR, STEPS = "stdout.txt", "stderr.txt", "imfwa-steps.txt"
# Python and GNU Fortran have buffers of their own. Those of C are for `stdbuf` to turn off.
UNBUFFERED = {"PYTHONUNBUFFERED": "1", "GFORTRAN_UNBUFFERED_PRECONNECTED": "y"}
LEAST_ROOM = 64 << 10  # bytes; a disk that cannot take so many counts as full


@dataclass(frozen=True)
class Invocation:
    arguments: list[str] | str  # a line of text is for the shell
    environment: dict[str, str] = field(default_factory=dict)  # beside that of the process that runs it


@dataclass(frozen=True)
class Job:
    """What to run in a prepared folder. Each step reads `stdin` from its start, and adds to the logs."""

    folder: Path
    steps: list[Invocation]
    stdin: Path | None
    ok_codes: list[int]
    secrets: dict[str, str] = field(default_factory=dict)  # further variables, which no file may hold
    watched: bool = False  # so each line that it prints should reach its log at once


class Ending(NamedTuple):
    """How the last step that was tried ended: its exit code, or why it could not start or was cut short."""

    step: int  # from 0
    outcome: int | Exception


def run_steps(job: Job) -> Ending:
    """Run the steps in order, up to the first that fails."""
    ending = Ending(0, 0)
    for i, step in enumerate(job.steps):
        if len(job.steps) > 1:
            with (job.folder / STEPS).open("a", encoding="utf-8") as started:
                started.write(f"step {i + 1} started\n")
        ending = Ending(i, _run(step, job))
        if ending.outcome not in job.ok_codes:
            break
    return ending


def step_under_way(job: Job) -> int:
    """The step that a job had reached when it was ended from outside."""
    try:
        n_started = (job.folder / STEPS).read_bytes().count(b"\n")
    except OSError:
        return 0
    return min(max(n_started, 1), len(job.steps)) - 1


def _run(step: Invocation, job: Job) -> int | OSError:
    """The exit code, or why the program did not start. Nothing that it started outlives the call."""
    process_tree.adopt_orphans()
    env = {**os.environ, **job.secrets, **step.environment, "PWD": str(job.folder)}
    try:
        with (
            (job.folder / STDOUT).open("ab") as stdout,
            (job.folder / STDERR).open("ab") as stderr,
            (job.stdin or Path(os.devnull)).open("rb") as given,
        ):
            process = subprocess.Popen(
                _with_full_path(step, job.folder) if sys.platform == "win32" else step.arguments,
                shell=isinstance(step.arguments, str),
                cwd=job.folder,
                env=_unbuffered(env) if job.watched else env,
                stdin=given,
                stdout=stdout,
                stderr=stderr,
                start_new_session=True,
                # For when the run, the supervisor and this worker are all killed at once.
                preexec_fn=process_tree.die_with_parent if sys.platform == "linux" else None,
            )
    except OSError as error:
        return error
    with _sigterm_put_off():
        code = handlers.wait(process)
    process_tree.end_leftovers(process.pid)
    return code


def _unbuffered(env: dict[str, str]) -> dict[str, str]:
    """With the variables of `stdbuf`, which as a wrapper would hide why a program cannot start."""
    stdbuf, show = shutil.which("stdbuf"), shutil.which("env")
    if stdbuf and show and sys.platform == "linux":
        listed = subprocess.run([stdbuf, "-oL", show, "-0"], env=env, capture_output=True).stdout
        env = env | dict(os.fsdecode(pair).partition("=")[::2] for pair in listed.split(b"\0") if pair)
    return UNBUFFERED | env


def _with_full_path(step: Invocation, folder: Path) -> list[str] | str:
    """Windows looks for a program in our own folder and on our own PATH, whatever `cwd` and `env` say."""
    if isinstance(step.arguments, str):
        return step.arguments
    program, *rest = step.arguments
    if Path(program).name != program:
        return [str(folder / program), *rest]
    name = program if Path(program).suffix else f"{program}.exe"
    return [shutil.which(name, path=step.environment.get("PATH")) or program, *rest]


@contextmanager
def _sigterm_put_off() -> Iterator[None]:
    """The program dies with this process, so wait while it uses its time to hand back a licence."""
    received = []
    previous = signal.signal(signal.SIGTERM, lambda number, _: received.append(number))
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, previous or signal.SIG_DFL)
        if received:
            signal.raise_signal(signal.SIGTERM)
