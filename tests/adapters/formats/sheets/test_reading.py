import contextlib
import datetime
import io
import zipfile

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from asktell_imfwa import InputError, Problem, Real
from asktell_imfwa.adapters.formats.sheets.rows import MAX_ROWS

from .sheets import answers_in, asked, workbook

TOLD = {0: {"loss": 1.5, "gain": -0.00125}, 1: {"loss": 1234.5, "gain": 4.0}}
CLEAN = "id,loss,gain\n0,1.5,-0.00125\n1,1234.5,4\n"
ROWS = [["id", "loss", "gain"], [0, 1.5, -0.00125], [1, 1234.5, 4]]

SAME_AS_CLEAN = {
    "utf-8 with a mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.replace(",", "\t").encode("utf-16"),
    "code page": "Prüfung\nid,loss,gain\n0,1.5,–0.00125\n1,1234.5,4".encode("cp1252"),
    "crlf and ctrl-z": CLEAN.replace("\n", "\r\n") + "\x1a",
    "carriage returns": CLEAN.replace("\n", "\r"),
    "decimal commas": "id;loss;gain\n0;1,5;-0,00125\n1;1.234,5;4\n",
    "quoted decimal commas": 'id,loss,gain\n0,"1,5","-0,00125"\n1,"1 234,5",4\n',
    "thousands": 'id,loss,gain\n0,1.5,-0.00125\n1,"1,234.5",4\n',
    "sep line": "sep=:\n" + CLEAN.replace(",", ":"),
    "title": '[rig 2] the 5" coil, id 7; "Monday\n\n' + CLEAN,
    "footnote": CLEAN + "\nMeasured on Monday,,\n",
    "empty rows and columns": ",,,,\n,id,loss,gain,\n,,,,\n,0,1.5,-0.00125,\n\n,1,1234.5,4,\n",
    "headers": ' GAIN , "Id",lo ss\n-0.00125,0,1.5\n4,1,1234.5\n',
    "extra columns": 'note,id,loss,gain,when\n"a, ""b""\nc",0,1.5,-0.00125,1.2.2026\n,1,1234.5,4\n',
    "spellings": "id,loss,gain\n0.0,+15E-1,−1.25D-03\n1.000000e+00,1234.50,4.\n",
    "spaces": "# id loss\xa0gain\n  0   1.5 -0.00125\n# warm now\n1\t1234.5  4\n",
    "spaces and remarks": "id loss gain note\n0 1.5 -0.00125 ran 2 hours\n1 1234.5 4\n",
    "aligned": "id  core       loss    gain\n0   air        1.5     -0.00125\n1   soft iron  1234.5  4\n",
    "markdown": "| id | loss | gain |\n|---|--:|---|\n| 0 | 1.5 | -0.00125 |\n| 1 | 1234.5 | 4 |\n",
    "joined files": "id,loss,gain\n0,1.5,-0.00125\n\ufeffgain,loss,id\n4,1234.5,1\n",
    "units": CLEAN.replace("gain\n", "gain\n,W,dB\n"),
    "units and spaces": "id loss gain\n   W dB\n0 1.5 -0.00125\n1 1234.5 4\n",
    "units in xlsx": workbook(data=[ROWS[0], ["-", "W", "dB"], *ROWS[1:]]),
    "units in headers": "id,loss [W],Gain (dB)\n0,1.5,-0.00125\n1,1234.5,4\n",
    "a header like ours": "id,loss (old),loss,gain\n0,9,1.5,-0.00125\n1,9,1234.5,4\n",
    "labels": "sample,id,loss,gain\n#1,0,1.5,-0.00125\n# warm now\n#2,1,1234.5,4\n",
    "a row twice": CLEAN + "1,1234.5,4.0\n0,,\n",
    "json": '[{"id": 0, "loss": 1.5, "gain": -1.25e-3}, {"ID": "1", "Loss": "1234,5", "gain": 4}]',
    "json lines": '{"id": 0, "loss": 1.5, "gain": -0.00125}\r\n\r\n{"id": 1.0, "loss": 1234.5, "gain": 4}',
    "json columns": '{"id": [0, 1], "loss": [1.5, 1234.5], "gain": [-0.00125, 4]}',
    "pandas": '{"id": {"a": 0, "b": 1}, "loss": {"b": 1234.5, "a": 1.5}, "gain": {"a": -0.00125, "b": 4}}',
    "wrapped json": '{"rig": 2, "rows": [{"id": 0, "out": {"loss": 1.5, "gain": -0.00125}},'
    '{"id": 1, "out": {"loss": 1234.5, "gain": 4}}]}',
    "xlsx": workbook(notes=[["id"], ["hello"]], data=[["Monday"], [], *ROWS], hidden=ROWS[:2]),
    "xlsx of text": workbook(data=[ROWS[0], ["0", "1,5", "-0,00125"], [1.0, " 1234,5", 4]]),
}


@pytest.mark.parametrize("form", SAME_AS_CLEAN)
def test_a_sheet_reads_the_same_however_it_was_saved(form):
    assert answers_in(SAME_AS_CLEAN[form]).told == TOLD


def test_a_row_that_is_commented_out_is_mentioned(caplog):
    assert answers_in(CLEAN + "#2,5,6").told == TOLD
    assert "row 4 starts with #" in caplog.text


