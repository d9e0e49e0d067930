"""Each refusal of a sheet gives advice. Here it is followed, and must lead to the right values."""

from pathlib import Path

import pytest

from asktell_imfwa.adapters import Study

from ..formats.sheets.sheets import workbook

HEADER = "id,loss,gain,heat\n"
GOOD = HEADER + "0,1.234,2,3\n"
ROWS = [["id", "loss", "gain", "heat"], [0, 1.234, 2, 3]]

# The advice, the sheet that gets it, and the sheet and the options that follow it.
ADVICE = [
    ("--decimal comma", HEADER + '0,"1,234",2,3', HEADER + '0,"1,234",2,3', "--decimal", "comma"),
    ("needs quotes", HEADER + "0,1,234,2,3", HEADER + '0,"1,2340",2,3'),
    (
        'Write ""',
        "id a loss gain heat b\n0 1.234 2 3 4\n1 5 6 7 8 9",
        'id a loss gain heat b\n0 "" 1.234 2 3 4',
    ),
    ("Move the header to the top", "0,1.234,2,3\n" + HEADER, GOOD),
    ("Keep one of them", "id,loss,gain,heat,Loss\n0,1.234,2,3,4", GOOD),
    ("Keep one of the rows", GOOD + "0,5,2,3", GOOD),
    ("Fill it in", HEADER + "0,1.234,,3", GOOD),
    ("Clear one", "id,loss,gain,heat,status\n0,1.234,2,3,failed", "id,loss,gain,heat,status\n0,1.234,2,3,"),
    (
        "Convert one to the other",
        "id,loss [W],gain,heat\n1,5,6,7\nid,loss [mW],gain,heat\n0,1234,2,3",
        "id,loss [W],gain,heat\n1,5,6,7\nid,loss (W),gain,heat\n0,1.234,2,3",
    ),
    ("did you mean 'los'", GOOD.replace("loss", "los"), GOOD),
    ("Name one with --sheet", workbook(a=ROWS[:1], b=ROWS), workbook(a=ROWS[:1], b=ROWS), "--sheet", "b"),
    ("Save it as CSV or as plain xlsx", b"\xd0\xcf\x11\xe0", workbook(a=ROWS)),
]


def saved(sheet):
    Path("sheet").write_bytes(sheet.encode() if isinstance(sheet, str) else sheet)
    return "sheet"


@pytest.mark.parametrize("case", ADVICE, ids=[advice for advice, *_ in ADVICE])
def test_the_mended_sheet_is_told(imfwa, rig, case):
    advice, refused, mended, *options = case
    imfwa("ask", rig, "-n", 2)
    assert advice in imfwa("tell", rig, saved(refused), code=2).err
    imfwa("tell", rig, saved(mended), *options)
    assert Study.open(rig).history([0]).f.tolist() == [[1.234, 2]]


def test_another_design_is_given_to_add(imfwa, rig):
    imfwa("ask", rig)
    sheet = saved("id,length,turns,core,loss,gain,heat\n0,0.987654,4,air,1,2,3")
    assert "give it to `imfwa add`" in imfwa("tell", rig, sheet, code=2).err
    imfwa("add", rig, sheet)
    assert Study.open(rig).history().status.tolist() == ["pending", "told"]


def test_a_correction_that_looks_like_rounding_is_told_alone(imfwa, rig):
    imfwa("ask", rig, "-n", 2)
    imfwa("tell", rig, saved(GOOD))
    assert (
        "tell its row alone" in imfwa("tell", rig, saved(HEADER + "0,1.2,2,3\n1,,,"), "--replace", code=2).err
    )
    imfwa("tell", rig, saved(HEADER + "0,1.2,2,3"), "--replace")
    assert Study.open(rig).history([0]).f.tolist() == [[1.2, 2]]


def test_the_budget_is_raised_in_the_file(imfwa, rig):
    assert "raise it in study.toml" in imfwa("ask", rig, "-n", 7).err
    config = rig / "study.toml"
    config.write_bytes(config.read_bytes().replace(b"budget = 6", b"budget = 7"))
    assert [row["id"] for row in imfwa("ask", rig).rows] == ["6"]


def test_the_name_of_the_file_is_mended(imfwa, rig):
    assert "must end in .csv" in imfwa("ask", rig, "-o", "a.xls", code=2).err
    assert "Leave it out" in imfwa("ask", rig, "-o", "a.csv", "--json", code=2).err
    imfwa("ask", rig, "-o", "a.csv")
    assert "Name another file" in imfwa("ask", rig, "-o", "a.csv", code=2).err
    imfwa("ask", rig, "-o", "b.csv")
    assert Study.open(rig).spent == 2


def test_a_row_of_means_is_named_and_is_no_blank_row(imfwa, rig):
    sheet = "length,turns,core,loss,gain,heat\n0.1,2,air,1,2,3\n0.3,4,air,3,4,5\n0.2,3,,2,3,4"
    notice = imfwa("add", rig, saved(sheet)).err
    assert "note: row 4 is left out" in notice
    assert notice.endswith("2 added.\n")


