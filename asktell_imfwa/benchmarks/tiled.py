"""The problems of CEC2019 that repeat one small set on a grid.

SYM-PART is by Rudolph, Naujoks and Preuss (2007), and Omni-test by Deb and Tiwari (2005).
"""

from itertools import product

import numpy as np
from numpy import cos, pi, sin

from ..arrays import Floats
from .benchmark import Benchmark, Columns, ParetoSet, cec2019


def _rotate(first: Floats, second: Floats | float, angle: float) -> tuple[Floats, Floats]:
    return first * cos(angle) - second * sin(angle), first * sin(angle) + second * cos(angle)


def _sym_part(name: str, angle: float) -> Benchmark:
    def formula(x1: Floats, x2: Floats) -> Columns:
        p1, p2 = (z - 10 * np.sign(z) * (abs(z) > 5) for z in _rotate(x1, x2, angle))
        return (p1 + 1) ** 2 + p2**2, (p1 - 1) ** 2 + p2**2

    def segment(z1: float, z2: float) -> ParetoSet:
        return lambda t, _: _rotate(z1 + 2 * t - 1, z2, -angle)

    sets = [segment(*centre) for centre in product((-10, 0, 10), repeat=2)]
    return cec2019(name, [(-20, 20)] * 2, formula, sets, corner=(4.4, 4.4))


def _omni_test() -> Benchmark:
    def formula(*x: Floats) -> Columns:
        angles = pi * np.array(x)
        return sin(angles).sum(axis=0), cos(angles).sum(axis=0)

    def diagonal(start: tuple[int, ...]) -> ParetoSet:
        return lambda t, _: [coordinate + t / 2 for coordinate in start]

    sets = [diagonal(start) for start in product((1, 3, 5), repeat=3)]
    return cec2019("Omni_test", [(0, 6)] * 3, formula, sets, corner=(4.4, 4.4))


BENCHMARKS = (_sym_part("SYM_PART_simple", 0), _sym_part("SYM_PART_rotated", pi / 4), _omni_test())
