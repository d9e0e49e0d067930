from pathlib import Path

import pytest

from asktell_imfwa.adapters import Study

from ..display.cases import FINS, add_fins


@pytest.fixture
def measured(imfwa, rig):
    sheet = "length,turns,core,loss,gain,heat\n0.1,1,=µ [/b],1,5,80\n0.2,2,air,0,9,90\n0.3,3,air,4,1,80"
    imfwa("add", rig, "-", stdin=sheet)
    imfwa("ask", rig, "-n", 2)
    imfwa("fail", rig, 3, "--reason", "[red]smoke\x1b[2J")
    return rig


def test_status_shows_counts_and_users_text_as_text(imfwa, measured):
    text = imfwa("status", measured).out
    assert "3 told, 1 pending, 1 failed; budget 2 of 6 spent." in text
    assert "=µ [/b]" in text
    assert "[red]smoke" in text
    assert "\x1b" not in text


def test_status_as_json(imfwa, measured):
    status = imfwa("status", measured, "--json").json
    assert [design["id"] for design in status.pop("sets")] == [0]
    assert [cause["ids"] for cause in status.pop("failures")] == [[3]]
    assert status.pop("findings") == []
    assert (status.pop("baseline"), status.pop("focus")) == (None, [])
    counts = {"told": 3, "pending": 1, "failed": 1, "cancelled": 0, "queued": 0}
    assert status.pop("importance") == {"gain": None, "heat": None, "loss": None}
    assert status == {"budget": 6, "spent": 2, **counts, "done": False, "running": None}


def test_status_explains_and_models_the_sensitivity_if_asked(imfwa, tmp_path):
    study = add_fins(Study.create(tmp_path / "fins", FINS, seed=1))
    assert "sits at its lower bound" in imfwa("status", study.path).out
    status = imfwa("status", study.path, "--json", "--sensitivity").json
    assert status["findings"] == study.result().findings()
    assert {one["description"] for one in status["sets"]} == {"kind is plain", "kind is finned"}
    assert all(one["overlaps"] == [] and 0 < one["sensitivity"] < 0.05 for one in status["sets"])


def test_export_gives_the_feasible_front_or_everything(imfwa, measured):
    assert imfwa("export", measured).out == (
        "id,length,turns,core,loss,gain,heat,set,lag,feasible\n0,0.1,1,'=µ [/b],1.0,5.0,80.0,0,0.0,true\n"
    )
    rows = imfwa("export", measured, "--all", "--json").json
    assert [row["status"] for row in rows] == ["told", "told", "told", "failed", "pending"]
    assert [row["feasible"] for row in rows] == [True, False, True, None, None]


def test_a_csv_file_gets_the_mark_that_excel_needs_for_other_letters(imfwa, measured):
    imfwa("export", measured, "-o", "best.csv")
    assert Path("best.csv").read_bytes() == imfwa("export", measured).out.encode("utf-8-sig")


def test_export_says_when_nothing_is_feasible(imfwa, rig):
    imfwa("add", rig, "length=0.1", "turns=1", "core=air", "loss=1", "gain=1", "heat=99")
    assert "no design meets the constraints" in imfwa("export", rig).err


def test_looking_at_a_new_study_writes_nothing(imfwa, rig):
    assert "No results yet" in imfwa("status", rig).out
    assert imfwa("export", rig).rows == imfwa("pending", rig).rows == []
    assert [path.name for path in rig.iterdir()] == ["study.toml"]


def test_report_prints_its_path(imfwa, measured):
    assert Path(imfwa("report", measured).out.strip()).samefile(measured / "report.html")
    assert Path(imfwa("report", measured, "-o", "mine.html", "--json").json["report"]).samefile("mine.html")
