"""Steps, stdin, env and [evaluate.read], with real processes."""

import multiprocessing
import os
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from pathlib import Path

import pytest

from asktell_imfwa import InputError, Problem, SimulatorError
from asktell_imfwa.adapters import Command, Study
from asktell_imfwa.adapters.evaluators.command.prepared_command import PreparedCommand
from asktell_imfwa.adapters.evaluators.command.steps import run_steps
from asktell_imfwa.adapters.runner.api import run_study

from ...processes import BOX, history_of, reasons
from .test_evaluator import write

ANSWER = ["echo", "f1={{x1}}", "f2={{x2}}"]


@pytest.fixture(autouse=True)
def _in_a_folder_of_its_own(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_steps_share_a_folder_and_the_logs(tmp_path):
    steps = [["sh", "-c", "echo f1={{x1}}; echo f2={{x2}} > mesh"], ["cat", "mesh"]]
    history = history_of(Command(steps), tmp_path, budget=2, effort="quick")
    assert history.f == pytest.approx(history.x, rel=1e-14)


def test_the_failing_step_is_named_and_no_later_one_runs(tmp_path):
    steps = [ANSWER, ["sh", "-c", "echo no mesh >&2; exit 3"], ["touch", tmp_path / "ran"]]
    (reason,) = reasons(history_of(Command(steps), tmp_path, budget=1, effort="quick"))
    assert reason.startswith("step 2 of 3 (sh) ended with exit code 3")
    assert "no mesh" in reason
    assert not (tmp_path / "ran").exists()


def test_one_time_out_covers_all_steps_and_names_the_one_under_way(tmp_path):
    steps = [["sleep", 0.5]] * 8 + [ANSWER]
    (reason,) = reasons(history_of(Command(steps), tmp_path, budget=1, timeout=2, effort="quick"))
    assert reason.startswith("timed out after 2 s in step ")
    assert "of 9 (sleep)" in reason


def test_a_step_may_run_what_an_earlier_one_built_and_never_an_old_build(tmp_path):
    write("model.sh", "#!/bin/sh\necho f1={{x1}} f2={{x2}}", 0o755)
    write("model", "#!/bin/sh\necho f1=9 f2=9", 0o755)
    command = Command([["cp", "model.sh", "model"], ["./model"]], templates=["model.sh"])
    history = history_of(command, tmp_path, budget=1, effort="quick")
    assert history.f == pytest.approx(history.x, rel=1e-14)


@pytest.mark.parametrize(
    ("program", "complaint"), [("no-solver", "on the PATH"), ("./no-solver", "step 2 of 2")]
)
def test_a_later_step_that_is_not_there_is_a_broken_set_up(program, complaint, tmp_path):
    with pytest.raises(SimulatorError, match=complaint):
        history_of(Command([ANSWER, [program]]), tmp_path, budget=1, effort="quick")


@pytest.mark.parametrize("templates", [[], ["commands.txt"]])
def test_stdin_is_filled_in_and_env_is_added(templates, tmp_path):
    write("commands.txt", "echo f1={{ 2 * x1 }} f2=$SECOND")
    command = Command(["sh"], stdin="commands.txt", templates=templates, env={"SECOND": "{{x2}}"})
    history = history_of(command, tmp_path, budget=2, effort="quick")
    assert history.f == pytest.approx(history.x * [2, 1], rel=1e-14)


def test_the_program_is_looked_for_on_the_path_of_env(tmp_path):
    write("bin/solver", "#!/bin/sh\necho f1=1 f2=2", 0o755)
    command = Command(["solver", "{{x1}}", "{{x2}}"], env={"PATH": f"{tmp_path}/bin:{os.environ['PATH']}"})
    assert history_of(command, tmp_path, budget=1, effort="quick").f.tolist() == [[1, 2]]


def test_no_two_running_evaluations_have_the_same_worker(tmp_path):
    line = f"cd {tmp_path} && mkdir $GPU && sleep 0.05 && rmdir $GPU && "
    line += "echo f1={{worker}} f2=$IMFWA_WORKER a={{x1}} b={{x2}}"
    command = Command(line, shell=True, env={"GPU": "{{worker}}"})
    history = history_of(command, tmp_path, budget=8, workers=2, effort="quick")
    assert set(map(tuple, history.f.tolist())) == {(0, 0), (1, 1)}


def test_a_variable_named_worker_wins(tmp_path):
    problem = Problem(variables={"worker": [5, 6]}, objectives={"f": "min", "slot": "min"})
    command = Command("echo f={{worker}} slot=$IMFWA_WORKER", shell=True)
    history = history_of(command, tmp_path, problem, budget=1, workers=1, effort="quick")
    assert history.f.tolist() == [[history.x[0, 0], 0]]


def test_a_placeholder_without_a_value_fails_only_its_design(tmp_path):
    command = Command(["echo", "f1={{ 1 / (id - 1) }}", "f2={{x1 + x2}}"])
    history = history_of(command, tmp_path, budget=3, effort="quick")
    assert history.status.tolist() == ["told", "failed", "told"]
    assert "division by zero" in history.reasons[1]


def test_tables_in_several_files_mix_with_plain_outputs_and_the_study_can_go_on(tmp_path):
    line = "printf 't y\\n1 {{x1}}\\n2 7\\n' > a{{id}}.txt; echo mass = 3 > b.txt; echo f2={{x2}}"
    read = {
        "f1": {"file": "a{{id}}.txt", "column": "y", "where": "t == 1"},
        "peak": {"file": "a{{id}}.txt", "column": 2, "take": "max"},
        "mass": {"file": Path("b.txt")},
        "lost": {"file": "c.txt", "column": 1},
    }
    history_of(Command(line, shell=True, read=read), tmp_path, budget=1, effort="quick")
    run_study("study", budget=2, progress=False)
    history = Study.open("study").history()
    assert history.f == pytest.approx(history.x, rel=1e-14)
    assert history.extras == [{"peak": 7, "mass": 3, "lost": None}] * 2


@pytest.mark.parametrize("threads", [0, 1])
def test_when_one_output_cannot_be_read_the_others_are_kept(threads, tmp_path):
    command = Command(["printf", r"f1 = 4\nt y\n1 2\n2 3\n"], read={"f2": {"column": "y"}})
    with ThreadPoolExecutor(1) as executor:
        history = history_of(
            command, tmp_path, budget=1, executor=executor if threads else None, effort="quick"
        )
    assert history.outputs == [{"f1": 4}]
    assert history.reasons[0].startswith("the table for 'f2' in stdout.txt has 2 rows, not one")
    assert "\n  | t y\n  | 1 2\n  | 2 3\n" in history.reasons[0]


def test_an_old_table_among_the_inputs_is_never_read(tmp_path):
    write("case/a.txt", "1 2\n")
    command = Command(ANSWER, inputs=["case"], read={"f1": {"file": "case/a.txt", "column": 1}})
    (reason,) = reasons(history_of(command, tmp_path, budget=1, effort="quick"))
    assert reason.startswith("the program wrote no case/a.txt")


def test_a_job_can_be_run_and_read_by_others_than_who_prepared_it(tmp_path):
    def prepared():
        return PreparedCommand(Command([["true"], ANSWER]).settings, BOX, local=True)

    values = prepared().values({"x1": 0.25, "x2": 0.5}, 7, 0)
    job = prepared().prepare(tmp_path / "7", values, 0)
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as elsewhere:
        ending = elsewhere.submit(run_steps, job).result()
    later = prepared()
    assert later.conclude(later.job(tmp_path / "7", values, 0), ending, values) == {"f1": 0.25, "f2": 0.5}


@pytest.mark.parametrize(
    ("keywords", "complaint"),
    [
        ({"command": [["mesh"], "solve"]}, "each step must be a list"),
        ({"command": [["echo"], []]}, "expected a program"),
        ({"stdin": "dek.txt"}, "stdin: there is no .*did you mean 'deck.txt'"),
        ({"env": {"A=B": "1"}}, "no name for an environment variable"),
        ({"env": {"A": "{{workers}}"}}, "env.A: .*did you mean 'worker'"),
        ({"read": {"f1": 3}}, "f1: expected a table"),
        ({"read": {"f1": {"colum": 1}}}, "f1.*did you mean 'column'"),
        ({"read": {"f1": {"after": "x"}}}, "column is required"),
        ({"read": {"f1": {"column": 0}}}, "counts from 1"),
        ({"read": {"f1": {"column": 1, "take": "median"}}}, "max_abs"),
        ({"read": {"f1": {"column": 1, "where": "t = 1"}}}, "write =="),
        ({"read": {"f1": {"column": 1, "where": "5"}}}, "expected a condition"),
        ({"read": {"f1": {"column": 1, "file": "../a"}}}, "read.f1: file: expected a file inside"),
        (
            {"read": {"f1": {"column": 1, "file": "deck.txt"}}, "stdin": "deck.txt"},
            "could pass for an answer",
        ),
        ({"read": {"F1": {"column": 1}}}, "did you mean 'f1'"),
        ({"read": {"f1": {"column": 1}}, "patterns": {"f1": "(1)"}}, "keep one"),
    ],
)
def test_a_mistake_is_refused_before_a_study_is_made(keywords, complaint, tmp_path):
    write("deck.txt", "")
    with pytest.raises(InputError, match=complaint):
        history_of(Command(**{"command": ANSWER, **keywords}), tmp_path, budget=1)
    assert not (tmp_path / "study").exists()
