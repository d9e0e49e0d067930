"""The bounded part of the history that the search consults."""

import numpy as np

from ...arrays import Ints, union
from ...state.column import Column
from ...state.ledger import Ledger
from ...state.transitions import Phase
from .component import SavedComponent, within

FIRST_ANSWERS, LATEST_ANSWERS = 300, 3000
"""The first answers show the whole box, and the latest show the places where the search now works."""


class Memory(SavedComponent):
    """Answered rows: the `early` and the `recent` ones, and those told but still `unread` by the search."""

    saved = ("early", "recent", "unread")

    def __init__(self, ledger: Ledger) -> None:
        self.ledger = ledger
        self.early = self.recent = np.empty(0, np.int64)
        self.unread = Column(0, np.int64)

    def is_sound(self) -> bool:
        known = within(np.concatenate([self.early, self.recent]), 0, len(self.ledger) - 1)
        return known and self.are_told(self.unread.values)

    def note(self, rows: Ints) -> None:
        phases = self.ledger.phase[rows]
        answered = told = rows[phases == int(Phase.TOLD)]
        if len(told) < len(rows):
            retried = rows[phases == Phase.PENDING]  # their failures are forgotten
            if len(retried):
                self.early, self.recent = (old[~np.isin(old, retried)] for old in (self.early, self.recent))
            answered = rows[(phases == Phase.TOLD) | (phases == Phase.FAILED)]
        if len(self.early) < FIRST_ANSWERS:
            self.early = np.concatenate([self.early, answered])[:FIRST_ANSWERS]
        self.recent = np.concatenate([self.recent, answered])[-LATEST_ANSWERS:]
        self.unread.extend(told)

    def read(self) -> Ints:
        rows, self.unread = self.unread.values, Column(0, np.int64)
        return rows

    def rows(self, phase: Phase) -> Ints:
        rows = union(self.early, self.recent)
        return np.asarray(rows[self.ledger.phase[rows] == phase])
