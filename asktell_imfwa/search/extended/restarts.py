"""Restarts: descents from random designs, which find the further sets among many variables.

There, the evaluations nearest to a scout lie in the basin that was found first, and their model leads it
back into that basin. A restart trusts only its own sparks. It measures the slope with one spark per variable,
tries a few steps downhill, and goes on from the best, until it reaches the front or gets no further.
"""

from enum import IntEnum

import numpy as np

from ...arrays import Floats, Ints
from ...geometry.front import lag
from ...geometry.neighbours import distances
from ...state.transitions import Phase
from .component import SavedComponent, within
from .fireworks import Fireworks

SHARE, TRIES_TO_HALVE = 0.5, 30
"""The restarts' share of the sparks. It has halved after this many, since few basins are then left."""
LOST, LOST_TRIES = 0.03, 15
"""A restart that ends with more lag than this counts as so many: the problem does not suit them."""
SETTLED, GROWTH = 1.5e-4, 1.2
"""They get half of it if the front has moved by SETTLED while the answers grew by the factor GROWTH."""
AT_ONCE = 6
"""Restarts that may be under way. A later one gets sparks only while the earlier ones wait for answers."""
STARTS = 6
"""The random points among which a start is chosen."""
STEPS = np.array([0.07, 0.15, 0.3, 0.6, 1.2])
"""The steps that are tried downhill, as multiples of the last that won."""
PROBE = 0.02
"""The slope is measured over this share of that step."""
PROGRESS, MOST_SLOW = 0.7, 3
"""A round is slow if it leaves more than this share of the lag. A restart ends after this many."""
ARRIVED = 0.001
"""It also ends at this lag, and the fireworks take over."""


class Stage(IntEnum):
    ENDED = 0
    STARTING = 1
    PROBING = 2
    STEPPING = 3


