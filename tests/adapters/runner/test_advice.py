"""Following the advice of a run's error leads out of it."""

import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

from asktell_imfwa import InputError, SimulatorError
from asktell_imfwa.adapters import optimize

from ..processes import BOX, history_of


async def echo(x):
    return x


def test_a_function_that_cannot_travel_runs_on_threads_or_makes_its_objects_itself(tmp_path):
    def guarded(x, lock):
        with lock:
            return x

    lock = threading.Lock()
    with pytest.raises(InputError, match=r"inside the function, or .* executor=ThreadPoolExecutor"):
        history_of(lambda x: guarded(x, lock), tmp_path, budget=1)
    with ThreadPoolExecutor() as threads:
        history_of(lambda x: guarded(x, lock), tmp_path, budget=1, executor=threads)
    history = history_of(lambda x: guarded(x, threading.Lock()), tmp_path, budget=2, changed="keep")
    assert history.status.tolist() == ["told"] * 2


def test_a_lambda_around_a_coroutine_becomes_an_async_function(tmp_path):
    async def simulate(x):
        return x

    with pytest.raises(SimulatorError, match="make it an `async def` function"):
        history_of(lambda x: simulate(x), tmp_path, budget=1)
    assert history_of(simulate, tmp_path, budget=1).status.tolist() == ["told"]


def test_an_executor_that_cannot_start_its_workers_is_replaced(tmp_path):
    with (
        ThreadPoolExecutor(1, initializer=lambda: 1 / 0) as broken,
        pytest.raises(SimulatorError, match="Run again with a new executor"),
    ):
        history_of(lambda x: x, tmp_path, budget=1, executor=broken)
    with ThreadPoolExecutor(1) as sound:
        assert history_of(lambda x: x, tmp_path, budget=1, executor=sound).status.tolist() == ["told"]


def test_failures_are_allowed_and_are_retried_after_the_fix(tmp_path):
    async def unlicensed(x):
        raise OSError("no licence")

    with pytest.raises(SimulatorError, match="raise max_failures"):
        history_of(unlicensed, tmp_path, budget=5, max_failures=2)
    for _ in range(2):  # the second time, the budget is spent already
        with pytest.raises(SimulatorError, match=r"(?s)nothing succeeded.*no licence.*retry_failed=True"):
            optimize(unlicensed, BOX, budget=5, max_failures=9, study=tmp_path / "study", progress=False)
    assert history_of(echo, tmp_path, budget=5, retry_failed=True).status.tolist() == ["told"] * 5
