"""Outputs that are lists, and constants from sheets, on the command line."""

import json
import math
import re
from pathlib import Path

import numpy as np
import pytest

from asktell_imfwa.adapters import Study

from ..formats.sheets.sheets import workbook
from ..study.helpers import edit_toml

FIT = """
seed = 1
effort = "quick"

[variables]
a = [0.0, 1.0]

[constants]
measured = [1, 2, 3]

[computed]
error = "T - measured"
misfit = "rms(error)"

[objectives]
misfit = "min"

[constraints]
stress = "<= 10"
"""
ANSWERS = [{"stress": [1.5, 12.0], "T": [1.0, 2.0, 3.0]}, {"stress": [4.0], "T": [-0.5, 0.5, 1.5]}]


def make(name, toml=FIT):
    Path(name).mkdir()
    Path(name, "study.toml").write_text(toml)
    return Study.open(name)


@pytest.fixture
def fit(imfwa):
    study = make("fit")
    study.ask(2)
    return study


def given(study):
    return [{name: row[name] for name in ("stress", "T") if name in row} for row in study.history().outputs]


@pytest.mark.parametrize(
    "sheet",
    [
        "id,stress[0],stress[1],T[0],T[1],T[2]\n0,1.5,12,1,2,3\n1,4,,-0.5,0.5,1.5",
        "ID;t [2] (K);t [1] (K);t [0] (K);Stress[0];Stress[1];stress\n0;3;2;1;1,5;12;\n1;1,5;0,5;-0,5;4;;4",
        'id,stress,T\n0,"[1.5, 12]",[1. 2. 3.]\n1,[4],"[-0.5,0.5,1.5]"',
        "\n".join(json.dumps({"id": spark, **answer}) for spark, answer in enumerate(ANSWERS)),
        json.dumps({"id": [0, 1], **{name: [one[name] for one in ANSWERS] for name in ANSWERS[0]}}),
    ],
)
def test_a_sheet_gives_lists_in_columns_or_in_cells(imfwa, fit, sheet):
    assert imfwa("tell", "fit", "-", "--json", stdin=sheet).json["told"] == [0, 1]
    assert (given(fit), fit.history().f.tolist()) == (ANSWERS, [[0], [1.5]])
    assert imfwa("tell", "fit", "-", "--json", stdin=sheet).json["unchanged"] == [0, 1]


@pytest.mark.parametrize(
    ("sheet", "complaint"),
    [
        ("id,stress,T[1],T[2],T[3]\n0,1,1,2,3", "there is no column 'T[0]'"),
        ("id,stress,T[0],T[1],T[1]\n0,1,1,2,3", "2 columns are named 'T[1]'"),
        ("id,stress,T[0],T[1],T[2]\n0,1,1,,3", "column 'T[1]': the cell is empty"),
        ("id,stress,T[0],T[1],T[2]\n0,1,,,", "column 'T': the cell is empty"),
        ("id,stress,T[0] (K),T[1] (°C)\n0,1,1,2", "is in '°C' here"),
        ("id,stress,T\n0,1,[1 2 ... 9]", "column 'T[2]': '...' is not a number"),
        ("id,stress,stress[0],stress[1],T\n0,3,1,2,[1 2 3]", "is none of the numbers in stress[0]"),
        (json.dumps({"id": 0, "stress": 1, "T": [0] * 100_001}), "more than 100,000 numbers"),
    ],
    ids=range(8),
)
def test_a_list_that_is_in_doubt_is_refused(imfwa, fit, sheet, complaint):
    assert complaint in imfwa("tell", "fit", "-", stdin=sheet, code=2).err
    assert fit.counts["pending"] == 2


def test_a_lone_index_of_one_is_a_unit(imfwa, fit):
    imfwa("tell", "fit", "id=0", "stress [1]=7", "T=[1,2,3]")
    assert given(fit)[0] == {"stress": 7, "T": [1, 2, 3]}


