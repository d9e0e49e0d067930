import ctypes
import os
import signal
import subprocess
import sys
import threading
import time
from pathlib import Path

import anyio
import psutil
import pytest

from asktell_imfwa import InputError, SimulatorError
from asktell_imfwa.adapters import optimize
from asktell_imfwa.adapters.evaluators.pool import evaluator
from asktell_imfwa.adapters.evaluators.pool.evaluator import Pool, pack_function
from asktell_imfwa.adapters.threads import usable_cores

from ...clocks import workers_time_out_when
from ...processes import (
    BOX,
    PATIENCE,
    alive,
    first_time,
    history_of,
    log_in,
    pids_in,
    reasons,
    script,
    wait_until,
)

linux_only = pytest.mark.skipif(sys.platform != "linux", reason="only Linux lets a process adopt orphans")

FAULTS = {
    "exception": (lambda: 1 / 0, "ZeroDivisionError: division by zero", "1 / 0"),
    "sys.exit": (lambda: sys.exit(3), "SystemExit: 3", "sys.exit(3)"),
    "segfault": (lambda: ctypes.string_at(0), "killed by SIGSEGV", "in simulate"),
    "os._exit": (lambda: os._exit(7), "exit code 7", ""),
    "out of memory": (lambda: os.kill(os.getpid(), signal.SIGKILL), "killed by SIGKILL", ""),
    "kill of its group": (lambda: os.killpg(0, signal.SIGKILL), "killed by SIGKILL", ""),
    "hang": (lambda: time.sleep(1000), "timed out after 3 s", "in simulate"),
}


@linux_only
@pytest.mark.parametrize("name", FAULTS)
def test_a_fault_fails_one_spark_and_leaves_no_descendant(name, tmp_path):
    fault, cause, detail = FAULTS[name]
    first = first_time(tmp_path / "once")
    strays = tmp_path / "pids"

    def simulate(x):
        if first():
            # An orphan in a session of its own, with no trace of us in its environment.
            subprocess.run(["sh", "-c", f"sleep 1000 & echo $! > {strays}"], start_new_session=True, env={})
            fault()
        return x

    history = history_of(simulate, tmp_path, budget=6, workers=2, timeout=3 if name == "hang" else None)
    (reason,) = reasons(history)
    assert cause in reason.splitlines()[0]
    assert detail in reason
    assert (history.status == "told").sum() == 5
    assert pids_in(strays)
    assert not alive(pids_in(strays))


def test_a_worker_that_ignores_sigterm_is_killed(tmp_path, monkeypatch):
    workers_time_out_when(monkeypatch, lambda: pids_in(tmp_path / "pid"))

    def simulate(x):
        signal.signal(signal.SIGTERM, signal.SIG_IGN)
        (tmp_path / "pid").write_text(str(os.getpid()))
        time.sleep(1000)

    assert "timed out" in reasons(history_of(simulate, tmp_path, budget=1, timeout=1))[0]
    assert not alive(pids_in(tmp_path / "pid"))


def test_a_crash_is_retried_under_the_same_id_at_no_cost(tmp_path):
    def simulate(x):
        with (tmp_path / "calls").open("a") as calls:
            calls.write(f"{x[0]}\n")
        if (tmp_path / "calls").read_text().count("\n") < 3:
            os._exit(1)
        return x

    history = history_of(simulate, tmp_path, budget=2, retries=2)
    calls = (tmp_path / "calls").read_text().split()
    assert list(history.status) == ["told", "told"]
    assert [float(call) for call in calls] == list(history.x[[0, 0, 0, 1], 0])


def test_a_large_model_travels_once_and_its_loading_is_not_timed(tmp_path):
    def load(weights):
        with (tmp_path / "loads").open("a") as loads:
            loads.write("x")
        time.sleep(2.5)
        return lambda x: 1 / 0 if x[0] < 0.3 else (x[0], len(weights))

    class Model:
        def __call__(self, x):
            raise AssertionError("only the loaded copy is called")

        def __reduce__(self):
            return load, (bytes(20_000_000),)

    history = history_of(Model(), tmp_path, budget=20, timeout=2)
    assert (tmp_path / "loads").read_text() == "x"
    assert {reason.partition(":")[0] for reason in reasons(history)} == {"ZeroDivisionError"}
    assert set(history.f[history.status == "told", 1]) == {20_000_000}


