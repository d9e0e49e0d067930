"""The steps of one evaluation, as plain data. Any process that sees the folder can run them."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from .program import run_program

STDOUT, STDERR, STEPS = "stdout.txt", "stderr.txt", "imfwa-steps.txt"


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


class Ending(NamedTuple):
    """How the last step that was tried ended: its exit code, or why it could not start or was cut short."""

    step: int  # from 0
    outcome: int | Exception


def run_steps(job: Job) -> Ending:
    """Run the steps in order, up to the first that fails."""
    for i, step in enumerate(job.steps):
        if len(job.steps) > 1:
            with (job.folder / STEPS).open("a", encoding="utf-8") as started:
                started.write(f"step {i + 1} started\n")
        request = step.arguments, step.environment, job.folder / STDOUT, job.folder / STDERR
        outcome = run_program(request, job.stdin)
        if outcome not in job.ok_codes:
            break
    return Ending(i, outcome)


def step_under_way(job: Job) -> int:
    """The step that a job had reached when it was ended from outside."""
    try:
        n_started = (job.folder / STEPS).read_bytes().count(b"\n")
    except OSError:
        return 0
    return min(max(n_started, 1), len(job.steps)) - 1
