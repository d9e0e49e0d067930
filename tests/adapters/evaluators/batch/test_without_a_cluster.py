"""What needs no Slurm: the options, a job's script under sh, and the reading of Slurm's words."""

import datetime
import os
import subprocess
from pathlib import Path

import anyio
import pytest

from asktell_imfwa.adapters import Command, optimize
from asktell_imfwa.adapters.evaluators.batch.marks import Marked, Marks
from asktell_imfwa.adapters.evaluators.batch.scheduler import BusyError, NoReplyError, Stage
from asktell_imfwa.adapters.evaluators.batch.script import script_for
from asktell_imfwa.adapters.evaluators.batch.watcher import pause_after
from asktell_imfwa.adapters.evaluators.command.steps import Invocation, Job
from asktell_imfwa.adapters.evaluators.slurm import Slurm, read_options
from asktell_imfwa.adapters.evaluators.table import check_keys
from asktell_imfwa.errors import InputError, SimulatorError

from ...processes import BOX

STOPPED = "slurmstepd: error: *** JOB 7 ON n1 CANCELLED AT 2026-01-05T12:00:00"


@pytest.mark.parametrize(
    ("options", "complaint"),
    [
        ({"--mem": "4G"}, "no long option"),
        ({"p": "short"}, "no long option"),
        ({"array": "1-9"}, "each evaluation is one job"),
        ({"time": datetime.time(1)}, "put it in quotes"),
        ({"mem": 1.5}, "expected text, a whole number"),
        ({"job-name": "a", "job_name": "b"}, "given twice"),
        ({"cluster": "all"}, "names of clusters"),
        ({"out": "log"}, "the logs are in"),
        (True, "expected a table"),
    ],
)
def test_an_unfit_option_is_refused(options, complaint):
    with pytest.raises(InputError, match=complaint):
        Command("solver", slurm=options)


def test_slurm_does_not_go_with_dask():
    with pytest.raises(InputError, match="got both"):
        check_keys({"command": "solver", "slurm": {}, "scheduler": "tcp://127.0.0.1:1"}, [])


