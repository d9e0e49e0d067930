import math
import re

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from asktell_imfwa.expressions import MAX_DEPTH, MAX_LENGTH, Expression, ExpressionError

PYTHON = {**vars(math), "abs": abs, "min": min, "max": max, "round": round}
EXACT = [
    "({} + {})",
    "({} - {})",
    "({} * {})",
    "({} / {})",
    "({} // {})",
    "({} % {})",
    "(-{})",
    "{} - {} * {}",
]
EXACT += ["({} < {} <= {})", "({} == {})", "({} != {} > {})", "({} >= {})", "({} if {} else {})", "(not {})"]
EXACT += ["({} and {})", "({} or {} or {})", "abs({})", "min({}, {})", "max({}, {}, {})", "sqrt({})"]
EXACT += ["floor({})", "ceil({})", "round({})", "round({}, 1)"]
# Their last bit may differ between numpy and Python.
ROUNDED = [f"{name}({{}})" for name in ("exp", "log", "log10", "sin", "cos", "tan")]
ROUNDED += [
    "hypot({}, {})",
    "atan2({} + 0.0, {} + 0.0)",
    "({}) ** 2",
    "({}) ** -1",
    "({}) ** 0.5",
    "({}) ** 0",
]
NUMBERS = st.integers(-9, 9) | st.integers(-400, 400).map(lambda n: n / 20)
VALUES = st.fixed_dictionaries({"a": NUMBERS, "b": NUMBERS})


def applied(forms, parts):
    return st.builds(str.format, st.sampled_from(forms), parts, parts, parts)


def texts(forms):
    leaves = st.sampled_from(["a", "b", "pi", "0", "1", "3", "0.5", "2.5e-1"])
    return st.recursive(leaves, lambda parts: applied(forms, parts), max_leaves=12)


def value_or_none(text, values):
    try:
        return Expression(text).evaluate(values)
    except ExpressionError:
        return None


@given(texts(EXACT + ROUNDED), VALUES)
def test_a_value_is_what_python_computes(text, values):
    def real(value):
        if isinstance(value, complex):
            raise ValueError
        return value

    class Root:  # Python's own root of a negative number is complex
        def __rpow__(self, base):
            return real(base**0.5)

    try:
        expected = eval(text.replace("** 0.5", "** root"), {**PYTHON, **values, "root": Root()})
    except (ArithmeticError, ValueError):
        expected = None
    found = value_or_none(text, values)
    assert (found, type(found)) == (expected, type(expected))


@given(texts(EXACT) | applied(ROUNDED, st.sampled_from(["a", "b", "1 / a"])), st.lists(VALUES, min_size=1))
def test_arrays_give_what_single_values_give(text, rows):
    found = Expression(text).evaluate_arrays({name: np.array([row[name] for row in rows]) for name in "ab"})
    expected = [value_or_none(text, {name: float(value) for name, value in row.items()}) for row in rows]
    np.testing.assert_allclose(np.broadcast_to(found, len(rows)), np.array(expected, float), rtol=1e-14)


@given(st.lists(st.sampled_from([*"ab1.e+-*/<>=(),`'\" \n#µ\\[:", "if", " else ", "not ", "min", "or"])))
def test_any_text_has_a_value_or_our_error(pieces):
    value = value_or_none("".join(pieces), {"a": 2, "b": "text"})
    assert value is None or isinstance(value, int | float | str)


def test_names_are_taken_as_written_and_win_over_ours():
    expression = Expression(" lambda * µ\n + `air gap` + pi + min(min, 1)")
    assert expression.names == ("lambda", "µ", "air gap", "pi", "min")
    assert expression.evaluate({"lambda": 2, "µ": 3, "air gap": 10, "pi": 100, "min": 0}) == 116


def test_text_is_compared_and_chosen():
    expression = Expression(r"""(kind if n else "C:\new") == 'C:\new' or kind == 3""")
    columns = {"kind": np.array(["é", "é", 3], object), "n": np.array([1, 0, 1])}
    assert expression.evaluate_arrays(columns).tolist() == [0, 1, 1]
    assert Expression("'é' if true else 1").evaluate({}) == "é"


@pytest.mark.parametrize(
    ("sign", "holds"), [("==", True), ("!=", False), ("<=", True), (">=", True), ("<", False), (">", False)]
)
def test_a_caller_may_judge_equality(sign, holds):
    expression, near = Expression(f"a {sign} 5"), lambda a, b: abs(a - b) < 0.01
    assert [expression.evaluate({"a": a}, near) for a in (4.999, 5.001)] == [holds] * 2
    assert expression.evaluate_arrays({"a": np.array([4.999, 5.001])}, near).tolist() == [holds] * 2


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("2 * lenght", "'lenght' is no known name (did you mean 'length'?), at character 5 of '2 * lenght'"),
        ("air-gap + 1", "did you mean `air-gap`, in backticks?"),
        ("sqr(length)", "did you mean 'sqrt'?"),
        ("length ^ 2", "write ** for a power), at character 8"),
        ("length = 2", "write == to compare"),
        ("2 length", "an operator is missing before 'length'"),
        ("2 (length)", "an operator is missing"),
        ("length *", "a value is missing, at the end"),
        ("length * / 2", "'/' is not expected here, at character 10"),
        ("(length", "'(' is never closed, at character 1"),
        ("1 if length", "'if' needs an 'else'"),
        ("1,5 * length", "or join with 'and'), at character 2"),
        ("length =< 2", "write <="),
        ("length <> 2", "write !="),
        ("length > 1 AND length < 2", "write 'and'"),
        ("length < 5 mm", "no units"),
        ("length²", "for a power"),
        ("asin(length)", "write atan2"),
        ("atan2(1)", "atan2 takes 2 arguments, not 1"),
        ("length.real", "'.' is not allowed"),
        ("open('file')", "'open' is none of the functions"),
        ("[1][0]", "'[' may only pick from a list"),
        ("1 / (length - 2)", "division by zero, at character 6"),
        ("sqrt(-length)", "sqrt(-2) is not defined"),
        ("(-8) ** 0.5", "-8 to the power 0.5 is not defined"),
        ("'a' * 9", "the text 'a' is no number"),
        ("9**9**9", "too large"),
        ("1 / (1e308 * 10)", "too large"),
        ("1e999", "too large"),
        ("", "expected an expression"),
        pytest.param("1" * (MAX_LENGTH + 1), "at most 4,000 characters", id="long"),
        pytest.param("-" * (MAX_LENGTH - 1) + "1", "at most 200 operations deep", id="signs"),
        pytest.param("(" * 999 + "1" + ")" * 999, "at most 200 operations deep", id="brackets"),
        pytest.param("1" + "+1" * (MAX_DEPTH + 1), "at most 200 operations deep", id="sum"),
    ],
)
def test_an_error_shows_the_cause_and_the_place(text, message):
    with pytest.raises(ExpressionError, match=re.escape(message)) as caught:
        Expression(text).evaluate({"length": 2, "air-gap": 1})
    assert len(str(caught.value)) < 250


def test_the_limits_themselves_are_allowed():
    deepest = Expression("a" + "+a" * MAX_DEPTH)
    assert deepest.evaluate({"a": 1}) == deepest.evaluate_arrays({"a": 1}) == MAX_DEPTH + 1
    assert Expression("round(5, -10**15)").evaluate({}) == 0
