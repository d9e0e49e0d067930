"""The default search: reads the answers that came, fires a volley, and hands its sparks out."""

from typing import ClassVar, cast

import numpy as np

from ...analysis.selection import select
from ...arrays import Floats, Ints
from ...geometry.dominance import dominates
from ...geometry.front import Front, lag
from ...models.failures import FailureModel
from ...settings import ExtendedSettings
from ...state.ledger import Ledger
from ...state.transitions import Phase
from ..protocol import State
from .component import SavedComponent, within
from .fireworks import Fireworks
from .guidance import MOST_AWAITED, Guidance
from .lineage import NO_FIREWORK, Lineage
from .memory import Memory
from .probes import Probes
from .restarts import Restarts
from .sequence import Sequence
from .smoothed_ledger import SmoothedLedger
from .strategy import SCOUT_VARIABLES, Kind, Strategy
from .volley import Sparks, Volley, random_sparks

START = 12
"""All sparks are random until this many answers, and one more for each variable, have come."""
VOLLEY_SHARE, LEAST_VOLLEY, MOST_VOLLEY = 0.04, 4, 150
"""A volley's size, as a share of the answers so far: small while each answer teaches much."""
MOST_RANDOM = 0.8
"""The share of random sparks when far more are asked than there are answers to guide them."""
REDRAWS = 4
"""How often sparks that are likely to fail are drawn again."""

_READ_AT_ONCE = 300
_MOST_AWAITED = 500


class Ready(SavedComponent):
    """The rest of the last volley. It lets `ask(1)` share the cost of a volley."""

    saved = Sparks._fields

    def __init__(self, ledger: Ledger) -> None:
        self.ledger = ledger
        self.keep(random_sparks(np.empty((0, ledger.space.dims))))

    @property
    def sparks(self) -> Sparks:
        return Sparks(self.points, self.fireworks, self.kinds)

    def keep(self, sparks: Sparks) -> None:
        self.points, self.fireworks, self.kinds = sparks

    def is_sound(self) -> bool:
        aligned = len(self.points) == len(self.fireworks) == len(self.kinds)
        known = self.are_told(self.fireworks[self.fireworks != NO_FIREWORK])
        return aligned and known and within(self.points, 0, 1) and within(self.kinds, 0, len(Kind) - 1)


