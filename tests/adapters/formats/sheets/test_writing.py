import csv
import io
import json

import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from asktell_imfwa import Choice, Problem, Real
from asktell_imfwa.adapters.formats.sheets.designs import evaluation_columns, read_evaluations
from asktell_imfwa.adapters.formats.sheets.reading import read_table
from asktell_imfwa.adapters.formats.sheets.writing import history_sheet, spark_sheet, table_bytes

from .sheets import answers_in, asked

FORMATS = ["csv", "tsv", "json", "jsonl", "xlsx"]
HOSTILE = [
    "=1+1",
    "+x",
    "-5V",
    "@SUM(A1)",
    "\t=1",
    " =1",
    "'=1",
    "'a",
    'a,"b";c',
    "a\rb\nc",
    "\x1b[2J",
    "_x0041_",
]
TEXT = st.sampled_from([*HOSTILE, "#N/A", "nan", "007", "#1"]) | st.text(min_size=1).filter(str.strip)
FINITE = st.floats(allow_nan=False, allow_infinity=False)


def problem_with(choices):
    return Problem(variables={"=x": Real(-1, 1), "@kind": Choice(choices)}, objectives={"-f": "min"})


@pytest.mark.parametrize("form", FORMATS)
@settings(max_examples=40)
@given(st.lists(st.tuples(st.floats(-1, 1), TEXT, FINITE), min_size=1, max_size=4, unique_by=lambda r: r[1]))
def test_what_we_write_reads_back_exactly(form, rows):
    problem = problem_with([kind for _, kind, _ in rows])
    designs = [{"=x": x, "@kind": kind} for x, kind, _ in rows]
    optimizer = asked(problem, designs)
    blank = table_bytes(spark_sheet(optimizer.pending, problem), form)
    assert answers_in(blank, optimizer).blank == list(range(len(rows)))

    optimizer.tell(optimizer.pending, [[f] for _, _, f in rows])
    data = table_bytes(history_sheet(optimizer.history()), form)
    found = read_evaluations(read_table(data, evaluation_columns(problem)), problem, None)
    assert (found.designs, found.outputs) == (designs, [{"-f": f} for _, _, f in rows])


@pytest.mark.parametrize("form", FORMATS)
def test_reasons_read_back_the_same(form):
    problem = problem_with(HOSTILE)
    designs = [{"=x": 0, "@kind": kind} for kind in HOSTILE]
    optimizer = asked(problem, designs)
    for spark, reason in enumerate(HOSTILE):
        optimizer.fail([spark], reason)
    data = table_bytes(history_sheet(optimizer.history()), form)
    assert list(answers_in(data, asked(problem, designs)).failed.values()) == HOSTILE


def test_no_text_in_a_csv_starts_a_formula_and_numbers_stay_numbers():
    text = table_bytes({"=name": [*HOSTILE, -1.5]}, "csv").decode()
    *texts, number = [cell for [cell] in csv.reader(io.StringIO(text, newline=""))]
    assert [cell for cell in texts if cell.lstrip(" ")[0] in "=+-@\t\r"] == []
    assert number == "-1.5"


def test_text_in_a_workbook_is_typed_as_text():
    page = openpyxl.load_workbook(io.BytesIO(table_bytes({"=name": ["=1+1", "#N/A", -1.5]}, "xlsx"))).active
    cells = [(cell.value, cell.data_type) for [cell] in page.rows]
    assert cells == [("=name", "s"), ("=1+1", "s"), ("#N/A", "s"), (-1.5, "n")]


def test_extras_get_columns_that_cannot_be_taken_for_ours():
    optimizer = asked()
    optimizer.tell([0], [{"loss": 1, "gain": 2}], extras=[{"Status": "ok", "trace": [1.0, float("nan")]}])
    first, second, _ = json.loads(table_bytes(history_sheet(optimizer.history()), "json"))
    assert (first["status"], first["extra.Status"], first["trace"]) == ("told", "ok", [1.0, None])
    assert (second["status"], second["loss"], second["feasible"]) == ("pending", None, None)
