import pytest

from asktell_imfwa import Choice, InputError, Problem, Real
from asktell_imfwa.adapters.tables.designs import design_columns, read_designs
from asktell_imfwa.adapters.tables.reading import read_table

from .sheets import PROBLEM


def designs_in(sheet, problem=PROBLEM):
    return read_designs(read_table(sheet.encode(), design_columns(problem)), problem, None)


def values_in(cells, variable):
    problem = Problem(variables={"v": variable}, objectives={"f": "min"})
    return [design["v"] for design in designs_in("\n".join(["v", *cells]), problem)]


def test_designs_are_read_by_name():
    assert designs_in("Core;Turns;Length\nAir ;3,0;0,25") == [{"length": 0.25, "turns": 3, "core": "air"}]


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("1.5,3,air", r"row 2, column 'length': '1\.5' is outside the bounds, 0\.0 to 1\.0"),
        ("0.5,3.5,air", "not a whole number"),
        ("0.5,3,softiron", "did you mean 'soft iron'"),
        ("0.5,,air", "column 'turns': the cell is empty"),
        ("nan,3,air", "not a number"),
    ],
)
def test_a_design_that_does_not_fit_is_refused(row, message):
    with pytest.raises(InputError, match=message):
        designs_in("length,turns,core\n" + row)


def test_choices_survive_what_spreadsheets_do_to_them():
    assert values_in(["7", "TRUE", "4,7E-09", "'-5V", "#2"], Choice(["007", True, 4.7e-9, "-5V", "#2"])) == [
        *("007", True, 4.7e-9, "-5V", "#2")
    ]


def test_choices_that_differ_only_in_case_need_their_exact_spelling():
    assert values_in(["mW", "MW"], Choice(["MW", "mW"])) == ["mW", "MW"]
    with pytest.raises(InputError, match="is not one of"):
        values_in(["mw"], Choice(["MW", "mW"]))


def test_a_lone_column_may_hold_decimal_commas_and_a_bound_with_15_digits():
    assert values_in(["0,5", "0,666666666666667"], Real(0, 2 / 3)) == [0.5, 2 / 3]
