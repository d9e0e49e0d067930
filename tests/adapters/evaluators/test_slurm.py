"""Runs on a real Slurm. Each job takes about a second, so one test tries several designs at once."""

import io
import json
import os
import shutil
import signal
import subprocess
import sys
from contextlib import contextmanager, redirect_stderr, redirect_stdout
from itertools import pairwise

import pytest

from asktell_imfwa import Choice, Problem
from asktell_imfwa.adapters import Command, Study, optimize
from asktell_imfwa.adapters.cli import main
from asktell_imfwa.adapters.evaluators.batch import watcher
from asktell_imfwa.errors import InputError, SimulatorError
from benchmarks.local_slurm import local_slurm, why_not

from ..cases import DRAG, SPEEDS, check_command_cases
from ..processes import BOX, wait_until

# Each execution leaves a line in ../../ran, and waits while the study has a file named hold.
SOLVER = """\
echo "$1 $IMFWA_WORKER $SLURM_JOB_ID" >>../../ran
trap 'echo f1=-1 f2=-1; exit 0' TERM
while [ -e ../../hold ]; do sleep 0.1; done
echo "f1=$2 f2=$3"
"""
# This Slurm is ours alone, so a run may ask it more often than it would a real one.
USUAL_PAUSE, PAUSE = watcher.SHORTEST_PAUSE, 0.2
RUN = (
    f"import sys, {watcher.__name__} as watcher; watcher.SHORTEST_PAUSE = {PAUSE}; "
    f"from {main.__module__} import main; sys.exit(main(sys.argv[1:]))"
)


@pytest.fixture(scope="module")
def cluster():
    if reason := why_not():
        pytest.skip(reason)
    with local_slurm() as cluster:
        yield cluster


@pytest.fixture
def slurm(cluster, monkeypatch):
    monkeypatch.setenv("PATH", cluster.path)
    monkeypatch.setattr(watcher, "SHORTEST_PAUSE", PAUSE)
    yield cluster
    cluster.call("scancel", "--user=root")
    cluster.wait_until(lambda: not cluster.queue())


@pytest.fixture
def folder(tmp_path):
    return tmp_path / "study"


def new_study(folder, budget, hold=False, slurm=None, **table):
    command = ["sh", "solver.sh", "{{id}}", "{{x1:.17g}}", "{{x2:.17g}}"]
    table = {"command": command, "inputs": ["solver.sh"], "workers": budget, "slurm": slurm or {}, **table}
    Study.create(folder, BOX, budget=budget, seed=1, effort="quick", evaluate=table)
    (folder / "solver.sh").write_text(SOLVER)
    if hold:
        (folder / "hold").touch()


def finish(*words):
    """All that a command says, when run in this process."""
    out = io.TextIOWrapper(io.BytesIO(), "utf-8", write_through=True)
    with redirect_stdout(out), redirect_stderr(out):
        code = main([*map(str, words)])
    text = out.buffer.getvalue().decode()
    assert code == 0, text
    return text


@contextmanager
def running(folder):
    command = [sys.executable, "-c", RUN, "run", folder, "--no-progress"]
    with (folder / "log.txt").open("w") as log:
        run = subprocess.Popen(command, stdout=log, stderr=log, start_new_session=True)
    try:
        yield run
    finally:
        run.kill()
        run.wait()
        print(said(folder))


def said(folder):
    return (folder / "log.txt").read_text()


def executions(folder):
    """The spark, the slot and the job of each."""
    path = folder / "ran"
    return [line.split() for line in path.read_text().splitlines()] if path.exists() else []


def wait_for_executions(folder, n):
    wait_until(lambda: len(executions(folder)) >= n)


def assert_all_told(folder, n):
    history = Study.open(folder).history()
    assert history.status.tolist() == ["told"] * n
    assert (history.f == history.x).all()


def run_and_preempt_once(slurm, folder):
    with running(folder) as run:
        wait_for_executions(folder, 1)
        slurm.call("sbatch", "--partition=urgent", "--cpus-per-task=8", "--wrap=true")
        wait_until(lambda: len(executions(folder)) == 2 or run.poll() is not None)
        (folder / "hold").unlink()
        assert run.wait(120) == 0


