import numpy as np
import pytest

from asktell_imfwa import Choice, Integer, Problem, Real
from asktell_imfwa.search.extended.maximising import maximise
from asktell_imfwa.state.space import Space


@pytest.mark.parametrize("dims", [2, 30])
def test_finds_the_top_of_a_hill_that_lies_partly_on_the_bounds(dims):
    top, space = np.linspace(-0.2, 0.9, dims), Space(Problem.box([0] * dims, [1] * dims, 1))
    start = np.full((1, dims), 0.5)
    point, _ = maximise(lambda x: -100 * ((x - top) ** 2).sum(1), start, space, np.random.default_rng(1))
    assert point == pytest.approx(top.clip(0), abs=0.02)


def test_moves_in_integers_and_choices_and_stays_on_their_levels():
    variables = {"n": Integer(1, 40), "c": Choice(list("abcdefg")), "y": Real(0, 1)}
    space = Space(Problem(variables=variables, objectives={"f": "min"}))

    def score(unit):
        n, c, y = space.to_designs(unit).T
        return -np.abs(n - 33) / 10 - (c != 5) - (y - 0.2) ** 2

    point, _ = maximise(score, space.snap(np.zeros((1, 3))), space, np.random.default_rng(1))
    assert space.to_designs(point[None])[0] == pytest.approx([33, 5, 0.2], abs=0.03)
    assert (space.snap(point) == point).all()
