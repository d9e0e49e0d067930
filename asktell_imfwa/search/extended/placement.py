"""Places a few designs so that they stand for many, among the variables and along the front at once."""

import numpy as np

from ...arrays import Floats, Ints
from ...neighbours import Neighbours, farthest_points

FRONT_WEIGHT = 0.5
"""How much covering the front counts against covering the sets."""
COVER = 12
"""Each space is represented by this many evenly spread points for each design that is placed."""
ROUNDS = 25
_FEW = 700
OPTIONS = 24
"""The nearest candidates among which a design may move in one round."""


def place(points: Floats, scaled: Floats, size: int, pinned: Ints) -> Ints:
    """The positions of `size` of the designs with these `points` and `scaled` costs; `pinned` are among them.

    Farthest-point sampling gives every piece of every set a design. Lloyd's rounds then even out the gaps.
    """
    pinned = pinned[:size]
    spaces = []
    for coordinates, weight in ((points, 1.0), (scaled, FRONT_WEIGHT)):
        spacing = farthest_points(coordinates, size, pinned)[1]
        if spacing > 1e-9:
            spaces.append(coordinates * np.sqrt(weight) / spacing)
    if not spaces:
        return farthest_points(points, size, pinned)[0]
    joint = np.hstack(spaces)
    chosen = farthest_points(joint, size, pinned)[0]
    few = len(points) < _FEW
    covers = [space[farthest_points(space, COVER * size, pinned)[0]] for space in spaces]
    candidates = Neighbours(joint, quick_start=few)
    aims = [space[chosen] for space in spaces]
    for _ in range(ROUNDS):
        pulls = [_centroids(space[chosen], cover, few) for space, cover in zip(spaces, covers, strict=True)]
        aims = [aim for aim, _ in pulls]
        options = candidates.nearest((np.hstack(aims) + joint[chosen]) / 2, OPTIONS)[1]
        options = np.column_stack([chosen, options])
        loss = sum(
            mass[:, None] * ((space[options] - aim[:, None]) ** 2).sum(-1)
            for space, (aim, mass) in zip(spaces, pulls, strict=True)
        )
        moved = options[np.arange(size), np.argmin(loss, axis=1)]
        moved[: len(pinned)] = pinned
        clash = np.isin(moved, chosen) | (np.bincount(moved)[moved] > 1)
        if clash.all():
            break
        chosen = np.where(clash, chosen, moved)
    return chosen


def _centroids(centres: Floats, cover: Floats, few: bool) -> tuple[Floats, Floats]:
    """The middle of the part of `cover` that is nearest to each centre, and that part's share of it."""
    owner = Neighbours(centres, quick_start=few).nearest(cover)[1][:, 0]
    counts = np.bincount(owner, minlength=len(centres))
    sums = np.column_stack([np.bincount(owner, column, len(centres)) for column in cover.T])
    return np.where(counts[:, None] > 0, sums / np.maximum(counts, 1)[:, None], centres), counts / len(cover)