def replace_call(tmp_path, monkeypatch, first_call, program="sbatch"):
    """Let a few lines of shell, in which `real` is the program, stand in for its next call."""
    tools = tmp_path / "tools"
    tools.mkdir()
    (tools / program).write_text(
        f'#!/bin/sh\nreal() {{ {shutil.which(program)} "$@"; }}\n'
        f'if mkdir {tools}/called 2>/dev/null; then\n{first_call}\nelse real "$@"; fi\n'
    )
    (tools / program).chmod(0o755)
    monkeypatch.setenv("PATH", f"{tools}:{os.environ['PATH']}")


def test_each_way_to_end_has_its_reason_and_text_stays_text(slurm, tmp_path, monkeypatch):
    odd = 'it\'s "$(touch made)" `touch made`;\r\n#SBATCH --partition=none\n%j \\ é'
    base = tmp_path / "a=b 50%j 'x'"
    base.mkdir()
    (base / "solve").write_text(
        '#!/bin/sh\ncase $1 in\ncode) echo "no mesh" >&2; exit 3 ;;\ncrash) kill -SEGV $$ ;;\n'
        "slow) trap 'echo f=0; exit 0' TERM; sleep 100 ;;\n"
        '*) printf "%s|%s" "$1" "$TEXT" >seen; cat; exit 7 ;;\nesac\n'
    )
    (base / "solve").chmod(0o755)
    (base / "given").write_text("f = 1.5\n")
    kinds = ["code", "crash", "slow", odd]
    command = Command(
        [["true"], ["./solve", "{{kind}}"]],
        base=base,
        stdin="given",
        env={"TEXT": "{{kind}}"},
        ok_codes=[0, 7],
        keep="all",
        slurm={"job_name": odd, "comment": odd, "mem": "60M", "exclusive": False},
    )
    monkeypatch.setattr(watcher, "SHORTEST_PAUSE", USUAL_PAUSE)
    monkeypatch.setenv("SQUEUE_PARTITION", "urgent")
    problem = Problem(variables={"kind": Choice(kinds)}, objectives={"f": "min"})
    n_calls = len(slurm.calls("squeue"))
    optimize(
        command, problem, budget=4, study=base / "study", workers=4, timeout=3, effort="quick", progress=False
    )

    history = Study.open(base / "study").history()
    row = {params["kind"]: i for i, params in enumerate(history.params)}
    assert {kind: (history.reasons[i] or "").partition("\n")[0] for kind, i in row.items()} == {
        "code": "step 2 of 2 (solve) ended with exit code 3",
        "crash": "step 2 of 2 (solve) was killed by SIGSEGV (segmentation fault)",
        "slow": "timed out after 3 s in step 2 of 2 (solve)",
        odd: "",
    }
    assert "no mesh" in history.reasons[row["code"]]
    assert history.f[row[odd]] == 1.5
    kept = base / "study" / "evaluations"
    assert (kept / str(row[odd]) / "seen").read_bytes().decode() == f"{odd}|{odd}"
    assert not list(tmp_path.rglob("made"))
    assert sorted(path.name for path in kept.iterdir()) == list("0123")
    assert min(b - a for a, b in pairwise(slurm.calls("squeue")[n_calls:])) >= 1
    assert Study.open(base / "study").config.evaluate["slurm"]["job-name"] == odd


def test_a_job_that_runs_out_of_memory_fails_its_design(slurm, folder):
    hungry = "test {{id}} = 0 || { head -c 100M /dev/zero; sleep 100; } | tail; echo f1={{x1}} f2={{x2}}"
    new_study(folder, 2, command=[["true"], ["sh", "-c", hungry]], slurm={"mem": "50M"})
    finish("run", folder)
    fed, starved = Study.open(folder).history().reasons
    assert fed is None
    assert starved.startswith("the Slurm job ran out of memory in step 2 of 2 (sh)")


def test_jobs_outlive_a_killed_run_and_the_next_collects_them(slurm, folder):
    new_study(folder, 4, hold=True, workers=3)
    with running(folder):
        wait_for_executions(folder, 3)
    jobs = sorted(job for *_, job in executions(folder))
    assert sorted(slurm.queue()) == jobs
    lines = (folder / "journal.jsonl").read_text().splitlines()
    assert set(jobs[:2]) <= {json.loads(line).get("job_id") for line in lines}
    assert "the next run collects 3 Slurm jobs" in finish("status", folder)
    with pytest.raises(InputError, match="has jobs on Slurm"):
        optimize(lambda x: x, BOX, study=folder, progress=False)
    (folder / "hold").unlink()
    finish("run", folder, "--workers", 2)
    assert_all_told(folder, 4)
    assert sorted(spark for spark, *_ in executions(folder)) == list("0123")


