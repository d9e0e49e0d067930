"""Random points from all over the region that the rules allow, however thin it is."""

import zlib
from functools import cached_property

import numpy as np

from ..arrays import Bools, Floats
from .cube import Cube
from .region import N_ANCHORS, Region

_UNIFORM_TRIES = 16 * N_ANCHORS
_MIXING_STEPS_PER_AXIS, _MOST_MIXING_STEPS = 20, 400
_SHORTENINGS = np.array([1, 1, 1, 1 / 2, 1 / 4, 1 / 16, 1 / 64, 1 / 1024])
_TRIES = len(_SHORTENINGS)


class Sampler:
    """Takes strides from the points of one sample, which it makes when first needed."""

    def __init__(self, region: Region, cube: Cube) -> None:
        self._region, self._rules, self._cube = region, region.rules, cube

    def scatter(self, points: Floats) -> Floats:
        """The points, with each that breaks a rule replaced by one from anywhere in the region.

        No stride keeps a curved equality, so those are left to `Region.enter`, as are a few strays.
        """
        rows = np.flatnonzero(~self._encloses(points))
        if not len(rows):
            return points
        # The points are the seed, so that a caller's generator stays the only source of chance.
        rng, sample, points = np.random.default_rng(zlib.crc32(points.tobytes())), self._sample, points.copy()
        starts = sample[rng.integers(len(sample), size=(len(rows), _TRIES))]
        # A start with the same choices keeps each choice's share of the points.
        alike = (starts == points[rows, None])[..., self._cube.choice & self._region.ruled].sum(-1)
        starts = np.where(self._region.ruled, starts[np.arange(len(rows)), alike.argmax(1)], points[rows])
        tries = np.repeat(starts, _TRIES, 0)
        strides = self._strides(sample, len(tries), rng) * np.resize(_SHORTENINGS, len(tries))[:, None]
        tries = self._region.settled(tries + strides)
        inside = self._encloses(tries) & ((tries > 0) & (tries < 1) | ~self._region.active(tries)).all(1)
        inside, tries = inside.reshape(-1, _TRIES), tries.reshape(len(rows), _TRIES, -1)
        points[rows] = tries[np.arange(len(rows)), inside.argmax(1)]
        return points

    def _encloses(self, points: Floats) -> Bools:
        """Which points are allowed, but for curved equalities."""
        _, holds = self._rules.judge(self._cube.to_designs(points))
        return self._rules.all_hold(holds | (self._rules.curved & self._rules.equality))

    @cached_property
    def _sample(self) -> Floats:
        """Points nearly uniform in the region. In a thin one, they come from ter Braak's Markov chain."""
        rng = np.random.default_rng(0)
        uniform = self._region.settled(rng.random((_UNIFORM_TRIES, self._cube.dims)))
        if len(sample := uniform[self._encloses(uniform)]) >= N_ANCHORS:
            return sample
        sample = np.resize(self._region.anchors, (N_ANCHORS, self._cube.dims))
        is_flat = (self._rules.equality & ~self._rules.curved).any()
        for step in range(min(_MIXING_STEPS_PER_AXIS * int(self._region.sliding.sum()), _MOST_MIXING_STEPS)):
            if step == 0 and is_flat:  # most anchors lie in edges, from which few strides stay inside
                moved = np.where(self._region.sliding, 0.7 * sample + 0.3 * sample.mean(0), sample)
            elif step % 3 == 2 or is_flat:
                moved = sample + self._strides(sample, N_ANCHORS, rng)
            else:  # between inequalities, a stride along few axes can be much longer
                axes = rng.random(sample.shape) * self._region.sliding.sum() < 1.5
                moved = sample + (rng.permutation(sample) - rng.permutation(sample)) * (
                    axes & self._region.sliding
                )
            inside = ((moved >= 0) & (moved <= 1)).all(1)
            moved = self._region.settled(moved)
            sample = np.where((inside & self._encloses(moved))[:, None], moved, sample)
        return sample

    def _strides(self, sample: Floats, n: int, rng: np.random.Generator) -> Floats:
        """Differences of allowed points, which keep linear equalities and fit a thin region."""
        one, other = sample[rng.integers(len(sample), size=(2, n))]
        # Only a whole difference keeps an equality among levels.
        lengths = np.minimum(2 ** rng.uniform(-3, 1 if len(self._region.stepping) else -0.5, (n, 1)), 1)
        return np.asarray((one - other) * lengths * self._region.sliding)
