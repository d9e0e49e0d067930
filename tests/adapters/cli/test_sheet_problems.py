"""Sheets with partial answers, steps and conditions, through the commands."""

from pathlib import Path

import pytest

from asktell_imfwa.adapters import Study

HEADER = "id,loss,gain,heat\n"
SINK = """
effort = "quick"

[variables]
kind = { choices = ["plain", "finned"] }
wall = { low = 0.1, high = 0.9, step = 0.1 }
fins = { low = 8, high = 64, step = 8, integer = true, when = 'kind == "finned"' }

[objectives]
heat = "min"
"""


def study_of(name, config):
    Path(name).mkdir()
    Path(name, "study.toml").write_text(config, encoding="utf-8")
    return name


@pytest.fixture
def sink(imfwa):
    return study_of("sink", SINK)


def test_a_failure_keeps_its_other_outputs_and_takes_more_later(imfwa, rig):
    imfwa("ask", rig)
    assert "write 'failed' in it" in imfwa("tell", rig, "-", stdin=HEADER + "0,,2.5,", code=2).err
    imfwa("tell", rig, "-", "--extras", stdin="id,loss,gain,heat,note\n0,failed: cracked,2.5,,loud")
    assert Study.open(rig).history().outputs == [{"gain": 2.5, "note": "loud"}]
    imfwa("tell", rig, "-", stdin=HEADER + "0,nan,2.5,80")
    [row] = imfwa("export", rig, "--all").rows
    shown = [row[name] for name in ("loss", "gain", "heat", "status", "reason", "note")]
    assert shown == ["", "2.5", "80.0", "failed", "cracked", "loud"]


def test_exported_failures_read_back_as_failures(imfwa, rig):
    study = Study.open(rig)
    study.fail(study.ask(2), "crashed", outputs=[{"gain": 2}, {"loss": 1, "gain": 2, "heat": 3}])
    sheet = imfwa("export", rig, "--all")
    assert [(row["gain"], row["extra.gain"]) for row in sheet.rows] == [("2.0", ""), ("", "2.0")]
    assert imfwa("tell", rig, "-", "--json", stdin=sheet.out).json["unchanged"] == [0, 1]
    imfwa("add", study_of("other", (rig / "study.toml").read_text(encoding="utf-8")), "-", stdin=sheet.out)
    history = Study.open("other").history()
    assert (history.status.tolist(), history.outputs[0]["gain"]) == (["failed"] * 2, 2)


def test_the_advice_withdraws_a_value_that_a_sheet_marks_as_failed(imfwa, rig):
    imfwa("ask", rig)
    imfwa("tell", rig, "-", stdin=HEADER + "0,1,2,3")
    assert "imfwa fail rig ID --replace" in imfwa("tell", rig, "-", stdin=HEADER + "0,nan,,").err
    imfwa("fail", rig, 0, "--replace")
    assert Study.open(rig).counts["failed"] == 1


def test_steps_are_exact_and_inactive_variables_blank(imfwa, sink):
    imfwa(
        "enqueue", sink, "-", stdin="kind,wall,fins\nplain,0.30000000000000004,\nfinned,0.7,16\nplain,0.1,-"
    )
    assert imfwa("ask", sink, "-n", 3).out.splitlines()[1:] == [
        "0,plain,0.3,,",
        "1,finned,0.7,16,",
        "2,plain,0.1,,",
    ]
    assert imfwa("pending", sink, "--json").json[0]["fins"] == 8
    imfwa("tell", sink, "-", stdin="id,fins,heat\n0,,1\n1,16,2\n2,0,3")
    imfwa("export", sink, "--all", "-o", "all.xlsx")
    imfwa("add", study_of("other", SINK), "all.xlsx")
    assert Study.open("other").history().params == Study.open(sink).history().params


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("plain,0.34,", "'wall': '0.34' is not a number from 0.1 to 0.9 in steps of 0.1; the nearest is 0.3"),
        ("finned,0.3,17", "'fins': '17' is not a whole number from 8 to 64 in steps of 8"),
        ("finned,0.3,", "'fins': the cell is empty, and it is needed where kind == \"finned\""),
    ],
)
def test_a_value_between_steps_or_a_missing_one_is_refused_by_row(imfwa, sink, row, message):
    refusal = imfwa("enqueue", sink, "-", stdin=f"kind,wall,fins\nplain,0.2,\n{row}", code=2).err
    assert f"row 3, column {message}" in refusal


def test_a_sheet_asks_for_what_computed_values_need(imfwa):
    config = '[variables]\nwall = [1, 3]\n[objectives]\nmiss = "min"\nwall = "min"\n'
    config += '[computed]\nmiss = "abs(pitch - 50)"'
    study = study_of("bell", config)
    imfwa("enqueue", study, "-", stdin="wall\n1.5\n2.5")
    assert imfwa("ask", study, "-n", 2).out == "id,wall,pitch\n0,1.5,\n1,2.5,\n"
    imfwa("tell", study, "-", stdin="id,pitch\n0,47\n1,failed")
    assert "differs from 47" in imfwa("tell", study, "id=0", "pitch=54", code=2).err
    imfwa("tell", study, "id=0", "pitch=54", "--replace")
    sheet = imfwa("export", study, "--all")
    assert [list(row.values())[:4] for row in sheet.rows] == [
        ["0", "1.5", "4.0", "54.0"],
        ["1", "2.5", "", ""],
    ]
    assert imfwa("tell", study, "-", "--json", stdin=sheet.out).json["unchanged"] == [0, 1]
    assert imfwa("add", study_of("other", config), "-", stdin=sheet.out).err == "2 added.\n"
    assert Study.open("other").history([0]).f.tolist() == [[4, 1.5]]
