import math
import re

import numpy as np
import pytest

from asktell_imfwa import IMFWA, Choice, InputError, Problem, Real

from ..cases import refused, unchanged

VARIABLES = {"wall": Real(0, 3), "metal": Choice(["Al", "Fe"]), "R": Choice([10, 47], ordered=True)}
PLATE = Problem(
    variables=VARIABLES,
    objectives={"mass": "min", "miss": "min", "wall": "max"},
    constraints={"stress": "<= 9", "cost": "<= 500"},
    computed={
        "mass": "density * wall * area",
        "density": '3 if metal == "Al" else 8',
        "miss": "abs(frequency - 50) / wall",
        "cost": "density * R",
    },
)
DESIGN, ANSWER = {"wall": 2, "metal": "Fe", "R": 47}, {"stress": 4, "area": 5, "frequency": 44}


def asked(design=DESIGN, problem=PLATE):
    opt = IMFWA(problem, seed=1, effort="quick")
    opt.enqueue(design)
    return opt, opt.ask(1)


def test_the_simulator_gives_only_what_cannot_be_computed():
    assert PLATE.simulated_names == ["stress", "area", "frequency"]
    assert PLATE.known_names == ["wall", "cost"]
    assert PLATE.known_outputs([[2, 1, 1], [1, 0, 0]]).tolist() == [[2, 376], [1, 30]]
    assert PLATE.known_values(DESIGN) == DESIGN | {"density": 8, "cost": 376}
    assert PLATE.known_from == {"density": ["metal"], "cost": ["metal", "R"]}


@pytest.mark.parametrize(
    "answer", [[ANSWER], [[4, 5, 44]], [ANSWER | {"wall": 2, "mass": 7}], [[5, 44], [4]]], ids=str
)
def test_an_answer_is_completed_and_what_it_came_from_is_kept(answer):
    opt, batch = asked()
    opt.tell(batch, *answer)
    expected = {"mass": 80, "miss": 3, "wall": 2, "cost": 376, "density": 8, **ANSWER}
    assert opt.history().outputs == IMFWA.from_bytes(opt.to_bytes()).history().outputs == [expected]
    with unchanged(opt):
        opt.tell(batch, ANSWER)
        assert opt.add(opt.history().params, opt.history().outputs).tolist() == [0]


@pytest.mark.parametrize(
    ("design", "answer", "reason"),
    [
        (DESIGN | {"wall": 0}, ANSWER, "miss cannot be computed: division by zero, at character 23 of"),
        (DESIGN, ANSWER | {"area": math.nan}, "area is nan"),
    ],
)
def test_a_value_that_cannot_be_computed_fails_the_spark_with_the_reason(design, answer, reason):
    opt, batch = asked(design)
    opt.tell(batch, answer)
    history = opt.history()
    assert history.status.tolist() == ["failed"]
    assert history.reasons[0].startswith(reason)
    assert history.outputs[0]["frequency"] == 44


def test_even_a_value_that_no_objective_needs_fails_the_spark_and_is_added_once():
    opt = IMFWA(Problem(variables=VARIABLES, objectives={"f": "min"}, computed={"db": "log10(f)"}))
    assert [opt.add(DESIGN, [-1])[0] for _ in range(2)] == [0, 0]
    assert "log10(-1) is not defined" in opt.history().reasons[0]
    assert opt.history().outputs[0]["f"] == -1


def test_an_extra_with_a_variables_name_stays_an_extra():
    problem = Problem(variables=VARIABLES, objectives={"f": "min"}, computed={"f": "wall * g"})
    opt, batch = asked(problem=problem)
    opt.tell(batch, {"g": 10}, extras={"wall": 1.9})
    assert (opt.history().f.tolist(), opt.history().extras) == ([[20]], [{"g": 10, "wall": 1.9}])


def test_a_misspelt_variable_is_found_in_its_expression():
    opt, batch = asked(
        problem=Problem(variables=VARIABLES, objectives={"f": "min"}, computed={"f": "g * wal"})
    )
    with refused(opt, re.escape("(did you mean 'wall'?), at character 5 of 'g * wal'")):
        opt.tell(batch, {"g": 1})


def test_a_row_of_objectives_is_not_mistaken_for_the_simulators_outputs():
    opt, batch = asked()
    with refused(opt, re.escape("with the simulator's outputs ['stress', 'area', 'frequency']")):
        opt.tell(batch, np.ones((1, 5)))


def test_a_problem_may_need_no_simulator():
    opt = IMFWA(Problem(variables=VARIABLES, objectives={"wall": "min", "R": "max"}), effort="quick")
    batch = opt.ask(3)
    opt.tell(batch, [{}] * 3)
    assert opt.history().f.tolist() == [[design["wall"], design["R"]] for design in batch.params]


@pytest.mark.parametrize(
    ("computed", "message"),
    [
        ({"f": "g + 1", "g": "2 * f"}, "a computed value must not depend on itself"),
        ({"wall": "2"}, "'wall' is a variable already"),
        ({"f": "2 * Wall"}, "'Wall' is no variable .did you mean 'wall'.., at character 5"),
        ({"f": "wall * 9**9**9"}, "computed: f: the result is too large, at character 8"),
        ({"f": "2 * metal"}, "computed: f: this is text"),
        ({"f": "metal"}, "f may be text"),
        ({"f": "wall +"}, "computed: f: a value is missing"),
    ],
)
def test_a_bad_computed_value_is_refused_at_the_start(computed, message):
    with pytest.raises(InputError, match=message):
        Problem(variables=VARIABLES, objectives={"f": "min"}, computed=computed)
