"""What each design inherits from its firework: an amplitude, and the lengths of hops that won."""

import numpy as np

from ...arrays import Bools, Ints
from ...state.column import Column
from ...state.ledger import Ledger
from .component import SavedComponent, within
from .strategy import Kind

FIRST_AMPLITUDE, LEAST_AMPLITUDE, MOST_AMPLITUDE = 0.1, 1e-7, 0.3
"""As shares of each variable's range."""
GROWTH, REDUCTION = 1.3, 0.9
"""The paper's C_A and C_R."""
LEAP, LEAPS_KEPT = 0.01, 30
"""The lengths of this many winning hops, each longer than LEAP, are kept for other hops to try."""

NO_FIREWORK = -1


class Lineage(SavedComponent):
    """For each row: its `firework`, its `kind` of spark and its own `amplitude`."""

    saved = ("firework", "kind", "amplitude", "leaps")

    def __init__(self, ledger: Ledger) -> None:
        self.ledger = ledger
        self.firework, self.kind = Column(NO_FIREWORK, np.int64), Column(Kind.RANDOM, np.int8)
        self.amplitude, self.leaps = Column(FIRST_AMPLITUDE), np.empty(0)

    def is_sound(self) -> bool:
        fireworks = self.firework.values
        return (
            len(fireworks) == len(self.kind.values) <= len(self.ledger)
            and len(self.amplitude.values) <= len(self.ledger)
            and self.are_told(fireworks[fireworks != NO_FIREWORK])
            and within(self.kind.values, 0, len(Kind) - 1)
            and within(self.amplitude.values, 0, MOST_AMPLITUDE)
            and within(self.leaps, 0, 1)
        )

    def catch_up(self) -> None:
        """Give the rows that the search did not propose no firework."""
        for column in (self.firework, self.kind, self.amplitude):
            column.grow(len(self.ledger))

    def expect(self, fireworks: Ints, kinds: Ints) -> None:
        """The ledger's next rows are these sparks."""
        self.catch_up()
        self.firework.extend(fireworks)
        self.kind.extend(kinds)

    def inherit(self, rows: Ints, won: Bools) -> None:
        """These sparks were told. Those that `won` dominate their fireworks."""
        fireworks, kinds = self.firework.values[rows], self.kind.values[rows]
        amplitude = self.amplitude.values
        steps = np.abs(self.ledger.unit[rows] - self.ledger.unit[fireworks])[:, ~self.ledger.space.choice]
        step, old = np.sqrt((steps**2).sum(1) / self.ledger.space.dims), amplitude[fireworks]
        # A winner's amplitude moves towards the step that won.
        grown = GROWTH * np.sqrt(old * np.maximum(step, old / 10))
        amplitude[rows] = np.where(won, grown, step.clip(old / 2, old)).clip(LEAST_AMPLITUDE, MOST_AMPLITUDE)
        missed = fireworks[~won & ((kinds == Kind.EXPLOSION) | (kinds == Kind.SCOUT))]
        np.multiply.at(amplitude, missed, REDUCTION)
        amplitude[missed] = np.maximum(amplitude[missed], LEAST_AMPLITUDE)
        hopped = steps[won & (kinds == Kind.HOP)].max(1, initial=0)
        self.leaps = np.concatenate([self.leaps, hopped[hopped > LEAP]])[-LEAPS_KEPT:]
