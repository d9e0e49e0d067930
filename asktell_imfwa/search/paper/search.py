"""Algorithm 1, turned inside out for ask and tell.

Told in order, this is the paper step by step. Otherwise it never waits: the next firework explodes with what
is known, a generation's end settles each explosion with the answers that it has, and every other answer
(a late spark, an added design) is a candidate for the next archive.

- Until there is any answer, sparks are uniform. The told points of the start become fireworks, and free
  places go to the best other designs as each generation begins. A design that is added or enqueued counts
  towards the start, and a point of the start that fails or is cancelled is drawn again.
- An explosion without any answer stays open, and moves its firework when the answers come.
- A spark that fails or is cancelled neither rewards nor punishes.
- After `from_history` or a corrected value, the best designs by NSS become the fireworks and the archive.
  Amplitudes and p start anew.
"""

from typing import ClassVar

import numpy as np

from ...arrays import Floats, Ints
from ...geometry.dominance import dominates
from ...settings import PaperSettings
from ...state.ledger import Ledger
from ...state.transitions import Phase
from ..protocol import SearchState
from .explosions import UNASKED, Explosion, OpenExplosions
from .sorting import first_by_nss, first_front, roomiest
from .special_archive import distances, special_archive
from .strategy import draw_sparks, rewarded


