"""Failing or cancelling a running evaluation ends it, and stands."""

from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from contextlib import nullcontext

import anyio
import pytest

from asktell_imfwa.adapters import Command, Study

from ..processes import PATIENCE, alive, hangs_once, history_of, pids_in, wait_until


@pytest.mark.parametrize(
    ("kind", "pool", "verb"),
    [
        ("function", None, "cancel"),
        ("command", None, "fail"),
        ("command", ThreadPoolExecutor, "cancel"),
        ("function", ProcessPoolExecutor, "fail"),
    ],
)
def test_the_evaluation_ends_and_its_worker_goes_on(kind, pool, verb, tmp_path):
    hang = f"test {{{{id}}}} != 0 || {{ echo $$ > {tmp_path}/pid; exec sleep 1000; }}"
    command = Command(hang + "; echo f1={{x1}} f2={{x2}}", shell=True)
    simulate = command if kind == "command" else hangs_once(tmp_path)

    def settle():
        wait_until(lambda: pids_in(tmp_path / "pid"))
        study = Study.open(tmp_path / "study")
        study.fail(0, "diverging") if verb == "fail" else study.cancel(0)

    with pool(1) if pool else nullcontext() as executor, ThreadPoolExecutor(1) as outside:
        if executor:
            executor.submit(int).result()  # which forks before there is a thread
        settling = outside.submit(settle)
        history = history_of(simulate, tmp_path, budget=2, executor=executor, timeout=PATIENCE)
        settling.result()
        assert not alive(pids_in(tmp_path / "pid"))
    assert history.status.tolist() == (
        ["failed", "told"] if verb == "fail" else ["cancelled", "told", "told"]
    )
    assert history.reasons[0] == ("diverging" if verb == "fail" else None)


def test_a_spark_that_was_failed_and_is_retried_runs_again(tmp_path):
    calls = []

    async def simulate(x):
        calls.append(x[0])
        if len(calls) == 1:
            Study.open(tmp_path / "study").fail(0, "hangs")
            await anyio.sleep_forever()
        if len(calls) == 2:
            Study.open(tmp_path / "study").retry(0)
        return x

    assert history_of(simulate, tmp_path, budget=2).status.tolist() == ["told"] * 2
    assert calls[2:] == calls[:1]
