"""Whatever a caller passes is either taken, or refused with our error and no change."""

import json
from contextlib import suppress
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pandas as pd
from hypothesis import given, settings
from hypothesis import strategies as st

from asktell_imfwa import IMFWA, Choice, InputError, Integer, Problem, Real

from ..cases import BOX, MIXED

NAMES = ["x1", "x2", "f1", "f2", "core", "low", "high", "log", "choices", "integer", "name", "", 1, None]
ODDITIES = [
    *[0, 1, -1, 0.5, 2**64, 10**400, np.nan, np.inf, 1j, True, None, Decimal("sNaN"), Fraction(1, 3)],
    *["", "1", "min", "<= 1", "paper", b"1", range(2), {0, 1}, object, np.float32(1), np.datetime64("2020")],
    *[np.array(1), np.ones(2), np.ones((1, 2)), np.ones((2, 2, 2)), np.empty((0, 3)), np.array(["a", "b"])],
    *[pd.Series([0.5, 0.5]), pd.DataFrame({"f1": [1], "f2": [2]}), pd.DataFrame(), pd.NA],
]
anything = st.recursive(
    st.integers(0, len(ODDITIES) - 1).map(ODDITIES.__getitem__),
    lambda parts: (
        st.lists(parts, max_size=3)
        | st.tuples(parts, parts)
        | st.dictionaries(st.sampled_from(NAMES), parts, max_size=3)
    ),
    max_leaves=4,
)
CALLS = {
    "ask": lambda opt, value: opt.ask(value),
    "ids": lambda opt, value: opt.tell(value, [1, 2]),
    "objectives": lambda opt, value: opt.tell(0, value),
    "one objective": lambda opt, value: opt.tell([0, 1], [{"f1": 1, "f2": 2}, {"f1": 1, "f2": value}]),
    "constraints": lambda opt, value: opt.tell(0, [1, 2], value),
    "extras": lambda opt, value: opt.tell(0, [1, 2], extras=value),
    "one extra": lambda opt, value: opt.tell(0, {"f1": 1, "f2": 2, "more": value}),
    "cancel": lambda opt, value: opt.cancel(value),
    "enqueue": lambda opt, value: opt.enqueue(value),
    "add": lambda opt, value: opt.add(value, [1, 2]),
    "history": lambda opt, value: opt.history(value),
    "budget": lambda opt, value: setattr(opt, "budget", value),
}
BUILDERS = {
    "real": lambda value: Problem(variables={"x": Real(0, value)}, objectives={"f": "min"}),
    "integer": lambda value: Problem(variables={"x": Integer(0, value)}, objectives={"f": "min"}),
    "choice": lambda value: Problem(variables={"x": Choice(value)}, objectives={"f": "min"}),
    "variable": lambda value: Problem(variables={"x": value}, objectives={"f": "min"}),
    "variables": lambda value: Problem(variables=value, objectives={"f": "min"}),
    "objectives": lambda value: Problem(variables=MIXED.variables, objectives=value),
    "constraints": lambda value: Problem(
        variables=MIXED.variables, objectives={"f": "min"}, constraints=value
    ),
    "box": lambda value: Problem.box([0, 0], value, 1),
    "plain": Problem.from_dict,
}


@settings(max_examples=500)
@given(st.sampled_from(list(CALLS)), anything)
def test_any_argument_of_a_call(name, value):
    opt = IMFWA(BOX, seed=1, variant="paper")
    opt.ask(2)
    before = opt.to_bytes()
    try:
        CALLS[name](opt, value)
    except InputError:
        assert opt.to_bytes() == before
    else:
        assert IMFWA.from_bytes(opt.to_bytes()).to_bytes() == opt.to_bytes()


@settings(max_examples=300)
@given(st.sampled_from(list(BUILDERS)), anything)
def test_any_part_of_a_problem(name, value):
    with suppress(InputError):
        problem = BUILDERS[name](value)
        assert Problem.from_dict(json.loads(json.dumps(problem.to_dict()))) == problem


@given(st.sampled_from(["problem", "seed", "archive_size", "variant", "tolerance"]), anything)
def test_any_option(name, value):
    with suppress(InputError):
        assert len(IMFWA(**{"problem": BOX, name: value}).ask(2)) == 2
