"""MMF1 to MMF15 of CEC2019 (Liang, Qu, Gong and Yue), as their authors' code computes them."""

from collections.abc import Callable, Sequence
from functools import cache
from typing import TypeAlias

import numpy as np
from numpy import cos, exp, pi, sin, sqrt

from ..arrays import Bools, Floats
from .benchmark import Benchmark, Columns, ParetoSet, cec2019

Curve: TypeAlias = Callable[[Floats], Floats]
Shift: TypeAlias = Callable[[Floats, Floats], Floats | float]


def _mirrored(centre: float, reach: float, height: Curve, lifts: Sequence[float]) -> list[ParetoSet]:
    """The curve x2 = height(x1) + lift for each lift, as its halves on either side of `centre`."""

    def half(side: float, lift: float) -> ParetoSet:
        return lambda t, _: (centre + side * t, height(centre + side * t) + lift)

    return [half(side, lift) for lift in lifts for side in (-reach, reach)]


def _wave(x1: Floats) -> Floats:
    return sin(6 * pi * abs(x1 - 2) + pi)


def _slower_wave(x1: Floats) -> Floats:
    return np.where(x1 < 2, _wave(x1), sin(2 * pi * abs(x1 - 2) + pi))


def _growing_wave(x1: Floats) -> Floats:
    return np.where(x1 < 2, 1, exp(x1)) * _wave(x1)


def _beating_wave(x1: Floats) -> Floats:
    u = abs(x1 - 2)
    return (0.3 * u**2 * cos(24 * pi * u + 4 * pi) + 0.6 * u) * _wave(x1)


def _mmf6_shift(x1: Floats, x2: Floats) -> Floats:
    cell = np.searchsorted(np.arange(6, 19) / 6, x1)
    troughs = np.isin(cell, (2, 4, 6, 7, 9, 11)) & (x2 > 0) & (x2 <= 1)
    crests = np.isin(cell, (1, 3, 5, 8, 10, 12)) & (x2 > 1)
    return np.where(troughs | crests, 1.0, 0.0)


def _wavy(
    name: str,
    x2_bounds: tuple[float, float],
    height: Curve,
    *,
    steepness: float = 2,
    lifts: Sequence[float] = (0,),
    shift: Shift = lambda x1, x2: 0.0,
) -> Benchmark:
    def formula(x1: Floats, x2: Floats) -> Columns:
        u = abs(x1 - 2)
        return u, 1 - sqrt(u) + steepness * (x2 - shift(x1, x2) - height(x1)) ** 2

    return cec2019(name, [(1, 3), x2_bounds], formula, _mirrored(2, 1, height, lifts))


def _rippled(name: str, lift: float, is_lifted: Callable[[Floats, Floats], Bools]) -> Benchmark:
    def formula(x1: Floats, x2: Floats) -> Columns:
        y = x2 - lift * is_lifted(x1, x2) - sqrt(x1)
        return x1, 1 - sqrt(x1) + 2 * (4 * y**2 - 2 * cos(20 * pi * y / sqrt(2)) + 2)

    sets: list[ParetoSet] = [lambda t, _: (t, sqrt(t)), lambda t, _: (t, sqrt(t) + lift)]
    return cec2019(name, [(0, 1), (0, 1 + lift)], formula, sets)


def _arched(
    name: str, reach: float, top: float, lift: float, height: Curve, f1: Curve, f2: Curve
) -> Benchmark:
    def formula(x1: Floats, x2: Floats) -> Columns:
        first = f1(abs(x1))
        return first, f2(first) + 2 * (x2 - lift * (x2 > lift) - height(abs(x1))) ** 2

    sets = _mirrored(0, reach, lambda x1: height(abs(x1)), (0, lift))
    return cec2019(name, [(-reach, reach), (0, top)], formula, sets)


def _envelope(t: Floats) -> Floats:
    return np.asarray(exp(-2 * np.log10(2) * ((t - 0.1) / 0.8) ** 2))


def _equal_wells(t: Floats) -> Floats:
    return np.asarray(2 - sin(2 * pi * t) ** 6)


def _fading_wells(t: Floats) -> Floats:
    return np.asarray(2 - _envelope(t) * sin(2 * pi * t) ** 6)


def _narrow_and_wide_well(t: Floats) -> Floats:
    return np.asarray(2 - exp(-(((t - 0.2) / 0.004) ** 2)) - 0.8 * exp(-(((t - 0.6) / 0.4) ** 2)))


def _equal_radii(t: Floats) -> Floats:
    return np.asarray(3 - sin(2 * pi * t) ** 2)


def _fading_radii(t: Floats) -> Floats:
    return np.asarray(3 - _envelope(t) * sin(2 * pi * t) ** 2)


@cache
def _bottom(wells: Curve, nominal: float) -> float:
    """The true minimum beside the nominal one, on which the official reference sets lie."""
    t = nominal + np.linspace(-0.01, 0.01, 200_001)
    return float(t[wells(t).argmin()])