def test_a_mark_or_a_wrong_length_fails_the_spark_and_keeps_the_rest(imfwa, fit):
    told = imfwa("tell", "fit", "-", stdin="id,stress,T[0],T[1],T[2]\n0,1,1,#N/A,3\n1,1,1,2,")
    assert "T is taken to end before it" in told.err
    assert str(given(fit)) == str(
        [{"stress": 1.0, "T": [1.0, math.nan, 3.0]}, {"stress": 1.0, "T": [1.0, 2.0]}]
    )
    first, second = fit.history().reasons
    assert first == "T[1] is marked #N/A in a sheet"
    assert "the lists differ in length: 2 and 3" in second


def test_a_rounded_list_changes_nothing_and_a_correction_keeps_the_other_digits(imfwa, fit):
    fit.tell([0, 1], [{"stress": [1 / 3, 2], "T": [1, 2, 3]}, ANSWERS[1]])
    assert "only rounded" in imfwa("tell", "fit", "id=0", "stress=[0.333,2]", "T=[1,2,3]").err
    for stress, complaint in (
        ("[0.333,5]", "'stress[1]': '5.0' differs from 2.0"),
        ("[0.333]", "another length"),
    ):
        assert complaint in imfwa("tell", "fit", "id=0", f"stress={stress}", "T=[1,2,3]", code=2).err
    imfwa("tell", "fit", "-", "--replace", stdin="id,stress,T\n0,[0.333333333333 5],[1 2 3]\n1,[4 5],[1 2 3]")
    assert [one["stress"] for one in given(fit)] == [[1 / 3, 5], [4, 5]]
    fit.fail(0, "wrong mesh", replace=True)
    assert "withdrawn" in imfwa("tell", "fit", "id=0", "stress=[0.333,5]", "T=[1,2,3]").err


def test_a_sheet_to_fill_in_has_a_column_for_each_number_that_is_expected(imfwa, fit):
    assert list(imfwa("pending", "fit").rows[0]) == ["id", "a", "stress", "T[0]", "T[1]", "T[2]"]
    fit.tell(0, ANSWERS[0])
    assert list(imfwa("ask", "fit").rows[0])[2:4] == ["stress[0]", "stress[1]"]
    for form in ([], ["--json"]):
        blank = imfwa("pending", "fit", *form).out
        assert imfwa("tell", "fit", "-", "--json", stdin=blank).json["blank"] == [1, 2]


@pytest.mark.parametrize("name", ["all.csv", "all.json", "all.xlsx"])
def test_an_export_reads_back_whole(imfwa, fit, name):
    failures = [{"stress": [1.0], "T": [1.0, 2.0, math.nan]}, {"stress": [1.0], "T": [1.0, 2.0]}]
    fit.ask(3)
    fit.tell(range(4), [*ANSWERS, *failures])
    for _ in range(2):
        imfwa("export", "fit", "--all", "-o", name)
    assert imfwa("tell", "fit", name, "--json").json["unchanged"] == [0, 1, 2, 3]
    other = make("other")
    imfwa("add", "other", name)
    assert other.history().status.tolist() == ["told", "told", "failed", "failed"]
    assert str(given(other)[:3]) == str([*ANSWERS, failures[0]])


def test_an_export_has_the_worst_number_beside_the_list_and_no_computed_list(imfwa, fit):
    fit.tell(0, ANSWERS[0])
    (row,) = imfwa("export", "fit").rows
    assert " ".join(row) == "id a misfit stress set lag feasible stress[0] stress[1] T[0] T[1] T[2]"
    assert (row["stress"], row["stress[0]"]) == ("12.0", "1.5")
    assert imfwa("export", "fit", "--json").json[0].items() >= ANSWERS[0].items()


