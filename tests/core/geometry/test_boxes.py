import moocore
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from asktell_imfwa.geometry.boxes import boxes_along, free_boxes
from asktell_imfwa.geometry.dominance import dominates

FRONTS = arrays(float, st.tuples(st.integers(1, 12), st.integers(1, 3)), elements=st.integers(1, 6))


@given(FRONTS)
def test_the_free_boxes_hold_each_undominated_point_once(front):
    m = front.shape[1]
    low, high = free_boxes(front, np.full(m, 5.0))
    cells = np.stack(np.meshgrid(*[np.arange(-0.5, 7)] * m), -1).reshape(-1, 1, m)
    free = ~dominates(front[None], cells).any(1) & (cells[:, 0] < 5).all(1)
    assert ((low < cells) & (cells < high)).all(2).sum(1).tolist() == free.astype(int).tolist()


def test_they_fill_what_the_hypervolume_leaves():
    front = np.random.default_rng(1).dirichlet([1, 1, 1], 80)
    low, high = free_boxes(front, np.ones(3))
    assert (high - low.clip(0)).prod(1).sum() == pytest.approx(1 - moocore.hypervolume(front, ref=[1, 1, 1]))


def test_a_ray_stops_where_it_first_becomes_dominated():
    rng = np.random.default_rng(1)
    front, top = rng.dirichlet(np.ones(5), 30), np.full(5, 0.9)
    _, high = boxes_along(rng.random((50, 5)), front, top)
    assert not dominates(front[None], 0.999 * high[:, None]).any()
    assert (dominates(front[None], 1.001 * high[:, None]).any(1) | (1.001 * high > top).any(1)).all()
