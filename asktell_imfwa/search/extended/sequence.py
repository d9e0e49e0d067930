"""Random sparks. With few variables, they cover the box more evenly than chance would."""

import numpy as np

from ...arrays import Floats
from ...state.ledger import Ledger
from .component import SavedComponent, within

MOST_VARIABLES = 6
"""With more, the sequence's first points lie on a few planes, and chance does better."""


class Sequence(SavedComponent):
    """Kronecker's sequence on the generalised golden ratio, from a random start."""

    saved = ("last",)

    def __init__(self, ledger: Ledger) -> None:
        self.ledger = ledger
        dims, ratio = ledger.space.dims, 2.0
        self.last = np.empty((0, dims))
        for _ in range(60):  # converges on the root of x^(dims + 1) = x + 1
            ratio = (1 + ratio) ** (1 / (max(dims, 1) + 1))
        self._step = ratio ** -np.arange(1.0, dims + 1)

    def is_sound(self) -> bool:
        return len(self.last) <= 1 and within(self.last, 0, 1)

    def draw(self, n: int, rng: np.random.Generator) -> Floats:
        space = self.ledger.space
        if space.dims > MOST_VARIABLES or not n:
            return space.spread_out(rng.random((n, space.dims)))
        start = self.last if len(self.last) else rng.random((1, space.dims))
        points = (start + np.arange(1, n + 1)[:, None] * self._step) % 1
        self.last = points[-1:]
        return space.spread_out(points)
