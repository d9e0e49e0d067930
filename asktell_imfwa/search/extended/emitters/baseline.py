"""The first sparks around the user's baseline, which show the models which way is better from there."""

from collections.abc import Iterator

import numpy as np

from .. import constants as c
from ..volley import Volley
from .emitter import Emitter, Proposal


class AroundBaseline(Emitter):
    """It shares the start with the random sparks. From then on the baseline is a design like any other."""

    name = "baseline"

    def share(self, volley: Volley) -> float:
        return c.BASELINE_SHARE * (self.ledger.baseline is not None and self.ledger.spent < c.START)

    def ask(self, n: int, volley: Volley) -> Iterator[Proposal]:
        assert self.ledger.baseline is not None
        space, rng = volley.space, volley.rng
        centre, shape = space.to_unit(self.ledger.baseline[None]), (n, space.dims)
        reach = np.maximum(c.FIRST_AMPLITUDE, space.cell_widths(centre))
        points = 1 - abs(1 - abs(centre + rng.uniform(-1, 1, shape) * reach * ~space.choice))  # mirrored
        redrawn = space.choice & (rng.random(shape) < 1 / space.dims)
        yield Proposal.of(space.snap(np.where(redrawn, rng.random(shape), points)))
