import json
from collections import namedtuple

import numpy as np
import pandas as pd
import pytest

from asktell_imfwa import Choice, InputError, Integer, Problem, Real

from .cases import BOX, FINITE, MIXED

DESIGN = {"core": "ferrite", "turns": 3, "c": 1e-7, "length": 0.5}


def problem(**changes):
    return Problem(**{"variables": {"x": Real(0, 1)}, "objectives": {"f": "min"}} | changes)


def test_a_box_names_its_parts():
    assert Problem.box([1, -1], [3, 1], n_objectives=2, n_constraints=1).to_dict() == {
        "variables": {"x1": [1, 3], "x2": [-1, 1]},
        "objectives": {"f1": "min", "f2": "min"},
        "constraints": {"g1": "<= 0"},
        "vector": True,
    }


@pytest.mark.parametrize("original", [BOX, MIXED, FINITE])
def test_a_problem_survives_as_plain_data(original):
    text = json.dumps(original.to_dict())
    assert Problem.from_dict(json.loads(text)) == original
    assert json.dumps(Problem.from_dict(json.loads(text)).to_dict()) == text


def test_a_constrained_objective_is_one_output():
    assert MIXED.output_names == ["loss", "gain", "heat"]


def test_limits_include_their_ends():
    rows = [[85, 1.5], [85, 8], [85.001, 2], [0, 1.499], [0, 8.001], [np.nan, 2]]
    assert MIXED.is_feasible(rows).tolist() == [True, True, False, False, False, False]


@pytest.mark.parametrize(
    "design",
    [
        DESIGN,
        [DESIGN],
        [0.5, 1e-7, 3, 1],
        pd.DataFrame([DESIGN]),
        pd.Series(DESIGN),
        [pd.Series(DESIGN)],
        namedtuple("Design", DESIGN)(**DESIGN),
    ],
)
def test_a_choice_is_an_index_in_x_and_a_value_in_params(design):
    x = MIXED.to_x(design)
    assert x.tolist() == [[0.5, 1e-7, 3, 1]]
    assert MIXED.to_params(x) == [DESIGN]


@pytest.mark.parametrize(
    ("design", "message"),
    [
        (DESIGN | {"length": 1.5}, "length must be a number from 0.0 to 1.0; got 1.5"),
        (DESIGN | {"length": np.nan}, "length .* got nan"),
        (DESIGN | {"turns": 2.5}, "turns must be a whole number from 1 to 9; got 2.5"),
        (DESIGN | {"core": "ferite"}, "core: .*did you mean 'ferrite'"),
        (DESIGN | {"lenght": 1}, "did you mean 'length'"),
        ({"length": 1}, "lacks the variable 'c'"),
        (np.ones((4, 2)), r"shape \(n, 4\).* got \(4, 2\)"),
    ],
)
def test_a_bad_design_is_named(design, message):
    with pytest.raises(InputError, match=message):
        MIXED.to_x(design)


def test_an_answer_is_read_into_outputs_and_extras():
    assert MIXED.read_answer((1, 2, 3)) == {"loss": 1, "gain": 2, "heat": 3}
    assert BOX.read_answer({"n": np.int8(7), "f2": 2, "f1": np.array([1])}) == {"f1": 1, "f2": 2, "n": 7}
    with pytest.raises(InputError, match=r"expected 3 outputs \(loss, gain, heat\); got 2"):
        MIXED.read_answer([1, 2])


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: Real(2, 1), "low must not be above high; got low=2.0, high=1.0"),
        (lambda: Real(0, np.inf), "high: expected a finite number; got inf"),
        (lambda: Real(np.nan, 1), "low: expected a finite number; got nan"),
        (lambda: Real(0, 1, log=True), "low must be above zero when log is true; got low=0"),
        (lambda: Real(-1, 1, log=True), "low must be above zero"),
        (lambda: Real(1, 2, logg=True), "did you mean 'log'"),
        (lambda: Integer(1.5, 3), "low: .*integer.* got 1.5"),
        (lambda: Integer(3, 1), "low must not be above high"),
        (lambda: Integer(0, 2**60), "high: "),
        (lambda: Choice([]), "at least one value"),
        (lambda: Choice("air"), "a list .* got 'air'"),
        (lambda: Choice({"a", "b"}), "a list"),
        (lambda: Choice(["a", "a"]), "'a' twice"),
        (lambda: Choice([None]), "got None"),
        (lambda: Problem.box([0, 3], [1, 2], 1), "x2: low must not be above high"),
        (lambda: Problem.box([0], [np.inf], 1), "x1: high: .*finite"),
        (lambda: Problem.box([0, 0], [1], 1), "equal length"),
        (lambda: Problem.box([0], [1], 0), "at least one objective"),
        (lambda: problem(variables={}), "variables: .*at least 1"),
        (lambda: problem(variables={"x": {"low": 0, "hihg": 1}}), "x: .*did you mean 'high'"),
        (lambda: problem(variables={"x": 3}), "x: expected Real, .* got 3"),
        (lambda: problem(objectives={}), "objectives: .*at least one"),
        (
            lambda: problem(objectives={"f": "minimise"}),
            "objectives.f: expected 'min' or 'max'; got 'minimise'",
        ),
        (lambda: problem(constraint={}), "did you mean 'constraints'"),
        (lambda: Problem(variables={"x": Real(0, 1)}), "objectives: .*or else a constraint"),
        (lambda: problem(constraints={"g": "85"}), "g: expected limits such as .* got '85'"),
        (lambda: problem(constraints={"g": "<= 0,5"}), "g: expected limits"),
        (lambda: problem(constraints={"g": "<= 1, <= 2"}), "g: expected limits"),
        (lambda: problem(constraints={"g": ">= 2, <= 1"}), "g: no value can satisfy"),
        (lambda: problem(objectives={"X": "min"}), "more than case; got 'x' and 'X'"),
        (lambda: problem(constraints={"X": "<= 1"}), "'x' and 'X'"),
        (lambda: problem(objectives={"ID": "min"}), "'ID' is reserved"),
        (lambda: problem(objectives={"a\nb": "min"}), "printable"),
        (lambda: problem(variables={"x": Choice([1, 2])}, vector=True), "choices"),
    ],
)
def test_a_bad_problem_gets_one_line_that_names_the_fault(build, message):
    with pytest.raises(InputError, match=message) as caught:
        build()
    assert "\n" not in str(caught.value)


def test_pydantics_own_round_trip_keeps_each_kind_of_variable():
    variables = {"n": Integer(1, 3), "c": Real(1, 3, log=True), "k": Choice([1, "a"])}
    problem = Problem(variables=variables, objectives={"loss": "min"})
    assert Problem.model_validate_json(problem.model_dump_json()) == problem


def test_directions_may_be_spelt_as_in_optuna():
    assert problem(objectives={"f": "minimize", "g": "MAXIMIZE"}).objectives == {"f": "min", "g": "max"}
