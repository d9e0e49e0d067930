"""Rules, conditions and computed values, through a study's files and a run."""

import re

import numpy as np
import pytest

from asktell_imfwa import InputError, Integer, Problem
from asktell_imfwa.adapters import Command, optimize
from asktell_imfwa.adapters.study import Study

from ...repository import code_blocks, run_python

TOML = """
seed = 1
effort = "quick"
rules = ["inner < outer"]

[variables]
inner = { low = 0.0, high = 0.4, step = 0.1 }
outer = { choices = [0.2, 0.3, 0.5], ordered = true }
ribs = { low = 1, high = 64, integer = true, log = true, when = "outer > 0.2" }

[objectives]
ratio = "MIN"
outer = "min"

[computed]
ratio = "area / inner"
"""


@pytest.fixture
def tube(tmp_path):
    (tmp_path / "study.toml").write_text(TOML)
    return Study.open(tmp_path)


def simulate(design):
    return {"area": design["outer"] * design["ribs"]}


def assert_computed(history):
    assert {"told", "failed"} == set(history.status)
    for design, outputs, reason in zip(history.params, history.outputs, history.reasons, strict=True):
        assert design["inner"] < design["outer"]
        assert outputs["area"] == simulate(design)["area"]
        if design["inner"]:
            assert (outputs["ratio"], outputs["outer"]) == (
                outputs["area"] / design["inner"],
                design["outer"],
            )
        else:
            assert "ratio cannot be computed: division by zero" in reason


def test_a_study_keeps_computed_values_and_the_reasons_of_their_failures(tube):
    batch = tube.ask(20)
    tube.tell(batch, map(simulate, batch.params))
    tube.add({"inner": 0, "outer": 0.5, "ribs": 63}, [31.5])
    (tube.path / "checkpoint.bin").unlink()
    for history in (tube.history(), Study.open(tube.path).history()):
        assert len(history) == 21
        assert_computed(history)


@pytest.mark.parametrize("vectorized", [False, True])
def test_a_run_computes_them_too(tube, tmp_path, vectorized):
    options = {"budget": 30, "seed": 1, "effort": "quick", "progress": False, "vectorized": vectorized}
    result = optimize(simulate, tube.problem, study=tmp_path / "run", **options)
    assert np.isfinite(result.f).all()
    study = Study.open(tmp_path / "run")
    assert study.problem == tube.problem == Problem.from_dict(tube.problem.to_dict())
    assert_computed(study.history())


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (
            "inner < outer",
            "inner <= outer",
            "the rule 'inner < outer' is gone; the rule 'inner <= outer' is new",
        ),
        ("area / inner", "area * inner", "the computed value 'ratio' was 'area / inner' and is now"),
        ("step = 0.1", "step = 0.2", "the variable 'inner' was"),
        ("[objectives]", 'rules = ["ribs < 9"]\n[objectives]', "rules stands in [variables]; move it above"),
    ],
)
def test_a_change_of_meaning_is_refused_and_one_of_spacing_is_not(tube, old, new, message):
    tube.ask(1)
    (tube.path / "study.toml").write_text(re.sub(" ([<>/]) ", r"\1", TOML))
    assert len(Study.open(tube.path).ask(1)) == 1
    (tube.path / "study.toml").write_text(TOML.replace(old, new))
    with pytest.raises(InputError, match=re.escape(message)):
        Study.open(tube.path).ask(1)


def test_the_page_on_problems_states_one_problem_twice_and_solves_it(tmp_path):
    code, text = (code_blocks("docs/problems.md", language)[0] for language in ("python", "toml"))
    (tmp_path / "study.toml").write_text(text, encoding="utf-8")
    printed = run_python(
        "-c", f"{code.replace('budget=100', 'budget=20')}\nprint(problem.to_dict())", cwd=tmp_path
    )
    assert str(Study.open(tmp_path).problem.to_dict()) in printed


def test_a_command_gets_computed_values_and_gives_only_the_outputs(tmp_path, caplog):
    computed = {"share": "6 / n", "f": "2 * echoed"}
    problem = Problem(variables={"n": Integer(0, 2)}, objectives={"f": "min"}, computed=computed)
    command = Command(["echo", "echoed = {{share}}"])
    optimize(command, problem, budget=3, effort="quick", progress=False, study=tmp_path)
    history = Study.open(tmp_path).history()
    order = history.x[:, 0].argsort()
    assert "'share' is not defined for this design" in history.reasons[order[0]]
    assert history.f[order[1:], 0].tolist() == [12, 6]
    assert "never sees it" not in caplog.text
