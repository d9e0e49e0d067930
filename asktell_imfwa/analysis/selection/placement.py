"""Places a few designs so that they stand for many, among the variables and along the front at once.

Each of the two spaces is divided into cells. The designs are placed so that the mean squared distance from
a cell to its nearest design is small, summed over both spaces.
"""

import numpy as np

from ...arrays import Floats, Ints
from ...geometry.neighbours import farthest_points

FRONT_WEIGHT = 1 / 12
"""How much covering the front counts against covering the sets."""
COVER = 6
"""Each space is divided into this many cells of even size for each design that is placed."""
ROUNDS, OVERSHOOT = 36, 1.3
"""Designs aim past their centroids by this share at first, or they would stick at the nearest candidate."""
JUMPING = 0.02
"""The share of the designs that may jump in one round. The last third of the rounds lets them settle."""

_PAIRS_IN_CACHE = 60_000


def place(points: Floats, scaled: Floats, size: int, pinned: Ints) -> Ints:
    """The positions of `size` of the designs with these `points` and `scaled` costs; `pinned` are among them.

    Farthest-point sampling gives every piece of every set a design. Lloyd's rounds then even out the gaps.
    They cannot carry a design from one piece to another, so the least useful ones jump (Fritzke, 1997).
    """
    covers = []
    for coordinates, weight in ((points, 1.0), (scaled, FRONT_WEIGHT)):
        spacing = farthest_points(coordinates, size, pinned)[1]
        if spacing > 1e-9:
            centred = coordinates - coordinates.mean(0)
            covers.append(_Cover(centred * np.sqrt(weight) / spacing, COVER * size, pinned))
    if not covers:
        return farthest_points(points, size, pinned)[0]
    chosen = farthest_points(np.hstack([cover.coordinates for cover in covers]), size, pinned)[0]
    candidates = np.hstack([_as_targets(cover.coordinates) for cover in covers])
    for done in range(ROUNDS):
        shares = [_Shares(cover, chosen) for cover in covers]
        pulls = np.hstack([share.pulls(OVERSHOOT * (1 - done / ROUNDS)) for share in shares])
        moved = _least_products(pulls, candidates)[0]
        if done < 2 * ROUNDS / 3:
            jumpers, landings = _jumps(shares, len(pinned))
            moved[jumpers] = landings
        moved[: len(pinned)] = pinned
        stays = np.isin(moved, chosen) | (np.bincount(moved)[moved] > 1)
        chosen = np.where(stays, chosen, moved)
    return chosen


class _Cover:
    """What there is to cover in one space, however unevenly the search sampled it: cells with weights."""

    def __init__(self, coordinates: Floats, n_cells: int, first: Ints) -> None:
        self.coordinates = coordinates
        if len(coordinates) > n_cells:
            seeds = farthest_points(coordinates, n_cells, first)[0]
            owners = _least_products(_as_queries(coordinates), _as_targets(coordinates[seeds]))[0]
        else:
            owners = np.unique(coordinates, axis=0, return_inverse=True)[1].ravel()
        _, self.members, owners, counts = np.unique(owners, True, True, True)
        self.cells = _sums(owners, coordinates, len(counts)) / counts[:, None]
        # Cells that are emptier than most are the fringe of a set, and count for less.
        weights = np.minimum(counts, np.quantile(counts, 0.75))
        self.weights = weights / weights.sum()


class _Shares:
    """The cells of one space, shared out among the chosen designs.

    Attributes:
        errors: For each design, the weighted squared distances of its cells.
        utilities: How much the sum of the errors would grow without it.
    """

    def __init__(self, cover: _Cover, chosen: Ints) -> None:
        self._cover, self._centres = cover, cover.coordinates[chosen]
        self._owners, next_best = _least_products(_as_queries(cover.cells), _as_targets(self._centres), 2)
        self._misses, without = (
            cover.weights * ((cover.cells - self._centres[owners]) ** 2).sum(1)
            for owners in (self._owners, next_best)
        )
        self.errors = np.bincount(self._owners, self._misses, len(chosen))
        self.utilities = np.bincount(self._owners, without, len(chosen)) - self.errors

    def pulls(self, overshoot: float) -> Floats:
        """For each design, the query for the centroid of its cells, times their weight."""
        n, weights = len(self._centres), self._cover.weights
        mass = np.bincount(self._owners, weights, n)[:, None] + 1e-12
        offsets = weights[:, None] * (self._cover.cells - self._centres[self._owners])
        return mass * _as_queries(self._centres + (1 + overshoot) * _sums(self._owners, offsets, n) / mass)

    def worst_served(self, design: int) -> int:
        """A candidate in the cell that adds most to a design's error."""
        return int(self._cover.members[np.where(self._owners == design, self._misses, -1).argmax()])


def _jumps(shares: list[_Shares], n_pinned: int) -> tuple[Ints, list[int]]:
    """The designs that would be missed least, and for each a candidate beside a design that needs help."""
    errors, utilities = np.array([s.errors for s in shares]), np.sum([s.utilities for s in shares], 0)
    utilities[:n_pinned] = np.inf
    most = int(np.ceil(JUMPING * len(utilities)))
    idle, busy = np.argsort(utilities, kind="stable")[:most], np.argsort(-errors.sum(0), kind="stable")[:most]
    # A second design takes about half of the error away.
    pays = utilities[idle] < errors.sum(0)[busy] / 2
    return idle[pays], [shares[errors[:, i].argmax()].worst_served(i) for i in busy[pays].tolist()]


def _as_queries(points: Floats) -> Floats:
    """A query times a target is their squared distance, but for a constant of the query."""
    return np.column_stack([-2 * points, np.ones(len(points))])


def _as_targets(points: Floats) -> Floats:
    return np.column_stack([points, (points**2).sum(1)])


def _least_products(queries: Floats, targets: Floats, k: int = 1) -> Ints:
    """(k, n) for each query, the targets with the least products."""
    found, step = np.empty((k, len(queries)), np.int64), _PAIRS_IN_CACHE // len(targets) + 1
    columns = np.ascontiguousarray(targets.T)
    for start in range(0, len(queries), step):
        products = queries[start : start + step] @ columns
        for row in found[:, start : start + step]:
            row[:] = products.argmin(1)
            products[np.arange(len(row)), row] = np.inf
    return found


def _sums(owners: Ints, values: Floats, n: int) -> Floats:
    return np.column_stack([np.bincount(owners, column, n) for column in values.T])
