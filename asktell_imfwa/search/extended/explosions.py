"""Ways to scatter candidates around fireworks. Each maps `centres` (n, c, dims) to as many candidates."""

import numpy as np

from ...arrays import Bools, Floats
from ...space import Space

SCALE_NOISE = 0.7
"""Each candidate's amplitude varies by a factor whose logarithm has this deviation."""
HOP_SCALES = (-2.5, -0.3)
"""The range of a hop's length, as powers of ten."""
LEAP_SHARE, LEAP_NOISE = 0.5, 0.02
"""The share of hops that repeat the length of an earlier winning one, and how exactly."""
DONATED = 0.3
"""The share of its variables that a crossing takes from the donor."""
FURTHER_HOPS = 3.0
"""A crossing hops in one variable, and in up to about this many more."""
STRIDE_SCALES = (-1.3, 0.1)
"""The range of a stride, as powers of ten of the difference that it follows."""


def explode(centres: Floats, amplitudes: Floats, space: Space, rng: np.random.Generator) -> Floats:
    """The paper's explosion: a round step of the firework's amplitude, here in some of the variables."""
    n, c, dims = centres.shape
    steps = rng.normal(size=centres.shape) * np.exp(SCALE_NOISE * rng.normal(size=(n, c, 1)))
    if dims > 2:
        steps *= _some_variables(centres.shape, rng.uniform(0.2, 1.3, (n, c, 1)), rng)
    return centres + amplitudes[:, None, None] * steps * ~space.choice


def hop(
    centres: Floats, leaps: Floats, further: Floats | float, space: Space, rng: np.random.Generator
) -> Floats:
    """A step of any length in one variable, or about `further` more: it crosses ripples and follows ridges."""
    n, c, dims = centres.shape
    noise = rng.normal(size=centres.shape)
    steps = noise * 10 ** rng.uniform(*HOP_SCALES, (n, c, 1))
    if len(leaps):
        again = rng.choice(leaps, (n, c, 1)) * (1 + LEAP_NOISE * rng.normal(size=(n, c, 1)))
        steps = np.where(rng.random((n, c, 1)) < LEAP_SHARE, np.sign(noise) * again, steps)
    if space.discrete.any():
        level = space.discrete / np.maximum(space.levels, 1)
        steps = np.sign(steps) * np.maximum(np.abs(steps), level)
        another = (centres + level * rng.integers(1, np.maximum(space.levels, 2), centres.shape)) % 1
        steps = np.where(space.choice, another - centres, steps)
    return centres + steps * _some_variables(centres.shape, further / dims, rng)


def cross(centres: Floats, donors: Floats, space: Space, rng: np.random.Generator) -> Floats:
    """Some variables from other good designs, then a hop."""
    mixed = np.where(rng.random(centres.shape) < DONATED, rng.choice(donors, centres.shape[:2]), centres)
    further = (1 + FURTHER_HOPS) ** rng.random((len(centres), 1, 1)) - 1
    return hop(mixed, np.empty(0), further, space, rng)


def stride(centres: Floats, donors: Floats, space: Space, rng: np.random.Generator) -> Floats:
    """A step along the difference of two good designs: it follows a valley that runs askew."""
    n, c, _ = centres.shape
    differences = (rng.choice(donors, (n, c)) - rng.choice(donors, (n, c))) * ~space.choice
    return centres + differences * 10 ** rng.uniform(*STRIDE_SCALES, (n, c, 1))


def _some_variables(shape: tuple[int, ...], share: Floats | float, rng: np.random.Generator) -> Bools:
    """Marks about `share` of each candidate's variables, and one in any case."""
    marked = rng.random(shape) < share
    np.put_along_axis(marked, rng.integers(shape[2], size=(*shape[:2], 1)), True, axis=2)
    return marked
