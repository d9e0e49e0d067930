import io
import os
import re
import subprocess
import sys
from contextlib import suppress
from types import SimpleNamespace

import pytest

from asktell_imfwa.adapters import Progress
from asktell_imfwa.adapters.display import progress as module
from asktell_imfwa.adapters.display.progress import progress_display
from asktell_imfwa.adapters.display.wording import duration

from .cases import coils

RUN = """
import sys
from asktell_imfwa import Problem
from asktell_imfwa.adapters import optimize

async def simulate(x):
    return [x[0], 1 - x[0]]

def callback(progress):
    print("mine")
    {also}

problem = Problem.box([0], [1], n_objectives=2)
result = optimize(
    simulate, problem, budget=30, seed=1, effort="quick", callback=callback, progress={progress}
)
"""


@pytest.fixture(scope="module")
def three_sets():
    return coils().result


def moment(elapsed, told, result, failed=0, running=0, budget=1000):
    spent = told + failed + running
    return Progress(told, failed, running, spent, budget, elapsed, result)


def logged(capsys, moments, **options):
    """The lines of a log, without their times of day."""
    with progress_display(True, **options) as show:
        for one in moments:
            show(one)
    out, err = capsys.readouterr()
    assert out == ""
    return [re.fullmatch(r"\d{4}-\d\d-\d\d \d\d:\d\d:\d\d ([ -~]+)", line)[1] for line in err.splitlines()]


def test_a_resumed_run_forecasts_by_its_own_pace(capsys, three_sets):
    moments = [moment(0, 500, three_sets, running=4), moment(100, 590, three_sets, failed=10, running=4)]
    assert logged(capsys, moments) == [
        "500/1,000 done, 0 failed, 4 running, 0s so far",
        "600/1,000 done, 10 failed, 4 running, 3 sets, 6m 40s left",
        "600/1,000 done, 10 failed, took 1m 40s",
    ]


def test_sparks_that_are_out_and_designs_added_for_free_are_not_done(capsys, three_sets):
    on_a_rig, added = Progress(5, 0, 0, 9, 10, 0, three_sets), Progress(50, 0, 0, 5, 10, 0, three_sets)
    assert logged(capsys, [on_a_rig])[0].startswith("5/10 done")
    assert logged(capsys, [added])[0].startswith("5/10 done")


def test_without_a_budget_only_a_time_limit_tells_what_is_left(capsys):
    moments = [moment(60, 5, coils(heat=99).result, budget=None)]
    assert logged(capsys, moments)[0] == "5 done, 0 failed, 0 running, none feasible, 1m 00s so far"
    assert logged(capsys, moments, max_time=90)[0].endswith("30s left")


def test_a_log_gets_a_line_now_and_then(capsys, three_sets):
    day = (moment(second, 1, three_sets) for second in range(0, 86_400, 5))
    assert 144 < len(logged(capsys, day)) < 170


@pytest.mark.parametrize("cost", [0.02, 3])
def test_counting_sets_takes_a_fiftieth_of_the_run_at_most(capsys, monkeypatch, three_sets, cost):
    counting = []
    monkeypatch.setattr(module, "time", SimpleNamespace(perf_counter=lambda: sum(counting)))
    monkeypatch.setattr("asktell_imfwa.adapters.display.screens._Log.pause", lambda self, elapsed: 0)
    result = three_sets()

    def slow_result():
        counting.append(cost)
        return result

    logged(capsys, (moment(k / 2, 100_000 + k, slow_result, budget=None) for k in range(4000)))
    assert 5 < len(counting) <= 0.02 * 2000 / cost + 2


def test_the_imports_of_the_first_count_do_not_stop_the_counting(capsys, monkeypatch, three_sets):
    clock = iter([0, 1.5, 2, 2.01])
    monkeypatch.setattr(module, "time", SimpleNamespace(perf_counter=clock.__next__))
    lines = logged(capsys, [moment(10, 100, coils(heat=99).result), moment(20, 200, three_sets)])
    assert "3 sets" in lines[1]