def test_jobs_that_slurm_has_forgotten_are_judged_by_their_files(slurm, folder):
    new_study(folder, 2, hold=True)
    with running(folder):
        wait_for_executions(folder, 2)
    (stopped, _, job), _ = executions(folder)
    slurm.call("scancel", job)  # whereupon the solver prints wrong values, and exits with 0
    slurm.wait_until(lambda: job not in slurm.queue())
    (folder / "hold").unlink()
    slurm.wait_until(lambda: not slurm.queue())
    slurm.stop_controller()
    slurm.start_controller(forgetting=True)
    finish("run", folder)
    assert_all_told(folder, 2)
    assert [spark for spark, *_ in executions(folder)[2:]] == [stopped]


@pytest.mark.parametrize(
    "first_call",
    [
        'real "$@"; kill -9 $PPID',
        # The submission is still on its way while the next run begins, and arrives once that has ended.
        'kill -9 $PPID; for a; do :; done; cp "$a" "$0.job"',
    ],
    ids=["after", "before"],
)
def test_nothing_runs_twice_after_a_kill_around_sbatch(slurm, folder, tmp_path, monkeypatch, first_call):
    new_study(folder, 1, keep="all")
    replace_call(tmp_path, monkeypatch, first_call)
    with running(folder) as run:
        assert run.wait(120) == -signal.SIGKILL
    finish("run", folder)
    if (late := tmp_path / "tools" / "sbatch.job").exists():
        slurm.call("sbatch", late)
        slurm.wait_until(lambda: not slurm.queue())
    assert_all_told(folder, 1)
    assert len(executions(folder)) == 1


def test_the_machines_trouble_fails_no_design(slurm, folder):
    new_study(folder, 2, hold=True)
    with running(folder) as run:
        wait_for_executions(folder, 2)
        first, second = (job for *_, job in executions(folder))
        slurm.call("scontrol", "requeue", first)
        slurm.call("scancel", second)
        wait_for_executions(folder, 4)
        slurm.call("sbatch", "--partition=urgent", "--cpus-per-task=8", "--wrap=true")
        wait_for_executions(folder, 6)
        slurm.call("scontrol", "update", "node=localhost", "state=down", "reason=test")
        slurm.call("scontrol", "update", "node=localhost", "state=resume", check=False)  # it may be back
        wait_for_executions(folder, 8)
        slurm.stop_controller()
        wait_until(lambda: "waiting for Slurm, which does not answer" in said(folder))
        slurm.start_controller()
        wait_until(lambda: "Slurm answers again" in said(folder))
        (folder / "hold").unlink()  # only now, or the node would wait 15 s before it reports again
        assert run.wait(120) == 0
    assert_all_told(folder, 2)
    assert len(executions(folder)) == 8
    for cause in ("was requeued", "was cancelled from outside", "was preempted"):
        assert f"is pending again: the Slurm job {cause}" in said(folder)
    assert not slurm.queue()


@pytest.mark.parametrize("on_term", ["echo f1=-1 f2=-1; exit 0", "exit 1"])
def test_a_step_that_is_preempted_with_a_grace_time_runs_again(slurm, folder, on_term):
    hidden = "exec srun sh solver.sh {{id}} {{x1:.17g}} {{x2:.17g}} 2>/dev/null"  # as is Slurm's notice
    new_study(folder, 1, hold=True, command=["sh", "-c", hidden], slurm={"partition": "graceful"})
    (folder / "solver.sh").write_text(SOLVER.replace("echo f1=-1 f2=-1; exit 0", on_term))
    run_and_preempt_once(slurm, folder)
    assert_all_told(folder, 1)
    assert "is pending again: the Slurm job was preempted" in said(folder)


def test_a_step_that_aborts_fails_its_design_at_once(slurm, folder):
    abort = "echo {{x1}} {{x2}} >>../../ran; test $SLURM_PROCID = 0 && exec sleep 100; exit 3"
    command = Command(["srun", "--kill-on-bad-exit", "sh", "-c", abort], slurm={"ntasks": 2})
    # Slurm's notice that the step was cancelled is sometimes missing, and the outcome must be the same.
    with pytest.raises(SimulatorError, match=r"(?s)nothing succeeded.*task 1: Exited with exit code 3"):
        optimize(command, BOX, budget=1, study=folder, effort="quick", progress=False)
    assert len(executions(folder)) <= 2


