"""The search with a `Fidelity`: a whole search at each level, and a rule that shares the cost out among them.

The cheapest level's search is the usual one, and finds its sets. Each dearer level's surrogate leans on the
level below (models/cokriging.py), and its first emitters confirm what was found there
(emitters/promotion.py).

An error falls as a power of what is spent on it. So a spark gains most for its cost at the level whose error
is greatest for the cost that it has had, and that level gets it. A cheap level's error is how far its
surrogate still misses its own answers. It counts only as far as the level above bears that level out.
"""

import logging
from collections.abc import Iterator
from functools import partial
from itertools import pairwise
from typing import Any, ClassVar

import numpy as np

from ...analysis.influence import Influence
from ...arrays import Floats, Ints
from ...models.cokriging import CoSurrogate
from ...models.gaussian_process import FitError
from ...models.sample import Sample
from ...models.surrogate import Surrogate
from ...settings import ExtendedSettings
from ...state.deduplicate import designs_at
from ...state.ledger import Ledger
from ...state.tiers import Tiers
from ...state.transitions import Phase
from . import constants as c
from .saved import Saved, within
from .scheduler import Scheduler

logger = logging.getLogger(__name__)


class LevelSearch(Saved):
    """It keeps the `worth` of each cheap level, which is its due cost over that of the last level, and how
    many `answers` each level had when those were judged.
    """

    revision: ClassVar[int] = Scheduler.revision
    saved = ("worth", "answers")

    def __init__(
        self, settings: ExtendedSettings, ledger: Ledger, archive_size: int, rng: np.random.Generator
    ) -> None:
        self.ledger, self._rng, self._tiers, self._noisy = ledger, rng, Tiers(ledger), settings.noisy
        self._new_search = partial(Scheduler, settings, archive_size=archive_size, rng=rng)
        self._searches = list(map(self._new_search, self._tiers.ledgers))
        self._share_tunings()
        self.worth = np.full(ledger.ladder.last, c.FIRST_WORTH)
        self.answers = np.zeros(len(self._searches), np.int64)

    @property
    def batch_size(self) -> int:
        return max(search.batch_size for search in self._searches)

    def propose(self, n: int) -> Floats:
        self._tiers.follow(np.empty(0, np.int64))
        if n:
            self._judge_levels()
        designs = [self.ledger.x[:0]]
        # The dearest come first, since they take longest.
        for level, wanted in reversed(list(enumerate(self._shares(n)))):
            if wanted:
                tier = self._tiers.ledgers[level]
                designs.append(designs_at(self._searches[level].propose(wanted), tier, self._rng))
                if len(designs[-1]) < wanted:  # it would wait for the sparks that had no room
                    self._searches[level] = self._new_search(tier)
                    self._searches[level].observe(np.flatnonzero(tier.phase != Phase.PENDING))
                    self._share_tunings()
        return np.vstack(designs)

    def observe(self, rows: Ints) -> None:
        for search, own in zip(self._searches, self._tiers.follow(rows), strict=True):
            if len(own):
                search.observe(own)

    def archive(self) -> None:
        return None

    def is_sound(self) -> bool:
        return within(self.worth, 0, c.WORTH[1])

    def _share_tunings(self) -> None:
        for below, above in pairwise(self._searches):
            above.tuning.below = below.tuning

    def _shares(self, n: int) -> list[int]:
        """How many of `n` sparks each level gets. They are fewer if the budget or the space runs out."""
        prices, funds, tiers = self.ledger.ladder.prices, self.ledger.funds, self._tiers.ledgers
        # However little a level costs, its surrogate can take only so many evaluations.
        per_spark = np.minimum(np.divide(prices[-1], prices[:-1]), c.MOST_PER_SPARK)
        dues = [*(self.worth * per_spark / len(per_spark)).tolist(), 1]
        # Before a level can be judged it needs a surrogate. All of those together may cost two exact sparks.
        firsts = [*(2 * np.minimum(c.START, per_spark / len(per_spark))).tolist(), 0]
        # Added cheap evaluations have taught as much as new ones would. Added exact ones leave no debt.
        before = [*(len(tier) - tier.counts[Phase.CANCELLED] for tier in tiers[:-1]), self.ledger.charged[-1]]
        had, ends = list(before), [count + tier.room(n) for count, tier in zip(before, tiers, strict=True)]
        for _ in range(n):
            if funds < prices[-1] or had[-1] == ends[-1]:
                break
            # A cheap answer is of use only if an exact one can follow, so the last spark is exact.
            levels = [
                k for k in range(len(tiers) - 1) if had[k] < ends[k] and prices[k] <= funds - prices[-1]
            ]
            if funds >= 2 * prices[-1] or not (levels := [k for k in levels if self.worth[k] >= c.WORTH[0]]):
                levels.append(len(tiers) - 1)
            starting = (k for k in levels if had[k] < firsts[k])
            level = next(starting, max(levels, key=lambda k: dues[k] / (had[k] + 1)))
            had[level], funds = had[level] + 1, funds - prices[level]
        return [now - then for now, then in zip(had, before, strict=True)]

    def _judge_levels(self) -> None:
        """Anew, once a level's answers have grown."""
        tiers = self._tiers.ledgers
        answers = np.array([tier.counts[Phase.TOLD] + tier.counts[Phase.FAILED] for tier in tiers])
        if not (answers > c.REFIT * self.answers).any() or not answers[1:].any():
            return
        self.answers = answers
        sample = Sample.of(tiers[-1], self._noisy).most_telling(c.MOST_MODELLED)
        try:
            surrogate = self._searches[-1].tuning.surrogate(sample)
        except FitError as error:
            logger.warning("no surrogate could be fitted, so the levels keep their shares: %s", error)
            return
        self.worth, trust = np.where(answers[:-1] * answers[1:], c.WORTH[0], c.FIRST_WORTH), 1.0
        while isinstance(surrogate, CoSurrogate):
            trust, surrogate = trust * surrogate.trust, surrogate.below
            self.worth[surrogate.sample.space.level] = _error(surrogate) * trust**c.TRUST_POWER

    def _held(self) -> Iterator[tuple[str, Any]]:
        yield from ((f"level{level}", search) for level, search in enumerate(self._searches))
        yield from super()._held()


def _error(surrogate: Surrogate) -> float:
    """A surrogate's mean miss, over the error that is left at the last level for want of designs."""
    misses = np.fmin(Influence(surrogate).misses.max(1), c.PROMISING)
    return float(np.clip(misses.mean() / c.GAP, *c.WORTH))
