"""Places a few designs so that they stand for many, among the variables and along the front at once."""

import numpy as np

from ..arrays import Floats, Ints
from ..geometry.neighbours import Neighbours, farthest_points

FRONT_WEIGHT = 0.2
"""How much covering the front counts against covering the sets."""
COVER = 12
"""Each space is divided into this many cells of even size for each design that is placed."""
FULL = 0.5
"""A cell counts fully if it holds as many designs as this quantile of the cells. Emptier ones are fringe."""
ROUNDS, OVERSHOOT = 25, 1.2
"""Designs aim past their centroids by this share at first, or they would stick at the nearest candidate."""
OPTIONS = 24
"""The nearest candidates among which a design may move in one round."""

_FEW = 1000


def place(points: Floats, scaled: Floats, size: int, pinned: Ints) -> Ints:
    """The positions of `size` of the designs with these `points` and `scaled` costs; `pinned` are among them.

    Farthest-point sampling gives every piece of every set a design. Lloyd's rounds then even out the gaps.
    """
    few, spaces = len(points) < _FEW, []
    for coordinates, weight in ((points, 1.0), (scaled, FRONT_WEIGHT)):
        spacing = farthest_points(coordinates, size, pinned)[1]
        if spacing > 1e-9:
            spaces.append(_Cover(coordinates * np.sqrt(weight) / spacing, COVER * size, pinned, few))
    if not spaces:
        return farthest_points(points, size, pinned)[0]
    joint = np.hstack([space.coordinates for space in spaces])
    chosen = farthest_points(joint, size, pinned)[0]
    candidates = Neighbours(joint, quick_start=few)
    for done in range(ROUNDS):
        overshoot = OVERSHOOT * (1 - done / ROUNDS)
        aims, masses = zip(*(space.pull(chosen, overshoot) for space in spaces), strict=True)
        options = np.column_stack([chosen, candidates.nearest(np.hstack(aims), OPTIONS)[1]])
        loss = np.zeros(options.shape)
        for space, aim, mass in zip(spaces, aims, masses, strict=True):
            loss += mass[:, None] * ((space.coordinates[options] - aim[:, None]) ** 2).sum(-1)
        moved = options[np.arange(len(chosen)), loss.argmin(1)]
        moved[: len(pinned)] = pinned
        stays = np.isin(moved, chosen) | (np.bincount(moved)[moved] > 1)
        if stays.all():
            break
        chosen = np.where(stays, chosen, moved)
    return chosen


class _Cover:
    """What there is to cover in one space, however unevenly the search sampled it: cells with weights."""

    def __init__(self, coordinates: Floats, n_cells: int, first: Ints, few: bool) -> None:
        self.coordinates, self._few = coordinates, few
        seeds = coordinates[farthest_points(coordinates, n_cells, first)[0]]
        self._cells, counts = self._centroids(seeds, coordinates, np.ones(len(coordinates)))
        weights = np.minimum(counts / max(np.quantile(counts, FULL), 1), 1)
        self._weights = weights / weights.sum()

    def pull(self, chosen: Ints, overshoot: float) -> tuple[Floats, Floats]:
        """Where the cells that are nearest to each chosen design would have it, and their weight."""
        centres = self.coordinates[chosen]
        middles, mass = self._centroids(centres, self._cells, self._weights)
        return middles + overshoot * (middles - centres), mass

    def _centroids(self, centres: Floats, points: Floats, weights: Floats) -> tuple[Floats, Floats]:
        owner = Neighbours(centres, quick_start=self._few).nearest(points)[1][:, 0]
        mass = np.bincount(owner, weights, len(centres)).astype(float)
        sums = np.column_stack([np.bincount(owner, weights * column, len(centres)) for column in points.T])
        return np.where(mass[:, None] > 0, sums / np.maximum(mass, 1e-300)[:, None], centres), mass