def test_a_row_of_means_is_left_out_but_a_design_called_best_is_not(imfwa, fit):
    rows = "first,0.25,1,1,2,3\nsecond,0.75,3,3,4,5\nbest,0.3,7,1,2,4\nMean,,,,,"
    imfwa("add", "fit", "-", stdin=f"case,a,stress,T[0],T[1],T[2]\n{rows}")
    assert fit.counts["told"] == 3


def test_long_lists_are_abridged_for_people(imfwa, fit):
    fit.tell(0, {"stress": np.linspace(0, 20, 20_001), "T": [1, 2, 3]})
    shown = imfwa("show", "fit", 0).out
    assert "stress = [0.0, 0.001, 0.002, ..., " in shown
    assert "20.0] (20,001 in all) (stress[20000] = 20.0 is not <= 10)" in shown
    assert len(imfwa("show", "fit", 0, "--json").json["outputs"]["stress"]) == 20_001
    assert len(imfwa("status", "fit").out) < 1000
    assert "write JSON or CSV" in imfwa("export", "fit", "-o", "best.xlsx", code=2).err
    page = Path(imfwa("report", "fit").out.strip()).read_text(encoding="utf-8")
    assert "(20,001 in all)" in page
    assert "12.345, 12.346" not in page


MEASURED = FIT.replace(
    "measured = [1, 2, 3]",
    't = { file = "test.csv", column = "time" }\nmeasured = { file = "test.csv", column = "temperature" }',
)


@pytest.mark.parametrize(
    "sheet",
    [
        "time,temperature\n0,1.5\n0.5,2.125\n1,-3",
        "Rig 2, Monday\nTime;10:32\n\nNote;Temperature [°C];Time (s)\n;1,5;0\nhot;2,125;0,5\n\n;-3;1\n;;\n",
        "# time temperature\n0 1.5\n# the heater is on\n0.5 2.125\n1 -3.0D+00\n",
        "time\ttemperature\tother\ns\tK\t\n0\t1.5\t1\n.5\t2.125\t1\n1\t-3\t1\n\t\t1\n",
        "time,temperature\n0,1.5\n0.5,2.125\n1,-3\nMean,0.208\nMeasured on Monday\n",
        '{"time": [0, 0.5, 1], "temperature": [1.5, 2.125, -3]}',
        workbook(notes=[["none"]], data=[["time", "temperature"], [0, 1.5], [0.5, 2.125], [1, -3]]),
    ],
    ids=range(7),
)
def test_a_constant_is_read_from_a_sheet_as_people_save_it(imfwa, sheet):
    Path("test.csv").write_bytes(sheet if isinstance(sheet, bytes) else sheet.encode("utf-16"))
    study = make("fit", MEASURED.replace("test.csv", "../test.csv"))
    assert study.problem.constants == {"t": [0, 0.5, 1], "measured": [1.5, 2.125, -3]}


@pytest.mark.parametrize(
    ("sheet", "complaint"),
    [
        (None, "there is no file"),
        ("time,temperatur\n0,1", "there is no column 'temperature' (did you mean 'temperatur'?)"),
        ("time,temperature\n0,1\n1,\n2,3", "row 3, column 'temperature': the cell is empty"),
        ("time,temperature\n0,1\n1,#N/A", "row 3, column 'temperature': '#N/A' is not a number"),
        ("time,temperature\n0,\n", "the column 'temperature' has no numbers"),
        ('time,temperature\n0,"1,234"', "is ambiguous"),
    ],
)
def test_a_sheet_with_a_gap_or_a_doubt_is_refused(imfwa, sheet, complaint):
    Path("fit").mkdir()
    Path("fit/study.toml").write_text(MEASURED)
    if sheet:
        Path("fit/test.csv").write_text(sheet)
    error = imfwa("status", "fit", code=2).err
    assert "constants: t, measured: test.csv: " in error
    assert complaint in error


