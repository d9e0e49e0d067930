import json
import signal
import sys
from pathlib import Path

import pytest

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
