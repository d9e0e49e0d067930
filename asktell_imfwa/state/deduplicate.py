"""Keeps the promise that no design is asked twice."""

from collections.abc import Iterator

import numpy as np

from ..arrays import Floats
from .ledger import Ledger

# A repeated design is moved by ever wider steps, as shares of each range, until it is new.
_STEPS = np.repeat([1e-6, 1e-3, 0.03, 0.1, 0.3, 1.0], 6)[:, None]


def fresh_designs(points: Floats, ledger: Ledger, rng: np.random.Generator) -> Floats:
    """The designs at `points` of the unit cube, each moved if need be. The space must have room for all."""
    x = ledger.space.to_designs(points)
    taken: set[bytes] = set()
    for i, point in enumerate(points):
        if x[i] in ledger or x[i].tobytes() in taken:
            x[i] = next(
                other
                for other in _stand_ins(point, ledger, rng)
                if other not in ledger and other.tobytes() not in taken
            )
        taken.add(x[i].tobytes())
    return x


def _stand_ins(point: Floats, ledger: Ledger, rng: np.random.Generator) -> Iterator[Floats]:
    space = ledger.space
    moved = np.abs(point + _STEPS * rng.normal(size=(len(_STEPS), space.dims)))
    yield from space.to_designs(np.abs((moved + 1) % 2 - 1))  # mirrored back into the cube
    # Only a nearly exhausted space gets here.
    yield from space.designs_from(int(rng.integers(min(space.n_designs, 2**62))))
