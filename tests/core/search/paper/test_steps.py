import numpy as np
import pytest

from asktell_imfwa import PaperSettings
from asktell_imfwa.search.paper.sorting import special_crowding_distance
from asktell_imfwa.search.paper.special_archive import distances, normalised, special_archive
from asktell_imfwa.search.paper.strategy import rewarded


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
