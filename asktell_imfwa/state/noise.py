"""Notices that a study which takes its values as exact has clearly different readings of one design."""

import logging
from collections.abc import Container

import numpy as np

from ..arrays import Ints
from .ledger import Ledger
from .transitions import Phase

# Two readings differ clearly if six printed digits cannot explain it, and it matters beside the spread of all
# values. That spread is the interquartile range, which a diverged run does not inflate.
_ROUNDING, _SHARE_OF_SPREAD = 1e-5, 0.01

logger = logging.getLogger(__name__)


def contradiction(ledger: Ledger, ignored: Container[int] = ()) -> list[int] | None:
    """The rows of two readings of one design that differ clearly, if there are any besides those ignored."""
    spread = None
    for first, later in ledger.repeats.items():
        rows = [row for row in (first, *later) if ledger.phase[row] == Phase.TOLD and row not in ignored]
        if len(rows) < 2:
            continue
        if spread is None:
            quartiles = np.quantile(ledger.outputs[ledger.phase == Phase.TOLD], [0.25, 0.75], axis=0)
            spread = quartiles[1] - quartiles[0]
        readings = ledger.outputs[rows]
        negligible = np.maximum(_ROUNDING * abs(readings).max(0), _SHARE_OF_SPREAD * spread)
        differs = (abs(readings - readings[0]) > negligible).any(1)
        if differs.any():
            return [rows[0], rows[differs.argmax()]]
    return None


def is_noisy(ledger: Ledger) -> bool:
    """Whether the readings scatter, as the user has said or as they show themselves."""
    return ledger.allows_repeats or contradiction(ledger) is not None


def mention_noise(ledger: Ledger, rows: Ints) -> None:
    """Say so if these newly told rows are the first to contradict another reading."""
    if ledger.allows_repeats or not ledger.repeats:
        return
    if all(len(ledger.rows_at(design)) == 1 for design in ledger.x[rows]):
        return
    if (found := contradiction(ledger)) and not contradiction(ledger, ignored=set(rows.tolist())):
        logger.warning(
            "sparks %d and %d are one design, but were told %s and %s. The result now holds estimates with "
            "their errors. If one value is wrong, withdraw it; if the simulator's values scatter, "
            "set noisy=True (noisy = true in study.toml), so that the search allows for it too",
            *ledger.ids[found],
            *ledger.outputs[found].tolist(),
        )
