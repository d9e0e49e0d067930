"""A ledger for each level of a `Fidelity`, so that nothing takes one level's values for another's."""

import numpy as np

from ..arrays import Ints
from .column import Column
from .ledger import Ledger


class Tiers:
    """Copies of the rows of a `whole` ledger, sorted by level. Each of `ledgers` knows the one below."""

    def __init__(self, whole: Ledger) -> None:
        self.whole, self._places = whole, Column(0, np.int64)
        self.ledgers: list[Ledger] = []
        for level in range(whole.ladder.last + 1):
            ledger = Ledger(whole.problem, level)
            ledger.below = self.ledgers[-1] if level else None
            ledger.allows_repeats = whole.allows_repeats
            if whole.baseline is not None:
                ledger.baseline = whole.baseline.copy()
                ledger.baseline[whole.ladder.column] = level
            self.ledgers.append(ledger)
        self.ledgers[-1].space = whole.space
        self.follow(np.arange(len(whole)))

    def follow(self, changed: Ints) -> list[Ints]:
        """Take over all new rows, and what has become of some. Gives the latter's rows in each ledger."""
        whole, new = self.whole, np.arange(len(self._places.values), len(self.whole))
        self._places.grow(len(whole))
        found = []
        for level, ledger in enumerate(self.ledgers):
            rows = new[whole.ladder.of(whole.x[new]) == level]
            self._places.values[rows] = ledger.append(whole.x[rows], whole.added[rows], whole.ids[rows])
            rows = changed[whole.ladder.of(whole.x[changed]) == level]
            found.append(self._places.values[rows])
            ledger.copy_answers(found[-1], whole, rows)
        return found
