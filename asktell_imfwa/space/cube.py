"""The unit cube in which searches work, and its map to the user's designs."""

from collections.abc import Iterable

import numpy as np

from ..arrays import Floats
from ..inputs.levels import levels_of
from ..variables import Variable

TIE = 1e-4
"""Added before rounding, so that halves all go one way, and values which are one level apart stay so."""


def has_axis(variable: Variable) -> bool:
    return variable.low < variable.high and not variable.costs


def first_design(variables: Iterable[Variable], level: int) -> Floats:
    """(D,) the lower bounds, and this level of a fidelity."""
    return np.array([level % v.n_values if v.costs else v.low for v in variables], float)


class Cube:
    """Maps designs (n, D) to points (n, dims) of the unit cube, and back. Fixed variables have no axis.

    A variable with k levels takes k equal cells of its axis, and stands at their centres. On a logarithmic
    axis the cells narrow towards the upper bound. A fidelity has no axis either: the designs that are made
    here have one `level` of it, by default the last.

    Attributes:
        free: (D,) true for the variables that have an axis.
        discrete: (dims,) true for axes with levels.
        choice: (dims,) true for axes whose levels have no order.
        levels: (dims,) how many of an axis's widest cells would fill it; 0 without levels.
        log: (dims,) true for logarithmic axes.
        widths: (dims,) what an axis spans of its variable, or of its logarithm.
        first, last: (dims,) where the bounds lie.
    """

    def __init__(self, variables: Iterable[Variable], level: int = -1) -> None:
        variables = list(variables)
        self._lower = first_design(variables, level)
        free = list(filter(has_axis, variables))
        self.free = np.array(list(map(has_axis, variables)), bool)
        self.dims = len(free)
        self.discrete = np.array([variable.discrete for variable in free], bool)
        self.choice = np.array([not variable.ordered for variable in free], bool)
        self.levels = np.array([variable.n_values if variable.discrete else 0 for variable in free], np.int64)
        self.log = np.array([variable.log for variable in free], bool)
        self._has_log = bool(self.log.any())
        self._even, self._uneven = self.discrete & ~self.log, np.flatnonzero(self.discrete & self.log)
        stepped = {
            axis: levels_of(v.low, v.high, v.step)
            for axis, v in enumerate(free)
            if v.step and not (v.whole and v.step == 1)
        }
        # Those with a formula are rounded all at once.
        formulas = {axis: levels.formula for axis, levels in stepped.items() if levels.formula}
        self._regular, self._formulas = list(formulas), np.array(list(formulas.values()), float).T
        self._irregular = [(axis, levels) for axis, levels in stepped.items() if axis not in formulas]
        self._counted = np.array([variable.whole and variable.step == 1 for variable in free], bool)
        self._has_even, self._has_counted = bool(self._even.any()), bool(self._counted.any())
        self._low, self._high = np.array([[v.low, v.high] for v in free], float).reshape(-1, 2).T
        self._step = np.array([variable.step or 0 for variable in free], float)
        before = self._low - self._step / 2
        self._start = self._linear(np.where(self.log, np.maximum(before, self._low / 2), before))
        self._end = self._linear(self._high + self._step / 2)
        with np.errstate(over="ignore"):
            self.widths = self._end - self._start
        # Halving keeps a range such as ±1e308 from overflowing.
        self._shrink = np.where(np.maximum(abs(self._start), abs(self._end)) > 1e300, 0.5, 1.0)
        self._origin, end = self._start * self._shrink, self._end * self._shrink
        self._span = np.where(end > self._origin, end - self._origin, 1.0)
        self.first, self.last = self._to_unit(self._low), self._to_unit(self._high)
        if len(self._uneven):
            self.levels[self._uneven] = np.maximum(1 / self.cell_widths(self.first)[self._uneven], 1)

    def to_unit(self, x: Floats) -> Floats:
        return self._to_unit(x[:, self.free])

    def to_unit_beyond(self, x: Floats) -> Floats:
        """The same, but that designs beyond the bounds lie outside the cube."""
        return (self._linear(x[:, self.free]) * self._shrink - self._origin) / self._span

    def to_designs(self, unit: Floats) -> Floats:
        values = self._on_levels(self._values(unit))
        low, high = self._low, self._high
        return self._designs(
            np.where(unit <= 0, low, np.where(unit >= 1, high, np.minimum(np.maximum(values, low), high)))
        )

    def within_bounds(self, x: Floats) -> Floats:
        return self._designs(x[:, self.free].clip(self._low, self._high))

    def between_levels(self, unit: Floats) -> Floats:
        """(..., D) designs as if no variable had levels, so that they change smoothly with the point."""
        return self._designs(self._values(unit))

    def cell_widths(self, unit: Floats) -> Floats:
        """(..., dims) distances from these points to the next level above; 0 without levels."""
        values = self._values(unit)
        with np.errstate(all="ignore"):
            widths = (self._linear(values + self._step) - self._linear(values)) / self.widths
        return np.where(self.discrete, widths, 0)

    def centred(self, unit: Floats) -> Floats:
        """Points (..., dims) moved into the cube, and onto their levels."""
        unit = np.minimum(np.maximum(unit, 0.0), 1.0)
        if self._has_even:
            levels = np.maximum(self.levels, 1.0)
            unit = np.where(
                self._even, (np.minimum(np.floor(unit * levels), levels - 1) + 0.5) / levels, unit
            )
        if len(self._uneven):
            values = self._on_levels(self._values(unit)).clip(self._low, self._high)
            unit[..., self._uneven] = self._to_unit(values)[..., self._uneven]
        return unit

    def centred_together(self, unit: Floats, weights: Floats) -> Floats:
        """Points (n, dims), with the variables of a sum rounded so that it stays. It has `weights` (D,).

        Each passes its rounding error on to the next. Unless one level of each weighs the same, none moves.
        """
        worth = weights[self.free] * self._step
        axes = np.flatnonzero(self._even & (worth != 0))
        if len(axes) < 2 or np.ptp(abs(worth[axes])) > 1e-9 * abs(worth[axes[0]]):
            return unit
        unit, levels, signs = unit.copy(), self.levels[axes], np.sign(worth[axes])
        cells = np.floor(np.cumsum((unit[:, axes] * levels - 0.5) * signs, 1) + 0.5 + TIE)
        cells[:, 1:] -= cells[:, :-1].copy()
        unit[:, axes] = (cells * signs + 0.5) / levels
        return unit

    def _to_unit(self, values: Floats) -> Floats:
        unit: Floats = self._linear(values) * self._shrink
        unit -= self._origin
        unit /= self._span
        return unit.clip(0, 1, out=unit)

    def _values(self, unit: Floats) -> Floats:
        with np.errstate(over="ignore"):
            values = self._start * (1 - unit) + self._end * unit
            if self._has_log:
                np.exp(values, out=values, where=self.log)
        return values

    def _on_levels(self, values: Floats) -> Floats:
        if self._has_counted:
            values = np.where(self._counted, np.floor(values + 0.5), values)
        if self._regular:
            first, stride, denominator = self._formulas
            index = np.floor((values[..., self._regular] * denominator - first) / stride + 0.5)
            values[..., self._regular] = (first + index * stride) / denominator
        for axis, levels in self._irregular:
            values[..., axis] = levels.nearest(values[..., axis])
        return values

    def _designs(self, values: Floats) -> Floats:
        x = values
        if self.dims < len(self._lower):
            x = np.tile(self._lower, (*values.shape[:-1], 1))
            x[..., self.free] = values
        return x + 0.0  # -0.0 becomes 0.0, so that equal designs have equal bytes

    def _linear(self, values: Floats) -> Floats:
        if not self._has_log:
            return values
        values = values.copy()
        values[..., self.log] = np.log(values[..., self.log])
        return values
