"""Worker processes among other people's start-up code, event loops, pools and signals."""

import asyncio
import os
import signal
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import psutil
import pytest

from asktell_imfwa import SimulatorError
from asktell_imfwa.adapters import Command, optimize_async

from ...processes import (
    BOX,
    PATIENCE,
    alive,
    first_time,
    history_in,
    history_of,
    pids_in,
    script,
    wait_until,
)

linux_only = pytest.mark.skipif(sys.platform != "linux", reason="needs /proc and prctl")


def test_a_banner_at_pythons_start_is_no_message(tmp_path, monkeypatch):
    (tmp_path / "sitecustomize.py").write_text("print('Site Python loaded', flush=True)\n")
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))
    assert list(history_of(lambda x: x, tmp_path, budget=2).status) == ["told"] * 2


@pytest.mark.parametrize(
    ("method", "executor"),
    [("fork", "None"), ("spawn", "None"), ("forkserver", "None"), ("fork", "ProcessPoolExecutor(1)")],
)
def test_a_function_sends_the_scripts_functions_and_classes_to_its_own_pool(method, executor, tmp_path):
    code = f"""
        import multiprocessing
        from concurrent.futures import ProcessPoolExecutor

        class Load:
            def __init__(self, value): self.value = value
        def double(load): return Load(2 * load.value)
        def simulate(x):
            with multiprocessing.get_context({method!r}).Pool(1) as pool:
                return [load.value for load in pool.map(double, map(Load, x.tolist()))]

        if __name__ == "__main__":  # which the user's own pool needs, unless it forks
            optimize(simulate, BOX, budget=1, study="study", executor={executor})
    """
    with script(tmp_path, code) as process:
        assert process.wait(PATIENCE) == 0
    history = history_in(tmp_path)
    assert (history.f == 2 * history.x).all()


@linux_only
def test_a_killed_supervisor_leaves_no_process_and_fails_no_design(tmp_path):
    line = f"""
        if mkdir {tmp_path}/once 2>/dev/null; then
            setsid sleep 1000 & echo $$ $! > {tmp_path}/pids
            kill -KILL $(cut -d' ' -f4 /proc/$PPID/stat); wait
        fi
        echo f1={{{{x1}}}} f2={{{{x2}}}}
    """
    assert list(history_of(Command(line, shell=True), tmp_path, budget=1).status) == ["told"]
    assert len(pids_in(tmp_path / "pids")) == 2
    assert not alive(pids_in(tmp_path / "pids"))


@linux_only
def test_a_killed_supervisor_is_noticed_though_the_function_has_forked(tmp_path):
    first = first_time(tmp_path / "once")

    def simulate(x):
        if first():
            if child := os.fork():
                (tmp_path / "pid").write_text(str(child))
                os.kill(os.getppid(), signal.SIGKILL)
            time.sleep(1000)
        return x

    assert list(history_of(simulate, tmp_path, budget=1).status) == ["told"]
    assert not alive(pids_in(tmp_path / "pid"))


@linux_only
def test_a_program_ends_when_the_run_and_its_worker_are_killed_together(tmp_path):
    code = f"optimize(Command('echo $$ > {tmp_path}/pid; exec sleep 1000', shell=True), BOX, budget=1)"
    with script(tmp_path, code) as process:
        wait_until(lambda: pids_in(tmp_path / "pid"))
        worker = psutil.Process(*pids_in(tmp_path / "pid")).parent()
        supervisor = worker.parent()
        supervisor.suspend()
        process.kill()
        supervisor.kill()
    wait_until(lambda: not alive(pids_in(tmp_path / "pid")))


@linux_only
@pytest.mark.parametrize("code", [0, 1])
def test_a_solver_that_stops_early_on_the_jobs_sigterm_gives_no_answer(code, tmp_path):
    # The solver has its signal first, and the run has its own when the solver has gone.
    (tmp_path / "solver.py").write_text(
        "import os, signal, sys, time\n"
        f"signal.signal(signal.SIGTERM, lambda *_: sys.exit({code}))\n"
        "print('f1=-999 f2=-999'); time.sleep(0.5)\n"
        f"open({str(tmp_path / 'pid')!r}, 'w').write(str(os.getpid())); time.sleep(1000)\n"
    )
    run = f"""
        from asktell_imfwa.adapters.evaluators.pool import evaluator
        evaluator.SIGNAL_LAG, evaluator._FIRST_HOLDS = 1000, 1000  # whatever this machine's speed
        optimize(Command([sys.executable, {str(tmp_path / "solver.py")!r}]), BOX, budget=1, study="study")
    """
    with script(tmp_path, run) as process:
        wait_until(lambda: pids_in(tmp_path / "pid"))
        os.kill(*pids_in(tmp_path / "pid"), signal.SIGTERM)
        wait_until(lambda: not alive(pids_in(tmp_path / "pid")))
        time.sleep(0.2)
        process.terminate()
        process.wait(PATIENCE)
    assert list(history_in(tmp_path).status) == ["pending"]


def test_a_solver_with_a_handler_gives_its_answer_when_no_signal_comes(tmp_path):
    command = Command("trap 'exit 0' TERM; echo f1={{x1}} f2={{x2}}", shell=True)
    history = history_of(command, tmp_path, budget=1)
    assert (history.f == history.x).all()


def test_a_loop_that_cannot_start_processes_advises_optimize_which_works(tmp_path, monkeypatch):
    without_processes = asyncio.selector_events.BaseSelectorEventLoop  # as in Jupyter on Windows
    monkeypatch.setattr(asyncio.events, "new_event_loop", without_processes)

    async def cell():
        with pytest.raises(SimulatorError, match="call optimize"):
            await optimize_async(lambda x: x, BOX, budget=1, progress=False)
        return history_of(lambda x: x, tmp_path, budget=1)

    with ThreadPoolExecutor(1) as thread:
        assert list(thread.submit(asyncio.run, cell()).result().status) == ["told"]
