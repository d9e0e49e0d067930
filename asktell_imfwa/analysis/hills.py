"""Whether a hill lies between two good designs, and how sure the history is of it.

A path crosses a hill where it lags behind the front more than both its ends, or violates a constraint.
"""

from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from ..arrays import Bools, Floats, Ints
from ..geometry.neighbours import squared_distances
from ..models.kriging import Kriging, surrounding
from .ground import Ground

DEVIATIONS = 2.0
"""Evidence is what a model says with this many of its standard deviations to spare."""
STATIONS = np.arange(1, 8)[:, None] / 8
"""Where along a path its height is taken."""
BENDS, BEND_ROUNDS = np.array([0, 0.01, 0.03, 0.08, 0.18, 0.35])[:, None], 3
"""Sets curve, so a path may bend. In each round it tries these steps, as shares of its length."""
HIGH = 4
"""A ridge of this many hills stands unless a way round it is known. Among many variables, some bent path
always leads into the unknown. A model that spans high ground is seldom sure of anything, so it need not be
if an evaluation lies that high on the way."""
SHARE_OF_LAG = 1 / 3
"""A rise in one objective counts as far as this share of it shows as lag. Where two halves of a set meet at
an end of the front, one objective rises too, but nothing lags."""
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
        heights: (n,) the rise that the models expect on the best path, in hills.
        summits: (n, stations, dims) the designs along that path; first those that may be highest.
    """

    verdicts: Ints
    heights: Floats
    summits: Floats

    @classmethod
    def none(cls, dims: int) -> "Crossings":
        return cls(np.empty(0, np.int64), np.empty(0), np.empty((0, len(STATIONS), dims)))

    def __add__(self, other: "Crossings") -> "Crossings":
        return Crossings(
            np.append(self.verdicts, other.verdicts),
            np.append(self.heights, other.heights),
            np.vstack([self.summits, other.summits]),
        )


def cross(ground: Ground, links: Ints) -> Crossings:
    """Judges (n, 2) links between designs of the ground that have the same choices."""
    near = surrounding(ground.points, links, min(32 + 2 * ground.space.dims, 72))
    models = Kriging(ground.points[near], ground.values[near], ground.hill.max() / 2)
    ends, each = ground.points[links], np.arange(len(links))
    paths = ends[:, :1] + STATIONS * (ends[:, 1:] - ends[:, :1])
    least, most = (_rise(ground, links, bound).max(1) for bound in models.bounds(paths, DEVIATIONS))
    straight = _rise(ground, links, models.mean(paths, each)).max(1)
    barred, failing = _failures_on(ground, paths, ground.points[near])
    if len(steep := np.flatnonzero(straight > 1)):
        paths[steep] = _bent(ground, links[steep], models, steep, paths[steep])
    heights = _rise(ground, links, models.mean(paths, each)).max(1)
    hoped, feared = (_rise(ground, links, bound) for bound in models.bounds(paths, DEVIATIONS))
    summits = np.repeat(ground.unit[links[:, :1]], len(STATIONS), 1)
    ordered = ~ground.space.choice
    summits[..., ordered] = (paths / ground.weights)[..., : ordered.sum()]

    sure = np.minimum(least, hoped.max(1)) > 1
    way_round = (heights <= 1) & (feared.max(1) < straight)
    hill = sure | ((least > HIGH) & ~way_round) | barred | _forbidden(ground, summits, ends)
    hill |= np.minimum(heights, _highest_between(ground, links, near)) > HIGH
    level = ~failing & (np.minimum(most, feared.max(1)) <= 1)
    verdicts = np.where(hill, Verdict.HILL, np.where(level, Verdict.LEVEL, Verdict.DOUBTFUL))
    summits = np.take_along_axis(summits, np.argsort(-feared, axis=1, kind="stable")[..., None], 1)
    return Crossings(verdicts, np.maximum(heights, failing), ground.space.snap(summits))


def _highest_between(ground: Ground, links: Ints, near: Ints) -> Floats:
    """The greatest rise of the (n, k) evaluations `near` that lie in the ball which each link spans."""
    ends = ground.points[links]
    between = ((ground.points[near] - ends[:, :1]) * (ground.points[near] - ends[:, 1:])).sum(2) < 0
    return np.asarray((_rise(ground, links, ground.values[near]) * between).max(1))


def _rise(ground: Ground, links: Ints, values: Floats) -> Floats:
    """By how many hills (n, c, Q) values are worse than both ends of their links."""
    m, ceiling = ground.n_objectives, ground.values[links].max(1, keepdims=True)
    ceiling[..., m:] = 0
    behind = ground.lag(values) - ground.behind[links].max(1, keepdims=True).clip(0)
    behind, rises = behind / ground.hill[:m].max(), (values - ceiling) / ground.hill
    if m <= 2:  # a front with more dimensions is so sparse that even a hill may hardly lag
        rises[..., :m] = np.minimum(rises[..., :m], behind[..., None] / SHARE_OF_LAG)
    return np.asarray(np.maximum(rises.max(2), behind))


def _bent(ground: Ground, links: Ints, models: Kriging, which: Ints, paths: Floats) -> Floats:
    """The paths, bent into the arcs on which the models `which` expect the lowest ground."""
    chords = ground.points[links[:, 1:]] - ground.points[links[:, :1]]
    lengths = np.maximum(np.linalg.norm(chords, axis=2, keepdims=True), 1e-12)
    # The first direction is no move, against which the others give slopes. Choices do not move.
    axes = np.eye(int((~ground.space.choice).sum()) + 1, paths.shape[2], -1)
    sideways = axes - (axes * chords).sum(2, keepdims=True) * chords / lengths**2

    def tried(bent: Floats, bends: Floats) -> tuple[Floats, Floats]:
        trials = bent[:, None] + (lengths * bends)[:, :, None] * 4 * STATIONS * (1 - STATIONS)
        trials = trials.clip(0, ground.weights)
        rises = _rise(ground, links, models.mean(trials.reshape(len(links), -1, paths.shape[2]), which))
        return trials, (rises.reshape(trials.shape[:3]).clip(0) ** 4).sum(2)

    bent = paths
    for _ in range(BEND_ROUNDS):
        losses = tried(bent, 1e-3 * sideways)[1]
        down = ((losses[:, :1] - losses)[..., None] * sideways).sum(1, keepdims=True)
        trials, losses = tried(bent, BENDS * down / (np.linalg.norm(down, axis=2, keepdims=True) + 1e-300))
        bent = trials[np.arange(len(links)), losses.argmin(1)]
    # A model that expects designs far better than the whole front has left what it knows.
    wild = _rise(ground, links, models.mean(bent, which)).min(1) < -HIGH
    return np.where(wild[:, None, None], paths, bent)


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