def test_a_run_that_is_itself_a_job_does_not_pass_on_its_own_resources(slurm, folder, monkeypatch):
    for name, value in {
        "JOB_ID": "99999",
        "MEM_PER_CPU": "2000",
        "NTASKS": "6",
        "CPU_BIND": "mask_cpu:0x0",
    }.items():
        monkeypatch.setenv(f"SLURM_{name}", value)
    command = ["srun", "sh", "solver.sh", "{{id}}", "{{x1:.17g}}", "{{x2:.17g}}"]
    new_study(folder, 1, command=command, slurm={"mem": "100M"})
    finish("run", folder)
    assert_all_told(folder, 1)
    assert len(executions(folder)) == 1


@pytest.mark.parametrize("options", [{}, {"export": "PATH"}])
def test_a_secret_reaches_the_job_but_not_its_script(slurm, folder, options):
    line = "echo f1=${#SOLVER_KEY} f2={{x1 + x2}}"
    command = Command(line, shell=True, env={"SOLVER_KEY": "made-up"}, slurm=options)
    assert optimize(command, BOX, budget=1, study=folder, effort="quick", progress=False).f[0, 0] == 7
    assert not [path for path in folder.rglob("*") if path.is_file() and b"made-up" in path.read_bytes()]


@pytest.mark.parametrize("launcher", [[], ["srun"]])
def test_a_job_that_diverges_is_ended_and_one_that_is_preempted_is_not_blamed(slurm, folder, launcher):
    command = [*launcher, "sh", "solver.sh", "{{id}}", "{{x1:.17g}}", "{{x2:.17g}}"]
    options = {"partition": "graceful" if launcher else "main"}
    new_study(folder, 2, hold=True, command=command, workers=1, fail_if="FATAL", slurm=options)
    diverge = 'test "$1" != 0 || { echo FATAL at step 3; exec sleep 1000; }\n'
    (folder / "solver.sh").write_text(
        diverge + SOLVER.replace("echo f1=-1 f2=-1", "echo FATAL signal; sleep 1")
    )
    run_and_preempt_once(slurm, folder)
    diverged, preempted = Study.open(folder).history().reasons
    assert (diverged.partition("\n")[0], preempted) == ("FATAL at step 3", None)


def test_a_refusal_in_unknown_words_is_tried_again(slurm, folder, tmp_path, monkeypatch):
    new_study(folder, 1)
    replace_call(tmp_path, monkeypatch, "echo 'sbatch: error: the site filter has hiccups' >&2; exit 1")
    finish("run", folder)
    assert_all_told(folder, 1)


def test_a_full_queue_is_waited_for_and_waiting_is_no_part_of_the_time_out(
    slurm, folder, tmp_path, monkeypatch
):
    new_study(folder, 1, slurm={"partition": "closed"}, timeout=2)
    refusal = "echo 'sbatch: error: QOSMaxSubmitJobPerUserLimit' >&2; exit 1"  # which takes accounting
    replace_call(tmp_path, monkeypatch, refusal)
    with running(folder) as run:
        wait_until(lambda: "may never start a job: PartitionDown" in said(folder))
        n_calls = len(slurm.calls("squeue"))
        wait_until(lambda: len(slurm.calls("squeue")) >= n_calls + 2)
        slurm.call("scontrol", "update", f"job={next(iter(slurm.queue()))}", "partition=main")
        assert run.wait(120) == 0
    assert "takes no job now: sbatch: error: QOSMaxSubmit" in said(folder)
    assert_all_told(folder, 1)


def test_an_ended_job_is_named_however_late_scancel_answers(slurm, folder, tmp_path, monkeypatch):
    replace_call(tmp_path, monkeypatch, 'real "$@"; exec sleep 2', "scancel")
    new_study(folder, 1, hold=True)
    with running(folder) as run:
        wait_for_executions(folder, 1)
        [(spark, _, job)] = executions(folder)
        Study.open(folder).cancel(int(spark))
        wait_until(lambda: f"ended 1 Slurm job ({job})" in said(folder))
        (folder / "hold").unlink()
        assert run.wait(120) == 0
    assert Study.open(folder).counts == {"pending": 0, "told": 1, "failed": 0, "cancelled": 1}


