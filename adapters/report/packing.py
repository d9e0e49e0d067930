"""Arrays of numbers for the page."""

import base64

import numpy as np
from numpy.typing import ArrayLike

from asktell_imfwa.arrays import Ints


def packed(numbers: ArrayLike) -> str:
    """Row by row as doubles in base 64. Unlike JSON it has NaN, and every digit takes half the room."""
    return base64.b64encode(np.asarray(numbers, "<f8").tobytes()).decode()


def sample_of(rows: Ints, size: int) -> Ints:
    """At most `size` rows, at random, since every k-th could fall in step with the search's batches."""
    return rows if len(rows) <= size else np.sort(np.random.default_rng(0).choice(rows, size, replace=False))
