"""Distances, nearest neighbours, and subsets that are spread evenly."""

from functools import cached_property
from itertools import cycle
from typing import Any

import numpy as np
from scipy.sparse.csgraph import minimum_spanning_tree
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from ..arrays import Floats, Ints


def squared_distances(a: Floats, b: Floats) -> Floats:
    """Between all of (..., n, E) and all of (..., k, E) points. Quick, but it blurs distances below 1e-7."""
    squares = -2 * a @ b.swapaxes(-1, -2)
    squares += np.einsum("...e,...e->...", a, a)[..., :, None]
    squares += np.einsum("...e,...e->...", b, b)[..., None, :]
    return np.asarray(np.abs(squares, out=squares))


class Neighbours:
    """Finds the nearest of some points."""

    def __init__(self, points: Floats) -> None:
        self.points = points

    def nearest(self, queries: Floats, k: int = 1) -> tuple[Floats, Ints]:
        """The distances and positions (n, k) of each query's nearest points, nearest first; k is capped."""
        k = min(k, len(self.points))
        if not self.points.size:
            return np.zeros((len(queries), k)), np.tile(np.arange(k), (len(queries), 1))
        gaps, positions = self._tree.query(queries, k)
        return gaps.reshape(len(queries), k), positions.reshape(len(queries), k)

    def within(self, centre: Floats, radius: float) -> Ints:
        """The positions of the points in a ball."""
        return np.array(self._tree.query_ball_point(centre, radius), np.int64)

    @cached_property
    def _tree(self) -> Any:
        return KDTree(self.points, balanced_tree=False, compact_nodes=False)


def thin(points: Floats, badness: Floats, keep: int) -> Ints:
    """The positions of `keep` points, left after dropping the worse of each closest pair."""
    alive = np.arange(len(points))
    if len(points) > keep:
        # Equal points would otherwise go one in each round.
        order = np.lexsort([-alive, badness, *points.T])
        repeats = order[1:][(np.diff(points[order], axis=0) == 0).all(1)]
        alive = np.delete(alive, repeats[np.argsort(-badness[repeats], kind="stable")[: len(points) - keep]])
    while (excess := len(alive) - keep) > 0:
        left = points.take(alive, 0)
        gaps, near = Neighbours(left).nearest(left, 2)
        own = np.arange(len(alive))
        partner = np.where(near[:, 0] == own, near[:, 1], near[:, 0])
        mine, theirs = badness[alive], badness[alive[partner]]
        loses = (mine > theirs) | ((mine == theirs) & (own < partner))
        # Gaps change as points go, so a round takes only losers whose partners stay.
        crowded = gaps[:, 1] <= np.sort(gaps[:, 1])[: 2 * excess + 1][-1]
        losers = np.flatnonzero(loses & crowded & ~loses[partner])
        if not len(losers):
            losers = np.array([gaps[:, 1].argmin()])
        alive = np.delete(alive, losers[np.argsort(gaps[losers, 1], kind="stable")[:excess]])
    return alive


def thin_by_grid(points: Floats, badness: Floats, most: int) -> Ints:
    """The positions of at most `most` points of the unit cube: the best of each cell of a coarse enough grid.

    Rougher than `thin`, but quick for any number of points and variables.
    """
    if len(points) <= most:
        return np.arange(len(points))
    order = np.argsort(badness, kind="stable")
    primes = 1_000_003 ** np.arange(1, points.shape[1] + 1, dtype=np.uint64)
    # With many variables, one step in the cells' size can join thousands of them into one. So the grid
    # grows coarser by one axis at a time, and the last step removes only as many points as it must.
    cells = np.full(points.shape[1], 1e-5)
    places = np.empty(points.shape, np.uint64)
    for axis, column in enumerate(points.T):  # one at a time, since a long history peaks in memory here
        places[:, axis] = column[order] / cells[axis]
    keys = places @ primes
    alive = np.sort(np.unique(keys, return_index=True)[1])
    for axis in cycle(range(points.shape[1])) if points.shape[1] else ():
        cells[axis] *= 1.3 ** (1 if cells[axis] > 1e-3 else 4)
        coarser = (points[order[alive], axis] / cells[axis]).astype(np.uint64)
        keys[alive] += (coarser - places[alive, axis]) * primes[axis]
        places[alive, axis] = coarser
        best = np.sort(np.unique(keys[alive], return_index=True)[1])
        if len(best) <= most:
            alive = np.concatenate([alive[best], np.delete(alive, best)])
            break
        alive = alive[best]
    return np.sort(order[alive[:most]])


def farthest_points(points: Floats, n: int, first: Ints) -> tuple[Ints, float]:
    """Up to `n` positions: `first`, then always the point farthest from those taken. Also the gap left."""
    columns = np.ascontiguousarray(points.T)
    squares = np.full(len(points), np.inf)
    taken: list[int] = []
    while len(taken) < min(n, len(points)):
        taken.append(int(first[len(taken)] if len(taken) < len(first) else squares.argmax()))
        gap = columns - columns[:, taken[-1], None]
        np.minimum(squares, np.einsum("ij,ij->j", gap, gap), out=squares)
        squares[taken[-1]] = -1
    return np.array(taken, np.int64), float(np.sqrt(squares.max(initial=0)))


def spanning_tree(points: Floats) -> Ints:
    """The (n - 1, 2) links of a shortest tree through the points."""
    # scipy takes a length of 0 for no link, and adding the same to all lengths changes no choice.
    return np.column_stack(minimum_spanning_tree(np.triu(cdist(points, points) + 1, 1)).nonzero()).astype(
        np.int64
    )
