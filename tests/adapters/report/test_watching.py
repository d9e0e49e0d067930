"""`imfwa report --watch` as a process, with its page open in a browser."""

import signal
import subprocess
import sys
import time
from contextlib import contextmanager
from functools import partial
from pathlib import Path

from playwright.sync_api import expect

from asktell_imfwa import Problem
from asktell_imfwa.adapters import Study
from asktell_imfwa.adapters.cli import main
from benchmarks.chromium import load

from .reader import add_limit, row_of


@contextmanager
def watching(study):
    command = [sys.executable, "-m", "asktell_imfwa", "report", study.path, "--watch"]
    # A suite that runs in the background passes on that it ignores Ctrl-C.
    heed = partial(signal.signal, signal.SIGINT, signal.SIG_DFL)
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True, preexec_fn=heed) as process:
        try:
            yield process, Path(process.stdout.readline().strip())
        finally:
            process.kill()


def evaluate(study, n):
    batch = study.ask(n)
    study.tell(batch, [[x, 1 - x] for [x] in batch.x.tolist()])
    return batch


def test_an_open_page_follows_the_run_and_keeps_its_pick_limits_and_place(tab, tmp_path):
    page, trouble = tab
    trouble.clear()
    study = Study.create(tmp_path, Problem.box([0], [1], n_objectives=2), budget=12, effort="quick")
    picked = min(evaluate(study, 6), key=lambda spark: spark.x[0]).id
    with watching(study) as (process, report):
        load(page, report)
        add_limit(page, "f1", "<=", "0.9")
        row_of(page, picked).click()
        page.evaluate("scrollTo(0, 500)")
        evaluate(study, 3)
        expect(page.locator("#counts")).to_contain_text("9 results")
        page.wait_for_selector("body[data-ready]", state="attached")
        assert page.inner_text("#picked") == f"Design {picked}"
        assert (page.inner_text(".chip"), page.evaluate("scrollY")) == ("f1 ≤ 0.9×", 500)

        evaluate(study, 3)
        assert process.wait(60) == 0
        expect(page.locator("#counts")).to_have_text("12 results · 0 failed · 12 of a budget of 12 spent")
        assert process.stdout.read() == ""
    assert trouble == []


def test_it_outlasts_an_update_and_after_ctrl_c_the_page_no_longer_follows(tmp_path):
    study = Study.create(tmp_path, Problem.box([0], [1], n_objectives=2))
    with watching(study) as (process, report):
        assert '"follows":true' in report.read_text("utf-8")
        evaluate(study, 3)
        config = tmp_path / "study.toml"
        config.write_text(config.read_text("utf-8").replace("1.0]", "0.75]"), "utf-8")
        assert main(["update", str(tmp_path)]) == 0
        deadline = time.monotonic() + 120
        while "0 to 0.75" not in report.read_text("utf-8"):
            assert process.poll() is None and time.monotonic() < deadline
            time.sleep(0.1)
        process.send_signal(signal.SIGINT)
        assert process.wait(60) == 0
    assert '"follows":false' in report.read_text("utf-8")
