"""Probes: a few sparks between groups of good designs, where the history cannot tell one set from two."""

import numpy as np

from ...analysis.estimates import estimate
from ...analysis.sets import wanted_probes
from ...arrays import Floats
from ...geometry.dominance import least_violating
from ...geometry.front import STRICT_CONE, Front
from ...geometry.neighbours import farthest_points
from ...models.one_thread import one_thread
from ...settings import ExtendedSettings
from ...state.ledger import Ledger
from ...state.transitions import Phase
from .component import SavedComponent, within

FIRST, LAST = 50, 2000
"""The answers between which the search looks for doubtful links. A longer history can tell by itself."""
GROWTH = {"thorough": 1.12, "quick": 3.0}
"""It looks again when the answers have grown by this factor."""
SHARE = 0.1
"""The most probes in all, as a share of the answers. On rough ground the doubts never end."""
MOST_DESIGNS = 100
"""The good designs among which it looks."""


class Probes(SavedComponent):
    """The `points` still to ask, the number that were `asked`, and the answers at which a look is `due`."""

    saved = ("points", "asked", "due")

    def __init__(self, ledger: Ledger, settings: ExtendedSettings) -> None:
        self.ledger, self._settings = ledger, settings
        self.points, self.due = np.empty((0, ledger.space.dims)), np.array([float(FIRST)])
        self.asked = np.zeros(1, np.int64)

    def is_sound(self) -> bool:
        return within(self.points, 0, 1)

    def draw(self, n: int) -> Floats:
        """Up to `n` points."""
        told = self.ledger.counts[Phase.TOLD]
        if self.due[0] <= told < LAST:
            with one_thread():
                self.points = self._wanted()[: max(int(SHARE * told) - self.asked[0], 0)]
            self.due[0] = told * GROWTH[self._settings.effort]
        points, self.points = self.points[:n], self.points[n:]
        self.asked += len(points)
        return points

    def _wanted(self) -> Floats:
        ledger, noise = estimate(self.ledger) if self._settings.noisy else (self.ledger, None)
        front, rows = Front.of(ledger.cost, ledger.violation), least_violating(ledger.violation)
        roughness = noise.shares(ledger, front) if noise else None
        tolerance = self._settings.tolerance + (0 if roughness is None else roughness.mean())
        rows = rows[front.cone_lag(front.scale.apply(ledger.cost[rows]), STRICT_CONE) <= tolerance]
        spread = farthest_points(ledger.space.embed(ledger.unit[rows]), MOST_DESIGNS, np.zeros(1, np.int64))[
            0
        ]
        return wanted_probes(ledger, rows[np.sort(spread)], front, roughness)
