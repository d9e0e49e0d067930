import numpy as np
import pytest

from asktell_imfwa import IMFWA, Choice, InputError, Integer, Problem, Real
from asktell_imfwa.state.space import Space


def problem_of(**variables):
    return Problem(variables=variables, objectives={"f": "min"})


SINK = problem_of(
    slots=Integer(1, 3, when='shape == "slotted"'),
    shape=Choice(["slotted", "flat"], when='kind == "finned"'),
    kind=Choice(["plain", "finned"]),
    fan=Choice([False, True], when='kind == "plain" or not slots < 3'),
)


def test_a_variable_is_inactive_if_its_condition_rests_on_an_inactive_one():
    x = [[1, 0, 0, 0], [3, 0, 1, 0], [2, 0, 1, 0], [3, 1, 1, 0]]
    assert SINK.is_active(x).tolist() == [[0, 0, 1, 1], [1, 1, 1, 1], [1, 1, 1, 0], [0, 1, 1, 0]]


@pytest.mark.parametrize("options", [{"effort": "quick"}, {"variant": "paper"}])
def test_designs_that_differ_in_inactive_variables_are_asked_as_one(options):
    x = IMFWA(SINK, seed=1, **options).ask(99).x
    plain, slotted = [[1, 0, 0, 0], [1, 0, 0, 1]], [[1, 0, 1, 0], [2, 0, 1, 0], [3, 0, 1, 0], [3, 0, 1, 1]]
    assert sorted(x.tolist()) == sorted([*plain, *slotted, [1, 1, 1, 0]])


def test_an_inactive_variable_may_be_blank_or_anything():
    opt, plain = IMFWA(SINK, effort="quick"), {"kind": "plain", "fan": True}
    designs = [plain, plain | {"slots": 3, "shape": "flat"}, plain | {"slots": 0, "shape": None}]
    assert opt.add(designs, [1, 1, 1]).tolist() == [0, 0, 0]
    with pytest.raises(InputError, match='shape needs a value where kind == "finned"'):
        opt.enqueue({"kind": "finned", "slots": 1})


def test_points_that_differ_in_inactive_variables_have_no_distance():
    space = Space(problem_of(a=Real(0, 1), b=Real(1, 9, log=True, when="a > 0.5")))
    points = np.array([[0.2, 0.1], [0.2, 0.9], [0.7, 0.9]])
    assert space.snap(points).tolist() == [[0.2, 0], [0.2, 0], [0.7, 0.9]]
    assert space.active(points).tolist() == [[1, 0], [1, 0], [1, 1]]


@pytest.mark.parametrize(
    ("when", "message"),
    [
        ("b > 0.5", "must not depend on itself: (a uses b, which uses a|b uses a, which uses b)"),
        ("a > 0.5", "a uses a"),
        ('kid == "plain"', "a: when: 'kid' is no variable .did you mean 'kind'"),
        ('kind == "fined"', "did you mean 'finned'"),
    ],
)
def test_a_bad_condition_is_refused(when, message):
    with pytest.raises(InputError, match=message):
        problem_of(a=Real(0, 1, when=when), b=Real(0, 1, when="a > 0.5"), kind=SINK.variables["kind"])


def test_views_for_people_leave_out_inactive_variables_and_show_each_name_once():
    variables = {"on": Choice([False, True]), "size": Real(1, 9, when="on"), "wall": Real(0, 1)}
    optimizer = IMFWA(Problem(variables=variables, objectives={"f": "min", "wall": "min"}), effort="quick")
    optimizer.add([[0, 1, 0.5], [1, 4, 0.75]], [[1], [2]])
    assert repr(optimizer.result()).endswith("set 0: on=False, wall=0.5 -> f=1")
    pytest.importorskip("pandas")
    assert optimizer.history().to_dataframe()["size"].isna().tolist() == [True, False]