def test_a_run_too_fast_to_count_again_says_how_old_the_count_is(capsys, monkeypatch, three_sets):
    monkeypatch.setattr(module, "time", SimpleNamespace(perf_counter=lambda: 0))
    moments = [moment(10, 100, three_sets, budget=None), moment(20, 50_000, pytest.fail, budget=None)]
    assert "3 sets as of 100," in logged(capsys, moments)[1]


def test_a_short_run_and_a_run_without_news_count_no_sets(capsys, three_sets):
    logged(capsys, [moment(0.5, 100, pytest.fail)])
    assert "3 sets" in logged(capsys, [moment(60, 100, three_sets), moment(600, 100, pytest.fail)])[1]


def test_a_full_disk_under_the_log_does_not_end_the_run(monkeypatch, three_sets):
    attempts = []

    class Full(io.StringIO):
        def write(self, text):
            attempts.append(text)
            raise OSError("no space left on device")

    monkeypatch.setattr(sys, "stderr", Full())
    with progress_display(True) as show:
        show(moment(0, 0, three_sets))
    assert len(attempts) == 2


def test_durations_have_two_units():
    assert [duration(s) for s in (0.4, 59.7, 3725, 200_000)] == ["0s", "1m 00s", "1h 02m", "2d 07h"]


def run_in_terminal(script):
    """What a run draws on a real terminal, and what it prints to a piped stdout."""
    ours, theirs = os.openpty()
    with subprocess.Popen(
        [sys.executable, "-c", script],
        stdout=subprocess.PIPE,
        stderr=theirs,
        env={**os.environ, "TERM": "xterm", "COLUMNS": "80", "PYTHONUTF8": "1"},
    ) as process:
        os.close(theirs)
        screen = b""
        with suppress(OSError):  # how Linux ends a terminal's output
            while chunk := os.read(ours, 4096):
                screen += chunk
        os.close(ours)
        printed = process.stdout.read()
    assert process.returncode == 0, screen
    return screen.decode(), printed.decode()


@pytest.mark.skipif(sys.platform == "win32", reason="needs a pseudo-terminal")
def test_a_terminal_gets_a_bar_that_leaves_the_users_prints_alone_or_nothing_at_all():
    screen, printed = run_in_terminal(
        RUN.format(progress=True, also="print('[/x]', end='', file=sys.stderr, flush=True)")
    )
    assert screen.count("[/x]") == len(printed.split())
    assert re.search(r"━.* 30/30 done, 0 failed, took .*\x1b\[\?25h.*A compromise from", screen, re.DOTALL)
    assert set(printed.split()) == {"mine"}
    assert run_in_terminal(RUN.format(progress=False, also=""))[0] == ""


def test_a_notebook_gets_one_output_that_is_updated_and_nothing_on_stderr(tmp_path, monkeypatch):
    from jupyter_client.manager import run_kernel

    for name in ("IPYTHONDIR", "JUPYTER_DATA_DIR", "JUPYTER_RUNTIME_DIR"):
        monkeypatch.setenv(name, str(tmp_path))
    messages = []
    with run_kernel(startup_timeout=300) as kernel:
        reply = kernel.execute_interactive(
            RUN.format(progress=True, also=""), output_hook=messages.append, timeout=300
        )
    assert reply["content"]["status"] == "ok", reply["content"]

    def of_kind(kind):
        return [message["content"] for message in messages if message["msg_type"] == kind]

    assert len(of_kind("display_data")) == 1
    assert of_kind("update_display_data")[-1]["data"]["text/plain"].startswith("30/30 done")
    assert {stream["name"] for stream in of_kind("stream")} == {"stdout"}
    assert "A compromise from" in "".join(stream["text"] for stream in of_kind("stream"))
