import numpy as np
from scipy.spatial.distance import pdist

from asktell_imfwa import Choice, Integer, Real

from ..samples import space_of

MIXED = space_of(Real(-2, 2), Real(1, 100, log=True), Real(7, 7), Integer(1, 4), Choice(["a", "b"]))


def test_designs_map_to_the_cube_and_back_without_the_fixed_variable():
    x, unit = np.array([[1.0, 10, 7, 2, 1]]), np.array([[0.75, 0.5, 0.375, 0.75]])
    np.testing.assert_allclose(MIXED.to_unit(x), unit)
    np.testing.assert_allclose(MIXED.to_designs(unit), x)


def test_the_corners_are_exactly_the_bounds():
    assert MIXED.to_designs(np.array([[0.0] * 4, [1.0] * 4])).tolist() == [
        [-2, 1, 7, 1, 0],
        [2, 100, 7, 4, 1],
    ]


def test_each_level_has_an_equal_share_of_its_axis():
    x = space_of(Integer(-1, 2)).to_designs((np.arange(100)[:, None] + 0.5) / 100)
    assert x[:, 0].tolist() == np.repeat([-1, 0, 1, 2], 25).tolist()


def test_snapping_gives_the_point_of_the_design_that_would_be_asked():
    unit = np.random.default_rng(0).uniform(-0.2, 1.2, (200, 4))
    np.testing.assert_allclose(MIXED.snap(unit), MIXED.to_unit(MIXED.to_designs(unit)), atol=1e-12)


def test_any_two_choices_are_equally_far_apart():
    space = space_of(Choice(list("abcd")))
    np.testing.assert_allclose(pdist(space.embed(space.to_unit(np.arange(4.0)[:, None]))), 1)


def test_a_finite_space_lists_each_design_once_from_any_start():
    designs = space_of(Integer(1, 3), Choice(["a", "b"])).designs_from(4)
    assert sorted(map(tuple, designs)) == [(n, choice) for n in (1, 2, 3) for choice in (0, 1)]