def test_a_design_that_looks_like_a_summary_is_given_by_itself(imfwa, rig):
    header, centre = "name,length,turns,core,loss,gain,heat\n", "Mean,0.2,3,air,2,3,4"
    sheet = f"{header}a,0.1,2,air,1,2,3\nb,0.3,4,air,3,4,5\n{centre}"
    assert "give that row by itself" in imfwa("add", rig, saved(sheet)).err
    imfwa("add", rig, saved(header + centre))
    assert Study.open(rig).history().f[:, 0].tolist() == [1, 3, 2]


@pytest.mark.parametrize("own", ["journal.jsonl", "study.toml"])
def test_an_export_over_the_studys_own_file_goes_to_another(imfwa, rig, own):
    imfwa("ask", rig)
    before = (rig / own).read_bytes()
    assert "Name another file" in imfwa("export", rig, "--all", "-o", rig / own, code=2).err
    imfwa("export", rig, "--all", "-o", rig / "all.csv")
    assert (rig / own).read_bytes() == before
    assert "pending" in (rig / "all.csv").read_text(encoding="utf-8")


def test_a_folder_that_is_no_study_is_made_one(imfwa):
    Path("empty").mkdir()
    assert "`imfwa init` makes one" in imfwa("status", "empty", code=2).err
    imfwa("init", "empty")
    assert "No results yet" in imfwa("status", "empty").out


@pytest.mark.parametrize("retried", [False, True])
@pytest.mark.parametrize("command", ["tell", "add"])
def test_a_withdrawn_value_comes_back_only_on_purpose(imfwa, rig, command, retried):
    if command == "tell":
        imfwa("ask", rig)
    sheet = saved(GOOD if command == "tell" else "length,turns,core,loss,gain,heat\n0.1,2,air,1.234,2,3")
    imfwa(command, rig, sheet)
    imfwa("fail", rig, 0, "--replace")
    if retried:
        imfwa("retry", rig, 0)
    assert "stay out. To take one back" in imfwa(command, rig, sheet).err
    assert Study.open(rig).counts["told"] == 0
    imfwa("tell", rig, "id=0", "loss=1.234", "gain=2", "heat=3", "--replace")
    assert "withdrawn" not in imfwa(command, rig, sheet).err
    assert Study.open(rig).history().f.tolist() == [[1.234, 2]]


def test_a_status_that_we_do_not_know_is_replaced(imfwa, rig):
    imfwa("ask", rig, "-n", 2)
    sheet = "id,loss,gain,heat,status\n0,1,2,3,OK\n1,4,5,6,"
    assert "Write 'ok' or 'error'" in imfwa("tell", rig, saved(sheet + "kaputt"), code=2).err
    imfwa("tell", rig, saved(sheet + "error"))
    assert Study.open(rig).history().status.tolist() == ["told", "failed"]


@pytest.mark.parametrize(
    "rows", ["Average,0.2,3,air,2,3,4\nMax,0.3,4,air,3,4,5\n{}", "{}\nBest,0.1,2,air,1,4,3"]
)
def test_summaries_on_top_and_best_values_are_no_designs(imfwa, rig, rows):
    sheet = "name,length,turns,core,loss,gain,heat\n" + rows.format("a,0.1,2,air,1,2,3\nb,0.3,4,air,3,4,5")
    assert "is left out" in imfwa("add", rig, saved(sheet)).err
    assert Study.open(rig).history().f.tolist() == [[1, 2], [3, 4]]


@pytest.mark.parametrize(
    "sheet", [GOOD, HEADER + "0,1,,", HEADER + "0,failed,,", HEADER + "1,9,9,9", "length,loss\n0.5,1\n"]
)
def test_an_export_does_not_overwrite_what_may_be_untold_answers(imfwa, rig, sheet):
    imfwa("ask", rig, "-n", 2)
    imfwa("tell", rig, "id=1", "loss=1", "gain=2", "heat=3")
    assert "Name another file" in imfwa("export", rig, "-o", saved(sheet), code=2).err
    assert Path("sheet").read_text(encoding="utf-8") == sheet


@pytest.mark.parametrize("name", ["out.csv", "out.json", "out.xlsx"])
@pytest.mark.parametrize("options", [(), ("--all",)])
def test_an_export_overwrites_an_earlier_one_whatever_has_happened_since(imfwa, rig, name, options):
    study = Study.open(rig)
    study.ask(5)
    for change in (
        lambda: None,
        lambda: study.tell([0, 1], [{"loss": i, "gain": i, "heat": 1, "converged": False} for i in (1, 2)]),
        lambda: study.fail([2], "it cracked\nid,loss,gain,heat\n3,1,2,3"),
        lambda: study.tell([0], [{"loss": 0.5, "gain": 1, "heat": 1}], replace=True),
        lambda: study.fail([1], "the probe was loose", replace=True),
        lambda: study.cancel([3]),
    ):
        change()
        assert "ignored" not in imfwa("export", rig, "-o", name, *options).err