def test_headers_in_another_code_page_are_refused_with_advice(caplog):
    problem = Problem(variables={"x": Real(0, 1)}, objectives={"потери": "min"})
    with pytest.raises(InputError, match="no column 'потери'"):
        answers_in("id;Потери\n0;1,5".encode("cp1251"), asked(problem, [[0.5]]))
    assert "save it as UTF-8" in caplog.text


def packed(members):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in members.items():
            archive.writestr(name, data)
    return buffer.getvalue()


def edited_workbook(old, new):
    with zipfile.ZipFile(io.BytesIO(workbook(data=ROWS))) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    page = "xl/worksheets/sheet1.xml"
    assert old in members[page]
    return packed(members | {page: members[page].replace(old, new)})


REFUSED = {
    "it is empty": "\n\n",
    "no row names the columns 'id', 'loss', 'gain'. It begins with '0'": "0,1.5,2\n",
    r"no column 'loss' \(did you mean 'los'\?\)": "id,los,gain\n0,1,2\n",
    "2 columns are named 'loss'": "id,loss,gain,Loss\n0,1,2,3\n",
    "row 2 has 5 cells under 3 headers": "id,loss,gain\n0,1,5,2,5\n",
    "'1,5' may be one number": "id,loss,gain,note\n0,1,5,2.5,\n",
    "row 2 opens a quote": 'id,loss,gain,note\n0,1,2,"5 inch\n1,3,4,\n',
    "makes the next rows part of one cell": 'id,loss,gain,note\n0,1,2,"\n1,3,4,"\n',
    "row 3 starts with #, which may": "sample,id,loss,gain\na,0,1,2\n#b,1,3,4\n",
    "row 1 holds data, but the header is below it": "0,1,2\nid,loss,gain\n1,3,4\n",
    "row 3 has 3 cells under 4 headers": "id loss gain heat\n0 1 2 30\n1 4 31\n",
    "row 2 has 5 cells under 4 headers": "id loss gain note\n0 1 234.5 2 fine\n",
    "not valid JSON.*line 2": '{"id": 0, "loss": 1, "gain": 2}\n{"id": 1, "loss": 1, "ga',
    "the key 'loss' 2 times": '{"id": 0, "loss": 1, "loss": 3, "gain": 2}',
    "columns differ in length": '{"id": [0, 1], "loss": [1], "gain": [2, 3]}',
    "row 1 must be an object": "[[0, 1, 2]]",
    "'True' is not a number": '{"id": 0, "loss": true, "gain": 2}',
    "20 levels of nesting": "[" * 100_000,
    "more than 20 levels": "[" * 21 + "]" * 21,
    "1,048,576 rows": CLEAN + "\n" * MAX_ROWS,
    "16,384 columns": "id,loss,gain" + "," * 20_000,
    "old xls workbook": b"\xd0\xcf\x11\xe0" + bytes(100),
    "zip archive or an ods file": packed({"mimetype": "spreadsheet"}),
    "not a sound xlsx": workbook(data=ROWS)[:-50],
    "unpacks to 20 MB": edited_workbook(b"<sheetData>", b"<sheetData>" + b" " * 20 * 2**20),
    "sound xlsx workbook": edited_workbook(b"<worksheet", b'<!DOCTYPE a [<!ENTITY a "aa">]><worksheet'),
    "row 2, column 'gain': '=B2.2' is a formula without": workbook(data=[ROWS[0], [0, 1, "=B2*2"]]),
    "is a date": workbook(data=[ROWS[0], [0, datetime.date(2026, 5, 1), 2]]),
    "Name one with --sheet": workbook(monday=ROWS, tuesday=ROWS),
}


@pytest.mark.parametrize("message", REFUSED)
def test_a_file_that_cannot_be_trusted_is_refused_with_the_cause(message):
    with pytest.raises(InputError, match=message):
        answers_in(REFUSED[message])


def test_a_workbook_s_sheet_can_be_named():
    assert answers_in(workbook(monday=ROWS[:2], tuesday=ROWS), name="tuesday").told == TOLD


def test_a_workbook_that_understates_its_size_is_read_whole():
    assert answers_in(edited_workbook(b'ref="A1:C3"', b'ref="A1:C2"')).told == TOLD


def test_a_formula_counts_by_the_value_that_the_spreadsheet_saved():
    assert answers_in(edited_workbook(b"<v>4</v>", b"<f>2*2</f><v>4</v>")).told == TOLD


PIECES = [
    *("id", "loss", "gain", "core", "status", "0", "1", "7.0", "1,234", "nan", "1e999", "e-9999"),
    *("sep=", "null", *',;|"{}[]:#'),
]
SOUP = st.lists(st.sampled_from([*PIECES, " ", "\t", "\n", "\r", "\x00", CLEAN, '{"id":0,"gain":1,"loss":']))


@st.composite
def damaged(draw):
    sheet = SAME_AS_CLEAN[draw(st.sampled_from(list(SAME_AS_CLEAN)))]
    data = sheet.encode() if isinstance(sheet, str) else sheet
    start = draw(st.integers(0, len(data)))
    return data[:start] + draw(st.binary(max_size=4)) + data[start + draw(st.integers(0, 4)) :]


@settings(max_examples=600)
@given(st.binary() | SOUP.map("".join) | damaged())
def test_any_bytes_give_answers_or_one_of_our_errors(data):
    with contextlib.suppress(InputError):
        answers = answers_in(data, extras=True)
        assert {*answers.told, *answers.failed, *answers.blank} <= {0, 1, 2}
