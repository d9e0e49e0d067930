import numpy as np
import pytest

from asktell_imfwa import PaperSettings
from asktell_imfwa.search.paper.sorting import special_crowding_distance
from asktell_imfwa.search.paper.special_archive import distances, normalised, special_archive
from asktell_imfwa.search.paper.strategy import rewarded, within_bounds


def test_the_papers_worked_example_of_the_special_archive():
    decision, objective = np.array([4.0, 5, 4, 3, 2]), np.array([50.0, 20, 40, 60, 30])
    assert normalised(decision) == pytest.approx([0.67, 1, 0.67, 0.33, 0], abs=0.005)
    assert normalised(objective) == pytest.approx([0.75, 0, 0.5, 1, 0.25])
    assert normalised(decision).min() > 0
    assert special_archive([decision, objective], 3).tolist() == [1, 4, 3]
    assert special_archive([decision], 2).tolist() == [4, 3]
    assert special_archive([objective], 9).tolist() == [1, 4, 2, 0, 3]


@pytest.mark.parametrize("scale", [1e-300, 1, 2e307])
def test_distances_keep_their_proportions_at_any_scale(scale):
    points = scale * np.array([[-3.0, -4], [0, 0], [3, 4], [-3, 4]])
    assert normalised(distances(points, points[0])) == pytest.approx([0, 0.5, 1, 0.8], abs=1e-9)


@pytest.mark.parametrize("scale", [1e-300, 1, 3e307])
def test_special_crowding_distance_takes_the_larger_only_for_a_roomy_point(scale):
    x = np.array([[0.0], [1], [2], [10]])  # CD_x: 0.2, 0.2, 0.9, 1.6, with mean 0.725
    cost = np.array([[-5.0, 5], [-4, 4], [-3, 3], [5, -5]])  # CD_f: 0.5, 0.2, 0.9, 0.5, with mean 0.525
    assert special_crowding_distance(x, scale * cost) == pytest.approx([0.2, 0.2, 0.9, 1.6])


@pytest.mark.parametrize(
    ("exploded", "improved", "expected"),
    [
        ([True], [True], 0.6),
        ([True], [False], 0.4),
        ([False], [True], 0.4),
        ([False], [False], 0.6),
        ([True] * 9, [False] * 9, 0.05),
        ([True] * 10, [True] * 9 + [False], 0.85),
    ],
)
def test_the_reward_moves_the_probability_spark_by_spark_within_its_limits(exploded, improved, expected):
    assert rewarded(0.5, np.array(exploded), np.array(improved), PaperSettings()) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("rule", "exploded", "improved", "expected"),
    [
        ("normalised", True, True, 0.7 / 1.1),
        ("normalised", True, False, 0.5 / 0.9),
        ("normalised", False, True, 0.6 / 1.1),
        ("normalised", False, False, 0.6 / 0.9),
        ("separate", True, True, 0.7),
        ("separate", True, False, 0.5),
        ("separate", False, True, 0.6),
        ("separate", False, False, 0.6),
    ],
)
def test_the_other_rules_of_reward(rule, exploded, improved, expected):
    settings = PaperSettings(reward_rule=rule)
    assert rewarded(0.6, np.array([exploded]), np.array([improved]), settings) == pytest.approx(expected)


def test_the_only_option_stays_when_normalising_would_leave_none():
    settings = PaperSettings(reward_rule="normalised", reward=1, min_probability=0)
    assert rewarded(1.0, np.array([True]), np.array([False]), settings) == 1


@pytest.mark.parametrize(
    ("rule", "expected"),
    [
        ("redraw", [0.5, 0.5, 0, 0.3, 1, 0.5, 0.5]),
        ("reflect", [0.5, 0.2, 0, 0.3, 1, 0.9, 0.5]),
        ("clip", [0, 0, 0, 0.3, 1, 1, 1]),
    ],
)
def test_a_coordinate_out_of_bounds_comes_back_by_the_rule(rule, expected):
    moved = np.array([-1.5, -0.2, 0, 0.3, 1, 1.1, np.inf])
    assert within_bounds(moved, np.full(7, 0.5), PaperSettings(out_of_bounds=rule)) == pytest.approx(expected)


def test_many_fronts_or_fireworks_at_once_give_what_each_gives_alone():
    x, cost = np.split(np.random.default_rng(1).random((4, 7, 5)), [3], axis=-1)
    alone = [special_crowding_distance(*front) for front in zip(x, cost, strict=True)]
    np.testing.assert_allclose(special_crowding_distance(x, cost), alone)

    def guides(which):
        return special_archive([distances(space[0], space[1, which]) for space in (x, cost)], 3).tolist()

    assert guides(slice(None)) == [guides(i) for i in range(7)]
