"""Spread sparks: they follow a set into its gaps and past its ends, guided by the special archive."""

import numpy as np

from ...arrays import Floats, Ints
from ...geometry.neighbours import Neighbours
from ...state.ledger import Ledger

SPECIAL_ARCHIVE = 6
"""The nearest elites, whose directions from a firework show where its set runs."""
OPTIONS = 4
"""Of this many steps, the one that ends farthest from all elites and pending sparks is taken."""
SIDEWAYS = 0.1
"""The noise across a step, as a share of its length."""


class Layout:
    """Where the elites stand, and where there is room among them and the sparks still `awaited`."""

    def __init__(self, ledger: Ledger, elites: Ints, awaited: Floats) -> None:
        self._space, self._unit, self.elites = ledger.space, ledger.unit[elites], elites
        points = ledger.space.embed(self._unit)
        self._guides = Neighbours(points).nearest(points, SPECIAL_ARCHIVE + 1)[1]
        self._taken = Neighbours(np.vstack([points, ledger.space.embed(awaited)]))
        room = self._taken.nearest(points, 4)[0].sum(1) + 1e-12
        self._weights = room**2 / (room**2).sum()

    def room_at(self, unit: Floats) -> Floats:
        """The distance from each point to the nearest elite or awaited spark."""
        return self._taken.nearest(self._space.embed(unit))[0][:, 0]

    def choose(self, n: int, rng: np.random.Generator) -> Ints:
        """The positions of `n` elites, mostly ones with room."""
        return rng.choice(len(self.elites), n, p=self._weights)

    def spread(self, chosen: Ints, amplitudes: Floats, rng: np.random.Generator) -> Floats:
        """One point near each chosen elite. It may lie beside the set: a descent puts it back."""
        n, dims = len(chosen), self._space.dims
        home = self._unit[chosen, None]
        nearness = 1 + (rng.random((n, OPTIONS)) ** 2 * SPECIAL_ARCHIVE).astype(int)
        guides = self._guides[chosen[:, None], np.minimum(nearness, self._guides.shape[1] - 1)]
        ordered = ~self._space.choice
        steps = (self._unit[guides] - home) * ordered * rng.uniform(-1, 1, (n, OPTIONS, 1))
        lengths = np.linalg.norm(steps, axis=-1, keepdims=True)
        noise = rng.normal(size=(n, OPTIONS, dims)) * ordered / np.sqrt(dims)
        # An elite without a guide explodes.
        steps += noise * np.where(lengths > 0, SIDEWAYS * lengths, amplitudes[:, None, None])
        options = self._space.snap(home + steps)
        gaps = self.room_at(options.reshape(-1, dims)).reshape(n, OPTIONS)
        return np.asarray(options[np.arange(n), gaps.argmax(1)])
