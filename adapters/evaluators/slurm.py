"""Slurm as a batch scheduler, through sbatch, squeue and scancel. It needs no accounting."""

import logging
import os
import re
import shutil
import subprocess
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import anyio

from asktell_imfwa.errors import InputError, SimulatorError

from .batch.scheduler import TOKEN, BusyError, Cut, Listed, NoReplyError, Stage

_RESERVED = {
    "chdir": "a job runs in its evaluation's folder",
    "input": "give the program its input with stdin",
    **dict.fromkeys(["output", "error"], "the logs are in the evaluation's folder"),
    **dict.fromkeys(["array", "wrap"], "each evaluation is one job, which runs the command"),
    **dict.fromkeys(
        ["parsable", "quiet", "wait", "test-only", "help", "usage", "version"], "the run needs the job's id"
    ),
}
# These would filter the list of jobs, or act as one of the reserved options.
_UNWANTED_VARIABLES = re.compile(r"(SQUEUE|SCANCEL)_.*|SBATCH_(WAIT|ARRAY_INX|ERROR|INPUT)")
_LONG_CALL, _LONGEST_CALL = 10.0, 300.0  # seconds; sbatch itself tries a full queue for two minutes

_BUSY = re.compile(
    r"connect failure|standby mode|temporarily|try again|queue full|(Max|Grp)SubmitJob", re.IGNORECASE
)
_NO_REPLY = re.compile(
    r"(send|receive|shutdown) failure|Socket timed out|Zero Bytes|connection failure|Connection reset"
    r"|Unexpected (message|missing socket)|not connected|Broken pipe"
)

# Users' text in the last two fields may hold line ends, so a row begins with a word of ours.
_ROW = "imfwa-row|"
_FORMAT = f"{_ROW}%i|%T|%r|%k|%o"
_QUEUED = {"PENDING", "REQUEUED", "REQUEUE_FED", "REQUEUE_HOLD", "RESV_DEL_HOLD", "SPECIAL_EXIT"}
_OBSTACLE = re.compile(
    r"Partition|ReqNodeNotAvail|BadConstraints|NeverSatisfied|Invalid|NotAllowed|Held|PerJob|held"
)
_LAUNCH_FAILED = re.compile(r"requeued.held")  # which nobody but a person would release

_OUT_OF_TIME = Cut("ran out of time (its time limit in Slurm)", fails_design=True)
_OUT_OF_MEMORY = Cut("ran out of memory", fails_design=True)
_PREEMPTED = Cut("was preempted", fails_design=False)
_NODE_LOST = Cut("lost its node", fails_design=False)
_CANCELLED = Cut("was cancelled from outside", fails_design=False)
_FINAL_STATES = {
    "COMPLETED": None,
    "FAILED": None,
    "CANCELLED": _CANCELLED,
    "TIMEOUT": _OUT_OF_TIME,
    "OUT_OF_MEMORY": _OUT_OF_MEMORY,
    "PREEMPTED": _PREEMPTED,
    "NODE_FAIL": _NODE_LOST,
    "BOOT_FAIL": _NODE_LOST,
    "DEADLINE": Cut("missed its deadline", fails_design=False),
}
# What slurmstepd writes into a job's log, which is all that is left once Slurm has forgotten the job.
_LAST_WORDS = {
    r"oom.kill|Exceeded (job|step) memory limit|exceeded (virtual )?memory limit": _OUT_OF_MEMORY,
    r"DUE TO TIME LIMIT": _OUT_OF_TIME,
    r"DUE TO PREEMPTION": _PREEMPTED,
    r"DUE TO NODE FAILURE": _NODE_LOST,
    r"DUE TO JOB REQUEUE": Cut("was requeued", fails_design=False),
    r"\*\*\* JOB \d+ ON \S+ CANCELLED AT": _CANCELLED,
}

logger = logging.getLogger(__name__)


def read_options(given: Mapping[Any, Any]) -> dict[str, Any]:
    """The table [evaluate.slurm], with each key as sbatch spells it. sbatch judges the rest."""
    options = {}
    for key, value in given.items():
        name = str(key).replace("_", "-")
        if not re.fullmatch(r"[a-z][a-z0-9-]+", name):
            raise InputError(f"{key!r} is no long option of sbatch; write one such as cpus-per-task")
        if name in _RESERVED:
            raise InputError(f"{key} cannot be set: {_RESERVED[name]}")
        if name in options:
            raise InputError(f"{name} is given twice")
        if not isinstance(value, str | int | os.PathLike) or "\0" in str(value):
            hint = ", so put it in quotes" if hasattr(value, "isoformat") else ""
            raise InputError(f"{key}: expected text, a whole number, true or false{hint}; got {value}")
        if name == "clusters" and ("," in str(value) or value == "all"):
            raise InputError(f"{key}: expected a single cluster; got {value!r}")
        options[name] = value if isinstance(value, int) else str(value)
    return options


