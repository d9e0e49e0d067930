"""From the points that a search proposes to designs: none breaks a rule, and none repeats by accident."""

from collections.abc import Iterator
from itertools import chain

import numpy as np

from ..arrays import Floats, Ints
from .ledger import Ledger
from .space import Space

# A repeated design is moved by ever wider steps, as shares of each range, until it is new.
_STEPS = np.repeat([1e-3, 3e-3, 0.03, 0.1, 0.3, 1.0], 6)[:, None]
# Many ways lead into one corner of the rules, and they end within this distance in the cube.
_SAME_POINT = 1e-8
_AT_ONCE, _LAST_TRIES = 16, 4096


def designs_at(points: Floats, ledger: Ledger, rng: np.random.Generator) -> Floats:
    """The designs to ask for `points` of the unit cube.

    Where the ledger allows repeats, a point that is exactly a row of `ledger.unit` gives that row's design
    again. The others give new designs while the space has any, and then the nearest known ones.
    """
    if not ledger.allows_repeats:
        return fresh_designs(points, ledger, rng)
    rows = _rows_at(points, ledger)
    x = np.empty((len(points), ledger.problem.n_variables))
    x[rows >= 0] = ledger.x[rows[rows >= 0]]
    others = np.flatnonzero(rows < 0)
    fresh = fresh_designs(points[others[: ledger.designs_left(len(points))]], ledger, rng)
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


def fresh_designs(points: Floats, ledger: Ledger, rng: np.random.Generator) -> Floats:
    """The designs at `points` of the unit cube, each moved if need be.

    The space must have room for all. There are fewer only if rules leave a few designs that cannot be listed.
    """
    space = ledger.space
    points = space.settle(points) if space.restricted else points
    if not (allowed := space.allows(points)).all():
        points = space.snap(points)
        allowed = space.allows(points)
    x = space.to_asked(points)
    if not space.restricted and ledger.are_new(x):
        return x
    taken = _Taken(ledger, len(points))
    refused = []
    for i, design in enumerate(x):
        if allowed[i] and design not in taken:
            taken.add(design)
        else:
            refused.append(i)
    for done, (i, nearby) in enumerate(zip(refused, _nearby(points[refused], space, rng), strict=True)):
        other = next((other for other in chain(nearby, _anywhere(space, rng)) if other not in taken), None)
        if other is None:
            space.exhausted = True
            return np.delete(x, refused[done:], 0)
        x[i] = other
        taken.add(other)
    return x


class _Taken:
    """The designs of the ledger and of the batch so far."""

    def __init__(self, ledger: Ledger, n: int) -> None:
        self._ledger, self._space = ledger, ledger.space
        self._batch: set[bytes] = set()
        self._rounds = bool(ledger.problem.rules) and not ledger.space.discrete.all()
        if self._rounds:
            self._n = len(ledger)
            self._points = np.vstack([ledger.unit, np.empty((n, ledger.space.dims))])

    def __contains__(self, design: Floats) -> bool:
        if design in self._ledger or design.tobytes() in self._batch:
            return True
        if not self._rounds:
            return False
        points, point = self._points[: self._n], self._space.to_unit(design[None])[0]
        near = points[abs(points[:, -1] - point[-1]) < _SAME_POINT]
        return bool(len(near) and (abs(near - point) < _SAME_POINT).all(1).any())

    def add(self, design: Floats) -> None:
        self._batch.add(design.tobytes())
        if self._rounds:
            self._points[self._n] = self._space.to_unit(design[None])[0]
            self._n += 1


def _nearby(points: Floats, space: Space, rng: np.random.Generator) -> Iterator[Floats]:
    """For each point, allowed designs ever further from it."""
    for start in range(0, len(points), _AT_ONCE):
        some = points[start : start + _AT_ONCE, None]
        moved = np.abs(some + _STEPS * rng.normal(size=(len(some), len(_STEPS), space.dims)))
        moved = np.abs((moved + 1) % 2 - 1)  # mirrored back into the cube
        moved = space.snap(moved) if space.restricted else moved
        for around, allowed in zip(moved, space.allows(moved), strict=True):
            yield space.to_asked(around[allowed])


def _anywhere(space: Space, rng: np.random.Generator) -> Iterator[Floats]:
    """Only a nearly exhausted space gets here."""

    def drawn(n: int) -> Floats:
        points = space.spread_out(rng.random((n, space.dims)))
        return space.to_asked(points[space.allows(points)])

    if space.restricted:
        yield from drawn(len(_STEPS))
    yield from space.designs_from(int(rng.integers(min(space.n_combinations, 2**62))))
    yield from drawn(_LAST_TRIES)
