from decimal import Decimal

import pytest
from hypothesis import given
from hypothesis import strategies as st

from asktell_imfwa import InputError
from asktell_imfwa.adapters.formats.numbers import readings
from asktell_imfwa.inputs.rounding import is_rounding

from .sheets import answers_in

FINITE = st.floats(allow_nan=False, allow_infinity=False)


@pytest.mark.parametrize(
    ("text", "value"),
    [("1.25D-03", 0.00125), ("0.14-270", 0.14e-270), ("−,5", -0.5), ("1'234.5", 1234.5), ("0,123", 0.123)],
)
def test_a_number_with_one_reading(text, value):
    assert [float(number) for number in readings(text).values()] == [value]


@pytest.mark.parametrize(
    "text",
    ["", ".", "-", "1.2.3", "1,23,4", "1 2", "10²", "1_000", "12%", "3 dB", "(5)", "1-200", "0x1F", "1e"],
)
def test_what_is_no_number(text):
    assert readings(text) == {}


@given(FINITE, st.sampled_from(["{!r}", "{:.16e}", "{:+.17G}"]), st.booleans())
def test_every_float_reads_back_exactly(value, form, comma):
    text = form.format(value)
    values = readings(text.replace(".", ",") if comma else text)
    assert float(values["comma" if comma else "point"]) == value


@pytest.mark.parametrize(
    ("sheet", "loss"),
    [
        ("id,loss,gain\n0,1.234,2", 1.234),
        ("id;loss;gain\n0;1,234;2", 1.234),
        ("id;loss;gain\n0;1.234;2,5", 1234),
        ("id;loss;gain\n0;1.234;2.5", 1.234),
        ("id\tloss\tgain\n0\t1,234\t2,5", 1.234),
        ("id\tloss\tgain\n0\t1,234\t2.5", 1234),
        ("id\tloss\tgain\n0\t1,234\t2.5\n1\t0,5\t1", 1.234),
        ("id;length;loss;gain\n0;0.123456789;1,234;2", 1.234),
    ],
)
def test_the_cells_around_settle_the_decimal_mark(sheet, loss, caplog):
    assert answers_in(sheet).told[0]["loss"] == loss
    assert ("is read as 1234" in caplog.text) == (loss == 1234)


@pytest.mark.parametrize(
    "sheet",
    [
        'id,loss,gain\n0,"1,234",2',
        "id\tlength\tloss\tgain\n0\t0.123456789\t1,234\t2",
        "id\tloss\tgain\n0\t1,234\t2\n1\t0,5\t1\n2\t0.5\t1",
        "id;loss;gain\n0;1,234;2.5",
        '{"id": 0, "loss": "1,234", "gain": 2.5}',
    ],
)
def test_an_ambiguous_number_names_the_option_that_settles_it(sheet):
    with pytest.raises(InputError, match=r"column 'loss': '1,234' is ambiguous.*--decimal"):
        answers_in(sheet)


def test_the_option_settles_it_and_holds_for_every_cell():
    sheet = "id\tloss\tgain\n0\t1,234\t2"
    assert answers_in(sheet, decimal="comma").told[0]["loss"] == 1.234
    assert answers_in(sheet, decimal="point").told[0]["loss"] == 1234
    with pytest.raises(InputError, match=r"'2\.5' is not a number with a decimal comma"):
        answers_in(sheet + ".5", decimal="comma")


@given(st.floats(-1e30, 1e30), st.sampled_from([".1f", ".2f", ".6f", ".2E", ".3g", ".5g", ".15g"]))
def test_any_format_s_rounding_is_recognised(value, form):
    text = format(value, form)
    assert is_rounding(Decimal(text), value, scale=1)
    assert is_rounding(Decimal(repr(float(text))), value, scale=1)  # as the next program saves it


@pytest.mark.parametrize(
    ("text", "value"),
    [("1.235", 1.234), ("2", 1.6), ("0", 0.3), ("1000", 1400), ("-0.25", 0.25), ("0.50", 0.46), ("1e999", 1)],
)
def test_another_number_is_no_rounding(text, value):
    assert not is_rounding(Decimal(text), value, scale=1)
