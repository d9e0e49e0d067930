"""One volley: chooses the kinds of spark and their fireworks, and aims each spark."""

from typing import NamedTuple

import numpy as np

from ...arrays import Bools, Floats, Ints, union
from ...geometry.front import Front
from ...geometry.neighbours import Neighbours
from ...models.descent import descend
from ...models.local import TrainingData
from ...settings import ExtendedSettings
from ...state.transitions import Phase
from .explosions import Scatter
from .fireworks import Fireworks
from .lineage import NO_FIREWORK, Lineage
from .memory import Memory
from .screening import CANDIDATES, screen
from .spread import Layout
from .strategy import Kind

SCOUT_BIAS = 2.0
"""The higher, the more sparks go to the scouts that are farthest from anything better."""
SCOUT_MOVES = [Kind.DESCENT, Kind.EXPLOSION, Kind.HOP]
"""How scouts move."""
UNSCREENED = 0.5
"""This share of crossings and of the scouts' hops goes unscreened, lest a poor model stall them."""
FEWEST_DONORS = 20
"""While there are fewer leaders, elites and then the latest designs join them as donors."""
SAME_DESIGN, DEAR = 2e-5, 400
"""Points this near are one design to an engineer. Past DEAR evaluations, ever finer steps are made."""
JITTER = 0.2
"""A descent starts this share of the amplitude from its firework, so that no two agree."""


class Sparks(NamedTuple):
    """Points (n, dims) of the unit cube, each with the row of its firework and its kind."""

    points: Floats
    fireworks: Ints
    kinds: Ints

    def take(self, index: Ints | Bools | slice) -> "Sparks":
        return Sparks(self.points[index], self.fireworks[index], self.kinds[index])

    @staticmethod
    def join(parts: list["Sparks"]) -> "Sparks":
        if len(parts) == 1:
            return parts[0]
        return Sparks(*(np.concatenate(field) for field in zip(*parts, strict=True)))


