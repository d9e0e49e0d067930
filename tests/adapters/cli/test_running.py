import json
import signal
import sys
from pathlib import Path

import pytest

from asktell_imfwa import Problem
from asktell_imfwa.adapters import Study

from .shell import start, wait_until


@pytest.fixture
def starter(imfwa):
    imfwa("init", "study")
    return Path("study")


def test_a_new_study_runs_as_it_stands_and_goes_on_with_a_larger_budget(imfwa, starter):
    assert "A compromise" in imfwa("run", starter, "--budget", 10, "--workers", 1).out
    finished = imfwa("run", starter, "--budget", 15, "--reproducible", "--no-progress", "--json")
    assert (finished.json["told"], finished.json["done"], finished.json["stopped"]) == (15, True, None)


def test_a_broken_simulator_has_its_own_exit_code_and_burns_no_budget(imfwa, starter):
    model = starter / "model.py"
    sound = model.read_text()
    model.write_text("def simulate(design):\n    raise OSError('no licence')\n")
    assert "no licence" in imfwa("run", starter, "--budget", 8, "--max-failures", 3, code=4).err
    model.write_text(sound)
    status = imfwa("run", starter, "--budget", 8, "--retry-failed", "--json").json
    assert (status["told"], status["failed"]) == (8, 0)


@pytest.mark.skipif(sys.platform == "win32", reason="needs SIGTERM")
def test_a_terminated_run_says_so_and_leaves_its_spark_pending(imfwa, starter):
    (starter / "model.py").write_text(
        "import time\ndef simulate(design):\n    open('started', 'w').close()\n    time.sleep(600)\n"
    )
    process = start("run", starter, "--workers", 1, "--timeout", 600, "--json")
    try:
        wait_until(lambda: list(Path().rglob("started")), process)
        assert str(process.pid) in imfwa("status", starter, "--json").json["running"]
    finally:
        process.send_signal(signal.SIGTERM)
    out, err = process.communicate()
    assert process.returncode == 143
    assert (json.loads(out)["stopped"], json.loads(out)["pending"]) == ("terminate", 1)
    assert "The same command goes on" in err


def test_a_run_in_which_nothing_succeeded_shows_the_programs_words_at_any_budget(imfwa):
    Path("study").mkdir()
    Path("study/study.toml").write_text(
        'budget = 2\nvariant = { name = "extended", effort = "quick" }\n[variables]\nx = [0.0, 1.0]\n'
        '[objectives]\nf = "min"\n[evaluate]\ncommand = ["sh", "slove.sh", "{{x}}"]\ninputs = ["solve.sh"]\n'
    )
    Path("study/solve.sh").write_text("echo f = $1\n")
    for _ in ("the run that spends the budget", "the next"):
        finished = imfwa("run", "study", code=4)
        assert "slove.sh" in finished.err.partition("nothing succeeded: 2 evaluations failed")[2]
        assert "done" not in finished.out
    Path("study/study.toml").write_text(Path("study/study.toml").read_text().replace("slove", "solve"))
    assert imfwa("run", "study", "--retry-failed", "--json").json["told"] == 2


def test_patience_comes_from_the_file_or_the_flag_and_the_run_says_why_it_stopped(imfwa):
    Path("study").mkdir()
    Path("study/study.toml").write_text(
        'budget = 50\nvariant = { name = "extended", effort = "quick" }\n[variables]\nx = [0.0, 1.0]\n'
        '[objectives]\nf = "min"\n[evaluate]\ncommand = ["echo", "f=1 x={{x}}"]\npatience = 3\n'
    )
    first = imfwa("run", "study", "--json")
    assert (first.json["stopped"], "Converged: 3 evaluations" in first.err) == ("patience", True)
    assert first.json["told"] < imfwa("run", "study", "--patience", 0, "--json").json["told"] == 50


def test_an_edited_model_is_refused_until_its_old_values_are_discarded(imfwa):
    problem = Problem(variables={"x": [1, 2]}, objectives={"sag": "min"})
    Study.create(
        "s", problem, budget=2, effort="quick", evaluate={"command": "cat deck", "templates": "deck"}
    )
    Path("s/deck").write_text("sag = {{ 500 / x }}\n")
    imfwa("run", "s")
    Path("s/deck").write_text("sag = {{ 2000 / x }}\n")
    refused = imfwa("run", "s", "--json", code=2)
    assert "the template deck has changed" in refused.err
    assert json.loads(refused.out)["stopped"] == "changed"
    assert "Queued the best 1 design" in imfwa("init", "new", "--from", "s", "--changed", "discard").err
    imfwa("run", "s", "--changed", "discard")
    assert Study.open("s").result().f.min() >= 1000