def _hyperbolic(name: str, wells: Curve, nominal: Sequence[float], n_global: int, top: float) -> Benchmark:
    def line(x2: float) -> ParetoSet:
        return lambda t, _: (0.1 + t, _bottom(wells, x2))

    sets = [line(x2) for x2 in nominal]
    bounds, corner = [(0.1, 1.1)] * 2, (1.21, top)
    return cec2019(
        name, bounds, lambda x1, x2: (x1, wells(x2) / x1), sets[:n_global], sets[n_global:], corner
    )


def _mmf12() -> Benchmark:
    def formula(x1: Floats, x2: Floats) -> Columns:
        g = _fading_wells(x2)
        return x1, g * (1 - (x1 / g) ** 2 - (x1 / g) * sin(8 * pi * x1))

    def broken_line(nominal: float) -> ParetoSet:
        def points(t: Floats, _: Floats) -> Columns:
            x1, x2 = np.linspace(0, 1, 200_001), _bottom(_fading_wells, nominal)
            f2 = formula(x1, np.array([x2]))[1]
            unbeaten = x1[f2 == np.minimum.accumulate(f2)]
            return np.quantile(unbeaten, t, method="nearest"), x2

        return points

    return cec2019("MMF12", [(0, 1)] * 2, formula, [broken_line(0.25)], [broken_line(0.75)], (1.54, 1.1))


def _mmf13() -> Benchmark:
    def formula(x1: Floats, x2: Floats, x3: Floats) -> Columns:
        return x1, _fading_wells(x2 + sqrt(x3)) / x1

    def sheet(nominal: float) -> ParetoSet:
        def points(t: Floats, across: Floats) -> Columns:
            total = _bottom(_fading_wells, nominal)
            low, high = max(0.1, total - sqrt(1.1)), total - sqrt(0.1)
            x2 = low + across * (high - low)
            return 0.1 + t, x2, (total - x2) ** 2

        return points

    return cec2019("MMF13", [(0.1, 1.1)] * 3, formula, [sheet(0.75)], [sheet(1.25)], (1.54, 15.4))


def _spherical(name: str, radii: Curve, n_global: int, top: float, *, bent: bool = False) -> Benchmark:
    def bend(x2: Floats) -> Floats:
        return bent * (0.5 * sin(pi * x2) - 0.25)

    def formula(x1: Floats, x2: Floats, x3: Floats) -> Columns:
        radius, a, b = radii(x3 - bend(x2)), pi * x1 / 2, pi * x2 / 2
        return radius * cos(a) * cos(b), radius * cos(a) * sin(b), radius * sin(a)

    def sheet(nominal: float) -> ParetoSet:
        # A bent sheet whose minimum lies below the nominal one leaves the box by a little at its edges.
        return lambda x1, x2: (x1, x2, (_bottom(radii, nominal) + bend(x2)).clip(0, 1))

    sets = [sheet(0.25), sheet(0.75)]
    return cec2019(name, [(0, 1)] * 3, formula, sets[:n_global], sets[n_global:], (top,) * 3)


BENCHMARKS = (
    _wavy("MMF1", (-1, 1), _wave),
    _rippled("MMF2", 1, lambda x1, x2: x2 > 1),
    _rippled("MMF3", 0.5, lambda x1, x2: (x2 >= 1) | ((x2 > 0.5) & (x1 <= 0.25))),
    _arched("MMF4", 1, 2, 1, lambda u: sin(pi * u), lambda u: u, lambda f1: 1 - f1**2),
    # The troughs of the upper set touch the branch boundary, so it is lifted by a hair.
    _wavy("MMF5", (-1, 3), _wave, lifts=(0, 2 + 1e-15), shift=lambda x1, x2: np.where(x2 > 1, 2.0, 0.0)),
    _wavy("MMF6", (-1, 2), _wave, lifts=(0, 1), shift=_mmf6_shift),
    _wavy("MMF7", (-1, 1), _beating_wave, steepness=1),
    _arched("MMF8", pi, 9, 4, lambda u: sin(u) + u, sin, lambda f1: sqrt(1 - f1**2)),
    _hyperbolic("MMF9", _equal_wells, (0.25, 0.75), n_global=2, top=11),
    _hyperbolic("MMF10", _narrow_and_wide_well, (0.2, 0.6), n_global=1, top=13.2),
    _hyperbolic("MMF11", _fading_wells, (0.25, 0.75), n_global=1, top=15.4),
    _mmf12(),
    _mmf13(),
    _spherical("MMF14", _equal_radii, n_global=2, top=2.2),
    _spherical("MMF15", _fading_radii, n_global=1, top=2.5),
    _wavy("MMF1_z", (-1, 1), _slower_wave),
    _wavy("MMF1_e", (-20, 20), _growing_wave),
    _spherical("MMF14_a", _equal_radii, n_global=2, top=2.2, bent=True),
    _spherical("MMF15_a", _fading_radii, n_global=1, top=2.5, bent=True),
)
