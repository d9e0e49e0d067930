"""Restarts: descents from random designs, which find the further sets among many variables.

There, the evaluations nearest to a scout lie in the basin that was found first, and their model leads it
back into that basin. A restart trusts only its own sparks. It measures the slope with one spark per variable,
tries a few steps downhill, and goes on from the best, until it reaches the front or gets no further.
"""

from collections.abc import Iterator
from enum import IntEnum

import numpy as np
from scipy.spatial.distance import cdist

from ....arrays import Floats, Ints
from ....geometry.front import lag
from ....settings import ExtendedSettings
from ....state.ledger import Ledger
from ....state.transitions import Phase
from .. import constants as c
from ..fireworks import Fireworks
from ..saved import within
from ..volley import Volley
from .emitter import Emitter, Proposal

STEPS = np.array(c.RESTART_STEPS)


class Leg(IntEnum):
    ENDED = 0
    STARTING = 1
    PROBING = 2
    STEPPING = 3


def progress_between(old: Floats, new: Floats) -> float:
    """From 0 to 1: how far the front has moved, by the scores of its earlier and its present leaders.

    The leaders of a full front are a sample whose designs come and go, so that each of two samples is ahead
    of the other in places. Only the net movement counts, or a front of three objectives would never settle.
    """
    moved = np.maximum(lag(old, new), 0).mean() - np.maximum(lag(new, old), 0).mean()
    if len(old) < c.LEADERS:  # lag would miss a front of one point that improves in one objective only
        moved = max(moved, old.mean(1).min() - new.mean(1).min())
    return float(np.clip(moved, 0, 1))


