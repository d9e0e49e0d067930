"""Evaluated designs, and the package's sorting and special archive applied to many of them at once."""

from dataclasses import dataclass

import numpy as np

from asktell_imfwa.arrays import Floats
from asktell_imfwa.geometry.dominance import dominates, nondominated, ranks
from asktell_imfwa.search.paper.sorting import special_crowding_distance
from asktell_imfwa.search.paper.special_archive import distances, special_archive


@dataclass(frozen=True)
class Points:
    """Designs in the unit cube (..., n, D), and their objectives (..., n, M)."""

    unit: Floats
    cost: Floats

    def __getitem__(self, index):
        return Points(self.unit[index], self.cost[index])

    def __len__(self):
        return len(self.unit)

    def flat(self):
        return Points(*(array.reshape(-1, array.shape[-1]) for array in (self.unit, self.cost)))

    def front(self):
        return self[nondominated(self.cost)]


def designs(benchmark, unit):
    lower, upper = benchmark.problem.lower, benchmark.problem.upper
    return lower + unit * (upper - lower)


def evaluate(benchmark, unit):
    cost = benchmark.evaluate(designs(benchmark, unit.reshape(-1, unit.shape[-1])))
    return Points(unit, cost.reshape(*unit.shape[:-1], -1))


def join(*parts):
    return Points(np.concatenate([p.unit for p in parts], -2), np.concatenate([p.cost for p in parts], -2))


def choose(condition, yes, no):
    mask = condition[..., None]
    return Points(np.where(mask, yes.unit, no.unit), np.where(mask, yes.cost, no.cost))


def best(points, n):
    """The `n` of `points` that NSS puts first, in the order in which they were given."""
    return points[np.sort(_first(points[None], ranks(points.cost)[None], n)[0])]


def best_of_each(groups, n):
    """The first `n` by NSS of each of many small groups, the best first."""
    return groups[np.arange(len(groups))[:, None], _first(groups, ranks_within(groups, n), n)]


def ranks_within(groups, n):
    """Each point's front within its group. Fronts that follow every group's first `n` points count as one."""
    beats = dominates(groups.cost[:, :, None], groups.cost[:, None]).astype(np.float32)
    rank, left = np.zeros(beats.shape[:2], int), np.ones(beats.shape[:2], bool)
    while left.any() and (~left).sum(axis=1).min() < n:
        left = (left[:, None].astype(np.float32) @ beats)[:, 0] > 0
        rank += left
    return rank


def _first(groups, rank, n):
    """The positions of the first `n` of each group: by `rank`, then by special crowding distance."""
    n_groups, size = rank.shape
    last = np.sort(rank, axis=1)[:, min(n, size) - 1, None]
    front = (rank + size * np.arange(n_groups)[:, None]).ravel()
    members = np.argsort(front, kind="stable")
    members = members[(rank <= last).ravel()[members]]
    sizes, points, room = np.bincount(front)[front[members]], groups.flat(), np.zeros(rank.size)
    for k in np.unique(sizes):  # Fronts of one size make one array.
        rows = members[sizes == k].reshape(-1, k)
        room[rows] = special_crowding_distance(points.unit[rows], points.cost[rows])
    return np.lexsort((-room.reshape(rank.shape), rank))[:, :n]


def special_archives(benchmark, points, archive, settings):
    """The designs (n, N_A, D) in the special archive of each of `points`."""
    if settings.guidance == "none":
        return points.unit[:, None]
    by_space = []
    if settings.guidance != "objective":
        by_space.append(distances(designs(benchmark, archive.unit), designs(benchmark, points.unit)))
    if settings.guidance != "decision":
        by_space.append(distances(archive.cost, points.cost))
    return archive.unit[special_archive(by_space, settings.special_archive_size)]