def test_a_script_needs_no_guard_and_may_babble(tmp_path):
    (tmp_path / "beside.py").write_text("SCALE = 2\ndef scaled(x): return SCALE * x")
    code = """
        import beside
        print("top level")
        def simulate(x):
            print("babble" * 20_000)
            subprocess.run(["echo", "a child babbles"])
            assert sys.stdin.read() == ""
            return beside.scaled(x)
        result = optimize(lambda x: simulate(x), BOX, budget=6, workers=2, progress=False)
        assert len(result) and (result.f == 2 * result.x).all()
    """
    with script(tmp_path, code) as process:
        assert process.wait(PATIENCE) == 0
    assert log_in(tmp_path).count("top level") == 1
    assert log_in(tmp_path).count("a child babbles") == 6


def test_workers_share_the_cores_and_stay_in_the_callers_directory(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"):
        monkeypatch.delenv(name, raising=False)
    monkeypatch.setenv("MKL_NUM_THREADS", "5")

    def simulate(x):
        seen = {"cwd": str(Path.cwd()), "file": threading.Lock(), "f1": x[0], "f2": x[1]}
        os.chdir("/")
        return seen | {name: os.environ[f"{name}_NUM_THREADS"] for name in ("OPENBLAS", "MKL")}

    for extras in history_of(simulate, tmp_path, budget=6, workers=2).extras:
        assert extras["cwd"] == str(tmp_path.resolve())
        assert (extras["OPENBLAS"], extras["MKL"]) == (str(max(1, usable_cores() // 2)), "5")
        assert "lock" in extras["file"]


def test_a_function_that_cannot_travel_is_refused_before_a_study_is_made(tmp_path):
    lock = threading.Lock()
    with pytest.raises(InputError, match="cannot be sent to a worker"):
        history_of(lambda x: (lock, x)[1], tmp_path, budget=1)
    assert not (tmp_path / "study").exists()


def test_a_function_that_cannot_be_loaded_stops_the_run():
    class Model:
        __call__ = print

        def __reduce__(self):
            return open, ("/no/such/weights",)

    with pytest.raises(SimulatorError, match="cannot load the simulator: FileNotFoundError"):
        optimize(Model(), BOX, budget=100, progress=False)


def test_a_lambda_around_a_coroutine_is_explained():
    async def remote(x):
        return x

    with pytest.raises(SimulatorError, match="async def"):
        optimize(lambda x: remote(x), BOX, budget=100, progress=False)


@pytest.mark.parametrize("backend", ["asyncio", "trio"])
def test_an_answer_that_is_ready_survives_cancellation(backend, tmp_path):
    done = tmp_path / "done"

    def simulate(design):
        done.write_text(str(os.getpid()))
        return design

    async def main():
        pool, answers = Pool(pack_function(simulate), timeout=None), []

        async def evaluate():
            answers.append(await pool.evaluate(0, "answer", 0))

        await evaluate()
        done.unlink()
        async with anyio.create_task_group() as tasks:
            tasks.start_soon(evaluate)
            while not pids_in(done):
                await anyio.sleep(0)
            # The loop is busy until the worker has answered, and waits for its next request.
            wait_until(lambda: psutil.Process(*pids_in(done)).status() == psutil.STATUS_SLEEPING)
            tasks.cancel_scope.cancel()
        await pool.aclose()
        return answers

    assert anyio.run(main, backend=backend) == ["answer", "answer"]


def test_a_run_with_crashes_leaves_no_process_or_descriptor(tmp_path):
    def simulate(x):
        return os._exit(1) if x[0] > 0.85 else x

    me = psutil.Process()
    history_of(lambda x: x, tmp_path, budget=1)
    before = set(me.children(recursive=True)), me.num_fds()
    assert reasons(history_of(simulate, tmp_path, budget=20, workers=2, changed="keep"))
    assert set(me.children(recursive=True)) <= before[0]
    assert me.num_fds() <= before[1]


@linux_only
def test_a_worker_that_starts_python_again_as_on_macos_works_alike(tmp_path, monkeypatch):
    monkeypatch.setattr(evaluator, "_MUST_EXEC", True)
    first = first_time(tmp_path / "once")

    def simulate(x):
        print("babble", flush=True)
        if first():
            ctypes.string_at(0)
        return {
            "f1": x[0],
            "f2": x[1],
            "started again": b"WORKER_FILES" in Path("/proc/self/environ").read_bytes(),
        }

    history = history_of(simulate, tmp_path, budget=3)
    assert "in simulate" in history.reasons[0]
    assert history.extras[1:] == [{"started again": True}] * 2
