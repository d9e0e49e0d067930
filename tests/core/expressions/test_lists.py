import numpy as np
import pytest

from asktell_imfwa import IMFWA, InputError, Integer, Problem, Real
from asktell_imfwa.expressions import Expression, ExpressionError
from asktell_imfwa.expressions.lists import Lists
from asktell_imfwa.inputs.outputs import MAX_LIST

VALUES = {"a": [3.0, -4.0, 0.0], "t": [0.0, 1.0, 3.0], "back": [3.0, 1.0, 0.0], "at": [0.5, 2.0], "n": 2}
RESULTS = {
    "2 * a + t": [6, -7, 3],
    "max(a, 1)": [3, 1, 1],
    "max(a) - min(a)": 7,
    "mean(t) * 3 + sum(a)": 3,
    "rms(a) ** 2": 25 / 3,
    "rms(-n) + max(n)": 4,
    "a[0] + a[-2] + t[n]": 2,
    "(a * t)[1]": -4,
    "sum(a > 0)": 1,
    "log(t) if t > 0 else 7": [7, 0, np.log(3)],
    "a if n > 1 else t": [3, -4, 0],
    "a >= 0 and t < 2": [1, 0, 0],
    "not a": [0, 0, 1],
    "interp(at, t, a)": [-0.5, -2],
    "interp(2, back, a)": -0.5,
    "interp(0.1 * 3 * 10, t, a)": 0,
}


@pytest.mark.parametrize(("text", "expected"), RESULTS.items())
def test_lists_give_the_same_for_one_design_and_for_many(text, expected):
    assert Expression(text).evaluate(VALUES) == pytest.approx(expected)
    many = {name: Lists(np.tile(v, (4, 5, 1))) if np.ndim(v) else np.full(5, v) for name, v in VALUES.items()}
    found = Expression(text).evaluate_column(many)
    assert isinstance(found, Lists) == isinstance(expected, list)
    assert np.allclose(found.numbers if isinstance(found, Lists) else found, expected)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("a - at", "differ in length: 2 and 3"),
        ("a - one", "differ in length: 1 and 3"),
        ("a > at", "differ in length: 2 and 3"),
        ("interp(1, t, at)", "differ in length: 2 and 3"),
        ("1 / a", r"division by zero for the number \[2\]"),
        ("sqrt(a)", r"sqrt\(-4\) is not defined for the number \[1\]"),
        ("a[3]", r"a list of 3 has no \[3\]"),
        ("a[0.5]", r"has no \[0.5\]"),
        ("n[0]", "this is no list"),
        ("interp(at + 2, t, a)", "never extrapolates, and 4 is not from 0 to 3"),
        ("interp(1, a, t)", "must rise or fall"),
        ("mean(gap)", r"gap\[1\] is nan"),
        ("mean(none)", "none is an empty list"),
        ("[1, 2]", "as a constant"),
        ("a[1)", "closes nothing"),
        ("a[1:]", "':' is not allowed"),
    ],
)
def test_a_list_without_a_value_names_the_cause(text, cause):
    with pytest.raises(ExpressionError, match=cause):
        Expression(text).evaluate(VALUES | {"one": [1.0], "gap": [1, np.nan], "none": []})


def test_constants_serve_computed_values_rules_and_conditions():
    problem = Problem(
        variables={"x": Real(0, 1), "k": Integer(0, 2), "y": Real(0, 1, when="k < most")},
        constants={"most": 2, "limits": np.array([0.2, 0.5, 0.9]), "mean": 10.0, "solver": "pcg"},
        computed={"cost": "mean * x + mean(limits)"},
        rules=["x <= limits[k]"],
        objectives={"cost": "max"},
    )
    assert problem.simulated_names == []
    assert Problem.from_dict(problem.to_dict()) == problem
    known = problem.known_values({"x": 0.1, "k": 0, "y": 0.0})
    assert (known["cost"], repr(known["most"]), known["solver"]) == (pytest.approx(1 + 1.6 / 3), "2", "pcg")
    x, k, y = IMFWA(problem, seed=1).ask(40).x.T
    assert (x <= np.array([0.2, 0.5, 0.9])[k.astype(int)]).all()
    assert y[k < 2].any()
    assert not y[k == 2].any()


@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        ({"constants": {"x": 1}}, "is a variable"),
        ({"constants": {"X": 1}}, "more than case"),
        ({"constants": {"c": [1, np.nan]}}, "c: expected finite numbers"),
        ({"constants": {"c": []}}, "a list of 1 to"),
        ({"constants": {"c": np.zeros(MAX_LIST + 1)}}, "a list of 1 to"),
        ({"constants": {"c": [1, 2]}, "computed": {"f": "x * c"}}, "f is a list"),
        ({"constants": {"c": [1, 2]}, "rules": ["x < c"]}, "this is a list"),
        ({"constants": {"load": 1}, "rules": ["x < laod"]}, "did you mean 'load'"),
    ],
)
def test_constants_that_cannot_serve_are_refused(fields, cause):
    with pytest.raises(InputError, match=cause):
        Problem(variables={"x": Real(0, 1)}, objectives={"f": "min"}, **fields)
