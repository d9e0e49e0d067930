import itertools
import math
import re

import anyio
import numpy as np
import pytest

from asktell_imfwa import Choice, InputError, Integer, Problem, Real, SimulatorError
from asktell_imfwa.adapters import Study, optimize
from asktell_imfwa.adapters.cli import main
from asktell_imfwa.adapters.runner.stopping import FailureLimit

from ..clocks import max_time_passes_when
from ..processes import BOX, PATIENCE, history_in, history_of, log_in, reasons, script


async def echo(x):
    return x


def answering(answers):
    """A simulator that gives these answers in turn, and then good ones."""
    answers = iter(answers)

    async def simulate(x):
        return next(answers, x)

    return simulate


def test_a_named_problem_gets_dicts_and_keeps_extras(tmp_path):
    problem = Problem(
        variables={"c": Real(1, 2), "turns": Integer(1, 9), "core": Choice(["air", "iron"])},
        objectives={"gain": "max"},
        constraints={"heat": "<= 5"},
    )

    async def simulate(design):
        return {"gain": design["c"], "heat": design.pop("turns"), "note": design["core"]}

    history = history_of(simulate, tmp_path, problem, budget=10)
    assert [extras["note"] for extras in history.extras] == [params["core"] for params in history.params]
    assert list(history.constraints[:, 0]) == [params["turns"] for params in history.params]


def test_a_study_resumes_and_evaluates_nothing_twice(tmp_path):
    seen = []

    async def simulate(x):
        seen.append(tuple(x))
        return x

    for budget in (10, 10, 25):
        history_of(simulate, tmp_path, budget=budget, workers=3)
    assert len(seen) == len(set(seen)) == 25


def test_with_no_budget_the_callback_ends_the_run_exactly(tmp_path):
    def callback(progress):
        assert progress.budget is None
        return len(progress.result()) and progress.told == 7

    assert list(history_of(echo, tmp_path, callback=callback).status) == ["told"] * 7


def test_max_time_ends_the_run_and_lets_running_evaluations_finish(tmp_path, monkeypatch):
    started = []
    max_time_passes_when(monkeypatch, lambda: len(started) == 2)

    async def simulate(x):
        started.append(x)
        while len(started) < 2:
            await anyio.sleep(0.01)
        await anyio.sleep(0.3)  # for the run to notice; the outcome is the same if it does not
        return x

    assert list(history_of(simulate, tmp_path, max_time=2, workers=2).status) == ["told"] * 2


def test_an_exception_in_the_callback_comes_out_as_it_is_and_loses_nothing(tmp_path):
    calls, raised = itertools.count(), []

    async def simulate(x):
        slow = next(calls) > 0
        while slow and not raised:
            await anyio.sleep(0.01)
        return x

    def callback(progress):
        raised.append(True)
        raise KeyError("a bug")

    with pytest.raises(KeyError, match="a bug"):
        history_of(simulate, tmp_path, workers=3, callback=callback)
    assert list(history_in(tmp_path).status) == ["told"] * 3


def test_a_reproducible_result_depends_on_neither_timing_nor_workers():
    async def simulate(x):
        await anyio.sleep(np.random.default_rng().random() / 500)
        return (math.nan, 0) if x[1] > 0.8 else (x[0], 1 - x[0] + x[1])

    one, many = (
        optimize(
            simulate,
            BOX,
            budget=150,
            seed=1,
            effort="quick",
            workers=workers,
            reproducible=True,
            progress=False,
        )
        for workers in (1, 50)
    )
    assert np.array_equal(one.x, many.x)


@pytest.mark.parametrize(("answer", "complaint"), [((1, 2, 3), "expected 2 outputs"), ({"F1": 1}, "'f1'")])
def test_an_answer_of_the_wrong_form_stops_a_new_study_at_once(answer, complaint, tmp_path):
    with pytest.raises(SimulatorError, match=complaint):
        history_of(answering([answer]), tmp_path, budget=100)
    assert list(history_in(tmp_path).status) == ["pending"]


def test_ways_of_giving_up_are_ordinary_failures_and_so_is_a_wrong_form_later(tmp_path):
    answers = [None, math.nan, {"error": "diverged"}, (1, math.inf), (1, 2), (1, 2, 3)]
    history = history_of(answering(answers), tmp_path, budget=7)
    assert list(history.status) == ["failed"] * 4 + ["told", "failed", "told"]
    assert "'f2' is inf" in reasons(history)[3]


