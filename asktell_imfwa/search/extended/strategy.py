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

RANDOM_SHARE, EARLY_RANDOM_SHARE = 0.1, 1.6
"""The lasting and the additional early share of random sparks, both divided by the number of variables."""
RANDOM_HALF_LIFE = 50
"""The early share has halved after this many evaluations per variable."""
SCOUT_SHARE, SCOUT_VARIABLES = 0.4, 4
"""The scouts' share. With more variables than this, it and the random one fade, and restarts take over."""
SCOUTS_WITHHELD, WITHHELD_HALF_LIFE = 0.5, 500
"""The part of that share withheld at first, and the evaluations per variable after which it has halved."""
FEW_SCOUTS = 25
"""Fewer scouts than this get a smaller share."""
SPREAD_FLOOR, MOST_SPREAD_FLOOR = 1.2, 0.55
"""Spread sparks cover sets without advancing the front, so they keep this share, divided by the variables."""
FLOOR = 0.04
"""No other kind dies out."""
HOP_FLOOR, MOST_HOP_FLOOR, HOP_AGE = 0.02, 0.2, 100
"""Hops pay seldom but decide whether the search sticks, so they keep this share more, times the variables.
It builds up over HOP_AGE evaluations per variable, since a young search is not stuck."""
CROSSING_FLOOR, MOST_CROSSING_FLOOR = 0.008, 0.24
"""Crossings pass one leader's gain on to the others, so they keep this share more, times the variables."""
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
        young = 1 / (1 + self._age(RANDOM_HALF_LIFE))
        return (RANDOM_SHARE + EARLY_RANDOM_SHARE * young) * min(1, SCOUT_VARIABLES / dims) / max(dims, 2)

    def _scout_share(self, n_scouts: int) -> float:
        fading = min(1, SCOUT_VARIABLES / self.ledger.space.dims) ** 2
        share = SCOUT_SHARE * fading * min(1, n_scouts / FEW_SCOUTS)
        return share * (1 - SCOUTS_WITHHELD / (1 + self._age(WITHHELD_HALF_LIFE)))

    def _floors(self) -> Floats:
        dims, floors = self.ledger.space.dims, np.full(len(Kind), FLOOR)
        floors[Kind.SPREAD] = min(SPREAD_FLOOR / dims, MOST_SPREAD_FLOOR)
        floors[Kind.CROSSING] += min(CROSSING_FLOOR * dims, MOST_CROSSING_FLOOR)
        floors[Kind.HOP] += min(HOP_FLOOR * dims, MOST_HOP_FLOOR) * min(1, self._age(HOP_AGE))
        return floors

    def _age(self, per_variable: int) -> float:
        """The designs so far, in units of so many per variable."""
        return len(self.ledger) / (per_variable * self.ledger.space.dims)
