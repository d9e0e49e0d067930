"""Slurm as a batch scheduler, through sbatch, squeue and scancel. It needs no accounting.

A job on another cluster has the id that `sbatch --parsable` gives it, such as "17;other".
"""

import logging
import os
import re
import shutil
import subprocess
from collections.abc import Iterable, Mapping, Sequence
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
# These would filter the list of jobs, act as one of the reserved options, or name a cluster as we do.
_UNWANTED_VARIABLES = re.compile(
    r"(SQUEUE|SCANCEL)_.*|SBATCH_(WAIT|ARRAY_INX|ERROR|INPUT|CLUSTERS)|SLURM_CLUSTERS"
)
# If the run is itself a job, these describe that job, and srun would take them for those of ours.
# The exceptions say how to reach Slurm, and which MPI the site has.
_OWN_JOBS_VARIABLES = re.compile(r"(?!SLURM_(CONF|CONF_SERVER|JWT|MPI_TYPE)$)(SLURMD?|SRUN|PMIX?)_.*")
_LONG_CALL, _LONGEST_CALL = 10.0, 300.0  # seconds; sbatch itself tries a full queue for two minutes

# A refusal that says by itself that it will pass: it asks for patience, or names a limit on queued jobs.
_BUSY = re.compile(
    r"try again|retry|temporar|standby|busy|drain|connect|talking to|queue full"
    r"|(Max|Grp)(SubmitJob|JobCount)",
    re.IGNORECASE,
)
_NO_REPLY = re.compile(
    r"(send|receive|shutdown) failure|timed out|Zero Bytes|connection failure|Connection reset"
    r"|Unexpected (message|missing socket)|not connected|Broken pipe"
)

# Users' text in the last two fields may hold line ends, so a row begins with a word of ours.
_ROW = "imfwa-row|"
_FORMAT = f"{_ROW}%i|%T|%r|%k|%o"
_QUEUED = {"PENDING", "REQUEUED", "REQUEUE_FED", "REQUEUE_HOLD", "RESV_DEL_HOLD", "SPECIAL_EXIT"}
# The reasons for which a job merely waits its turn. Any of the other two hundred may need a person.
_ITS_TURN_COMES = re.compile(
    r"None|Priority|Resources|Licenses|BeginTime|Dependency|Reservation|Cleaning|Prolog|FedJobLock"
    r"|\w*MaxJobs\w*|Nodes required for job are .*"
)
_LAUNCH_FAILED = re.compile(r"requeued.held")  # which nobody but a person would release

_OUT_OF_TIME = Cut("ran out of time (its time limit in Slurm)", fails_design=True)
_OUT_OF_MEMORY = Cut("ran out of memory", fails_design=True)
_PREEMPTED = Cut("was preempted", fails_design=False)
_NODE_LOST = Cut("lost its node", fails_design=False)
_CANCELLED = Cut("was cancelled from outside", fails_design=False, on_request=True)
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
    r"DUE TO PREEMPTION|chose this job for preemption": _PREEMPTED,
    r"DUE TO NODE FAILURE": _NODE_LOST,
    r"DUE TO JOB REQUEUE": Cut("was requeued", fails_design=False),
    r"\*\*\* JOB \d+ ON \S+ CANCELLED AT": _CANCELLED,
}
# A preemption with a grace time signals only the steps that srun started, and the job may then end as if by
# itself. The notice in the step's own output is the same as when one of its tasks aborts, so the job asks.
_STEP_STOPPED = re.compile(r"\*\*\* STEP \S+ ON \S+ CANCELLED AT.*")
_CHOSEN, _NOT_CHOSEN = "imfwa: Slurm chose this job for preemption", "imfwa: no preemption"
_EPILOGUE = f"""\
case $(SLURM_TIME_FORMAT=standard timeout 30 scontrol show job "${{SLURM_JOB_ID:-0}}" 2>/dev/null) in
    *" PreemptTime="[0-9]*) echo '{_CHOSEN}' ;;
    JobId=*) echo '{_NOT_CHOSEN}' ;;
    esac"""

logger = logging.getLogger(__name__)


def read_options(given: Mapping[Any, Any]) -> dict[str, Any]:
    """The table [evaluate.slurm], with each key as sbatch spells it. sbatch judges the rest."""
    options = {}
    for key, value in given.items():
        name = str(key).replace("_", "-")
        if not re.fullmatch(r"[a-z][a-z0-9-]+", name):
            raise InputError(f"{key!r} is no long option of sbatch; write one such as cpus-per-task")
        # sbatch takes the start of an option's name for the whole.
        if reserved := next((option for option in _RESERVED if option.startswith(name)), None):
            raise InputError(f"{key} cannot be set: {_RESERVED[reserved]}")
        name = "clusters" if "clusters".startswith(name) else name
        if name in options:
            raise InputError(f"{name} is given twice")
        if not isinstance(value, str | int | os.PathLike) or "\0" in str(value):
            hint = ", so put it in quotes" if hasattr(value, "isoformat") else ""
            raise InputError(f"{key}: expected text, a whole number, true or false{hint}; got {value}")
        if name == "clusters" and (not isinstance(value, str) or value.lower() == "all"):
            raise InputError(f"{key}: expected the names of clusters; got {value!r}")
        options[name] = value if isinstance(value, int) else str(value)
    return options