class Restarts(Emitter):
    """Each restart has a `leg`, the row of its `centre`, its `slow` rounds, and its last `step`.

    `points` are the sparks of the present legs that are still to be asked, and `rows` those that were.
    """

    name = "restarts"
    saved = (
        *Emitter.saved,
        *("leg", "centre", "slow", "step", "points", "point_owners", "rows", "row_owners"),
        *("tries", "old_front", "old_count", "progress"),
    )

    def __init__(self, ledger: Ledger, settings: ExtendedSettings) -> None:
        super().__init__(ledger, settings)
        # A slope cannot be measured through noise, and with few variables the scouts do better.
        self._suited = (~ledger.space.discrete).sum() >= c.FEW_VARIABLES and not settings.noisy
        self.leg, self.centre, self.slow = np.zeros((3, c.RESTARTS_AT_ONCE), np.int64)
        self.step, self.points = np.zeros(c.RESTARTS_AT_ONCE), np.empty((0, self.ledger.space.dims))
        self.point_owners = self.rows = self.row_owners = self.old_front = np.empty(0, np.int64)
        self.tries, self.old_count = np.zeros((2, 1), np.int64)
        self.progress = np.ones(1)

    def is_sound(self) -> bool:
        aligned = len(self.points) == len(self.point_owners) and len(self.rows) == len(self.row_owners)
        told = self.are_told(np.append(self.old_front, self.centre[self.leg > Leg.STARTING]))
        known = within(self.rows, 0, len(self.ledger) - 1) and within(self.points, 0, 1)
        return aligned and told and known and within(self.step, 0, 1e6) and within(self.progress, 0, 1)

    def share(self, volley: Volley) -> float:
        """A front that still advances keeps all sparks."""
        pool, told = volley.fireworks, self.ledger.counts[Phase.TOLD]
        if not self._suited or not len(pool.leaders):
            return 0
        if told >= max(1.2 * self.old_count[0], self.old_count[0] + 100):
            if len(self.old_front) and not self.ledger.violation[self.old_front].any():
                self.progress[0] = progress_between(pool.scores(self.old_front), pool.scores(pool.leaders))
            self.old_front, self.old_count[0] = pool.leaders, told
        settled = 1 / (1 + (self.progress[0] / c.STANDSTILL) ** 2)
        return float(c.RESTART_SHARE * settled / (1 + (self.tries[0] / c.RESTARTS_TO_HALVE) ** 2))

    def ask(self, n: int, volley: Volley) -> Iterator[Proposal]:
        for k in range(c.RESTARTS_AT_ONCE):
            if len(self.points) >= n:
                break
            rows = self.rows[self.row_owners == k]
            if k not in self.point_owners and self.ledger.pending.isdisjoint(rows.tolist()):
                self.rows, self.row_owners = (
                    self.rows[self.row_owners != k],
                    self.row_owners[self.row_owners != k],
                )
                points = self._next_leg(k, rows[self.ledger.phase[rows] == Phase.TOLD], volley)
                self.points = np.vstack([self.points, self.ledger.space.snap(points)])
                self.point_owners = np.append(self.point_owners, np.full(len(points), k))
        points, self.points = self.points[:n], self.points[n:]
        self.rows = np.append(self.rows, volley.next_row + np.arange(len(points)))
        self.row_owners, self.point_owners = (
            np.append(self.row_owners, self.point_owners[:n]),
            self.point_owners[n:],
        )
        yield Proposal.of(points)

    def _next_leg(self, k: int, told: Ints, volley: Volley) -> Floats:
        ledger, space, leg = self.ledger, self.ledger.space, self.leg[k]
        if leg == Leg.PROBING and len(told):
            self.leg[k] = Leg.STEPPING
            direction = self._downhill(self.centre[k], told, volley.fireworks)
            return np.asarray(ledger.unit[self.centre[k]] + self.step[k] * STEPS[:, None] * direction)
        if leg == Leg.STARTING and len(told):
            self.centre[k], self.slow[k], self.step[k] = told[0], 0, np.sqrt(space.dims / 6)
        elif leg != Leg.STEPPING or not self._move(k, told, volley.fireworks):
            self.leg[k], self.tries[0] = Leg.STARTING, self.tries[0] + 1
            return self._start(volley)
        self.leg[k], centre = Leg.PROBING, ledger.unit[self.centre[k]]
        lengths = np.maximum(max(0.02 * self.step[k], 1e-4), space.discrete / np.maximum(space.levels, 1))
        return np.asarray(centre + np.diag(np.where(centre > 0.5, -lengths, lengths))[~space.choice])

    def _start(self, volley: Volley) -> Floats:
        """Of some random points, the one that lies most on the far side of the known sets.

        It is seen in turn from the middle of the box and from theirs. The first alone would always point
        the same way if the sets lie close together, and the second says nothing while only one is known.
        """
        space, elites = self.ledger.space, self.ledger.unit[volley.fireworks.elites]
        points = space.spread_out(volley.rng.random((6, space.dims)))
        known = cdist(space.embed(points), space.embed(elites)).min(1)
        middle = 0.5 if self.tries[0] % 2 else elites.mean(0)
        return points[[(known**2 - ((points - middle) ** 2).sum(1)).argmax()]]

    def _heights(self, rows: Ints, by_violation: bool, pool: Fireworks) -> Floats:
        return np.log1p(self.ledger.violation[rows]) if by_violation else pool.scores(rows).mean(1)

    def _downhill(self, centre: int, probes: Ints, pool: Fireworks) -> Floats:
        """The steepest descent within the box, as a unit vector; of the violation, if there is one."""
        unit = self.ledger.unit
        heights = self._heights(np.append(centre, probes), self.ledger.violation[centre] > 0, pool)
        offsets = (unit[probes] - unit[centre]) * ~self.ledger.space.choice
        rises = (heights[1:] - heights[0]) / ((offsets**2).sum(1) + 1e-300)
        direction = -(rises[:, None] * offsets).sum(0)
        direction[((unit[centre] <= 0) & (direction < 0)) | ((unit[centre] >= 1) & (direction > 0))] = 0
        return np.asarray(direction / (np.sqrt((direction**2).sum()) + 1e-300))

    def _move(self, k: int, steps: Ints, pool: Fireworks) -> bool:
        """Go to the best of the steps, and say whether the restart goes on."""
        ledger, old = self.ledger, self.centre[k]
        rows = np.append(old, steps)
        self.centre[k] = new = rows[np.lexsort([self._heights(rows, False, pool), ledger.violation[rows]])[0]]
        length = np.sqrt(((ledger.unit[new] - ledger.unit[old]) ** 2).sum())
        self.step[k] = length or STEPS[0] * self.step[k]
        pair = np.array([old, new])
        if ledger.violation[old] > 0:
            before, after = ledger.violation[pair]
        else:
            before, after = lag(pool.scores(pair), pool.scores(pool.leaders))
        self.slow[k] += after > c.RESTART_PROGRESS * before
        feasible = ledger.violation[old] == 0
        if self.slow[k] >= c.SLOW_ROUNDS and not (feasible and after <= c.GOOD):
            self.tries[0] += c.RESTARTS_TO_HALVE // 2 - 1  # the problem does not suit them
        return bool(self.slow[k] < c.SLOW_ROUNDS and not (feasible and after <= c.SETTLED / 2))
