"""Random sparks. With few variables, they cover the box more evenly than chance would."""

import numpy as np

from ...arrays import Floats
from ...geometry.even_points import even_points
from ...state.ledger import Ledger
from .component import SavedComponent, within

MOST_VARIABLES = 6
"""With more, the sequence's first points lie on a few planes, and chance does better."""


class Sequence(SavedComponent):
    """It goes on from its `last` point, after a random start."""

    saved = ("last",)

    def __init__(self, ledger: Ledger) -> None:
        self.ledger = ledger
        self.last = np.empty((0, ledger.space.dims))

    def is_sound(self) -> bool:
        return len(self.last) <= 1 and within(self.last, 0, 1)

    def draw(self, n: int, rng: np.random.Generator) -> Floats:
        space = self.ledger.space
        if space.dims > MOST_VARIABLES or not n:
            return space.spread_out(rng.random((n, space.dims)))
        points = even_points(self.last[0] if len(self.last) else rng.random(space.dims), n)
        self.last = points[-1:]
        return space.spread_out(points)
