"""An attempt that the machine loses is made again, within limits."""

import pytest

from asktell_imfwa import SimulatorError
from asktell_imfwa.adapters import Command, optimize
from asktell_imfwa.adapters.evaluators.coroutine import CoroutineEvaluator
from asktell_imfwa.adapters.evaluators.protocol import LostEvaluationError
from asktell_imfwa.adapters.runner import attempts

from ..processes import BOX, history_in, history_of, reasons


async def unused(x):
    raise AssertionError


@pytest.fixture
def lose(monkeypatch):
    """Makes the evaluator lose the first `times` calls for spark 1."""
    monkeypatch.setattr(attempts, "SIGNAL_LAG", 0)

    def install(times, suspect):
        losses = iter(range(times))

        async def evaluate(self, spark_id, design, slot):
            if spark_id == 1 and next(losses, None) is not None:
                raise LostEvaluationError("the node failed", suspect=suspect)
            return design

        monkeypatch.setattr(CoroutineEvaluator, "evaluate", evaluate)

    return install


@pytest.mark.parametrize(("times", "suspect"), [(9, False), (2, True)])
def test_losses_need_no_retries_and_leave_no_trace(times, suspect, lose, tmp_path, caplog):
    lose(times, suspect)
    assert list(history_of(unused, tmp_path, budget=3).status) == ["told"] * 3
    assert caplog.text.count("spark 1 is pending again: the node failed") == 1


def test_a_design_that_takes_its_worker_down_each_time_fails(lose, tmp_path):
    lose(3, suspect=True)
    history = history_of(unused, tmp_path, budget=3)
    assert list(history.status) == ["told", "failed", "told"]
    assert reasons(history) == ["the node failed\nThat happened 3 times."]


def test_a_machine_that_keeps_losing_a_spark_stops_the_run_and_the_next_takes_it_up(lose, tmp_path):
    lose(10, suspect=False)
    with pytest.raises(SimulatorError, match="stays pending for the next run: the node failed") as stopped:
        history_of(unused, tmp_path, budget=3)
    assert len(stopped.value.result) == 1
    assert list(history_in(tmp_path).status) == ["told", "pending"]
    assert list(history_of(unused, tmp_path).status) == ["told"] * 3


def test_an_error_from_before_the_run_has_no_result():
    with pytest.raises(SimulatorError) as refused:
        optimize(Command(["no-such-solver", "{{x1}}"]), BOX)
    assert refused.value.result is None