class Volley:
    """What the sparks of one volley share. `awaited` are the points that are asked and not yet answered."""

    def __init__(
        self,
        pool: Fireworks,
        lineage: Lineage,
        memory: Memory,
        awaited: Floats,
        settings: ExtendedSettings,
        rng: np.random.Generator,
    ) -> None:
        ledger, without = pool.ledger, settings.without
        self._same = SAME_DESIGN * min(1, DEAR / len(ledger)) ** 3
        self._awaited, self._repeats = awaited, settings.noisy
        self._pool, self._lineage, self._without, self._rng = pool, lineage, without, rng
        self._space, self._unit = ledger.space, ledger.unit
        self._layout = Layout(ledger, pool.elites, awaited)
        told = memory.rows(Phase.TOLD)
        front = Front(pool.scale, pool.scale.apply(ledger.cost[pool.leaders]))
        self._data = TrainingData(ledger, union(told, pool.rows), front)
        donors = pool.leaders
        for others in (pool.elites, told[-FEWEST_DONORS:]):
            if len(donors) < FEWEST_DONORS:
                donors = union(donors, others)
        leaps = np.empty(0) if "leaps" in without else lineage.leaps
        self._scatter = Scatter(ledger.space, ledger.unit[donors], leaps, rng)

    def aim(self, kinds: Ints) -> Sparks:
        """One spark of each of `kinds`, none of them random."""
        rng, amplitude = self._rng, self._lineage.amplitude.values
        elite = self._layout.choose(len(kinds), rng)
        fireworks = self._fireworks(kinds, self._layout.elites[elite])
        scouting = kinds == Kind.SCOUT
        moves = kinds.copy()
        moves[scouting] = rng.choice(SCOUT_MOVES, scouting.sum())
        points = self._unit[fireworks]

        spreading, descending = moves == Kind.SPREAD, moves == Kind.DESCENT
        points[spreading] = self._layout.spread(elite[spreading], amplitude[fireworks[spreading]], rng)
        jittered = self._scatter.explode(points[descending, None], JITTER * amplitude[fireworks[descending]])
        points[descending] = self._space.snap(jittered[:, 0])
        sliding = spreading | descending
        if sliding.any() and "descent" not in self._without:
            points[sliding] = descend(self._data.models_at(points[sliding]), points[sliding])[0]

        # A model cannot see across a ripple, so most hops go unscreened.
        blind = ((moves == Kind.HOP) | (moves == Kind.CROSSING)) & (rng.random(len(kinds)) < UNSCREENED)
        blind |= kinds == Kind.HOP
        points[blind] = self._candidates(moves[blind], fireworks[blind], 1)[:, 0]
        screened = ~sliding & ~blind
        if screened.any():
            points[screened] = self._screened(moves[screened], fireworks[screened])
        for move in () if self._repeats else (Kind.HOP, Kind.EXPLOSION, Kind.HOP):
            if not (known := self._are_known(points)).any():
                break
            points[known] = self._candidates(np.full(known.sum(), move), fireworks[known], 1)[:, 0]
        return Sparks(points, fireworks, kinds)

    def _are_known(self, unit: Floats) -> Bools:
        """Which points repeat a told design, an awaited one, or an earlier one of these."""
        points = self._space.embed(unit)
        untold = np.vstack([self._space.embed(self._awaited), points])
        gaps, near = Neighbours(untold).nearest(points, 2)
        earlier = (gaps < self._same) & (near < len(self._awaited) + np.arange(len(points))[:, None])
        return np.asarray(earlier.any(1) | (self._data.neighbours.nearest(points)[0][:, 0] < self._same))

    def _fireworks(self, kinds: Ints, elites: Ints) -> Ints:
        pool, rng, n = self._pool, self._rng, len(kinds)
        leaders = np.concatenate([pool.leaders, pool.ends])
        # With many variables it takes most sparks to advance the front at all.
        by_leader = rng.random(n) > 2 / self._space.dims
        by_leader = (kinds >= Kind.CROSSING) | (by_leader & (kinds != Kind.SPREAD))
        fireworks = np.where(by_leader, rng.choice(leaders, n), elites)
        scouting = kinds == Kind.SCOUT
        places = rng.random(scouting.sum()) ** SCOUT_BIAS * len(pool.scouts)
        fireworks[scouting] = pool.scouts[places.astype(np.int64)]
        return fireworks

    def _candidates(self, moves: Ints, fireworks: Ints, c: int) -> Floats:
        """(n, c, dims) candidates around the fireworks."""
        cloud, scatter = np.repeat(self._unit[fireworks, None], c, 1), self._scatter
        exploding = moves == Kind.EXPLOSION
        if exploding.any():
            amplitudes = self._lineage.amplitude.values[fireworks[exploding]]
            cloud[exploding] = scatter.explode(cloud[exploding], amplitudes)
        others = {Kind.HOP: scatter.hop, Kind.CROSSING: scatter.cross, Kind.STRIDE: scatter.stride}
        for kind, move in others.items():
            if len(moving := (moves == int(kind)).nonzero()[0]):
                cloud[moving] = move(cloud[moving])
        return self._space.snap(cloud)

    def _screened(self, moves: Ints, fireworks: Ints) -> Floats:
        if "screening" in self._without:
            return self._candidates(moves, fireworks, 1)[:, 0]
        pool, for_front = self._pool, (moves == Kind.CROSSING) | (moves == Kind.STRIDE)
        models = self._data.models_at(self._unit[fireworks])
        candidates = self._candidates(moves, fireworks, CANDIDATES)
        return screen(
            models, candidates, pool.scores(fireworks), pool.scores(pool.leaders), for_front, self._same
        )


def random_sparks(points: Floats) -> Sparks:
    return Sparks(points, np.full(len(points), NO_FIREWORK), np.full(len(points), Kind.RANDOM, np.int64))
