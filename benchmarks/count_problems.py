"""Problems whose true sets are known, for counting them. docs/sets.md says what a true set is.

Each function takes a random generator, so that every seed moves or turns its problem.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache, cached_property

import moocore
import numpy as np
from numpy import cos, pi, sin, sqrt
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import cKDTree

from asktell_imfwa import Problem, benchmarks
from asktell_imfwa.arrays import Floats

TOUCHING = 0.02
"""Samples of the true sets are one set if steps of this share of the box link them."""
NEAR_THE_FRONT = 0.05
"""A design touches its nearest true set if it is at most this share of the extent behind an optimal one."""
T = np.linspace(0, 1, 600)


@dataclass(frozen=True)
class Case:
    """`optima` is a dense sample of the true sets. Variables beyond its columns are idle."""

    problem: Problem
    evaluate: Callable[[Floats], Floats]
    optima: Floats

    def objectives(self, x):
        return self.evaluate(x)[:, : self.problem.n_objectives]

    def unit(self, x):
        n = self.optima.shape[1]
        return (x[:, :n] - self.problem.lower[:n]) / (self.problem.upper - self.problem.lower)[:n]

    @cached_property
    def front(self):
        idle = self.problem.n_variables - self.optima.shape[1]
        return self.objectives(np.pad(self.optima, [(0, 0), (0, idle)]))

    @cached_property
    def extent(self):
        return np.ptp(self.front, axis=0) if self.problem.n_objectives > 1 else np.ones(1)

    @cached_property
    def labels(self):
        pairs = cKDTree(self.unit(self.optima)).query_pairs(TOUCHING, output_type="ndarray")
        return connected_components(coo_array((np.ones(len(pairs)), pairs.T), (len(self.optima),) * 2))[1]

    def touched(self, x):
        """The number of true sets that the designs touch; at least 1."""
        behind = ((self.objectives(x)[:, None] - self.front) / self.extent).max(2).min(1)
        nearest = cKDTree(self.unit(self.optima)).query(self.unit(x[behind <= NEAR_THE_FRONT]))[1]
        return max(len(set(self.labels[nearest])), 1)

    def rippled(self, share, rng):
        """The same problem with waves of this amplitude, 15 to 150 to the box, on every objective."""
        m, d = self.problem.n_objectives, self.problem.n_variables
        waves = rng.normal(size=(2, d, m))
        waves *= 2 * pi * 15 * 10 ** rng.random((2, 1, m)) / np.linalg.norm(waves, axis=1, keepdims=True)

        def evaluate(x):
            outputs = self.evaluate(x)
            outputs[:, :m] += share * self.extent * sin(x @ waves[0] + 1) * cos(x @ waves[1])
            return outputs

        return replace(self, evaluate=evaluate)


def case(n_variables, formula, optima, n_constraints=0):
    def evaluate(x):
        return np.column_stack(formula(x))

    n_objectives = evaluate(np.zeros((1, n_variables))).shape[1] - n_constraints
    problem = Problem.box([0] * n_variables, [1] * n_variables, n_objectives, n_constraints)
    return Case(problem, evaluate, np.vstack(optima))


def curve(*columns):
    return np.column_stack(np.broadcast_arrays(*columns))


def convex(position, height):
    return position, (1 + height) * (1 - sqrt(position / (1 + height)))


def straight(rng):
    best = rng.uniform(0.2, 0.8, 5)
    return case(6, lambda x: convex(x[:, 0], 4 * ((x[:, 1:] - best) ** 2).sum(1)), [curve(T, *best)])


def winding(rng):
    phase = rng.uniform(0, 2 * pi)

    def path(t):
        return curve(0.5 + 0.3 * sin(3 * pi * t + phase), 0.2 + 0.6 * t**2)

    def formula(x):
        height = 5 * ((x[:, 1:] - path(x[:, 0])) ** 2).sum(1)
        return x[:, 0] + height, 1 - x[:, 0] ** 2 + height

    return case(3, formula, [curve(T, *path(T).T)])


def coils(rng, k):
    """One steep valley that coils through the box, or two narrower ones side by side."""
    phases = rng.uniform(0, 2 * pi, 2)

    def path(t, j):
        return [(j + 0.5) / k, 0.5] + 0.3 / k * sin(3 * pi * t[:, None] / k + phases + j * pi)

    def formula(x):
        height = 20 * np.min([((x[:, 1:] - path(x[:, 0], j)) ** 2).sum(1) for j in range(k)], 0)
        return x[:, 0] + height, (1 - x[:, 0]) ** 2 + height

    return case(3, formula, [curve(T, *path(T, j).T) for j in range(k)])


def ring(rng):
    """Two halves that perform alike, and touch at both ends."""
    centre = rng.uniform(0.4, 0.6, 2)

    def formula(x):
        z = x - centre
        position, height = abs(np.arctan2(*z.T)) / pi, 12 * (np.hypot(*z.T) - 0.3) ** 2
        return position + height, (1 - position) ** 2 + height

    return case(2, formula, [centre + 0.3 * curve(sin(2 * pi * T), cos(2 * pi * T))])


def segments(rng, k, d, n_variables, length=0.2):
    """k straight sets, at random places and in random directions of the first d variables."""
    while True:
        centres, half = rng.uniform(0.15, 0.85, (k, d)), rng.normal(size=(k, d))
        half *= length / 2 / np.linalg.norm(half, axis=1, keepdims=True)
        apart = np.linalg.norm(centres[:, None] - centres, axis=2) + np.eye(k)
        if apart.min() > 2.2 * length:
            break

    def formula(x):
        own = ((x[:, None, :d] - centres) ** 2).sum(2).argmin(1)
        return [((x[:, :d] - centres[own] + side * half[own]) ** 2).sum(1) for side in (-1, 1)]

    return case(n_variables, formula, centres[:, None] + (2 * T[::3, None] - 1) * half[:, None])


def on_bounds(rng):
    best = rng.uniform(0.2, 0.8)

    def formula(x):
        return convex(x[:, 0], 3 * x[:, 1] * (1 - x[:, 1]) + 4 * (x[:, 2] - best) ** 2)

    return case(3, formula, [curve(T, side, best) for side in (0, 1)])


def shallow(rng):
    """The variable that parts the sets matters a tenth as much as the other."""
    middle = rng.uniform(0.4, 0.6)

    def formula(x):
        height = (abs(x[:, 1] - middle) - 0.25) ** 2
        return x[:, 0] ** 2 + height, height - x[:, 0]

    return case(2, formula, [curve(T, middle + side) for side in (-0.25, 0.25)])


def arcs(rng, n_variables=2):
    bend = rng.uniform(0.08, 0.16)

    def formula(x):
        y = x[:, 1] - bend * sin(pi * x[:, 0])
        height = 15 * ((y[:, None] - [0.1, 0.42, 0.74]) ** 2).min(1)
        return x[:, 0] + height, (1 - x[:, 0]) ** 2 + height

    return case(n_variables, formula, [curve(T, y + bend * sin(pi * T)) for y in (0.1, 0.42, 0.74)])


def turned_grid(rng, columns=3):
    angle = rng.uniform(0, pi)
    turn = np.array([[cos(angle), sin(angle)], [-sin(angle), cos(angle)]])
    centres = 0.27 * np.array([(i - (columns - 1) / 2, j - 1) for i in range(columns) for j in range(3)])

    def formula(x):
        z = ((x - 0.5) @ turn.T)[:, None] - centres
        return [((z + np.array([side, 0])) ** 2).sum(2).min(1) for side in (-0.04, 0.04)]

    return case(2, formula, [(centre + curve(0.08 * T[::6] - 0.04, 0)) @ turn + 0.5 for centre in centres])


def sheets(rng):
    """Three objectives."""
    levels = rng.uniform([0.17, 0.67], [0.33, 0.83])

    def formula(x):
        radius = 1 + 8 * ((x[:, 2:3] - levels) ** 2).min(1) + 2 * (x[:, 3] - 0.4) ** 2
        a, b = pi / 2 * x[:, :2].T
        return radius * cos(a) * cos(b), radius * cos(a) * sin(b), radius * sin(a)

    a, b = np.reshape(np.meshgrid(T[::10], T[::10]), (2, -1))
    return case(4, formula, [curve(a, b, level, 0.4) for level in levels])


def broken(rng):
    """Three pieces of one front."""
    best = rng.uniform(0.2, 0.8, 2)

    def formula(x):
        return x[:, 0], 1 - x[:, 0] + 0.2 * cos(5 * pi * x[:, 0]) + 4 * ((x[:, 1:] - best) ** 2).sum(1)

    line = curve(T, *best)
    return case(3, formula, [line[moocore.is_nondominated(np.column_stack(formula(line)))]])


def forbidden(rng, fails=False):
    """The best designs lie on both edges of a band that violates a constraint, or in which runs fail."""
    middle = rng.uniform(0.4, 0.6)

    def formula(x):
        y = abs(x[:, 1] - middle - 0.1 * sin(pi * x[:, 0]))
        objectives = np.array([x[:, 0] + y**2, 1 - sqrt(x[:, 0]) + y**2])
        return np.where(y < 0.15, np.nan, objectives) if fails else [*objectives, 0.15 - y]

    edges = [curve(T, middle + 0.1 * sin(pi * T) + side) for side in (-0.150001, 0.150001)]
    return case(2, formula, edges, n_constraints=0 if fails else 1)


def wells(rng):
    """One objective."""
    angles = rng.uniform(0, 2 * pi) + 2 * pi * np.arange(5) / 5
    centres = 0.5 + 0.33 * curve(cos(angles), sin(angles))
    return case(2, lambda x: [30 * ((x[:, None] - centres) ** 2).sum(2).min(1)], [centres])


OWN = {
    "straight": straight,
    "winding": winding,
    "coil": lambda rng: coils(rng, 1),
    "two_coils": lambda rng: coils(rng, 2),
    "ring": ring,
    "one_idle": lambda rng: segments(rng, 1, 2, 6, length=0.4),
    "on_bounds": on_bounds,
    "shallow": shallow,
    "forbidden": forbidden,
    "failing": lambda rng: forbidden(rng, fails=True),
    "sheets": sheets,
    "arcs": arcs,
    "arcs_idle": lambda rng: arcs(rng, 5),
    "broken": broken,
    "three_of_5": lambda rng: segments(rng, 3, 5, 5),
    "four_of_3": lambda rng: segments(rng, 4, 3, 3),
    "four_idle": lambda rng: segments(rng, 4, 2, 4, length=0.15),
    "wells": wells,
    "six_turned": lambda rng: turned_grid(rng, 2),
    "nine_turned": turned_grid,
}


@cache
def published(name):
    benchmark = benchmarks.get(name)
    sheet = benchmark.suite == "CEC2019" and benchmark.problem.n_variables > 2
    optima = benchmark.pareto_set(12_000 if sheet else 4000)
    # Its valleys repeat, and a third one, which its authors leave out, touches the box.
    if name == "MMF14_a":
        optima = np.vstack([optima, curve(T, 0.5, 0)])
    return Case(benchmark.problem, benchmark.evaluate, optima)
