"""Time-outs, cancelling and the journal do not wait for a search that takes its time."""

import threading

import anyio
import pytest

from asktell_imfwa import IMFWA
from asktell_imfwa.adapters.evaluators.simulators import make_simulator
from asktell_imfwa.adapters.runner.options import RunOptions
from asktell_imfwa.adapters.runner.run import Run
from asktell_imfwa.adapters.runner.stopping import Stop

from ..processes import BOX, QUICK, history_in


@pytest.mark.parametrize("by", ["time-out", "signal"])
def test_an_evaluation_is_ended_while_the_search_is_still_asking(by, tmp_path, monkeypatch):
    ask, stop, ended, calls, seen = IMFWA.ask, Stop(), threading.Event(), [], []

    def slow_ask(self, n=None, **options):
        if len(calls) == 2 and not seen:
            stop.at_once = by == "signal"
            seen.append(ended.wait(60))
        return ask(self, n, **options)

    async def simulate(x):
        calls.append(x)
        if len(calls) == 1:
            try:
                await anyio.sleep_forever()
            finally:
                ended.set()
        return x

    monkeypatch.setattr(IMFWA, "ask", slow_ask)
    options = RunOptions(workers=2, timeout=1 if by == "time-out" else None)
    settings = {"budget": 3, "reproducible": False, **QUICK}
    run = Run(make_simulator(simulate, BOX, None, False), options, tmp_path / "study", settings, False, False)
    anyio.run(run.perform_async, stop)
    assert seen == [True]
    assert list(history_in(tmp_path).status[:2]) == ["failed" if by == "time-out" else "pending", "told"]


def test_an_answer_is_in_the_journal_before_a_slow_search_is_asked(tmp_path, monkeypatch):
    ask, journalled = IMFWA.ask, []

    def slow_ask(self, n=None, **options):
        threading.Event().wait(0.15)
        if (journal := tmp_path / "study/journal.jsonl").exists():
            journalled.append(journal.read_text().count('"tell"'))
        return ask(self, n, **options)

    async def simulate(x):
        return x

    monkeypatch.setattr(IMFWA, "ask", slow_ask)
    settings = {"budget": 3, "reproducible": False, **QUICK}
    simulator = make_simulator(simulate, BOX, None, False)
    Run(simulator, RunOptions(), tmp_path / "study", settings, False, False).perform()
    assert journalled[:3] == [0, 1, 2]


def test_many_workers_start_new_evaluations_while_the_search_is_asking(tmp_path, monkeypatch):
    ask, started, during_asks = IMFWA.ask, [], []

    def slow_ask(self, n=None, **options):
        before = len(started)
        threading.Event().wait(0.1)
        during_asks.append(len(started) - before)
        return ask(self, n, **options)

    async def simulate(x):
        started.append(x)
        await anyio.sleep(0.02 * (len(started) % 16))
        return x

    monkeypatch.setattr(IMFWA, "ask", slow_ask)
    settings = {"budget": 80, "reproducible": False, **QUICK}
    simulator = make_simulator(simulate, BOX, None, False)
    Run(simulator, RunOptions(workers=16), tmp_path / "study", settings, False, False).perform()
    assert max(during_asks) > 0 and list(history_in(tmp_path).status) == ["told"] * 80