def test_symbols_may_differ_by_case_alone(imfwa):
    constants = (
        't_test = { file = "../test.csv", column = "t" }\nT_test = { file = "../test.csv", column = "T" }'
    )
    Path("test.csv").write_text("T [K],t [s]\n300,0.5\n400,1.5")
    toml = FIT.replace("measured = [1, 2, 3]", constants).replace(
        "T - measured", "interp(t_test, t, T) - T_test"
    )
    study = make("fit", toml)
    imfwa("add", "fit", "-", stdin="a,stress,T[0],T[1],t[0],t[1]\n0,0,251,451,0,2")
    assert study.history().f.tolist() == [[1]]
    Path("test.csv").write_text("t,T\n0,7\n1,8")
    alone = FIT.replace("[1, 2, 3]", '{ file = "../test.csv", column = "T" }')
    assert make("other", alone).problem.constants == {"measured": [7, 8]}


def test_a_study_follows_its_sheet_and_does_without_it(imfwa):
    Path("fit").mkdir()
    Path("fit/study.toml").write_text(MEASURED)
    Path("fit/test.csv").write_text("time [s],temperature\n0,1\n1,2\n2,3")
    Study.open("fit").add([[0], [1]], ANSWERS)
    assert not imfwa("status", "fit").err
    Path("fit/test.csv").write_text("time [s],temperature\n0,-0.5\n1,0.5\n2,1.5")
    assert "measured changed; computed 2 evaluations anew" in imfwa("ask", "fit").err
    imfwa("init", "next", "--from", "fit")
    assert Path("next/test.csv").is_file()
    Path("fit/test.csv").unlink()
    assert Study.open("fit").history([0, 1]).f.tolist() == [[1.5], [0]]
    edit_toml(Path("fit"), "test.csv", "other.csv")
    assert "there is no file" in imfwa("status", "fit", code=2).err


CASES = (
    FIT.replace("[1, 2, 3]", "[0.5, 2, 0.5, 4]")
    + """
[evaluate]
command = "printf 'time temp\\n0 {{a}}\\n1 {{load}}\\n' >T.dat; echo stress = {{load}}"
shell = true

[evaluate.cases]
load = [2, 4]

[evaluate.read]
T = { file = "T.dat", column = "temp", take = "all" }
"""
)


def test_a_trial_shows_each_case_and_reads_them_again(imfwa):
    study = make("fit", CASES.replace('"temp", take', '"warmth", take'))
    failed = imfwa("try", "fit", code=4)
    assert "error: case 1 of 2 (load = 2): " in failed.err
    edit_toml(Path("fit"), "warmth", "temp")
    shown = imfwa("try", "fit", "--reread").out
    assert re.search(
        r"Case 1 of 2 \(load = 2\).*T = \[0.5, 2.0\].*Case 2 of 2 .*T = \[0.5, 4.0\]", shown, re.S
    )
    data = imfwa("try", "fit", "--json").json
    assert [(case["values"], Path(case["folder"]).name) for case in data["cases"]] == [
        ({"load": 2}, "case-1"),
        ({"load": 4}, "case-2"),
    ]
    assert data["outputs"] == {"misfit": 0, "stress": [2, 4], "error": [0] * 4, "T": [0.5, 2, 0.5, 4]}
    imfwa("run", "fit", "--budget", 2)
    assert [row["T"][1::2] for row in study.history().outputs] == [[2, 4]] * 2


def test_a_trial_of_a_function_shows_each_case_up_to_the_first_that_fails(imfwa):
    make("fit", FIT + '[evaluate]\nfunction = "model.py:simulate"\ncases = { load = [1, 0, 2] }')
    Path("fit/model.py").write_text("def simulate(design):\n    return 1 / design['load'], design['a']")
    failed = imfwa("try", "fit", code=4)
    assert re.search(r"Case 1 of 3.*stress = 1.0.*Case 2 of 3 \(load = 0\)\n$", failed.out, re.S)
    assert "error: case 2 of 3 (load = 0): ZeroDivisionError" in failed.err