def test_a_machine_without_slurm_says_so_before_a_study_is_made(tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", str(tmp_path))
    with pytest.raises(SimulatorError, match="no sbatch on the PATH"):
        optimize(Command("solver", slurm={}), BOX, budget=1, study=tmp_path / "study")
    assert not (tmp_path / "study").exists()


def test_a_script_runs_once_and_only_with_its_ticket(tmp_path):
    marks, path = Marks(tmp_path), tmp_path / "job.sh"
    token = marks.new_token()
    steps = [Invocation(["echo", "one"]), Invocation("exit 3"), Invocation(["echo", "never"])]
    path.write_bytes(script_for([Job(tmp_path, steps, None, [0])], path, marks.folder / token, None))
    marks.give_ticket(token)
    assert marks.take_ticket(token)
    subprocess.run(["sh", path])
    assert marks.read()[token] == Marked()
    marks.give_ticket(token)
    for copy in [subprocess.Popen(["sh", path]) for _ in range(4)]:
        copy.wait()
    assert not marks.take_ticket(token)
    assert marks.read()[token] == Marked(began=True, ending=(1, 3))
    assert (tmp_path / "stdout.txt").read_text() == "one\n"


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs /dev/full")
def test_a_job_that_ends_on_a_full_disk_leaves_no_exit_code_for_a_later_run_to_trust(tmp_path):
    marks, path = Marks(tmp_path), tmp_path / "job.sh"
    marks.give_ticket(token := marks.new_token())
    job = Job(tmp_path, [Invocation(["ln", "-s", "/dev/full", "job.sh.room"])], None, [0])
    path.write_bytes(script_for([job], path, marks.folder / token, None))
    subprocess.run(["sh", path], capture_output=True)
    assert marks.read()[token] == Marked(began=True)


def test_the_pause_grows_while_nothing_happens():
    assert [pause_after(quiet) for quiet in (0, 4, 40, 86_400)] == [1, 1, 10, 60]


@pytest.fixture
def complaining(tmp_path, monkeypatch):
    """A Slurm whose commands all fail with the words in $WORDS."""
    for name in ("sbatch", "squeue", "scancel"):
        (tmp_path / name).write_text('#!/bin/sh\necho "sbatch: error: $WORDS" >&2; exit 1\n')
        (tmp_path / name).chmod(0o755)
    monkeypatch.setenv("PATH", str(tmp_path))
    return Slurm({})


@pytest.mark.parametrize(
    ("words", "kind"),
    [
        ("Unable to contact slurm controller (connect failure)", BusyError),
        ("Rate limit exceeded, please retry later", BusyError),
        ("There is a problem talking to the database: Connection refused.", BusyError),
        ("No cluster 'x' known by database.", SimulatorError),
        ("Resource temporarily unavailable", BusyError),
        ("AssocMaxSubmitJobLimit\nJob violates accounting/QOS policy (job submit limit, user's", BusyError),
        ("Socket timed out on send/recv operation", NoReplyError),
        ("Unable to contact slurm controller (receive failure)", NoReplyError),
        (
            "QOSMaxWallDurationPerJobLimit\nJob violates accounting/QOS policy (job submit limit",
            SimulatorError,
        ),
        ("Requested node configuration is not available", SimulatorError),
    ],
)
def test_only_a_refusal_is_not_waited_out(complaining, tmp_path, monkeypatch, words, kind):
    monkeypatch.setenv("WORDS", words)
    with pytest.raises(kind) as caught:
        anyio.run(complaining.submit, tmp_path / "job.sh", tmp_path / "job.log", "token", "title", {})
    assert caught.type is kind
    assert words in str(caught.value)


@pytest.mark.parametrize(
    ("state", "log", "cause", "fails"),
    [
        ("TIMEOUT", "", "out of time", True),
        (None, f"{STOPPED} DUE TO TIME LIMIT ***", "out of time", True),
        ("OUT_OF_MEMORY", "", "out of memory", True),
        ("CANCELLED", f"slurmstepd: error: Exceeded job memory limit\n{STOPPED} ***", "out of memory", True),
        (None, "Detected 1 oom_kill event in StepId=7.batch.", "out of memory", True),
        (None, f"{STOPPED} DUE TO PREEMPTION ***", "preempted", False),
        ("NODE_FAIL", "", "lost its node", False),
        (None, f"{STOPPED} ***", "cancelled", False),
    ],
)
def test_the_log_tells_what_slurm_has_forgotten(complaining, state, log, cause, fails):
    cut = complaining.cut_short(state, log)
    assert cause in cut.cause
    assert cut.fails_design is fails


def test_a_stopped_step_is_the_programs_own_failure_only_if_slurm_denies_a_preemption(complaining):
    notice, denial = STOPPED.replace("JOB 7", "STEP 7.0") + " ***", "imfwa: no preemption"
    assert complaining.cut_short("FAILED", denial, notice, failed=True) is None
    assert complaining.cut_short("FAILED", "", notice, failed=True).suspect
    assert complaining.cut_short("COMPLETED", denial, notice, failed=False).suspect


TOKEN = "imfwa-01234567-0123456789ab"


@pytest.fixture
def clusters(tmp_path, monkeypatch):
    """Stand-ins that note each call, and list the states and reasons in the file named after a cluster."""
    asked = 'at=home; for word; do case $word in --clusters=*) at=${word#*=};; esac; done; cd "${0%/*}"'
    programs = {
        "sbatch": 'echo "17;${at##*,}"',
        "squeue": f'touch $at; while read -r row; do echo "imfwa-row|17|$row|{TOKEN}|job.sh"; done <$at',
        "scancel": 'echo "$at $word" >>cancelled',
    }
    for name, text in programs.items():
        (tmp_path / name).write_text(f"#!/bin/sh\n{asked}\n{text}\n")
        (tmp_path / name).chmod(0o755)
    monkeypatch.setenv("PATH", f"{tmp_path}:{os.environ['PATH']}")
    return tmp_path


@pytest.mark.parametrize("way", ["cluster", "clusters", "SBATCH_CLUSTERS", "SLURM_CLUSTERS"])
def test_a_job_is_found_and_ended_on_its_cluster_whatever_a_later_run_names(way, clusters, monkeypatch):
    with monkeypatch.context() as first_run:
        first_run.setenv(way, "near,far")
        slurm = Slurm(read_options({way: "near,far"} if way.islower() else {}))
        job_id = anyio.run(slurm.submit, clusters / "job.sh", clusters / "job.log", TOKEN, "title", {})
    (clusters / "far").write_text("RUNNING|None\n")
    assert anyio.run(slurm.list_jobs, [])[TOKEN].job_id == job_id == "17;far"
    assert anyio.run(Slurm({}).list_jobs, [job_id])[TOKEN].stage is Stage.RUNNING
    anyio.run(Slurm({}).cancel, [job_id])
    assert (clusters / "cancelled").read_text() == "far 17\n"


@pytest.mark.parametrize(
    ("rows", "stage", "obstacle"),
    [
        (["REVOKED|None"], Stage.RUNNING, None),
        (["COMPLETED|None", "REVOKED|None"], Stage.OVER, None),
        (["RUNNING|None", "PENDING|Priority"], Stage.RUNNING, None),
        (["PENDING|Resources"], Stage.QUEUED, None),
        (["PENDING|QOSMaxJobsPerUserLimit"], Stage.QUEUED, None),
        (["PENDING|QOSMinGRES"], Stage.QUEUED, "QOSMinGRES"),
        (["PENDING|DependencyNeverSatisfied"], Stage.QUEUED, "DependencyNeverSatisfied"),
        (["PENDING|AReasonOfALaterRelease"], Stage.QUEUED, "AReasonOfALaterRelease"),
    ],
)
def test_how_a_job_stands_by_the_rows_of_a_federation(rows, stage, obstacle, clusters):
    (clusters / "home").write_text("".join(f"{row}\n" for row in rows))
    listed = anyio.run(Slurm({}).list_jobs, [])[TOKEN]
    assert (listed.stage, listed.obstacle) == (stage, obstacle)