class Slurm:
    name, epilogue, step_notice = "Slurm", _EPILOGUE, _STEP_STOPPED

    def __init__(self, options: Mapping[str, str | int | bool]) -> None:
        for program in ("sbatch", "squeue", "scancel"):
            if not shutil.which(program):
                raise SimulatorError(f"there is no {program} on the PATH; run this where you submit jobs")
        if preset := os.environ.get("SBATCH_CLUSTERS") or os.environ.get("SLURM_CLUSTERS"):
            options = {**read_options({"clusters": preset}), **options}
        self._options = [
            f"--{name}" if value is True else f"--{name}={value}"
            for name, value in options.items()
            if value is not False
        ]
        self._clusters = str(options.get("clusters", "")).split(",")  # where "" is this machine's
        self._export = str(options.get("export") or os.environ.get("SBATCH_EXPORT", "ALL"))
        self._has_mentioned_delay = False

    async def submit(self, script: Path, log: Path, token: str, title: str, env: Mapping[str, str]) -> str:
        defaults = [f"--job-name={title}", f"--comment={token}"]
        # The whole path, since Slurm would expand a % in the folder's name. A backslash turns that off.
        output = str(log).replace("\\", "\\\\") if "\\" in str(log) else str(log).replace("%", "%%")
        ours = ["--parsable", "--open-mode=append", f"--output={output}", f"--chdir={script.parent}"]
        if env and self._export.partition(",")[0].upper() != "ALL":
            listed = [] if self._export.upper() in ("NONE", "NIL") else [self._export]
            ours.append(f"--export={','.join([*listed, *env])}")
        async with anyio.create_task_group() as tasks:
            tasks.start_soon(self._mention_delay)
            code, reply, words = await _call(
                "sbatch", *defaults, *self._options, *ours, str(script), more_env=env
            )
            tasks.cancel_scope.cancel()
        if found := re.search(r"^(?:Submitted batch job )?(\d+(;\S+)?)\s*$", reply, re.MULTILINE):
            return found[1]
        if code <= 0 or _NO_REPLY.search(words):
            raise NoReplyError(words)
        if _BUSY.search(words):
            raise BusyError(words)
        raise SimulatorError(f"Slurm refused the job: {words}")

    async def list_jobs(self, job_ids: Iterable[str]) -> dict[str, Listed]:
        everything = ["--all", "--sibling", "--states=all", f"--user={os.getuid()}"]
        rows: list[tuple[str, Listed]] = []
        for cluster in {*self._clusters, *_by_cluster(job_ids)}:
            code, reply, words = await _call(
                "squeue", "--noheader", f"--format={_FORMAT}", *everything, *_option_for(cluster)
            )
            if code:
                raise BusyError(words)
            for row in f"\n{reply}".split(f"\n{_ROW}")[1:]:
                fields, tokens = row.split("|", 3), TOKEN.findall(row)
                if tokens and len(fields) == 4:
                    job_id = f"{fields[0]};{cluster}" if cluster else fields[0]
                    rows.append((tokens[-1], _listed(job_id, *fields[1:3])))
        return dict(sorted(rows, key=lambda row: _rank(row[1])))

    async def cancel(self, job_ids: Sequence[str]) -> None:
        for cluster, numbers in _by_cluster(job_ids).items():
            code, _, words = await _call("scancel", "--quiet", *_option_for(cluster), *numbers)
            if code or "error" in words:
                raise BusyError(words)

    def cut_short(self, state: str | None, log: str, notice: str = "", failed: bool = False) -> Cut | None:
        logged = next((cut for words, cut in _LAST_WORDS.items() if re.search(words, log + notice)), None)
        stated = _FINAL_STATES.get(state or "")
        # Without control groups, Slurm enforces a limit on memory by cancelling the job.
        cut = logged or stated if stated in (None, _CANCELLED) else stated
        if cut is None and notice and not (failed and _NOT_CHOSEN in log):
            return Cut("had a step stopped, as by preemption", fails_design=False, suspect=True)
        return cut

    async def _mention_delay(self) -> None:
        await anyio.sleep(_LONG_CALL)
        if not self._has_mentioned_delay:
            logger.warning("waiting for sbatch: Slurm's queue may be full, or its controller busy")
        self._has_mentioned_delay = True


def _by_cluster(job_ids: Iterable[str]) -> dict[str, list[str]]:
    numbers: dict[str, list[str]] = {}
    for job_id in job_ids:
        number, _, cluster = job_id.partition(";")
        numbers.setdefault(cluster, []).append(number)
    return numbers


def _option_for(cluster: str) -> list[str]:
    return [f"--clusters={cluster}"] if cluster else []


def _rank(job: Listed) -> int:
    """A federation lists a job once for each cluster. The highest rank says how it really stands.

    It is revoked on the clusters that lost it to another, so with no other word it runs out of our sight.
    """
    return -1 if job.state == "REVOKED" else [Stage.OVER, Stage.QUEUED, Stage.RUNNING].index(job.stage)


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
    return Listed(job_id, Stage.QUEUED, state, None if _ITS_TURN_COMES.fullmatch(reason) else reason)


async def _call(*arguments: str, more_env: Mapping[str, str] | None = None) -> tuple[int, str, str]:
    """The exit code (negative if cut short), the output and the complaints. Ctrl-C does not reach it."""
    env = {name: value for name, value in os.environ.items() if not _UNWANTED_VARIABLES.fullmatch(name)}
    if "SLURM_JOB_ID" in env:
        env = {name: value for name, value in env.items() if not _OWN_JOBS_VARIABLES.fullmatch(name)}
    env |= more_env or {}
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
