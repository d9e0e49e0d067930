import pytest

from asktell_imfwa import InputError, Problem, Real
from asktell_imfwa.adapters.formats.sheets.designs import evaluation_columns, read_evaluations
from asktell_imfwa.adapters.formats.sheets.reading import read_table

from .sheets import answers_in, workbook
from .test_designs import designs_in

PROBLEM = Problem(variables={"a": Real(0, 9), "b": Real(0, 9)}, objectives={"f": "min"})
DATA = "run,a,b,f\nA,1,2,10\nB,2,1,40\nC,4,5,20\n"


def outputs_in(sheet):
    data = sheet.encode() if isinstance(sheet, str) else sheet
    found = read_evaluations(read_table(data, evaluation_columns(PROBLEM)), PROBLEM, None)
    return [outputs["f"] for outputs in found.outputs]


@pytest.mark.parametrize(
    "ending",
    [
        "Mean,2.33,2.67,23.3",
        "Итого:,,,70",
        ",Total,,70",
        "mean,2.33,2.67,23.3\nstd,1.53,2.08,15.3\nmin,1,1,10\nmax,4,5,40",
        "Mittelwert,2.33,2.67,23.3\nSD,1.53,2.08,15.3",
        "Sum,7,8,70\nMeasured on Monday\nChecked on Friday",
    ],
)
def test_last_rows_that_sum_up_are_named_and_left_out(ending, caplog):
    assert outputs_in(DATA + ending) == [10, 40, 20]
    assert "row 5" in caplog.text
    assert "is left out" in caplog.text


@pytest.mark.parametrize(
    "sheet",
    [
        DATA + ",2.3333333,2.6666667,23.333333",
        DATA + ",7,8,70",
        DATA + "Keskiarvo,2.33,2.67,23.33",
        DATA + "Average,1.5,1.5,25",
        DATA + "Total,3,3,7\nD,4,4,4",
        "a;b;f\n1;2;1,5\n2;1;4\n4;5;2\n2,33;2,67;2,5",
        workbook(data=[["a", "b", "f"], [1, 2, 10], [2, 1, 40], [7 / 3, 8 / 3, 5], [16 / 9, 17 / 9, 55 / 3]]),
        "a,b,f\n1,2,5\n3,2,7\n1,6,13\n3,6,15\n2,4,10",
    ],
    ids=range(8),
)
def test_a_row_with_only_the_label_or_only_the_numbers_of_a_summary_is_refused(sheet):
    with pytest.raises(InputError, match=r"row [56] .* may be no design"):
        outputs_in(sheet)


def test_a_row_whose_status_is_a_failure_is_added_as_one():
    assert str(outputs_in("a,b,f,status\n1,1,5,ok\n2,2,0,diverged")) == "[5.0, nan]"


def test_a_subtotal_amid_the_data_is_left_out():
    assert outputs_in(DATA + "Mean,2.33,2.67,23.3\nD,3,3,7") == [10, 40, 20, 7]


@pytest.mark.parametrize("last", ["centre,2.33,2.67,7", "max,9,9,7", "D,4,5,7"])
def test_a_design_that_only_resembles_a_summary_stays(last, caplog):
    assert outputs_in(DATA + last) == [10, 40, 20, 7]
    assert not caplog.text


def test_a_row_that_was_left_out_is_taken_by_itself():
    assert outputs_in("run,a,b,f\nMean,2.33,2.67,23.3") == [23.3]


def test_the_centre_of_a_plan_is_queued():
    assert len(designs_in("a,b\n0,0\n0,2\n2,0\n2,2\n1,1", PROBLEM)) == 5


def test_answers_keep_their_rows_and_lose_their_summary():
    sheet = "id,loss,gain,grade\n0,1,2,good\n1,3,6,poor\n2,2,4,average\nMean,2,4,\n"
    assert list(answers_in(sheet).told) == [0, 1, 2]
    assert list(answers_in(sheet.replace("Mean", "")).told) == [0, 1, 2]
    with pytest.raises(InputError, match="column 'id': the cell is empty"):
        answers_in(sheet.replace("Mean,2", ",9"))
