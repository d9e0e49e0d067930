import numpy as np
import pytest

from asktell_imfwa.geometry.dominance import nondominated
from asktell_imfwa.geometry.front import Scale
from asktell_imfwa.search.extended.standing import Standing

SLOPE = np.linspace(0, 1, 8)


def standing(*columns):
    seen = np.column_stack(columns)
    return Standing(Scale(np.zeros(2), np.ones(2)), seen, seen[nondominated(seen)], *[seen[:0]] * 4)


@pytest.mark.parametrize(
    ("values", "floor"),
    [(np.maximum(0.7 - SLOPE, 0), 0), (1 - SLOPE, -np.inf), ((1 - SLOPE).round(), -np.inf)],
    ids=["a violation", "no tie", "a count"],
)
def test_only_a_tie_among_otherwise_different_values_is_a_floor(values, floor):
    assert standing(SLOPE, values).floors.tolist() == [-np.inf, floor]


def test_no_gain_is_hoped_for_below_a_floor():
    floored = standing(SLOPE, np.maximum(0.7 - SLOPE, 0))
    assert floored.boxes(np.random.default_rng(1))[0].min(0).tolist() == [-np.inf, 0]
    assert np.subtract(*floored.ends()[::-1]).prod(1).tolist() == [np.inf, 0]
