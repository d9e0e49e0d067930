"""The search with a `Fidelity`: a whole search at each level, and a rule that shares the cost."""

from collections.abc import Iterator
from typing import Any, ClassVar

import numpy as np

from ...arrays import Floats, Ints
from ...settings import ExtendedSettings
from ...state.deduplicate import designs_at
from ...state.ledger import Ledger
from ...state.tiers import Tiers
from .saved import Saved
from .scheduler import Scheduler


class LevelSearch(Saved):
    revision: ClassVar[int] = Scheduler.revision

    def __init__(
        self, settings: ExtendedSettings, ledger: Ledger, archive_size: int, rng: np.random.Generator
    ) -> None:
        self.ledger, self._rng, self._tiers = ledger, rng, Tiers(ledger)
        self._searches = [Scheduler(settings, tier, archive_size, rng) for tier in self._tiers.ledgers]

    @property
    def batch_size(self) -> int:
        return self._searches[-1].batch_size

    def propose(self, n: int) -> Floats:
        self._tiers.follow(np.empty(0, np.int64))
        tier = self._tiers.ledgers[-1]
        n = int(
            min(
                n, self.ledger.funds // self.ledger.ladder.prices[-1] if self.ledger.budget is not None else n
            )
        )
        return designs_at(self._searches[-1].propose(tier.room(n)), tier, self._rng)

    def observe(self, rows: Ints) -> None:
        for search, own in zip(self._searches, self._tiers.follow(rows), strict=True):
            if len(own):
                search.observe(own)

    def archive(self) -> None:
        return None

    def _held(self) -> Iterator[tuple[str, Any]]:
        yield from ((f"level{level}", search) for level, search in enumerate(self._searches))
        yield from super()._held()
