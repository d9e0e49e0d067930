import numpy as np
import pytest

from asktell_imfwa.adapters.report.timeline import timeline
from asktell_imfwa.adapters.study import Timing

EPOCH = 1.7e9


def chart(*rows, failed=()):
    timings = [Timing(spark, worker, EPOCH + start, EPOCH + end) for spark, worker, start, end in rows]
    return timeline(timings, np.array(failed, int))


def test_the_days_between_two_runs_are_cut_out_and_each_run_has_its_own_workers():
    shown = chart((0, 0, 0, 10), (1, 1, 0, 5), (2, 0, 1e6, 1e6 + 10), failed=[1])
    assert (shown["n_workers"], shown["pauses"], shown["unit"]) == (2, [10], "seconds")
    assert shown["busy_share"] == pytest.approx(25 / 30)
    assert shown["bars"] == {
        "ids": [0, 2, 1],
        "workers": [0, 0, 1],
        "starts": [0, 10, 0],
        "lengths": [10, 10, 5],
        "failed": [False, False, True],
    }


def test_a_spark_that_was_run_again_had_failed_the_first_time():
    assert chart((0, 0, 0, 1), (0, 0, 1, 2))["bars"]["failed"] == [True, False]


def test_the_sparks_of_one_vectorised_call_keep_a_worker_busy_once():
    assert chart((0, 0, 0, 1), (1, 0, 0, 1), (2, 0, 3, 4))["busy_share"] == 0.5


def test_long_runs_are_in_hours():
    shown = chart((0, 0, 0, 5 * 3600))
    assert (shown["unit"], shown["bars"]["lengths"]) == ("hours", [5])


def test_a_clock_that_stood_still_or_was_set_back_does_no_harm():
    assert 0 < chart((0, 0, 5, 5), (1, 0, 5, 4))["busy_share"] <= 1


def test_too_many_bars_become_the_load_of_each_worker():
    always = [(k, 0, k, k + 1) for k in range(3000)]
    half_then_idle = [(3000 + k, 1, k, k + 0.5) for k in range(1500)]
    shown = chart(*always, *half_then_idle)
    assert "bars" not in shown
    assert shown["load"]["busy"] == [[100] * 300, [50] * 150 + [0] * 150]
