"""How far around a design a better one may lie, and still beat it locally."""

import numpy as np

from ...arrays import Floats, Ints
from ...geometry.dominance import REACH
from ...geometry.neighbours import Neighbours
from ...models.sample import Sample

SPARSE_REACH, LONGEST_REACH = 2.0, 0.2
"""Where evaluations are sparse, the reach is this many times the distance to the fifth nearest,
but no more than this share of the cube's diagonal."""
WIDE = 0.01
"""A wider tolerance lets in designs far beside a set, so local fits judge the candidates too."""
MOST_COMPARED = 24_000
"""A long history is thinned to this many candidates, so that the selection takes seconds at most."""


def reach_of(sample: Sample, designs: Ints) -> Floats:
    fifth = Neighbours(sample.points[sample.told]).nearest(sample.points[designs], 6)[0][:, -1]
    longest = LONGEST_REACH * sample.space.dims**0.5
    return np.maximum(np.minimum(SPARSE_REACH * fifth, float(longest)), REACH)