class PaperSearch:
    """The published IMFWA, or one of its ablations."""

    revision: ClassVar[int] = 1

    def __init__(
        self, settings: PaperSettings, ledger: Ledger, archive_size: int, rng: np.random.Generator
    ) -> None:
        self._settings, self._ledger, self._archive_size, self._rng = settings, ledger, archive_size, rng
        self._n_fireworks = settings.n_fireworks or archive_size
        self._fireworks: Ints = np.empty(0, np.int64)
        self._amplitudes: Floats = np.empty(0)
        self._turn = 0
        self._archive: Ints = np.empty(0, np.int64)
        self._candidates: list[int] = []
        self._explosions = OpenExplosions(settings.n_sparks, ledger.space.dims)
        self.explosion_probability = settings.first_explosion_probability if settings.random_sparks else 1.0

    @property
    def batch_size(self) -> int:
        """The rest of the start, or of one explosion: each explosion's answers shape the next."""
        return self._rest_of_start() or len(self._explosions.unasked) or self._settings.n_sparks

    def propose(self, n: int) -> Floats:
        ledger = self._ledger
        filled = min(n, self._rest_of_start()) if ledger.counts[Phase.TOLD] else n
        parts = [self._rng.random((filled, ledger.space.dims))]
        if ledger.problem.rules:
            parts = [ledger.space.spread_out(parts[0])]
        while filled < n:
            if not len(self._explosions.unasked):
                if self._turn == len(self._fireworks):
                    self._next_generation()
                self._explode()
            parts.append(self._explosions.hand_out(n - filled, len(ledger) + filled))
            filled += len(parts[-1])
        return np.concatenate(parts)

    def observe(self, rows: Ints) -> None:
        touched, others = self._explosions.sort_out(rows)
        self._candidates += self._told(others).tolist()
        for explosion in touched:
            if explosion.rows[-1] != UNASKED and self._ledger.pending.isdisjoint(explosion.rows.tolist()):
                self._settle(explosion)

    def archive(self) -> Ints:
        unsettled = [self._told(explosion.asked) for explosion in self._explosions.all()]
        rows = first_front(self._ledger, np.concatenate([self._contenders(), *unsettled]))
        return first_by_nss(self._ledger, rows, self._archive_size)

    def state(self) -> SearchState:
        return {
            "fireworks": self._fireworks,
            "amplitudes": self._amplitudes,
            "turn": np.array([self._turn], np.int64),
            "archive": self._archive,
            "candidates": np.array(self._candidates, np.int64),
            "explosion_probability": np.array([self.explosion_probability], float),
            **self._explosions.state(),
        }

    def restore(self, state: SearchState) -> None:
        told = self._ledger.rows_in(Phase.TOLD)
        for name in ("fireworks", "archive", "candidates"):
            if state[name].dtype != np.int64 or state[name].ndim != 1 or not np.isin(state[name], told).all():
                raise ValueError(f"the {name} must be told rows")
        self._fireworks, self._archive = state["fireworks"].copy(), state["archive"]
        self._candidates = state["candidates"].tolist()
        self._amplitudes = state["amplitudes"].astype(float).reshape(self._fireworks.shape)
        self._turn = range(len(self._fireworks) + 1).index(state["turn"].item())
        self.explosion_probability = float(state["explosion_probability"].item())
        self._explosions.restore(state, len(self._fireworks), len(self._ledger))
        if not len(self._archive) and (len(self._fireworks) or len(self._candidates) != len(told)):
            raise ValueError("the archive is missing")

    def _rest_of_start(self) -> int:
        """How many more uniform points the first fireworks need. Those that failed are drawn again."""
        if len(self._fireworks):
            return 0
        counts = self._ledger.counts
        return max(self._n_fireworks - counts[Phase.TOLD] - counts[Phase.PENDING], 0)

    def _next_generation(self) -> None:
        ledger = self._ledger
        for explosion in self._explosions.all():
            # A spark that is proposed in this very call is not in the ledger yet.
            if explosion.rows[-1] < len(ledger) and len(self._told(explosion.rows)):
                self._settle(explosion)
        contenders = self._contenders()
        if vacancies := self._n_fireworks - len(self._fireworks):
            recruits = first_by_nss(ledger, np.setdiff1d(contenders, self._fireworks), vacancies)
            self._fireworks = np.append(self._fireworks, recruits)
            self._amplitudes = np.append(self._amplitudes, [self._settings.first_amplitude] * len(recruits))
        self._archive = first_by_nss(ledger, contenders, self._archive_size)
        self._candidates, self._turn = [], 0

    def _explode(self) -> None:
        guides = self._ledger.unit[self._guides(self._fireworks[self._turn])]
        amplitude, probability = self._amplitudes[self._turn], self.explosion_probability
        sparks, exploded = draw_sparks(guides, amplitude, probability, self._settings, self._rng)
        if self._ledger.problem.rules:  # or most random sparks would land on a rule's boundary
            sparks[~exploded] = self._ledger.space.spread_out(sparks[~exploded])
        self._explosions.open(self._turn, sparks, exploded)
        self._turn += 1

    def _guides(self, firework: int) -> Ints:
        x, cost = self._ledger.x, self._ledger.cost
        spaces = {"both": [x, cost], "decision": [x], "objective": [cost], "none": []}[
            self._settings.guidance
        ]
        if not spaces:
            return np.array([firework])
        by_space = [distances(space.take(self._archive, axis=0), space[firework]) for space in spaces]
        return self._archive[special_archive(by_space, self._settings.special_archive_size)]

    def _settle(self, explosion: Explosion) -> None:
        """Reward the options, move the firework, and keep the first front. Only told sparks take part."""
        ledger, settings, index = self._ledger, self._settings, explosion.firework
        self._explosions.close(explosion)
        told = ledger.phase[explosion.rows] == Phase.TOLD.value
        sparks, firework = explosion.rows[told], self._fireworks[index : index + 1]
        if not len(sparks):
            return
        cost, violation = ledger.cost, ledger.violation
        improved = dominates(cost[sparks], cost[firework], violation[sparks], violation[firework])
        if settings.random_sparks:
            probability = self.explosion_probability
            self.explosion_probability = rewarded(probability, explosion.exploded[told], improved, settings)
        front, factor = first_front(ledger, sparks), settings.amplitude_reduction
        if improved.any() and (best := roomiest(ledger, front, 1)[0]) in sparks[improved]:
            self._fireworks[index], factor = best, settings.amplitude_growth
        # As a Python float, an amplitude overflows without a warning; its sparks are then uniform.
        self._amplitudes[index] = float(self._amplitudes[index]) * factor
        self._candidates += front.tolist()

    def _contenders(self) -> Ints:
        return np.concatenate([self._archive, np.array(self._candidates, np.int64)])

    def _told(self, rows: Ints) -> Ints:
        return rows.compress(self._ledger.phase[rows] == Phase.TOLD.value)
