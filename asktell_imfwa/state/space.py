"""The unit cube in which searches work, and its map to the user's designs."""

import math
from collections.abc import Iterator

import numpy as np

from ..arrays import Floats
from ..problem import Problem


class Space:
    """Maps designs (n, D) to points (n, dims) of the unit cube, and back. Fixed variables have no axis.

    An integer or a choice with k levels takes k equal cells of its axis, and stands at their centres.
    """

    def __init__(self, problem: Problem) -> None:
        self._variables = list(problem.variables.values())
        self._lower, self._upper = problem.lower, problem.upper
        self._free = self._lower < self._upper
        free = [variable for variable in self._variables if variable.low < variable.high]
        self.dims = len(free)
        self.discrete = np.array([variable.discrete for variable in free], bool)
        self.choice = np.array([not variable.ordered for variable in free], bool)
        self.levels = np.array([variable.n_values if variable.discrete else 0 for variable in free], np.int64)
        self.n_designs = math.prod(variable.n_values for variable in free)
        self._log = np.array([variable.log for variable in free], bool)
        self._start = self._linear(self._lower[self._free]) - 0.5 * self.discrete
        self._end = self._linear(self._upper[self._free]) + 0.5 * self.discrete
        # Halving keeps a range such as ±1e308 from overflowing.
        self._shrink = np.where(np.maximum(abs(self._start), abs(self._end)) > 1e300, 0.5, 1.0)

    def to_unit(self, x: Floats) -> Floats:
        start, end = self._start * self._shrink, self._end * self._shrink
        width = np.where(end > start, end - start, 1.0)
        unit: Floats = (self._linear(x[:, self._free]) * self._shrink - start) / width
        return unit.clip(0, 1)

    def to_designs(self, unit: Floats) -> Floats:
        low, high = self._lower[self._free], self._upper[self._free]
        with np.errstate(over="ignore"):
            values = self._start * (1 - unit) + self._end * unit
            values[:, self._log] = np.exp(values[:, self._log])
        values[:, self.discrete] = np.floor(values[:, self.discrete] + 0.5)
        x = np.tile(self._lower, (len(unit), 1))
        x[:, self._free] = np.where(unit <= 0, low, np.where(unit >= 1, high, np.clip(values, low, high)))
        return x + 0.0  # -0.0 becomes 0.0, so that equal designs have equal bytes

    def snap(self, unit: Floats) -> Floats:
        """Points (..., dims) moved into the cube, and to the centres of their cells."""
        unit = np.clip(unit, 0, 1)
        if self.discrete.any():
            levels = self.levels[self.discrete]
            cells = np.minimum(np.floor(unit[..., self.discrete] * levels), levels - 1)
            unit[..., self.discrete] = (cells + 0.5) / levels
        return unit

    def embed(self, unit: Floats) -> Floats:
        """Coordinates for distances and fits, in which any two values of a choice are 1 apart."""
        if not self.choice.any():
            return unit
        parts = [unit[..., ~self.choice]]
        for axis in np.flatnonzero(self.choice):
            cell = np.floor(unit[..., axis, None] * self.levels[axis])
            parts.append((cell == np.arange(self.levels[axis])) * math.sqrt(0.5))
        return np.concatenate(parts, -1)

    def designs_from(self, start: int) -> Iterator[Floats]:
        """Every design once, in a fixed order that begins at number `start` and wraps around."""
        for offset in range(self.n_designs):
            rest, design = (start + offset) % self.n_designs, []
            for variable in self._variables:
                rest, step = divmod(rest, variable.n_values)
                design.append(variable.nth(step))
            yield np.array(design, float)

    def _linear(self, values: Floats) -> Floats:
        values = values.copy()
        values[..., self._log] = np.log(values[..., self._log])
        return values
