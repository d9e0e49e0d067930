import numpy as np
import pytest

from asktell_imfwa.geometry.dominance import nondominated
from asktell_imfwa.geometry.front import Scale
from asktell_imfwa.search.extended.standing import Standing

SLOPE = np.linspace(0, 1, 8)


def standing(*columns, error=0.0):
    seen = np.column_stack(columns)
    scale, errors = Scale(np.zeros(2), np.ones(2)), np.full(2, error)
    return Standing(scale, seen, seen[nondominated(seen)], *[seen[:0]] * 4, errors)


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


def test_a_repeated_design_makes_no_floor():
    along = np.append(SLOPE, 0)
    assert standing(along, 1 - along).floors.tolist() == [-np.inf, -np.inf]


@pytest.mark.parametrize(
    ("point", "exact", "noisy"),
    [
        ((-0.01, 1.3), True, False),
        ((-0.05, 1.3), True, True),
        ((-0.01, 1.05), True, True),
        ((0.5, 0.49), True, True),
    ],
    ids=["a trifle at a high price", "a clear gain", "a trifle at a low price", "inside the front"],
)
def test_under_noise_an_end_must_gain_more_than_its_error(point, exact, noisy):
    def gains(error):
        known = standing(np.append(SLOPE, 2), np.append(1 - SLOPE, 2), error=error)
        return (np.less(point, known.boxes(np.random.default_rng(1))[1])).all(1).any()

    assert (gains(0), gains(0.02)) == (exact, noisy)