class Restarts(SavedComponent):
    """Each restart has a `stage`, the row of its `centre`, its `slow` rounds, and its last `step`.

    `points` are the sparks of the present stages that are still to be asked, and `rows` those that were.
    """

    saved = (
        *("stage", "centre", "slow", "step", "points", "point_owners", "rows", "row_owners"),
        *("tries", "old_front", "old_count", "progress"),
    )

    def __init__(self, pool: Fireworks) -> None:
        self._pool, self.ledger = pool, pool.ledger
        self.stage, self.centre, self.slow = np.zeros((3, AT_ONCE), np.int64)
        self.step, self.points = np.zeros(AT_ONCE), np.empty((0, self.ledger.space.dims))
        self.point_owners = self.rows = self.row_owners = self.old_front = np.empty(0, np.int64)
        self.tries, self.old_count = np.zeros((2, 1), np.int64)
        self.progress = np.ones(1)

    def is_sound(self) -> bool:
        aligned = len(self.points) == len(self.point_owners) and len(self.rows) == len(self.row_owners)
        told = self.are_told(np.append(self.old_front, self.centre[self.stage > Stage.STARTING]))
        known = within(self.rows, 0, len(self.ledger) - 1) and within(self.points, 0, 1)
        return aligned and told and known and within(self.step, 0, 1e6) and within(self.progress, 0, 1)

    def share(self) -> float:
        """The chance that a spark belongs to a restart. A front that still advances keeps them all."""
        pool, told = self._pool, self.ledger.counts[Phase.TOLD]
        if len(pool.leaders) and told >= max(GROWTH * self.old_count[0], self.old_count[0] + 100):
            if len(self.old_front) and not self.ledger.violation[self.old_front].any():
                old, new = pool.scores(self.old_front), pool.scores(pool.leaders)
                # Lag alone would miss a front of one point that improves in one objective only.
                moved = np.maximum(lag(old, new), 0).mean(), old.mean(1).min() - new.mean(1).min()
                self.progress[0] = min(max(moved), 1)
            self.old_front, self.old_count[0] = pool.leaders, told
        settled = 1 / (1 + (self.progress[0] / SETTLED) ** 2)
        return float(SHARE * settled / (1 + (self.tries[0] / TRIES_TO_HALVE) ** 2))

    def draw(self, n: int, rng: np.random.Generator) -> Floats:
        """Up to `n` points, which become the ledger's next rows."""
        for k in range(AT_ONCE):
            if len(self.points) >= n:
                break
            rows = self.rows[self.row_owners == k]
            if k not in self.point_owners and self.ledger.pending.isdisjoint(rows.tolist()):
                self.rows, self.row_owners = (
                    self.rows[self.row_owners != k],
                    self.row_owners[self.row_owners != k],
                )
                points = self._next_stage(k, rows[self.ledger.phase[rows] == Phase.TOLD], rng)
                self.points = np.vstack([self.points, self.ledger.space.snap(points)])
                self.point_owners = np.append(self.point_owners, np.full(len(points), k))
        points, self.points = self.points[:n], self.points[n:]
        self.rows = np.append(self.rows, len(self.ledger) + np.arange(len(points)))
        self.row_owners, self.point_owners = (
            np.append(self.row_owners, self.point_owners[:n]),
            self.point_owners[n:],
        )
        return points

    def _next_stage(self, k: int, told: Ints, rng: np.random.Generator) -> Floats:
        ledger, space, stage = self.ledger, self.ledger.space, self.stage[k]
        if stage == Stage.PROBING and len(told):
            self.stage[k] = Stage.STEPPING
            direction = self._downhill(self.centre[k], told)
            return np.asarray(ledger.unit[self.centre[k]] + self.step[k] * STEPS[:, None] * direction)
        if stage == Stage.STARTING and len(told):
            self.centre[k], self.slow[k], self.step[k] = told[0], 0, np.sqrt(space.dims / 6)
        elif stage != Stage.STEPPING or not self._move(k, told):
            self.stage[k], self.tries[0] = Stage.STARTING, self.tries[0] + 1
            return self._start(rng)
        self.stage[k], centre = Stage.PROBING, ledger.unit[self.centre[k]]
        lengths = np.maximum(max(PROBE * self.step[k], 1e-4), space.discrete / np.maximum(space.levels, 1))
        return np.asarray(centre + np.diag(np.where(centre > 0.5, -lengths, lengths))[~space.choice])

    def _start(self, rng: np.random.Generator) -> Floats:
        """Of some random points, the one that lies most on the far side of the known sets.

        It is seen in turn from the middle of the box and from theirs. The first alone would always point
        the same way if the sets lie close together, and the second says nothing while only one is known.
        """
        space, elites = self.ledger.space, self.ledger.unit[self._pool.elites]
        points = space.spread_out(rng.random((STARTS, space.dims)))
        known = distances(space.embed(points), space.embed(elites)).min(1)
        middle = 0.5 if self.tries[0] % 2 else elites.mean(0)
        return points[[(known**2 - ((points - middle) ** 2).sum(1)).argmax()]]

    def _heights(self, rows: Ints, by_violation: bool) -> Floats:
        return np.log1p(self.ledger.violation[rows]) if by_violation else self._pool.scores(rows).mean(1)

    def _downhill(self, centre: int, probes: Ints) -> Floats:
        """The steepest descent within the box, as a unit vector; of the violation, if there is one."""
        unit = self.ledger.unit
        heights = self._heights(np.append(centre, probes), self.ledger.violation[centre] > 0)
        offsets = (unit[probes] - unit[centre]) * ~self.ledger.space.choice
        rises = (heights[1:] - heights[0]) / ((offsets**2).sum(1) + 1e-300)
        direction = -(rises[:, None] * offsets).sum(0)
        direction[((unit[centre] <= 0) & (direction < 0)) | ((unit[centre] >= 1) & (direction > 0))] = 0
        return np.asarray(direction / (np.sqrt((direction**2).sum()) + 1e-300))

    def _move(self, k: int, steps: Ints) -> bool:
        """Go to the best of the steps, and say whether the restart goes on."""
        ledger, pool, old = self.ledger, self._pool, self.centre[k]
        rows = np.append(old, steps)
        self.centre[k] = new = rows[np.lexsort([self._heights(rows, False), ledger.violation[rows]])[0]]
        length = np.sqrt(((ledger.unit[new] - ledger.unit[old]) ** 2).sum())
        self.step[k] = length or STEPS[0] * self.step[k]
        pair = np.array([old, new])
        if ledger.violation[old] > 0:
            before, after = ledger.violation[pair]
        else:
            before, after = lag(pool.scores(pair), pool.scores(pool.leaders))
        self.slow[k] += after > PROGRESS * before
        feasible = ledger.violation[old] == 0
        if self.slow[k] >= MOST_SLOW and not (feasible and after <= LOST):
            self.tries[0] += LOST_TRIES - 1
        return bool(self.slow[k] < MOST_SLOW and not (feasible and after <= ARRIVED))
