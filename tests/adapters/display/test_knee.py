import numpy as np
import pytest

from asktell_imfwa import IMFWA, Problem, Real
from asktell_imfwa.adapters.display.knee import knee


@pytest.mark.parametrize(
    ("gain", "expected"),
    [(lambda t: np.interp(t, [0, 0.2, 1], [0, 0.6, 1]), 0.2), (lambda t: t, None), (lambda t: t**2, None)],
)
def test_only_a_front_that_bulges_has_a_knee(gain, expected):
    optimizer = IMFWA(Problem(variables={"t": Real(0, 1)}, objectives={"price": "min", "gain": "max"}))
    t = np.arange(21) / 20
    optimizer.add(t, np.column_stack([1000 * t, gain(t)]))
    result = optimizer.result()
    place = knee(result)
    assert (None if place is None else result[place].params["t"]) == expected
