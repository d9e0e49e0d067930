"""Each running evaluation has a number of its own, for one GPU or licence each."""

import os
import time
from concurrent.futures import ProcessPoolExecutor
from contextlib import nullcontext

import pytest

from asktell_imfwa.adapters import Command

from ..processes import first_time, history_of


@pytest.mark.parametrize("own_processes", [True, False])
def test_no_two_running_functions_share_a_slot(tmp_path, own_processes):
    def simulate(x):
        slot = int(os.environ["IMFWA_WORKER"])
        (tmp_path / f"licence-{slot}").mkdir()  # which fails if it is taken
        time.sleep(0.05 * x[0])
        (tmp_path / f"licence-{slot}").rmdir()
        return slot, x[1]

    with nullcontext() if own_processes else ProcessPoolExecutor(3) as executor:
        history = history_of(simulate, tmp_path, budget=20, workers=3, executor=executor)
    assert set(history.status) == {"told"}
    assert set(history.f[:, 0]) == {0, 1, 2}


def test_a_worker_keeps_its_slot_for_life_and_its_successor_inherits_it(tmp_path):
    first = first_time(tmp_path / "once")

    def simulate(x):
        if first():
            os._exit(1)
        time.sleep(0.02 * x[0])
        return os.getpid(), int(os.environ["IMFWA_WORKER"])

    history = history_of(simulate, tmp_path, budget=20, workers=2, retries=1)
    assert sorted(slot for _, slot in set(map(tuple, history.f))) == [0, 1]


def test_a_program_finds_its_slot(tmp_path):
    command = Command("echo f1=$IMFWA_WORKER f2={{x1}} other={{x2}}", shell=True)
    assert set(history_of(command, tmp_path, budget=4, workers=2).f[:, 0]) == {0, 1}
