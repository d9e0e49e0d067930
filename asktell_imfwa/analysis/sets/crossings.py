"""Whether a hill lies between two good designs, and how sure the history is of it.

The history shows a hill if a model expects one on the lowest path, and is either sure or has a witness: an
evaluation between the ends that lies as high. A witness counts only on a sidestep, because beside a winding
set the walls of its own valley lie as high.
"""

from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from ...arrays import Bools, Floats, Ints
from ...geometry.neighbours import squared_distances
from ...models.small_processes import SmallProcesses, surrounding
from .ground import Ground

DEVIATIONS = 2.0
"""Evidence is what a model says with this many of its standard deviations to spare."""
STATIONS = np.arange(1, 8)[:, None] / 8
"""Where along a path its height is taken."""
BENDS, BEND_ROUNDS = np.array([0, 0.01, 0.03, 0.08, 0.18, 0.35])[:, None], 3
"""Sets curve, so a path may bend. In each round it tries these steps, as shares of its length."""
FAR_AHEAD = 4
"""A model that expects a bent path this many hills ahead of the front has left what it knows."""
FEWEST_FAILURES, CHANCE = 3, 0.01
"""Failures bar a path if so many lie together that the history's rate of failures hardly explains it."""


class Verdict(IntEnum):
    LEVEL = 0
    DOUBTFUL = 1
    HILL = 2


@dataclass(frozen=True)
class Crossings:
    """What is known of n links.

    Attributes:
        verdicts: (n,) a `Verdict` each.
        suspect: (n,) true where the model expects half a hill on the best path, or a failure lies on it.
        summits: (n, stations, dims) the designs along that path; first those that may be highest.
    """

    verdicts: Ints
    suspect: Bools
    summits: Floats

    @classmethod
    def none(cls, dims: int) -> "Crossings":
        return cls(np.empty(0, np.int64), np.empty(0, bool), np.empty((0, len(STATIONS), dims)))

    def __add__(self, other: "Crossings") -> "Crossings":
        return Crossings(
            np.append(self.verdicts, other.verdicts),
            np.append(self.suspect, other.suspect),
            np.vstack([self.summits, other.summits]),
        )


def cross(ground: Ground, links: Ints, sidesteps: Bools) -> Crossings:
    """Judges (n, 2) links between designs of the ground that have the same choices."""
    near = surrounding(ground.points, links, min(32 + 2 * ground.space.dims, 72))
    models = SmallProcesses(ground.points[near], ground.values[near], ground.hill.max() / 2)
    ends = ground.points[links]
    paths = ends[:, :1] + STATIONS * (ends[:, 1:] - ends[:, :1])
    barred, failing = _failures_on(ground, paths, ground.points[near])
    straight = ground.rise(links, models.mean(paths, np.arange(len(links)))).max(1)
    if len(steep := np.flatnonzero(straight > 1)):
        paths[steep] = _bent(ground, links[steep], models, steep, paths[steep])
    least, likely, most = (ground.rise(links, values) for values in models.ranges(paths, DEVIATIONS))
    summits = np.repeat(ground.unit[links[:, :1]], len(STATIONS), 1)
    ordered = ~ground.space.choice
    summits[..., ordered] = (paths / ground.weights)[..., : ordered.sum()]

    heights, witnessed = likely.max(1), sidesteps & (_highest_between(ground, links, near) > 1)
    hill = (least.max(1) > 1) | (witnessed & (heights > 1)) | barred | _forbidden(ground, summits, ends)
    level = (most.max(1) <= 1) & ~failing
    verdicts = np.where(hill, Verdict.HILL, np.where(level, Verdict.LEVEL, Verdict.DOUBTFUL))
    summits = np.take_along_axis(summits, np.argsort(-most, axis=1, kind="stable")[..., None], 1)
    return Crossings(verdicts, (heights > 1 / 2) | failing, ground.space.snap(summits))


def _highest_between(ground: Ground, links: Ints, near: Ints) -> Floats:
    """The greatest rise of the (n, k) evaluations `near` in a link's ball, and abreast of its stations."""
    ends = ground.points[links]
    offsets, chords = ground.points[near] - ends[:, :1], ends[:, 1:] - ends[:, :1]
    inner, squares = (offsets * chords).sum(2), (chords**2).sum(2)
    abreast = (inner > STATIONS[0] * squares) & (inner < STATIONS[-1] * squares)
    between = abreast & ((offsets**2).sum(2) < inner)
    return np.asarray((ground.rise(links, ground.values[near]) * between).max(1))


def _bent(ground: Ground, links: Ints, models: SmallProcesses, which: Ints, paths: Floats) -> Floats:
    """The paths, bent into the arcs on which the models `which` expect the lowest ground."""
    chords = ground.points[links[:, 1:]] - ground.points[links[:, :1]]
    lengths = np.maximum(np.linalg.norm(chords, axis=2, keepdims=True), 1e-12)
    # The first direction is no move, against which the others give slopes. Choices do not move.
    axes = np.eye(int((~ground.space.choice).sum()) + 1, paths.shape[2], -1)
    sideways = axes - (axes * chords).sum(2, keepdims=True) * chords / lengths**2

    def tried(bent: Floats, bends: Floats) -> tuple[Floats, Floats]:
        trials = bent[:, None] + (lengths * bends)[:, :, None] * 4 * STATIONS * (1 - STATIONS)
        trials = trials.clip(0, ground.weights)
        rises = ground.rise(links, models.mean(trials.reshape(len(links), -1, paths.shape[2]), which))
        return trials, (rises.reshape(trials.shape[:3]).clip(0) ** 4).sum(2)

    bent = paths
    for _ in range(BEND_ROUNDS):
        losses = tried(bent, 1e-3 * sideways)[1]
        down = ((losses[:, :1] - losses)[..., None] * sideways).sum(1, keepdims=True)
        trials, losses = tried(bent, BENDS * down / (np.linalg.norm(down, axis=2, keepdims=True) + 1e-300))
        bent = trials[np.arange(len(links)), losses.argmin(1)]
    unknown = ground.rise(links, models.mean(bent, which)).min(1) < -FAR_AHEAD
    return np.where(unknown[:, None, None], paths, bent)


def _failures_on(ground: Ground, paths: Floats, told: Floats) -> tuple[Bools, Bools]:
    """Whether failures bar each path, and whether one is the nearest evaluation to some part of it."""
    nearest_told = squared_distances(paths, told).min(2, keepdims=True)
    together = (squared_distances(paths, ground.failed) < nearest_told).sum(2).max(1)
    return (together >= FEWEST_FAILURES) & (ground.failure_rate**together < CHANCE), together > 0


def _forbidden(ground: Ground, designs: Floats, ends: Floats) -> Bools:
    """Which paths of (n, stations, dims) designs lead so deep into what rules forbid that no bend helps."""
    if not ground.space.restricted:
        return np.zeros(len(ends), bool)
    designs = ground.space.centred(designs)
    depth = np.linalg.norm(ground.place(ground.space.snap(designs)) - ground.place(designs), axis=2)
    deep = depth > BENDS.max() * np.linalg.norm(ends[:, :1] - ends[:, 1:], axis=2)
    return np.asarray((deep & ~ground.space.allows(designs)).any(1))
