import numpy as np
import pytest

from asktell_imfwa import IMFWA, Choice, DesignSet, Integer, Problem, Real
from asktell_imfwa.analysis.sets.descriptions import describe, overlaps
from asktell_imfwa.analysis.sets.regions import round_between

from .studies import box, labelled, result_of, trade_off

T = np.linspace(0, 1, 21)


def described(variables, *sets):
    """Each set is a list of columns that run along one whole front."""
    x = np.vstack([np.column_stack(np.broadcast_arrays(T, *columns))[:, 1:] for columns in sets])
    scaled, labels = np.tile(np.column_stack([T, 1 - T]), (len(sets), 1)), np.repeat(range(len(sets)), len(T))
    problem = Problem(variables=variables, objectives={"a": "min", "b": "min"})
    return describe(problem, x, scaled, labels, overlaps(scaled, labels))


def test_a_result_lists_its_sets():
    x = np.array([[t, v] for v in (0.1, 0.9) for t in T[: 21 if v < 0.5 else 9]])
    result = labelled(result_of(box(2), x, x[:, [0, 0]] * [1, -1]), lambda x: x[:, 1] > 0.5)
    assert result.sets == [DesignSet(0, 21, [1], "x2 below 0.5"), DesignSet(1, 9, [0], "x2 above 0.5")]
    assert (IMFWA(box(2)).result().sets, IMFWA(box(2)).result().findings()) == ([], [])


def test_a_grid_of_sets_is_described_by_round_numbers_and_no_needless_variable():
    variables = {"t": Real(0, 1), "tilt": Real(-1, 1), "c": Real(1e-9, 1e-3, log=True)}
    sets = [[T, tilt + 0.05 * T, c] for tilt in (-0.8, 0, 0.7) for c in (2e-8, 5e-5)]
    assert described(variables, *sets)[:4] == [
        "tilt below -0.4 and c below 1e-06",
        "tilt below -0.4 and c above 1e-06",
        "tilt between -0.4 and 0.4 and c below 1e-06",
        "tilt between -0.4 and 0.4 and c above 1e-06",
    ]


@pytest.mark.parametrize(
    ("variable", "one", "other", "expected"),
    [
        (Choice(["air", "iron", "wood"]), 0, 1 + (T > 0.5), ["v is air", "v is iron or wood"]),
        (Choice([10, 12, 15, 18], ordered=True), T > 0.5, 3, ["v at most 12", "v is 18"]),
        (Integer(8, 512, step=8), 8, 64 + 8 * (T > 0.5), ["v is 8", "v at least 64"]),
        (Real(0.5, 3, step=0.1), 0.7, 2.3, ["v at most 0.7", "v at least 2.3"]),
        (Real(1e9, 1e9 + 100), 1e9 + 10, 1e9 + 90, ["v below 1000000050", "v above 1000000050"]),
    ],
)
def test_each_kind_of_variable_is_described_by_its_own_values(variable, one, other, expected):
    assert described({"t": Real(0, 1), "v": variable}, [T, one], [T, other]) == expected


def test_a_variable_that_is_not_in_use_describes_nothing():
    variables = {"fins": Real(1, 9, when="size > 0.5"), "size": Real(0, 1)}
    assert described(variables, [1, 0.4 * T], [9, 0.6 + 0.4 * T]) == ["size below 0.5", "size above 0.5"]


def test_sets_side_by_side_are_compared_and_a_lone_set_gives_its_range():
    variables = box(2).variables
    assert described(variables, [T, 0.8 * T], [T, 0.8 * T + 0.2]) == [
        "x2 lower than in set 1",
        "x2 higher than in set 0",
    ]
    assert described(variables, [0.5, 0.2 + 0.7 * T]) == ["x2 from 0.2 to 0.9"]


@pytest.mark.parametrize(
    ("one", "other", "expected"),
    [
        ((0, 1, 30), (0, 1, 3), True),
        ((0, 1, 30), (0.4, 0.4, 1), True),
        ((0, 0.6, 60), (0.5, 1, 50), True),
        ((0, 0.5, 30), (0.5, 1, 30), False),
        ((0, 0.45, 5), (0.5, 1, 5), False),
        ((0, 0.9, 30), (1, 1, 1), False),
    ],
)
def test_sets_overlap_unless_they_are_pieces_of_one_front(one, other, expected):
    t = np.append(np.linspace(*one), np.linspace(*other))
    overlap = overlaps(np.column_stack([t, 1 - t]), np.repeat([0, 1], [one[2], other[2]]))
    assert overlap.tolist() == [[False, expected], [expected, False]]


def test_overlaps_with_one_objective_and_with_three():
    assert overlaps(np.array([[0.0], [0.01]]), np.arange(2))[0, 1]
    plane = np.random.default_rng(0).dirichlet([1, 1, 1], 200)
    assert overlaps(plane, np.arange(200) % 2)[0, 1]
    assert not overlaps(plane, (plane[:, 0] > plane[:, 1]).astype(int)).any()


@pytest.mark.parametrize(
    ("one", "other", "expected"), [(-3, 5, 0), (0.31, 0.52, 0.4), (-1e308, 1e308, 0), (1, 1 + 2e-16, 1)]
)
def test_a_round_number_between_two(one, other, expected):
    assert round_between(one, other) == expected


def test_a_lone_set_is_described_by_the_variable_that_follows_the_front_and_not_by_an_idle_one():
    x = np.random.default_rng(0).random((60, 2))
    x[:, 1] = np.linspace(0.4, 0.6, 60)
    (only,) = result_of(box(2), x, np.column_stack([x[:, 1], -x[:, 1]])).sets
    assert only.description == "x2 from 0.4 to 0.6"


def test_no_set_is_described_by_a_whole_range():
    variables = box(2).variables
    assert described(variables, [T, 0.3]) == ["x2 near 0.3"]
    assert described(variables, [T, 1 - T]) == ["not confined in any variable"]
    assert described(variables, [T, T], [T, 1 - T]) == ["not told from the others by any one variable"] * 2


def test_a_stray_design_does_not_hide_the_variable_that_parts_two_sets():
    one, other = np.where(T == 0, 0.95, 0.2), np.where(T == 1, 0.05, 0.8)
    assert described(box(2).variables, [T, one], [T, other]) == ["mostly x2 below 0.5", "mostly x2 above 0.5"]


def test_sets_are_not_described_by_an_idle_variable_in_which_they_happen_to_differ_more():
    x = np.random.default_rng(0).random((82, 3))
    x[:42] = [[t, v, idle] for v, idle in ((0.4, 0.02), (0.6, 0.98)) for t in T]
    x[42:, 1] = np.append(np.linspace(0, 0.25, 20), np.linspace(0.75, 1, 20))
    result = result_of(box(3), x, trade_off(x[:, 0], 9 * ((x[:, 1] - 0.5) ** 2 - 0.01) ** 2))
    sets = labelled(result, lambda x: x[:, 1] > 0.5).sets
    assert [one.description.split()[:2] for one in sets] == [["x2", "below"], ["x2", "above"]]
