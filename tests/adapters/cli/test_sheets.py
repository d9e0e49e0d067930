import io
import sys
from pathlib import Path

import openpyxl
import pytest

from asktell_imfwa.adapters import Study

HEADER = "id,loss,gain,heat\n"


def test_a_sheet_goes_out_and_comes_back_in_two_parts(imfwa, rig):
    asked = imfwa("ask", rig, "-n", 4)
    assert list(asked.rows[0]) == ["id", "length", "turns", "core", "loss", "gain", "heat"]
    assert asked.err == ""
    header, *lines = asked.out.splitlines()

    def filled(*outputs):
        return "\n".join([header, *(line[:-2] + cells for line, cells in zip(lines, outputs, strict=True))])

    first = imfwa("tell", rig, "-", stdin=filled("1.23456,2,80", "#N/A,,", ",,", ",,"))
    assert (first.out, first.err) == ("", "1 told, 1 failed, 2 blank. 2 sparks still pending.\n")
    assert imfwa("pending", rig).rows == asked.rows[2:]

    second = imfwa("tell", rig, "-", "--json", stdin=filled("1.235,2,80", "#N/A,,", "3,4,90", ",,"))
    assert second.json == {"told": [2], "corrected": [], "failed": [], "unchanged": [0, 1], "blank": [3]}
    assert "id 0: only rounded" in second.err
    history = Study.open(rig).history()
    assert history.status.tolist() == ["told", "failed", "told", "pending"]
    assert history.f[[0, 2]].tolist() == [[1.23456, 2], [3, 4]]
    assert history.constraints[[0, 2]].tolist() == [[80], [90]]


def test_a_workbook_goes_out_and_comes_back(imfwa, rig):
    imfwa("ask", rig, "-n", 6, "-o", "sheet.xlsx")
    book = openpyxl.load_workbook(io.BytesIO(Path("sheet.xlsx").read_bytes()))
    for row in list(book.active.rows)[1:]:
        row[4].value, row[5].value, row[6].value = row[0].value, 0.5, 20
    book.save("sheet.xlsx")
    imfwa("tell", rig, "sheet.xlsx")
    assert Study.open(rig).history().f.tolist() == [[spark, 0.5] for spark in range(6)]


def test_a_sheet_that_may_hold_answers_is_never_overwritten(imfwa, rig):
    Path("sheet.csv").write_text("precious")
    assert "sheet.csv exists" in imfwa("ask", rig, "-o", "sheet.csv", code=2).err
    assert Path("sheet.csv").read_text() == "precious"
    assert Study.open(rig).spent == 0


def test_without_the_xlsx_extra_no_spark_is_asked(imfwa, rig, monkeypatch):
    monkeypatch.setitem(sys.modules, "openpyxl", None)
    assert "'xlsx' extra" in imfwa("ask", rig, "-o", "sheet.xlsx", code=1).err
    assert Study.open(rig).spent == 0


def test_the_exit_code_says_when_there_is_nothing_to_ask(imfwa, rig):
    last = imfwa("ask", rig, "-n", 9, "--json")
    assert [spark["id"] for spark in last.json] == list(range(6))
    assert "Only 6 of 9" in last.err
    assert imfwa("ask", rig, code=3).rows == []


def test_one_bad_cell_in_any_file_changes_nothing(imfwa, rig):
    imfwa("ask", rig, "-n", 3)
    Path("a.csv").write_text(HEADER + "0,1,2,3\n1,failed,,")
    Path("b.csv").write_text(HEADER + "2,1,\x1b[2J,3")
    journal = (rig / "journal.jsonl").read_bytes()
    refusal = imfwa("tell", rig, "a.csv", "b.csv", code=2).err
    assert refusal == "error: b.csv: row 2, column 'gain': '\\x1b[2J' is not a number. Nothing was changed.\n"
    assert (rig / "journal.jsonl").read_bytes() == journal


def test_a_mistyped_value_is_corrected_and_keeps_its_extras(imfwa, rig):
    imfwa("ask", rig)
    imfwa("tell", rig, "id=0", "loss=31", "gain=2", "heat=3", "operator=night shift", "--extras")
    assert "--replace" in imfwa("tell", rig, "-", stdin=HEADER + "0,0.31,2,3", code=2).err
    imfwa("tell", rig, "-", "--replace", stdin=HEADER + "0,0.31,2,3")
    [row] = imfwa("export", rig).rows
    assert (row["loss"], row["operator"]) == ("0.31", "night shift")


def test_other_columns_are_named_and_ignored(imfwa, rig):
    imfwa("ask", rig)
    told = imfwa("tell", rig, "id=0", "loss=1,234", "gain=2", "heat=3", "note=x", "--decimal", "comma")
    assert "ignored columns: 'note'" in told.err
    history = Study.open(rig).history()
    assert (history.f.tolist(), history.extras) == ([[1.234, 2]], [{}])


def test_a_file_beyond_the_limit_is_refused_unread(imfwa, rig):
    with Path("huge.csv").open("wb") as file:
        file.truncate(2**28 + 1)
    assert "more than 256 MB" in imfwa("tell", rig, "huge.csv", code=2).err


def test_an_added_design_that_breaks_a_rule_is_named(imfwa, tmp_path):
    (tmp_path / "study.toml").write_text(
        'rules = ["a < b"]\n[variables]\na = [0.0, 1.0]\nb = [0.0, 1.0]\n[objectives]\nf = "min"\n'
    )
    assert "infeasible" not in imfwa("add", tmp_path, "a=0.1", "b=0.2", "f=1").err
    assert "id 1: kept as infeasible" in imfwa("add", tmp_path, "a=0.3", "b=0.2", "f=0").err


def test_a_baseline_is_asked_next_and_only_once(imfwa, rig):
    baseline = ["length=0.25", "turns=4", "core=air"]
    assert imfwa("enqueue", rig, *baseline, "--json").json == {"queued": 1, "skipped": 0}
    assert imfwa("ask", rig).out.endswith("0,0.25,4,air,,,\n")
    assert imfwa("enqueue", rig, *baseline, "--json").json == {"queued": 0, "skipped": 1}


@pytest.mark.parametrize("name", ["all.csv", "all.tsv", "all.json", "all.jsonl", "all.xlsx"])
def test_an_export_can_be_added_to_another_study_for_free_and_only_once(imfwa, rig, name):
    imfwa("ask", rig, "-n", 6)
    imfwa("tell", rig, "-", stdin=HEADER + "0,1,2,3\n1,nan,,\n2,4,5,6\n3,7,8,9\n4,0.1,0.2,99")
    imfwa("export", rig, "--all", "-o", name)
    Path("other").mkdir()
    Path("other/study.toml").write_bytes((rig / "study.toml").read_bytes())

    assert imfwa("add", "other", name).err == "5 added, 1 blank.\n"
    assert imfwa("add", "other", name, "--json").json["added"] == 0
    old, new = Study.open(rig).history(range(5)), Study.open("other").history()
    assert (new.params, new.status.tolist()) == (old.params, old.status.tolist())
    assert new.f[[0, 4]].tolist() == [[1, 2], [0.1, 0.2]]
    assert Study.open("other").spent == 0