def test_a_lost_licence_stops_the_run_and_retry_failed_burns_no_budget(tmp_path):
    calls = itertools.count()

    async def simulate(x):
        if next(calls) >= 10:
            raise OSError("no licence")
        return x

    with pytest.raises(
        SimulatorError, match=r"(?s)20 evaluations in a row.*no licence.*--retry-failed"
    ) as stop:
        history_of(simulate, tmp_path, budget=100)
    assert len(stop.value.result)
    assert len(history_in(tmp_path).ids) == 30
    assert list(history_of(echo, tmp_path, retry_failed=True, changed="keep").status) == ["told"] * 100


@pytest.mark.parametrize(("limit", "spent"), [(3, 3), (0, 40)])
def test_the_number_of_failures_in_a_row_can_be_set(limit, spent, tmp_path):
    try:
        history_of(answering([None] * 40), tmp_path, budget=40, max_failures=limit)
    except SimulatorError:
        assert limit
    assert len(reasons(history_in(tmp_path))) == spent


def test_a_run_without_a_success_raises_unless_it_may_be_bad_luck(tmp_path, caplog):
    def run(answers, budget, **more):
        return optimize(answering(answers), BOX, budget=budget, study=tmp_path, progress=False, **more)

    run([], 10, effort="quick")
    assert len(run([None], 11))
    assert "nothing succeeded" in caplog.text
    with pytest.raises(SimulatorError, match="nothing succeeded: 5 evaluations failed") as stopped:
        run([None] * 5, 16)
    assert len(stopped.value.result)
    assert len(run([None] * 6, 16, retry_failed=True))


def test_quick_failures_among_slow_successes_do_not_stop_the_run(tmp_path):
    calls, failures = itertools.count(), []

    async def simulate(x):
        if next(calls) % 2:
            return failures.append(x)
        while len(failures) < 40:
            await anyio.sleep(0.01)
        return x

    assert len(history_of(simulate, tmp_path, budget=100, workers=50).ids) == 100


def test_old_failures_that_fail_again_do_not_stop_the_run(tmp_path):
    history_of(answering([None, (1, 1)] * 3), tmp_path, budget=6)
    history = history_of(answering([None] * 3), tmp_path, budget=8, retry_failed=True, max_failures=2)
    assert (history.status == "told").sum() == 5


def test_a_simulator_that_mostly_fails_by_chance_is_allowed_more_failures_in_a_row():
    limit = FailureLimit(None, told=20, failed=80)
    for turn, fails in enumerate(np.random.default_rng(1).random(20_000) < 0.8):
        assert not (limit.fail(turn) if fails else limit.succeed())
    assert any(limit.fail(turn) for turn in range(20_000, 20_100))


def test_answers_that_a_full_disk_refuses_can_be_told_later(tmp_path):
    code = """
        import asyncio, resource, tempfile
        tempfile.tempdir = "."
        calls = []
        async def simulate(x):
            calls.append(x)
            if len(calls) == 30:
                full = Path("study/journal.jsonl").stat().st_size
                resource.setrlimit(resource.RLIMIT_FSIZE, (full, resource.RLIM_INFINITY))
            await asyncio.sleep(0.5 if len(calls) == 29 else 0)
            return x
        try:
            optimize(simulate, BOX, budget=100, workers=2, study="study", progress=False)
        except ValueError as error:
            print(len(calls), error)
    """
    with script(tmp_path, code) as process:
        assert process.wait(PATIENCE) == 0
    calls, path = re.fullmatch(r"(?sm).*^(\d+) .*imfwa tell \S+ (\S+)\n", log_in(tmp_path)).groups()
    assert main(["tell", str(tmp_path / "study"), str(tmp_path / path)]) == 0
    assert Study.open(tmp_path / "study").counts["told"] == int(calls)
    assert list(history_of(echo, tmp_path, changed="keep").status) == ["told"] * 100


def test_nothing_is_printed_without_progress_and_a_summary_with_it(capfd):
    optimize(echo, BOX, budget=5, progress=False)
    assert capfd.readouterr() == ("", "")
    optimize(echo, BOX, budget=5)
    assert "compromise" in capfd.readouterr().err


@pytest.mark.parametrize(
    "wrong",
    [
        *({"workers": 0}, {"workers": 1.5}, {"timeout": -1}, {"timeout": math.nan}, {"timeout": "60"}),
        *({"retries": -1}, {"max_time": True}, {"callback": 3}, {"vectorized": "yes"}, {"budget": -1}),
    ],
    ids=str,
)
def test_a_wrong_argument_is_named_and_no_study_is_made(wrong, tmp_path):
    with pytest.raises(InputError, match=next(iter(wrong))):
        history_of(echo, tmp_path, **wrong)
    assert not (tmp_path / "study").exists()
