"""Ways to scatter candidates around fireworks. Each maps `centres` (n, c, dims) to as many candidates."""

import numpy as np

from ...arrays import Bools, Floats
from ...state.space import Space

HOP_SCALES = (-2.5, -0.3)
"""The range of a hop's length, as powers of ten."""
LEAP_SHARE, LEAP_NOISE = 0.5, 0.02
"""The share of hops that repeat the length of an earlier winning one, and how exactly."""
HOPPING = 0.35
"""The share of crossings that also hop. The others only combine what different leaders have gained."""
STRIDE_SCALES = (-1.3, 0.1)
"""The range of a stride, as powers of ten of the difference that it follows."""


class Scatter:
    """`donors` (k, dims) are good designs, and `leaps` the lengths of hops that won."""

    def __init__(self, space: Space, donors: Floats, leaps: Floats, rng: np.random.Generator) -> None:
        self._space, self._donors, self._leaps, self._rng = space, donors, leaps, rng

    def explode(self, centres: Floats, amplitudes: Floats) -> Floats:
        """The paper's explosion: a round step of the firework's amplitude, here in some of the variables."""
        (n, c, dims), rng = centres.shape, self._rng
        steps: Floats = rng.normal(size=centres.shape)
        if dims > 2:
            steps *= self._some_variables(centres, rng.random((n, c, 1)))
        steps *= amplitudes[:, None, None] * ~self._space.choice
        return centres + steps

    def hop(self, centres: Floats) -> Floats:
        """A step of any length in one variable: it crosses ripples, and follows a sharp ridge."""
        steps, rng, each = self._any_length(centres), self._rng, (*centres.shape[:2], 1)
        if len(self._leaps):
            again = rng.choice(self._leaps, each) * (1 + LEAP_NOISE * rng.normal(size=each))
            leaping = (rng.random(each) < LEAP_SHARE) & ~self._space.discrete
            steps = np.where(leaping, np.sign(steps) * again, steps)
        return centres + steps * self._some_variables(centres, 0.0)

    def cross(self, centres: Floats) -> Floats:
        """Some variables from other good designs, and at times a hop."""
        (n, c, _), rng = centres.shape, self._rng
        donors = rng.choice(self._donors, (n, c))
        mixed: Floats = np.where(rng.random(centres.shape) < rng.random((n, 1, 1)), donors, centres)
        return np.where(rng.random((n, 1, 1)) < HOPPING, self.hop(mixed), mixed)

    def stride(self, centres: Floats) -> Floats:
        """A step along the difference of two good designs: it follows a valley that runs askew."""
        (n, c, _), rng = centres.shape, self._rng
        steps: Floats = rng.choice(self._donors, (n, c)) - rng.choice(self._donors, (n, c))
        steps *= 10 ** rng.uniform(*STRIDE_SCALES, (n, c, 1)) * ~self._space.choice
        return centres + steps

    def _any_length(self, centres: Floats) -> Floats:
        """A step for every variable: at least one level of an integer, and to another value of a choice."""
        space, rng = self._space, self._rng
        steps = rng.normal(size=centres.shape)
        steps *= 10 ** rng.uniform(*HOP_SCALES, (*centres.shape[:2], 1))
        if space.discrete.any():
            level = space.discrete / np.maximum(space.levels, 1)
            another = (centres + level * rng.integers(1, np.maximum(space.levels, 2), centres.shape)) % 1
            steps[:] = np.sign(steps) * np.maximum(np.abs(steps), level)
            steps[..., space.choice] = (another - centres)[..., space.choice]
        return steps

    def _some_variables(self, centres: Floats, share: Floats | float) -> Bools:
        """Marks about `share` of each candidate's variables, and one in any case."""
        n, c, dims = centres.shape
        marked: Bools = self._rng.random(centres.shape) < share
        marked.flat[np.arange(0, marked.size, dims) + self._rng.integers(dims, size=n * c)] = True
        return marked
