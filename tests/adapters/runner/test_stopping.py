"""Real signals. Ctrl-C goes to the whole process group, as a terminal sends it."""

import os
import signal
import threading
import time
from contextlib import contextmanager, suppress

import pytest

from asktell_imfwa.adapters import optimize
from asktell_imfwa.adapters.runner.stopping import Stop

from ..processes import (
    BOX,
    PATIENCE,
    alive,
    descendants_of,
    history_in,
    history_of,
    log_in,
    pids_in,
    script,
    wait_until,
)

# The first two evaluations end at once. Later ones note their pid and wait for the file `go`.
SIMULATORS = """
import asyncio, concurrent.futures
HERE = Path.cwd()
GATE = f'''cd {HERE}; mkdir first 2>&- || mkdir second 2>&- || {{
    echo $$ >> pids; until test -e go; do sleep 0.05; done
}}'''
command = Command(GATE + "; echo f1={{x1}} f2={{x2}}", shell=True)
def function(x):
    subprocess.run(GATE, shell=True, check=True)
    return x
def run(simulate, **options):
    optimize(simulate, BOX, workers=2, study="study", progress=False, **options)
    print("returned")
async def notebook():
    run(function)
"""
RUNS = {
    "pool": "run(function)",
    "command": "run(command)",
    "notebook": "asyncio.new_event_loop().run_until_complete(notebook())",
    "command on threads": "run(command, executor=concurrent.futures.ThreadPoolExecutor(2))",
    "function on threads": "run(function, executor=concurrent.futures.ThreadPoolExecutor(2))",
}


@contextmanager
def two_in_flight(folder, kind):
    with script(folder, SIMULATORS + RUNS[kind]) as process:
        try:
            wait_until(lambda: len(pids_in(folder / "pids")) == 2)
            yield process
        finally:
            (folder / "go").touch()


def press_ctrl_c(process, folder):
    os.killpg(process.pid, signal.SIGINT)
    wait_until(lambda: "Ctrl-C again" in log_in(folder))


def statuses(folder):
    return sorted(history_in(folder).status)


@pytest.mark.parametrize("kind", ["pool", "command", "notebook"])
def test_the_first_ctrl_c_lets_running_evaluations_finish(kind, tmp_path):
    with two_in_flight(tmp_path, kind) as process:
        press_ctrl_c(process, tmp_path)
        (tmp_path / "go").touch()
        assert process.wait(PATIENCE) == 0
    assert statuses(tmp_path) == ["told"] * 4
    assert log_in(tmp_path).splitlines()[1:] == ["returned"]


@pytest.mark.parametrize("kind", ["pool", "command", "command on threads"])
def test_the_second_ends_them_and_the_next_run_takes_them_up(kind, tmp_path):
    with two_in_flight(tmp_path, kind) as process:
        press_ctrl_c(process, tmp_path)
        descendants = descendants_of(process)
        time.sleep(0.1)
        os.killpg(process.pid, signal.SIGINT)
        assert process.wait(PATIENCE) == 0
        assert not alive(descendants)
    assert statuses(tmp_path) == ["pending"] * 2 + ["told"] * 2

    async def simulate(x):
        return x

    optimize(simulate, BOX, budget=4, study=tmp_path / "study", changed="keep", progress=False)
    assert statuses(tmp_path) == ["told"] * 4


def test_evaluations_that_ctrl_c_itself_kills_are_not_failures(tmp_path):
    with two_in_flight(tmp_path, "function on threads") as process:
        os.killpg(process.pid, signal.SIGINT)
        assert process.wait(PATIENCE) == 0
    assert statuses(tmp_path) == ["pending"] * 2 + ["told"] * 2


@pytest.mark.parametrize(("kind", "whole_job"), [("pool", False), ("pool", True), ("command", True)])
def test_sigterm_saves_and_ends_the_program(kind, whole_job, tmp_path):
    with two_in_flight(tmp_path, kind) as process:
        descendants = descendants_of(process)
        for pid in descendants if whole_job else []:  # as Slurm does, and here the run hears of it last
            with suppress(ProcessLookupError):
                os.kill(pid, signal.SIGTERM)
        process.terminate()
        assert process.wait(PATIENCE) == 128 + signal.SIGTERM
        assert not alive(descendants)
    assert statuses(tmp_path) == ["pending"] * 2 + ["told"] * 2
    assert log_in(tmp_path) == ""


@pytest.mark.parametrize("kind", ["pool", "command"])
def test_workers_and_simulators_end_when_the_run_is_killed(kind, tmp_path):
    with two_in_flight(tmp_path, kind) as process:
        descendants = descendants_of(process)
        process.kill()
        process.wait()
        wait_until(lambda: not alive(descendants))
    assert statuses(tmp_path) == ["pending"] * 2 + ["told"] * 2


def test_a_worker_that_holds_the_interpreters_lock_ends_with_the_run_too(tmp_path):
    code = """
        def simulate(x):
            Path("pids").write_text(str(os.getpid()))
            sum(range(10**11))
        optimize(simulate, BOX)
    """
    with script(tmp_path, code) as process:
        wait_until(lambda: pids_in(tmp_path / "pids"))
    assert process.returncode == -signal.SIGKILL
    wait_until(lambda: not alive(pids_in(tmp_path / "pids")))


def test_ctrl_c_breaks_out_of_the_users_code_if_that_holds_up_the_stop(monkeypatch):
    stop, now = Stop(), [0.0]
    monkeypatch.setattr(time, "monotonic", lambda: now[0])
    for now[0], at_once in [(0, False), (0.01, False), (100, True), (101, True)]:
        stop.on_signal(signal.SIGINT)
        assert stop.at_once == at_once
    now[0] = 120
    with pytest.raises(KeyboardInterrupt):
        stop.on_signal(signal.SIGINT)


def test_the_callers_handlers_come_back_and_another_thread_can_run_too(tmp_path):
    async def simulate(x):
        return x

    before = signal.getsignal(signal.SIGINT), signal.getsignal(signal.SIGTERM)
    history_of(simulate, tmp_path, budget=1)
    assert (signal.getsignal(signal.SIGINT), signal.getsignal(signal.SIGTERM)) == before
    thread = threading.Thread(target=lambda: history_of(lambda x: x, tmp_path, budget=2, changed="keep"))
    thread.start()
    thread.join()
    assert statuses(tmp_path) == ["told"] * 2