class ExtendedSearch:
    """It never looks at the budget or the archive's size: a longer run is a shorter one, continued."""

    revision: ClassVar[int] = 7

    def __init__(
        self, settings: ExtendedSettings, ledger: Ledger, archive_size: int, rng: np.random.Generator
    ) -> None:
        self._settings, self._ledger, self._archive_size, self._rng = settings, ledger, archive_size, rng
        self._smoothed = SmoothedLedger(ledger) if settings.noisy else None
        self._memory, self._lineage, self._ready = Memory(ledger), Lineage(ledger), Ready(ledger)
        self._pool = Fireworks(
            ledger if self._smoothed is None else cast(Ledger, self._smoothed), settings.tolerance
        )
        self._strategy = Strategy(ledger, settings.without)
        self._sequence, self._restarts = Sequence(ledger), Restarts(self._pool)
        # A slope cannot be measured through noise, and with few variables the scouts do better.
        suited = (~ledger.space.discrete).sum() >= SCOUT_VARIABLES and not settings.noisy
        self._restarting = suited and "restarts" not in settings.without
        self._probes = Probes(ledger, settings)
        self._guidance = Guidance(ledger, settings.noisy, seeks="seeking" not in settings.without)

    @property
    def batch_size(self) -> int:
        return min(max(int(VOLLEY_SHARE * self._ledger.counts[Phase.TOLD]), LEAST_VOLLEY), MOST_VOLLEY)

    def propose(self, n: int) -> Floats:
        # Restarts come first, since they note the rows that their sparks will have.
        planned = self._restart_points(n)
        if "probes" not in self._settings.without:
            planned = np.concatenate([planned, self._probes.draw(n - len(planned))])
        n_guided = self._count_guided(n - len(planned))
        sparks = self._cheap_sparks(n - len(planned) - n_guided)
        if len(planned):
            sparks = Sparks.join([random_sparks(planned), sparks])
        if n_guided:
            guided = self._guidance.draw(n_guided, sparks.points, self._rng)
            sparks = Sparks.join([sparks, random_sparks(guided), self._cheap_sparks(n_guided - len(guided))])
        self._lineage.expect(sparks.fireworks, sparks.kinds)
        return sparks.points

    def _restart_points(self, n: int) -> Floats:
        if not self._restarting or not len(self._pool.leaders):
            return np.empty((0, self._ledger.space.dims))
        return self._restarts.draw(int(self._rng.binomial(n, self._restarts.share())), self._rng)

    def _count_guided(self, n: int) -> int:
        if self._settings.effort == "quick":
            return 0
        shares = np.array([self._guidance.share(drawn) for drawn in range(min(n, MOST_AWAITED))])
        return int((self._rng.random(len(shares)) < shares).sum()) if shares.any() else 0

    def _cheap_sparks(self, n: int) -> Sparks:
        if not n:
            return self._ready.sparks.take(slice(0))
        unread = self._memory.unread.values
        is_stale = len(unread) > self.batch_size or self._ledger.added[unread].any()
        volleys = [self._ready.sparks.take(slice(0)) if is_stale else self._ready.sparks]
        have = len(volleys[0].points)
        while have < n:
            self._read_answers()
            size = min(max(n - have, self.batch_size), MOST_VOLLEY)
            volleys.append(self._safe_volley(size, n, np.vstack([v.points for v in volleys[-4:]])))
            have += size
        sparks = Sparks.join(volleys)
        self._ready.keep(sparks.take(slice(n, None)))
        return sparks.take(slice(n))

    def observe(self, rows: Ints) -> None:
        self._memory.note(rows)

    def select(self, front: Front) -> Ints:
        return select(self._ledger, front, self._archive_size, self._settings)

    def state(self) -> State:
        return {f"{key}.{name}": a for key, part in self._parts().items() for name, a in part.state().items()}

    def restore(self, state: State) -> None:
        for key, part in self._parts().items():
            part.restore({name: state[f"{key}.{name}"] for name in part.state()})

    def _parts(self) -> dict[str, SavedComponent]:
        parts = (
            self._memory,
            self._lineage,
            self._ready,
            self._pool,
            self._strategy,
            self._sequence,
            self._guidance,
            self._restarts,
            self._probes,
        )
        return {type(part).__name__.lower(): part for part in parts}

    def _read_answers(self) -> None:
        """Judge the sparks told since the last volley, and let them become fireworks."""
        lineage, early = self._lineage, self._memory.early
        lineage.catch_up()
        unread, early = self._memory.read(), early[self._ledger.phase[early] == Phase.TOLD]
        if self._smoothed is not None:
            fireworks = np.setdiff1d(lineage.firework.values[unread], NO_FIREWORK)
            seen = [self._memory.rows(Phase.TOLD), self._pool.rows, unread, fireworks]
            self._smoothed.smooth(np.unique(np.concatenate(seen)))
        for start in range(0, len(unread), _READ_AT_ONCE):
            rows = unread[start : start + _READ_AT_ONCE]
            self._judge(rows[lineage.firework.values[rows] != NO_FIREWORK])
            self._pool.admit(rows, early if len(early) else rows)

    def _judge(self, sparks: Ints) -> None:
        """Compare sparks with their fireworks and with the front, for the amplitudes and the strategy."""
        pool, fireworks = self._pool, self._lineage.firework.values[sparks]
        scores, old_scores, edge = pool.scores(sparks), pool.scores(fireworks), pool.scores(pool.leaders)
        violation, old_violation = self._ledger.violation[sparks], self._ledger.violation[fireworks]
        self._lineage.inherit(sparks, dominates(scores, old_scores, violation, old_violation))
        self._strategy.reward(self._lineage.kind.values[sparks], -lag(scores, edge) * (violation == 0))

    def _safe_volley(self, size: int, asked: int, drawn: Floats) -> Sparks:
        """A volley from which the sparks that are likely to fail are gone."""
        sparks = self._volley(size, asked, drawn)
        if not self._ledger.counts[Phase.FAILED] or "hazards" in self._settings.without:
            return sparks
        failures = FailureModel(self._ledger, self._memory.rows(Phase.FAILED), self._memory.rows(Phase.TOLD))
        safe: list[Sparks] = []
        for _ in range(REDRAWS if failures.known else 0):
            safe.append(sparks.take(failures.passes(sparks.points, self._rng)))
            missing = size - sum(len(part.points) for part in safe)
            if missing <= 0:
                break
            sparks = self._volley(min(3 * missing, MOST_VOLLEY), asked, drawn)
        return Sparks.join([*safe, sparks]).take(slice(size))

    def _volley(self, size: int, asked: int, drawn: Floats) -> Sparks:
        ledger, rng = self._ledger, self._rng
        told, pending = ledger.counts[Phase.TOLD], ledger.rows_in(Phase.PENDING)
        starting = told < START + ledger.space.dims
        if not len(self._pool.elites) or (starting and not ledger.added[self._pool.rows].any()):
            return random_sparks(self._sequence.draw(size, rng))
        least_random = max(0.5 * starting, min(1 - told / (asked + len(pending)), MOST_RANDOM))
        shares = self._strategy.shares(len(self._pool.scouts), least_random)
        kinds = rng.choice(len(Kind), size, p=shares / shares.sum())
        aimed = kinds[kinds != Kind.RANDOM]
        parts = [random_sparks(self._sequence.draw(size - len(aimed), rng))]
        if len(aimed):
            awaited = np.vstack([ledger.unit[pending[-_MOST_AWAITED:]], drawn])
            volley = Volley(self._pool, self._lineage, self._memory, awaited, self._settings, rng)
            parts.append(volley.aim(aimed))
        return Sparks.join(parts).take(rng.permutation(size))
