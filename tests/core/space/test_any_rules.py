"""Random rules on a small space, against Python's own reading of them."""

import itertools

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from asktell_imfwa import IMFWA, Choice, InputError, Integer, Problem, Real

VALUES = {"a": [-1, 0, 1, 2], "b": [0, 0.5, 1], "c": [4, 1, 2], "kind": ["p", "q"]}
VARIABLES = {
    "a": Integer(-1, 2),
    "b": Real(0, 1, step=0.5, when='kind == "q"'),
    "c": Choice(VALUES["c"], ordered=True),
    "kind": Choice(VALUES["kind"]),
}
DESIGNS = [dict(zip(VALUES, row, strict=True)) for row in itertools.product(*VALUES.values())]
DESIGNS = [design for design in DESIGNS if design["kind"] == "q" or design["b"] == 0]


def combined(forms, *parts):
    return st.builds(str.format, st.sampled_from(forms), *parts)


NUMBERS = st.recursive(
    st.sampled_from([*"abc12", "0.5"]),
    lambda n: combined(["({} + {})", "({} - {})", "({} * {})", "-{}", "({} / 2)", "max({}, {})"], n, n),
    max_leaves=4,
)
SIGNS = st.sampled_from(["<", "<=", ">", ">=", "==", "!="])
STATEMENTS = st.recursive(
    combined(
        ["+{} {} +{}", "{} {} {} < 3"], NUMBERS.map("(0 + {})".format), SIGNS, NUMBERS.map("(0 + {})".format)
    )
    | st.just('kind == "p"'),
    lambda s: combined(["({} and {})", "({} or {})", "(not {})", "({} if {} else {})"], s, s, s),
    max_leaves=4,
)


@settings(max_examples=30)
@given(st.lists(STATEMENTS, min_size=1, max_size=2))
def test_exactly_the_allowed_designs_are_asked(rules):
    allowed = [design for design in DESIGNS if all(eval(rule, dict(design)) for rule in rules)]
    parts = {"variables": VARIABLES, "objectives": {"f": "min"}, "rules": rules}
    if not allowed:
        with pytest.raises(InputError, match="found no design"):
            Problem(**parts)
        return
    asked = IMFWA(Problem(**parts), seed=1, effort="quick").ask(99).params
    assert sorted(tuple(design.values()) for design in asked) == sorted(tuple(d.values()) for d in allowed)
