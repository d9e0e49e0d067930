import os
import re
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest

from asktell_imfwa import InputError, Integer, Problem
from asktell_imfwa.adapters import Command, Study, optimize
from asktell_imfwa.adapters.runner.api import run_study

from ..cases import DRAG, SECOND, SPEEDS, causes, check_command_cases, check_function_cases, history_with
from ..processes import history_of


def problem_with(**parts):
    return Problem.from_dict(DRAG.to_dict() | parts)


def test_a_function_is_called_for_each_case_in_the_pool(tmp_path):
    check_function_cases(tmp_path, workers=2)


@pytest.mark.parametrize("kind", [ThreadPoolExecutor, ProcessPoolExecutor])
def test_a_function_is_called_for_each_case_on_an_executor(tmp_path, kind):
    with kind(2) as executor:
        check_function_cases(tmp_path, executor=executor)


def test_a_command_runs_each_case_in_a_folder_of_its_own(tmp_path):
    check_command_cases(tmp_path)


def test_the_case_that_crashed_is_named(tmp_path):
    history = history_with(lambda design: os._exit(7) if design["speed"] == 2 else 1.0, tmp_path, [0])
    assert causes(history)[0].startswith(SECOND)


def test_the_lists_of_the_cases_are_joined_in_order(tmp_path):
    async def simulate(design):
        return [design["a"] + design["heat"] * t for t in range(design["points"])]

    problem = problem_with(constants={"measured": [3, 4, 3, 5, 7]}, computed={"power": "rms(T - measured)"})
    cases = pd.DataFrame({"heat": [1.0, 2.0], "points": [2, 3], "label": ["low", "high"]})
    result = optimize(simulate, problem, cases=cases, budget=10, effort="quick", progress=False)
    assert (result[0].params, result[0].extras["T"], result.f.tolist()) == ({"a": 3}, [3, 4, 3, 5, 7], [[0]])


def test_a_vectorised_function_gets_each_case_as_an_array(tmp_path):
    def simulate(designs):
        assert designs["speed"].shape == designs["a"].shape
        return {"drag": np.where((designs["a"] == 1) & (designs["speed"] == 2), np.nan, designs["a"])}

    history = history_with(simulate, tmp_path, [0, 1, 2], vectorized=True)
    assert causes(history) == [None, SECOND + "the output 'drag' is nan", None]
    assert history.outputs[2]["drag"] == [2, 2, 2]


def test_what_is_computed_from_a_case_is_a_placeholder_and_a_constant_may_give_the_cases(tmp_path):
    problem = problem_with(
        constants={"tested": [1, 3]},
        computed={"Re": "a * speed", "usual": "mean(speed)", "power": "sum(drag)"},
    )
    command = Command(["echo", '{"drag": [{{Re}}, {{usual}}], "mesh": "{{mesh}}"}'])
    cases = {"speed": "tested", "mesh": ("coarse", "fine")}
    Study.create(tmp_path / "study", problem).enqueue({"a": 5})
    (outputs,) = history_of(command, tmp_path, problem, budget=1, cases=cases).outputs
    assert (outputs["drag"], outputs["mesh"]) == ([5, 2, 15, 2], ["coarse", "fine"])


def test_the_cases_are_written_to_study_toml_and_are_part_of_the_simulator(tmp_path):
    problem, command = problem_with(computed={"power": "sum(drag)"}), Command("echo drag={{a * speed}}")
    history_of(command, tmp_path, problem, budget=2, cases={"speed": np.array([1, 2, 4])})
    text = (tmp_path / "study/study.toml").read_text()
    history_of(command, tmp_path, problem, cases=SPEEDS)
    assert (tmp_path / "study/study.toml").read_text() == text
    run_study(tmp_path / "study", budget=3, progress=False)
    history = Study.open(tmp_path / "study").history()
    assert history.f.tolist() == (7 * history.x).tolist()
    with pytest.raises(InputError, match="the list of cases has changed"):
        history_of(command, tmp_path, problem, cases={"speed": [1, 2, 5]})