def test_ctrl_c_withdraws_the_queued_and_cancel_ends_the_rest(slurm, folder):
    new_study(folder, 3, hold=True, slurm={"cpus-per-task": 4})
    with running(folder) as run:
        wait_until(lambda: sorted(slurm.queue().values()) == ["PENDING", "RUNNING", "RUNNING"])
        wait_for_executions(folder, 2)
        os.killpg(run.pid, signal.SIGINT)
        wait_until(lambda: list(slurm.queue().values()) == ["RUNNING"] * 2)
        (spark, _, cancelled), (_, _, left) = executions(folder)
        Study.open(folder).cancel(int(spark))
        wait_until(lambda: list(slurm.queue()) == [left] and f"({cancelled})" in said(folder))
        os.killpg(run.pid, signal.SIGINT)
        assert run.wait(120) == 130
    assert "Ctrl-C again leaves those to the next run" in said(folder)
    assert f"the next run collects 1 Slurm job ({left})" in said(folder)
    assert slurm.queue() == {left: "RUNNING"}
    assert f"ended 1 Slurm job ({left})" in finish("cancel", folder, "--all")
    slurm.wait_until(lambda: not slurm.queue())
    assert Study.open(folder).counts == {"pending": 0, "told": 0, "failed": 0, "cancelled": 3}
    assert len(executions(folder)) == 2


@pytest.mark.parametrize(
    ("program", "options", "words"),
    [
        ("true", {"partition": "nowhere"}, "refused the job: .*invalid partition specified: nowhere"),
        ("true", {"partitoin": "main"}, "unrecognized option '--partitoin"),
        ("no-such-solver", {}, "cannot start the program: .*no-such-solver"),
    ],
)
def test_a_broken_set_up_stops_the_run_and_fails_nothing(slurm, folder, program, options, words):
    command = Command([program, "{{x1}}", "{{x2}}"], slurm=options)
    with pytest.raises(SimulatorError, match=words):
        optimize(command, BOX, budget=4, study=folder, effort="quick", progress=False)
    assert Study.open(folder).counts == {"pending": 1, "told": 0, "failed": 0, "cancelled": 0}
    assert "Slurm" not in finish("status", folder)


def test_a_run_without_a_study_leaves_nothing(slurm, tmp_path):
    command = Command("echo f1={{x1}} f2={{x2}}", shell=True, base=tmp_path, slurm={})
    assert len(optimize(command, BOX, budget=1, effort="quick", progress=False)) == 1
    assert not list(tmp_path.iterdir())


def test_the_job_of_a_simulator_that_has_changed_gives_no_value(slurm, folder):
    new_study(folder, budget=1, hold=True)
    with running(folder):
        wait_for_executions(folder, 1)
    (folder / "solver.sh").write_text(SOLVER.replace("../../hold", "../../wait"))
    assert "1 running job" in finish("run", folder, "--budget", 2, "--changed", "discard", "--no-progress")
    assert Study.open(folder).history().status.tolist() == ["failed", "told"]
    slurm.wait_until(lambda: not slurm.queue())


def test_a_job_that_prints_another_unit_than_the_first_fails(slurm, folder):
    new_study(folder, 2, workers=1)
    (folder / "solver.sh").write_text("[ $1 = 0 ] && unit=mW || unit=W; echo f1=$2 $unit, f2=$3\n")
    finish("run", folder)
    first, second = Study.open(folder).history().reasons
    assert first is None
    assert second.startswith("the unit of 'f1' is 'W', but was 'mW'")


def test_one_job_runs_all_the_cases_of_a_design(slurm, tmp_path):
    check_command_cases(tmp_path, slurm={})
    assert len(list((tmp_path / "study/evaluations/0").glob("*.sh"))) == 1


def test_a_job_goes_through_its_cases_without_the_run(slurm, folder):
    solver = 'echo "$2" >>../../../ran; while [ -e ../../../hold ]; do sleep 0.1; done; echo "drag = $2"'
    table = {"command": ["sh", "-c", solver, "sh", "{{a}}", "{{speed}}"], "cases": SPEEDS, "slurm": {}}
    Study.create(folder, DRAG, budget=1, effort="quick", evaluate=table)
    (folder / "hold").touch()
    with running(folder):
        wait_for_executions(folder, 1)
    (folder / "hold").unlink()
    wait_for_executions(folder, 3)
    finish("run", folder)
    assert (Study.open(folder).history().outputs[0]["drag"], len(executions(folder))) == ([1, 2, 4], 3)
