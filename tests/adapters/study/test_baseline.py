import sys

import numpy as np
import pytest

from asktell_imfwa import IMFWA, Choice, InputError, Problem, Real
from asktell_imfwa.adapters import Command, Study, optimize
from asktell_imfwa.adapters.display.summary import format_summary, summarise
from asktell_imfwa.adapters.display.wording import change_against

PROBLEM = Problem(
    variables={"a": Real(0, 4), "b": Real(0, 4), "metal": Choice(["Al", "Cu"])},
    objectives={"mass": "min", "gain": "max"},
    rules=["a + b <= 7"],
)
TODAY = {"a": 2.0, "b": 1.0, "metal": "Cu"}


@pytest.mark.parametrize("options", [{}, {"effort": "quick"}, {"noisy": True}, {"variant": "paper"}])
def test_it_is_asked_first_and_once(options):
    optimizer = IMFWA(PROBLEM, baseline=TODAY, seed=1, **options)
    optimizer.enqueue([TODAY | {"a": 1.0}, TODAY])
    assert not len(optimizer.ask(0))
    asked = IMFWA.from_bytes(optimizer.to_bytes()).ask(6).params
    assert asked[:2] == [TODAY, TODAY | {"a": 1.0}]
    assert asked.count(TODAY) == 1


def test_an_added_value_spares_the_evaluation_and_is_in_the_result_though_it_is_beaten():
    optimizer = IMFWA(PROBLEM, baseline=TODAY, seed=1)
    assert optimizer.result().baseline is None
    optimizer.add([TODAY | {"a": 1.0}, TODAY], [[3, 12], [4, 10]])
    assert TODAY not in optimizer.ask(4).params
    result = optimizer.result()
    assert (result.ids.tolist(), result.baseline.id, result.baseline.set_id) == ([0], 1, -1)
    summary = summarise(result, optimizer.history())
    assert summary.to_dict()["sets"][0]["change"] == {"mass": -1, "gain": 2}
    lines = [line.split() for line in format_summary(summary).splitlines()]
    assert ["0", "0", "1", "1", "Cu", "3", "(-25%)", "12", "(+20%)"] in lines
    assert ["baseline", "1", "2", "1", "Cu", "4", "10"] in lines


@pytest.mark.parametrize(("value", "baseline", "text"), [(-3, -2, "-50%"), (2, 0, "+2"), (5, 1e-9, "+5")])
def test_a_change_has_the_sign_of_the_difference(value, baseline, text):
    assert change_against(value, baseline) == text


@pytest.mark.parametrize("effort", ["quick", "thorough"])
def test_the_search_starts_around_it_and_over_the_box(effort):
    optimizer = IMFWA(Problem.box([0] * 30, [1] * 30, 2), baseline=[0.3] * 30, effort=effort, seed=1)
    distances = abs(optimizer.ask(40).x[1:] - 0.3).max(1)
    assert (distances < 0.3).any()
    assert (distances > 0.5).any()


@pytest.mark.parametrize(
    ("baseline", "words"),
    [
        ({"a": 1}, "lacks the variable 'b'"),
        (TODAY | {"a": 9}, "a must be"),
        (TODAY | {"a": 4, "b": 4}, "a \\+ b <= 7"),
        ([TODAY, TODAY], "one design"),
    ],
)
def test_one_that_cannot_be_asked_is_refused(baseline, words):
    with pytest.raises(InputError, match=f"baseline: .*{words}"):
        IMFWA(PROBLEM, baseline=baseline)


def test_a_study_keeps_it_and_follows_an_edit(tmp_path):
    study = Study.create(tmp_path, PROBLEM, baseline=np.array([2, 1, 1]))
    study.tell(study.ask(1), [[4, 10]])
    (tmp_path / "checkpoint.bin").unlink()
    assert Study.open(tmp_path).result().baseline.params == TODAY
    path = tmp_path / "study.toml"
    path.write_text(path.read_text().replace("a = 2.0", "a = 3"))
    assert Study.open(tmp_path).ask(1).params == [TODAY | {"a": 3.0}] == [study.baseline]


def test_its_folder_stays(tmp_path):
    code = "print('mass = {{a}}'); print('gain = {{b}}'); print('{{metal}}')"
    command = Command([sys.executable, "-c", code], keep="none")
    optimize(command, PROBLEM, baseline=TODAY, budget=3, study=tmp_path, progress=False)
    assert [path.name for path in (tmp_path / "evaluations").iterdir()] == ["0"]


def test_no_study_is_made_with_one_that_cannot_be_asked(tmp_path):
    with pytest.raises(InputError, match="baseline: a must be"):
        Study.create(tmp_path / "study", PROBLEM, baseline=TODAY | {"a": 9})
    assert not (tmp_path / "study").exists()
