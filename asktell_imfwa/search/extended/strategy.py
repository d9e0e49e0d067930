"""The adaptive strategy: which kind of spark to make, rewarded by how far each kind advances the front."""

from enum import IntEnum

import numpy as np

from ...arrays import Floats, Ints
from ...state.ledger import Ledger
from .component import SavedComponent, within


class Kind(IntEnum):
    RANDOM = 0
    SCOUT = 1
    SPREAD = 2
    EXPLOSION = 3
    DESCENT = 4
    CROSSING = 5
    STRIDE = 6
    HOP = 7


ADAPTED = slice(Kind.SPREAD, None)
SWITCHES = {
    "scouts": Kind.SCOUT,
    "spread": Kind.SPREAD,
    "descent": Kind.DESCENT,
    "crossing": Kind.CROSSING,
    "strides": Kind.STRIDE,
    "hops": Kind.HOP,
}

RANDOM_SHARE, RANDOM_HALF_LIFE = 1.7, 50
"""The first share of random sparks, to be divided by the number of variables. It has halved after this many
evaluations per variable."""
SCOUT_SHARE, SCOUT_VARIABLES = 0.38, 4
"""The scouts' share. With more variables than this, it and the random one fade, and restarts take over."""
FEW_SCOUTS = 25
"""Fewer scouts than this get a smaller share."""
FLOOR = 0.04
"""No kind dies out."""
UNREWARDED = 0.55
"""The share of the kinds whose worth the reward does not show. With two variables it goes to spreads, which
cover the sets. With more it passes to hops and crossings, which seldom pay but free a stuck search."""
FORGETTING = 0.03
"""The weight of one spark in its kind's running reward."""


class Strategy(SavedComponent):
    saved = ("rewards",)

    def __init__(self, ledger: Ledger, without: tuple[str, ...]) -> None:
        self.ledger = ledger
        self.rewards = np.full(len(Kind), 1e-3)
        self._adapts = "adaptation" not in without
        self._allowed = np.ones(len(Kind), bool)
        self._allowed[[kind for idea, kind in SWITCHES.items() if idea in without]] = False

    def is_sound(self) -> bool:
        return within(self.rewards, 1e-13, 2)

    def reward(self, kinds: Ints, advances: Floats) -> None:
        counts = np.bincount(kinds, minlength=len(Kind))
        means = np.bincount(kinds, advances.clip(1e-12, 1), len(Kind)) / np.maximum(counts, 1)
        if self._adapts:
            self.rewards += (1 - (1 - FORGETTING) ** np.minimum(counts, 10)) * (means - self.rewards)

    def shares(self, n_scouts: int, least_random: float) -> Floats:
        """The probability of each kind."""
        shares = np.zeros(len(Kind))
        shares[Kind.RANDOM] = random = max(self._random_share(), least_random)
        shares[Kind.SCOUT] = self._scout_share(n_scouts) * (1 - random) * self._allowed[Kind.SCOUT]
        floors, rewards = (self._floors() * self._allowed)[ADAPTED], (self.rewards * self._allowed)[ADAPTED]
        shares[ADAPTED] = (floors + (1 - floors.sum()) * rewards / rewards.sum()) * max(1 - shares.sum(), 0)
        return shares

    def _random_share(self) -> float:
        dims = self.ledger.space.dims
        young = 1 / (1 + len(self.ledger) / (RANDOM_HALF_LIFE * dims))
        return RANDOM_SHARE * young * min(1, SCOUT_VARIABLES / dims) / max(dims, 2)

    def _scout_share(self, n_scouts: int) -> float:
        fading = min(1, SCOUT_VARIABLES / self.ledger.space.dims) ** 2
        return SCOUT_SHARE * fading * min(1, n_scouts / FEW_SCOUTS)

    def _floors(self) -> Floats:
        few, floors = min(1, 2 / self.ledger.space.dims), np.full(len(Kind), FLOOR)
        floors[Kind.SPREAD] += UNREWARDED * few
        floors[[Kind.CROSSING, Kind.HOP]] += UNREWARDED * (1 - few) / 3
        return floors
