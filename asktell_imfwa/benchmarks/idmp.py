"""The imbalanced distance minimisation problems of Liu, Ishibuchi, Yen, Nojima and Masuyama (2020).

Each equivalent set is a small polygon (a segment, with two objectives) in the first variables, and an
objective is the distance to one of its vertices. The other variables add a penalty for leaving the set's
level, which is harsher from one set to the next.
"""

from collections.abc import Callable, Sequence

import numpy as np
from numpy import cos, pi, sqrt

from ..arrays import Floats
from .benchmark import Benchmark, Columns, ParetoSet

# By type: the penalty at a height z above the level, where y is the offset along the polygon.
_PENALTIES: dict[int, Callable[[Floats, Floats, Floats], Floats]] = {
    1: lambda z, y, alpha: alpha * abs(z),
    2: lambda z, y, alpha: 100 * abs(z) ** (2 - alpha),
    3: lambda z, y, alpha: 100 * (z + alpha * y) ** 2,
    4: lambda z, y, alpha: 100 * (z**2 + 1 - cos(2 * pi * alpha * z)),
}
_SLOPED_TYPE = 3

# By objectives and type: a row for each penalised variable, and a column for each set.
_ALPHAS: dict[tuple[int, int], Sequence[Sequence[float]]] = {
    (2, 1): [(1, 3)],
    (2, 2): [(0, 0.4)],
    (2, 3): [(0, 0.4)],
    (2, 4): [(1, 4)],
    (3, 1): [(1, 2, 3, 4)],
    (3, 2): [(0, 0.2, 0.4, 0.6)],
    (3, 3): [(0, 0.1, 0.2, 0.3)],
    (3, 4): [(1, 2, 3, 4)],
    (4, 1): [(1, 2, 3, 4)] * 2,
    (4, 2): [(0, 0.2, 0.4, 0.6)] * 2,
    (4, 3): [(0, 0.05, 0.1, 0.15)] * 2,
    (4, 4): [(1, 2, 3, 4), (0, 0, 0, 0)],
}

_VERTICES = {
    2: 0.1 * np.array([[-1.0], [1.0]]),
    3: 0.1 * np.array([[-sqrt(3) / 2, -0.5], [0, 1], [sqrt(3) / 2, -0.5]]),
    4: 0.1 * np.array([[-1, -1], [-1, 1], [1, 1], [1, -1]]) / sqrt(2),
}
_TWO_CENTRES, _TWO_LEVELS = np.array([[-0.5], [0.5]]), np.array([-0.5, 0.5])
_FOUR_CENTRES = np.array([[-0.5, -0.5], [0.5, -0.5], [0.5, 0.5], [-0.5, 0.5]])
_FOUR_LEVELS = np.array([-0.6, -0.2, 0.2, 0.6])


def _fill(vertices: Floats, s: Floats, t: Floats) -> Floats:
    """Map the unit square evenly onto a segment, a triangle or a square."""
    weights = {
        2: (1 - s, s),
        3: (1 - sqrt(s), sqrt(s) * (1 - t), sqrt(s) * t),
        4: ((1 - s) * (1 - t), (1 - s) * t, s * t, s * (1 - t)),
    }
    return np.column_stack(weights[len(vertices)]) @ vertices


def _idmp(n_objectives: int, kind: int) -> Benchmark:
    vertices, alphas = _VERTICES[n_objectives], np.array(_ALPHAS[n_objectives, kind], dtype=float).T
    centres, levels = (_TWO_CENTRES, _TWO_LEVELS) if n_objectives == 2 else (_FOUR_CENTRES, _FOUR_LEVELS)

    def formula(*columns: Floats) -> Columns:
        position, height = np.hsplit(np.column_stack(columns), [vertices.shape[1]])
        offsets = position[:, None] - centres  # (designs, sets, coordinates)
        distances = np.linalg.norm(offsets[:, :, None] - vertices, axis=3)
        along = offsets.sum(axis=2, keepdims=True)
        penalties = _PENALTIES[kind](height[:, None] - levels[:, None], along, alphas)
        return list((distances + penalties.sum(axis=2, keepdims=True)).min(axis=1).T)

    def polygon(index: int) -> ParetoSet:
        def points(s: Floats, t: Floats) -> Columns:
            offsets = _fill(vertices, s, t)
            slopes = alphas[index] * (kind == _SLOPED_TYPE)
            heights = levels[index] - np.outer(slopes, offsets.sum(axis=1))
            return [*(centres[index] + offsets).T, *heights]

        return points

    name, size = f"IDMP_M{n_objectives}_T{kind}", 15 * 2**n_objectives
    sets = [polygon(index) for index in range(len(centres))]
    return Benchmark(name, "IDMP", size, 300 * size, None, [(-1, 1)] * n_objectives, formula, sets)


BENCHMARKS = tuple(_idmp(n_objectives, kind) for n_objectives, kind in _ALPHAS)
