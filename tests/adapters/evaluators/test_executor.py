import os
import threading
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import pytest

from asktell_imfwa import InputError, SimulatorError
from asktell_imfwa.adapters import Command, optimize
from asktell_imfwa.adapters.evaluators.run_marker import RunMarker

from ..processes import (
    BOX,
    PATIENCE,
    QUICK,
    alive,
    first_time,
    hangs_once,
    history_in,
    history_of,
    log_in,
    pids_in,
    reasons,
    script,
    wait_until,
)


def test_threads_call_the_function_itself_and_are_all_used(tmp_path):
    together, seen = threading.Barrier(3), []

    def simulate(x):
        together.wait(60)
        seen.append(x[0])
        return x

    with ThreadPoolExecutor(3) as threads:
        history = history_of(simulate, tmp_path, budget=3, executor=threads)
        assert threads.submit(int).result() == 0  # it is the caller's to shut down
    assert sorted(seen) == sorted(history.f[:, 0])


def test_waiting_in_the_executors_queue_does_not_count_towards_the_time_out(tmp_path):
    with ThreadPoolExecutor(1) as threads:
        threads.submit(time.sleep, 2.5)
        history = history_of(lambda x: x, tmp_path, budget=2, workers=2, executor=threads, timeout=1.5)
    assert not reasons(history)


def test_a_hung_thread_is_given_up_and_frees_its_worker(tmp_path):
    first, release = first_time(tmp_path / "once"), threading.Event()

    def simulate(x):
        return release.wait() if first() else x

    with ThreadPoolExecutor(1) as threads:
        history = history_of(simulate, tmp_path, budget=3, executor=threads, timeout=1)
    release.set()
    assert list(history.status) == ["failed", "told", "told"]


def test_a_process_executor_takes_closures_and_a_time_out_ends_the_call(tmp_path):
    simulate = hangs_once(tmp_path)
    with ProcessPoolExecutor(1) as processes:
        history = history_of(simulate, tmp_path, budget=2, executor=processes, timeout=2)
        assert not alive(pids_in(tmp_path / "pid"))
    assert list(history.status) == ["failed", "told"]
    assert reasons(history)[0].startswith("timed out after 2 s")


def test_a_broken_executor_stops_the_run_without_burning_the_budget(tmp_path):
    with ProcessPoolExecutor(1) as processes, pytest.raises(SimulatorError, match="takes no more work"):
        history_of(lambda x: os._exit(1), tmp_path, budget=100, executor=processes)
    assert list(history_in(tmp_path).status) == ["failed", "pending"]
    # The error advises leaving the executor out.
    assert list(history_of(lambda x: os._exit(1), tmp_path, budget=3).status) == ["failed"] * 3


def test_a_command_runs_on_an_executor(tmp_path):
    with ThreadPoolExecutor(2) as threads:
        history = history_of(Command("echo f1={{x1}} f2={{x2}}"), tmp_path, budget=4, executor=threads)
    assert (history.f == history.x).all()


def test_what_is_no_executor_is_refused(tmp_path):
    with pytest.raises(InputError, match="executor must be"):
        history_of(print, tmp_path, executor=4)


def test_a_hung_thread_does_not_keep_the_program_from_ending(tmp_path):
    code = """
        from concurrent.futures import ThreadPoolExecutor
        optimize(lambda x: time.sleep(1000), BOX, budget=1, executor=ThreadPoolExecutor(1), timeout=0.1)
    """
    with script(tmp_path, code) as process:
        process.wait(PATIENCE)
    assert "timed out after 0.1 s" in log_in(tmp_path)


@pytest.mark.parametrize("retries", [0, 1])
def test_only_the_design_that_broke_a_process_pool_fails(retries, tmp_path):
    first, started = first_time(tmp_path / "once"), tmp_path / "started"

    def simulate(x):
        with started.open("a") as file:
            print(os.getpid(), file=file)
        if first():
            wait_until(lambda: len(pids_in(started)) == 3)
            (tmp_path / "culprit").write_text(repr(float(x[0])))
            os._exit(1)
        time.sleep(1000)

    with ProcessPoolExecutor(3) as processes, pytest.raises(SimulatorError, match="with a new executor"):
        history_of(simulate, tmp_path, budget=3, executor=processes, retries=retries)
    with ProcessPoolExecutor(2) as processes:
        history = history_of(lambda x: x, tmp_path, executor=processes)
    assert sorted(history.status) == ["failed", "told", "told"]
    assert history.x[history.status == "failed", 0] == float((tmp_path / "culprit").read_text())


@pytest.mark.parametrize("pool", [ThreadPoolExecutor, ProcessPoolExecutor])
def test_what_waits_in_the_queue_when_the_run_stops_never_begins(pool, tmp_path, monkeypatch):
    close, closed = RunMarker.close, tmp_path / "closed"
    monkeypatch.setattr(RunMarker, "close", lambda marker: (close(marker), closed.touch()))
    first, ran = first_time(tmp_path / "once"), tmp_path / "ran"

    def simulate(x):
        with ran.open("a") as file:
            print(os.getpid(), file=file)
        if not first():
            wait_until(closed.exists)
        return x

    with pool(1) as executor:
        history = history_of(simulate, tmp_path, budget=6, workers=6, executor=executor, callback=bool)
    assert len(pids_in(ran)) == (history.status == "told").sum() < 6
    assert set(history.status) == {"told", "pending"}


def test_a_function_that_cannot_be_sent_runs_on_threads_as_the_error_advises():
    lock = threading.Lock()

    def simulate(x):
        with lock:
            return x

    with pytest.raises(InputError, match=r"executor=ThreadPoolExecutor\(\)"):
        optimize(simulate, BOX, budget=2, progress=False, **QUICK)
    with ThreadPoolExecutor() as threads:
        assert len(optimize(simulate, BOX, budget=2, executor=threads, progress=False, **QUICK))
