"""All that a run asks of a batch scheduler. Another one, such as PBS, needs only a class like `Slurm`."""

import re
from collections.abc import Iterable, Mapping, Sequence
from enum import Enum, auto
from pathlib import Path
from typing import NamedTuple, Protocol

TOKEN = re.compile(r"imfwa-[0-9a-f]{8}-[0-9a-f]{12}")


class Stage(Enum):
    QUEUED = auto()
    RUNNING = auto()  # or anything else in which its processes may still write
    OVER = auto()


class Listed(NamedTuple):
    """A job as the scheduler lists it."""

    job_id: str
    stage: Stage
    state: str  # in the scheduler's own word
    obstacle: str | None = None  # why it may stay queued for good
    succeeded: bool = False  # its script exited with 0


class Cut(NamedTuple):
    """Why the scheduler ended a job before its script did."""

    cause: str  # to follow "the job"
    fails_design: bool
    suspect: bool = False  # the design may be to blame after all, if it happens again and again
    on_request: bool = False  # somebody cancelled it


class BusyError(Exception):
    """The scheduler cannot do it now, and has done nothing."""


class NoReplyError(BusyError):
    """The scheduler may have done it, or may still."""


class Scheduler(Protocol):
    """The errors carry the scheduler's own words."""

    name: str  # for people; the journal has it in lower case
    epilogue: str  # lines of sh that a job runs last, and that may add to its log
    step_notice: re.Pattern[str]  # what the scheduler writes into the output of a step that it stops

    async def submit(self, script: Path, log: Path, token: str, title: str, env: Mapping[str, str]) -> str:
        """Submit a script to run in its own folder, and give the job's id. The job also gets `env`.

        Raises:
            BusyError: Try again later.
            SimulatorError: The job is refused, and the scheduler does not say that this will pass.
        """

    async def list_jobs(self, job_ids: Iterable[str]) -> dict[str, Listed]:
        """The user's jobs by their tokens, from one request to each cluster that has `job_ids` or gets jobs.

        Those that are over may be missing.

        Raises:
            BusyError: There is no list now.
        """

    async def cancel(self, job_ids: Sequence[str]) -> None:
        """End jobs, of which some may be over already.

        Raises:
            BusyError: Some may go on.
        """

    def cut_short(self, state: str | None, log: str, notice: str = "", failed: bool = False) -> Cut | None:
        """What the last state of a job says, if that is still known, or else the end of its log.

        `notice` is a `step_notice` in the program's output, and `failed` says that its exit code was bad.
        """