class Slurm:
    name = "Slurm"

    def __init__(self, options: Mapping[str, str | int | bool]) -> None:
        for program in ("sbatch", "squeue", "scancel"):
            if not shutil.which(program):
                raise SimulatorError(f"there is no {program} on the PATH; run this where you submit jobs")
        self._options = [
            f"--{name}" if value is True else f"--{name}={value}"
            for name, value in options.items()
            if value is not False
        ]
        self._cluster = [option for option in self._options if option.startswith("--clusters=")]
        self._has_mentioned_delay = False

    async def submit(self, script: Path, log: Path, token: str, title: str) -> str:
        defaults = [f"--job-name={title}", f"--comment={token}"]
        # The whole path, since Slurm would expand a % in the folder's name. A backslash turns that off.
        output = str(log).replace("\\", "\\\\") if "\\" in str(log) else str(log).replace("%", "%%")
        ours = ["--parsable", "--open-mode=append", f"--output={output}", f"--chdir={script.parent}"]
        async with anyio.create_task_group() as tasks:
            tasks.start_soon(self._mention_delay)
            code, reply, words = await _call("sbatch", *defaults, *self._options, *ours, str(script))
            tasks.cancel_scope.cancel()
        if found := re.search(r"^(?:Submitted batch job )?(\d+)(;\S+)?\s*$", reply, re.MULTILINE):
            return found[1]
        if code <= 0 or _NO_REPLY.search(words):
            raise NoReplyError(words)
        if _BUSY.search(words):
            raise BusyError(words)
        raise SimulatorError(f"Slurm refused the job: {words}")

    async def list_jobs(self) -> dict[str, Listed]:
        everything = ["--all", "--states=all", f"--user={os.getuid()}", *self._cluster]
        code, reply, words = await _call("squeue", "--noheader", f"--format={_FORMAT}", *everything)
        if code:
            raise BusyError(words)
        jobs = {}
        for row in f"\n{reply}".split(f"\n{_ROW}")[1:]:
            fields, tokens = row.split("|", 3), TOKEN.findall(row)
            if tokens and len(fields) == 4 and fields[1] != "REVOKED":  # a sibling in a federation runs it
                jobs[tokens[-1]] = _listed(*fields[:3])
        return jobs

    async def cancel(self, job_ids: Sequence[str]) -> None:
        code, _, words = await _call("scancel", "--quiet", *self._cluster, *job_ids)
        if code or "error" in words:
            raise BusyError(words)

    def cut_short(self, state: str | None, log: str) -> Cut | None:
        logged = next((cut for words, cut in _LAST_WORDS.items() if re.search(words, log)), None)
        stated = _FINAL_STATES.get(state or "")
        # Without control groups, Slurm enforces a limit on memory by cancelling the job.
        return logged or stated if stated in (None, _CANCELLED) else stated

    async def _mention_delay(self) -> None:
        await anyio.sleep(_LONG_CALL)
        if not self._has_mentioned_delay:
            logger.warning("waiting for sbatch: Slurm's queue may be full, or its controller busy")
        self._has_mentioned_delay = True


def _listed(job_id: str, state: str, reason: str) -> Listed:
    if state not in _QUEUED:
        return Listed(
            job_id,
            Stage.OVER if state in _FINAL_STATES else Stage.RUNNING,
            state,
            succeeded=state == "COMPLETED",
        )
    if _LAUNCH_FAILED.search(reason):
        return Listed(job_id, Stage.OVER, "BOOT_FAIL")
    return Listed(job_id, Stage.QUEUED, state, reason if _OBSTACLE.search(reason) else None)


async def _call(*arguments: str) -> tuple[int, str, str]:
    """The exit code (negative if cut short), the output and the complaints. Ctrl-C does not reach it."""
    env = {name: value for name, value in os.environ.items() if not _UNWANTED_VARIABLES.fullmatch(name)}
    try:
        with anyio.fail_after(_LONGEST_CALL):
            done = await anyio.run_process(
                arguments, stdin=subprocess.DEVNULL, check=False, env=env, start_new_session=True
            )
    except TimeoutError:
        return -1, "", f"{arguments[0]} gave no answer in {_LONGEST_CALL:g} s"
    except OSError as error:
        return 1, "", f"cannot start {arguments[0]}: {error.strerror}"
    reply, words = (data.decode(errors="replace").strip() for data in (done.stdout, done.stderr))
    return done.returncode, reply, words or f"{arguments[0]} ended with exit code {done.returncode}"
