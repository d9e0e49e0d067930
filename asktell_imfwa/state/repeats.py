"""Designs with several readings: a noisy study asks for them, and an exact one should have none."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

import numpy as np

from ..arrays import Floats, Ints
from .deduplicate import fresh_designs
from .ledger import Ledger
from .transitions import Phase

# Two readings differ clearly if six printed digits cannot explain it, and it matters beside the other values.
_ROUNDING, _SHARE_OF_RANGE = 1e-5, 0.01

_is_replaying = ContextVar("is_replaying", default=False)
logger = logging.getLogger(__name__)


def designs_with_repeats(points: Floats, ledger: Ledger, room: int, rng: np.random.Generator) -> Floats:
    """The designs at `points` of the unit cube, for a noisy study.

    A point that is exactly a row of `ledger.unit` gives that row's design again. The others give new designs
    while the space has `room` for them, and then the nearest known ones.
    """
    rows = _rows_at(points, ledger)
    x = np.empty((len(points), ledger.problem.n_variables))
    x[rows >= 0] = ledger.x[rows[rows >= 0]]
    others = np.flatnonzero(rows < 0)
    fresh = fresh_designs(points[others[:room]], ledger, rng)
    x[others[: len(fresh)]] = fresh
    if len(rest := others[len(fresh) :]):
        known = np.unique(np.vstack([ledger.x, fresh]), axis=0)
        known = known[ledger.problem.meets_rules(known)]
        places = ledger.space.to_unit(known)
        x[rest] = known[[np.square(places - point).sum(1).argmin() for point in points[rest]]]
    return x


def _rows_at(points: Floats, ledger: Ledger) -> Ints:
    """For each point, a row that stands exactly there, or -1."""
    alike = np.flatnonzero(np.isin(ledger.unit[:, :1], points[:, :1]).all(1))
    alike = alike[ledger.problem.meets_rules(ledger.x[alike])]  # `add` takes designs that may not be asked
    row_at = {(ledger.unit[row] + 0.0).tobytes(): row for row in alike[::-1].tolist()}
    return np.array([row_at.get(point.tobytes(), -1) for point in points + 0.0], np.int64)


@contextmanager
def replaying() -> Iterator[None]:
    """The calls inside were made before, and what there was to say about them has been said."""
    token = _is_replaying.set(True)
    try:
        yield
    finally:
        _is_replaying.reset(token)


def mention_noise(ledger: Ledger, rows: Ints) -> bool:
    """Whether these newly told rows clearly contradict an earlier reading. The first ever to do so say it."""
    found = _contradiction(ledger, rows.tolist(), ignored=set())
    if found and not _is_replaying.get():
        new = set(rows.tolist())
        earlier = [row for later in ledger.repeats.values() for row in later if row not in new]
        if not _contradiction(ledger, earlier, ignored=new):
            first, second = sorted(found)
            logger.warning(
                "sparks %d and %d are one design, but were told %s and %s. Each value is taken as exact; "
                "if the simulator's values scatter, set noisy=True (noisy = true in study.toml)",
                *ledger.ids[[first, second]],
                *ledger.outputs[[first, second]].tolist(),
            )
    return found is not None


def _contradiction(ledger: Ledger, rows: list[int], ignored: set[int]) -> tuple[int, int] | None:
    """One of `rows` and another reading of its design that differ clearly, if there are such."""
    extent = None
    for row in rows if ledger.repeats else ():
        twins = ledger.rows_at(ledger.x[row])
        twins = twins[(ledger.phase[twins] == Phase.TOLD) & (twins != row)]
        twin = next((int(twin) for twin in twins if twin not in ignored), None)
        if twin is None or ledger.phase[row] != Phase.TOLD:
            continue
        halves = ledger.outputs[[row, twin]] / 2  # so that no difference overflows
        if extent is None:
            extent = np.ptp(ledger.outputs[ledger.phase == Phase.TOLD] / 2, axis=0)
        if (
            np.ptp(halves, axis=0) > np.maximum(_ROUNDING * abs(halves).max(0), _SHARE_OF_RANGE * extent)
        ).any():
            return row, twin
    return None
