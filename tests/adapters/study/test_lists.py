"""Outputs that are lists, in a study's files."""

import json
import math

import pytest

from asktell_imfwa import Problem, Real
from asktell_imfwa.adapters import Study
from asktell_imfwa.adapters.study import carry_over, salvage


def fit(measured, **more):
    return Problem(
        variables={"a": Real(0, 1)},
        constants={"measured": measured},
        computed={"error": "curve - measured", "misfit": "rms(error)"},
        objectives={"misfit": "min"},
        **more,
    )


@pytest.fixture
def study(tmp_path):
    study = Study.create(tmp_path / "old", fit([1, 2]), seed=1, effort="quick")
    curves = [[2, 3], [1, 2], [1, 2, 3], [math.nan, 1]]
    study.tell(study.ask(4), [{"curve": curve, "stress": [7, 8]} for curve in curves])
    return study


def test_the_journal_has_the_simulators_lists_as_strict_json(study):
    lines = (study.path / "journal.jsonl").read_text().splitlines()
    records = [json.loads(line, parse_constant=pytest.fail) for line in lines]
    assert (records[-4]["lists"], records[-4]["extras"]) == ({"curve": [2, 3]}, {"stress": [7, 8]})
    assert records[-1]["lists"] == {"curve": ["nan", 1]}


def test_salvage_keeps_the_lists_of_sound_records(study):
    journal = study.path / "journal.jsonl"
    journal.write_text(journal.read_text().replace('"curve":[1.0,2.0]', '"curve":[1.0,7.0]'))
    salvage(study.path)
    history = Study.open(study.path).history()
    assert history.status.tolist() == ["told", "pending", "failed", "failed"]
    assert history.outputs[0]["curve"] == [2, 3]


def test_lists_are_carried_over_and_an_extra_may_become_one(study, tmp_path):
    new = Study.create(tmp_path / "new", fit([2, 3], constraints={"stress": "<= 7.5"}))
    for _ in range(2):
        assert carry_over(new, study).carried == 2
    assert new.history().outputs == [
        {"misfit": 0, "stress": [7, 8], "curve": [2, 3], "error": [0, 0]},
        {"misfit": 1, "stress": [7, 8], "curve": [1, 2], "error": [-1, -1]},
    ]
    study.fail(0, "wrong mesh", replace=True)
    assert carry_over(new, study).withdrawn == 1
    assert new.history().status.tolist() == ["failed", "told"]


def test_a_list_of_the_wrong_length_is_recovered_when_the_length_is_right(study, tmp_path):
    new = Study.create(tmp_path / "new", fit([1, 2, 3]))
    assert carry_over(new, study).recovered == 1
    assert new.history().f[new.history().status == "told"].tolist() == [[0]]
