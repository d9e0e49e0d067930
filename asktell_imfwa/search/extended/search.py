"""The default search."""

from typing import ClassVar

import numpy as np

from ...arrays import Floats, Ints
from ...dominance import ranks
from ...ledger import Ledger
from ...phases import Phase
from ...settings import ExtendedSettings
from ..protocol import State


class ExtendedSearch:
    revision: ClassVar[int] = 0
    batch_size = 20

    def __init__(
        self, settings: ExtendedSettings, ledger: Ledger, archive_size: int, rng: np.random.Generator
    ) -> None:
        self._ledger, self._size, self._rng = ledger, archive_size, rng
        self._elite = np.empty(0, np.int64)

    def propose(self, n: int, budget_left: int | None) -> Floats:
        anywhere = self._rng.random((n, self._ledger.space.dims))
        if not len(self._elite):
            return anywhere
        step = self._rng.normal(size=anywhere.shape) * 10 ** self._rng.uniform(-2.5, 0, (n, 1))
        return np.clip(self._ledger.unit[self._rng.choice(self._elite, n)] + step, 0, 1)

    def observe(self, rows: Ints) -> None:
        rows = np.concatenate([self._elite, rows[self._ledger.phase[rows] == Phase.TOLD]])
        self._elite = rows[ranks(self._ledger.cost[rows], self._ledger.violation[rows]) == 0][-self._size :]

    def select(self) -> Ints:
        return self._elite

    def state(self) -> State:
        return {"elite": self._elite}

    def restore(self, state: State) -> None:
        self._elite = state["elite"]
