import math

import pytest

from asktell_imfwa import Choice, InputError, Problem, Real
from asktell_imfwa.adapters.formats.sheets.designs import design_columns, read_designs
from asktell_imfwa.adapters.formats.sheets.reading import read_table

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


@pytest.mark.parametrize(
    ("cell", "variable", "value"),
    [
        ("3.142", Real(0, math.pi), math.pi),
        ("-3.1416", Real(-math.pi, 0), -math.pi),
        ("0.333", Real(1 / 3, 1), 1 / 3),
        ("1.23E-05", Real(1.2345e-5, 1, log=True), 1.2345e-5),
        ("0.10000000149", Real(0, 0.1), 0.1),
        ("-2.8e-17", Real(0, 1), 0),
        ("0.333", Choice([1 / 3, 0.5]), 1 / 3),
    ],
)
def test_a_value_that_misses_by_rounding_alone_is_taken_with_a_note(cell, variable, value, caplog):
    assert values_in([cell], variable) == [value]
    assert f"row 2, column 'v': '{cell}' is taken for a rounded" in caplog.text


@pytest.mark.parametrize(
    ("cell", "variable"),
    [
        ("3.143", Real(0, math.pi)),
        ("1", Real(0, 0.96)),
        ("2", Real(2.4, 100)),
        ("0", Real(1e-3, 1, log=True)),
        ("-0.001", Real(0, 1)),
        ("1000.1", Real(1000.05, 1000.06)),
    ],
)
def test_a_value_that_misses_by_more_is_refused(cell, variable):
    with pytest.raises(InputError, match="outside the bounds"):
        values_in([cell], variable)


@pytest.mark.parametrize("units", ["mm,-,", "[mm],[1],[-]", "1/s,,kind", "(µm),nA,"])
def test_a_row_of_units_is_named_and_left_out(units, caplog):
    assert designs_in(f"length,turns,core\n{units}\n0.5,3,air") == [
        {"length": 0.5, "turns": 3, "core": "air"}
    ]
    assert "row 2 is taken for units" in caplog.text


@pytest.mark.parametrize("row", ["0.5 mm,3 turns,", "half,three,air", "nan,nan,", "#REF!,#REF!,", "mm,3,"])
def test_a_first_row_of_mistakes_is_not_taken_for_units(row):
    with pytest.raises(InputError, match="row 2, column 'length'"):
        designs_in(f"length,turns,core\n{row}\n0.5,3,air")


def test_a_design_that_breaks_a_rule_is_refused_by_its_row():
    problem = Problem(variables={"a": Real(0, 9), "b": Real(0, 9)}, objectives={"f": "min"}, rules=["a < b"])
    assert designs_in("a,b\n1,2", problem) == [{"a": 1, "b": 2}]
    with pytest.raises(InputError, match="in row 3 breaks the rule 'a < b'"):
        designs_in("a,b\n1,2\n3,2", problem)
