"""`fail_if` and `require`, with real processes."""

import sys
from concurrent.futures import ThreadPoolExecutor

import pytest

from asktell_imfwa import InputError
from asktell_imfwa.adapters import Command
from asktell_imfwa.adapters.cli import main
from asktell_imfwa.adapters.evaluators.command.watching import Watch
from asktell_imfwa.adapters.runner.api import run_study

from ...processes import PATIENCE, alive, history_in, history_of, pids_in, reasons
from .test_evaluator import ANSWER, shell, write

RESIDUAL = {"pattern": r"residual = (\S+)", "above": 1e3}


@pytest.fixture(autouse=True)
def _in_a_folder_of_its_own(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def first_lines(history):
    return [reason and reason.partition("\n")[0] for reason in history.reasons]


def watch_of(log, **keys):
    return Watch(Command("solver", **keys).settings, log.parent, lambda _: [log])


@pytest.mark.parametrize("threads", [0, 1])
def test_a_solver_that_diverges_is_ended_with_that_line_and_the_run_goes_on(threads, tmp_path):
    diverge = f"echo $$ > {tmp_path}/pid; echo '  p: residual = 1e19, final'; exec sleep 1000"
    line = f"echo residual = 0.1; {ANSWER}; test {{{{id}}}} != 0 || {{ {diverge}; }}"
    with ThreadPoolExecutor(1) as executor:
        options = {"budget": 2, "timeout": PATIENCE, "executor": executor if threads else None}
        history = history_of(shell(line, fail_if=["FOAM FATAL", RESIDUAL]), tmp_path, **options)
    assert first_lines(history) == ["p: residual = 1e19, final", None]
    assert "timed out" not in history.reasons[0]
    assert not alive(pids_in(tmp_path / "pid"))


@pytest.mark.skipif(sys.platform != "linux", reason="needs stdbuf")
@pytest.mark.parametrize(
    "command",
    [
        [sys.executable, "-c", "import time; print('diverged'); time.sleep(1000)"],
        ["sh", "-c", "{ echo converged; sleep 1000; } | sed s/con/di/"],
    ],
    ids=["Python", "C"],
)
def test_a_line_is_seen_though_the_solver_does_not_flush_it(command, tmp_path, monkeypatch):
    monkeypatch.delenv("PYTHONUNBUFFERED", raising=False)
    history = history_of(Command(command, fail_if="diverged"), tmp_path, budget=1, timeout=PATIENCE)
    assert first_lines(history) == ["diverged"]


@pytest.mark.parametrize(
    ("line", "keys", "cause"),
    [
        ("echo a.* b >&2", {"fail_if": "a.*"}, "a.* b"),
        ("echo ab", {"fail_if": "a.*"}, None),
        ("printf 'residual = 2e3'; exit 1", {"fail_if": RESIDUAL}, "residual = 2e3"),
        ("echo residual = -nan > log.a", {"fail_if": RESIDUAL | {"file": "log.*"}}, "residual = -nan"),
        ("echo residual = 1e9", {"fail_if": RESIDUAL | {"file": "log.*"}}, None),
        ("echo oops by design", {"fail_if": "oops", "ignore": "by design"}, None),
        ("echo settled", {"require": "settled"}, None),
        (
            "echo settled",
            {"require": ["settled", {"pattern": "^End"}]},
            "the program never wrote '^End', as it must",
        ),
        ("exit 3", {"require": "settled"}, "the program ended with exit code 3"),
        (
            ":",
            {"require": {"text": "End", "file": "old/log"}},
            "the program never wrote 'End' to old/log, as it must",
        ),
        (":", {"fail_if": {"text": "End", "file": "old/*"}}, None),
    ],
)
def test_what_a_quick_solver_wrote_is_judged_at_its_end(line, keys, cause, tmp_path):
    write("old/log", "End")
    history = history_of(shell(f"{ANSWER}; {line}", inputs=["old"], **keys), tmp_path, budget=1)
    assert first_lines(history) == [cause]


def test_a_number_is_judged_only_when_its_line_is_whole(tmp_path):
    watch = watch_of(log := tmp_path / "log", fail_if=[RESIDUAL | {"below": 0}])
    assert watch.look() is None
    with log.open("wb", buffering=0) as file:
        for piece in (b"residual = 5000", b".0e-9\r\nresid", b"ual = -", b"1.0D-03 \xc2", b"\xb5m"):
            file.write(piece)
            assert watch.look() is None
        file.write(b"\n")
    assert watch.look().cause == "residual = -1.0D-03 µm"


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_a_log_may_be_long_and_coloured_and_written_anew(encoding, tmp_path):
    watch = watch_of(log := tmp_path / "log", fail_if="Lösung divergiert")
    log.write_text("Schritt für Schritt\n" * 100_000, encoding)
    assert watch.look() is None
    log.write_text("\x1b[31mLösung\x1b[0m divergiert\n", encoding)
    assert watch.look().cause == "Lösung divergiert"


def test_imfwa_run_and_try_go_by_the_same_lines(tmp_path, capfd):
    command = shell(f"echo residual = {{{{ 2000 - 2000 * id }}}}; {ANSWER}", fail_if=RESIDUAL, require="f1")
    assert reasons(history_of(command, tmp_path, budget=1))
    run_study("study", budget=2, retry_failed=True, progress=False)
    assert first_lines(history_in(tmp_path)) == ["residual = 2000", None]
    assert main(["try", "study"]) == 4
    assert "error: residual = 2000" in capfd.readouterr().err


@pytest.mark.parametrize(
    ("keys", "complaint"),
    [
        ({"fail_if": ""}, "some words"),
        ({"fail_if": {"pattern": "("}}, "no regular expression"),
        ({"fail_if": {"pattern": "error|"}}, "every line"),
        ({"fail_if": {"text": "a", "above": 1}}, "one group"),
        ({"fail_if": {"pattern": "(a)", "abov": 1}}, "did you mean 'above'"),
        ({"fail_if": RESIDUAL | {"below": 1e4}}, "every number"),
        ({"fail_if": {"text": "a", "file": "../log"}}, "inside the evaluation's own folder"),
        ({"require": RESIDUAL}, "takes no limits"),
    ],
)
def test_a_mistake_is_refused(keys, complaint, tmp_path):
    with pytest.raises(InputError, match=complaint):
        history_of(Command(ANSWER, **keys), tmp_path, budget=1)