def test_a_function_that_gets_cases_is_another_simulator(tmp_path):
    def simulate(design):
        return design["a"] * design.get("speed", 1)

    problem = problem_with(computed={"power": "sum(drag)"})
    history_of(simulate, tmp_path, problem, budget=1)
    with pytest.raises(InputError, match="the list of cases has changed"):
        history_of(simulate, tmp_path, problem, cases=SPEEDS)


def test_a_script_outside_the_folder_of_a_case_is_part_of_the_simulator(tmp_path):
    (tmp_path / "study").mkdir()
    (script := tmp_path / "study/solve.sh").write_text("echo drag=$1")
    command = Command(["sh", "../../../solve.sh", "{{a * speed}}"], base=tmp_path / "study")
    history_of(command, tmp_path, DRAG, budget=1, cases=SPEEDS)
    script.write_text("echo drag=-$1")
    with pytest.raises(InputError, match=r"the program solve\.sh has changed"):
        history_of(command, tmp_path, DRAG, cases=SPEEDS)


@pytest.mark.parametrize(
    ("cases", "parts", "complaint"),
    [
        ([1, 2], {}, "expected a list for each name"),
        ({"speed": 3}, {}, "speed: expected a list with a plain value"),
        ({"speed": "fast"}, {}, "or the name of a constant"),
        ({"speed": []}, {}, "expected 1 to 1,000 values; got 0"),
        ({"speed": range(10**12)}, {}, "expected 1 to 1,000 values"),
        ({"speed": [1, np.nan]}, {}, "expected finite numbers"),
        ({"speed": [[1], [2]]}, {}, "expected finite numbers"),
        ({"speed": [1, 2], "load": [1]}, {}, "speed has 2, load has 1"),
        ({"speed": ["slow", "fast"]}, {}, "no formula can use it"),
        ({"a": [1, 2]}, {}, "'a' is a variable"),
        (SPEEDS, {"constants": {"speed": [1, 2]}}, "a constant already"),
        (
            SPEEDS,
            {"computed": {}},
            'one number; compute one from it, as with "max(power)"',
        ),
        (SPEEDS, {"vector": True}, "set vector to false"),
    ],
)
def test_cases_that_cannot_serve_are_refused_before_a_study_is_made(tmp_path, cases, parts, complaint):
    with pytest.raises(InputError, match=f"cases: .*{re.escape(complaint)}"):
        optimize(abs, problem_with(**parts), cases=cases, budget=2, study=tmp_path / "study")
    assert not (tmp_path / "study").exists()


@pytest.mark.parametrize(
    ("text", "unseen"), [("{{a}}", "{{speed}} or {{load}}"), ("{{a * speed}}", "{{load}},")]
)
def test_cases_that_make_no_difference_are_refused(text, unseen):
    with pytest.raises(InputError, match=re.escape(f"holds {unseen}")):
        optimize(Command(["echo", text]), DRAG, cases=SPEEDS | {"load": [1, 2, 3]}, budget=2)


CURVE = Problem(
    variables={"a": Integer(0, 7)}, computed={"top": "max(c)"}, objectives={"m": "min", "top": "max"}
)


@pytest.mark.parametrize(
    "simulate",
    [
        lambda d: {"m": d["a"], "c": np.outer(d["a"], range(4))},
        lambda d: {"m": d["a"], "c": np.outer(range(4), d["a"])},
        lambda d: (d["a"], np.outer(d["a"], range(4))),
        lambda d: [{"m": a, "c": a * np.arange(4)} for a in d["a"]],
    ],
)
def test_a_vectorised_function_gives_a_list_for_each_design_even_if_it_is_transposed(tmp_path, simulate):
    with ThreadPoolExecutor(1) as executor:
        history = history_of(simulate, tmp_path, CURVE, budget=8, vectorized=4, executor=executor)
    assert [outputs["c"] for outputs in history.outputs] == np.outer(history.x, range(4)).tolist()
