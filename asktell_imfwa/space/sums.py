"""The sums that rules compare with zero: their values, and how they change in the cube."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..arrays import Bools, Floats
from ..expressions.clauses import Comparison
from .cube import Cube
from .terms import Terms


class Sums:
    """J weighted sums of terms. The size of one is the sum of its terms' sizes. The caller silences numpy.

    Attributes:
        constants: (J,) the part of each that is a number.
        weights: (J, D) those of the variables that are terms by themselves.
        uses: (J, D) true for the variables that a sum depends on.
        linear: (J,) true for sums whose terms are all variables.
        flat: (J,) true for sums that are linear in the cube, too.
    """

    def __init__(self, comparisons: Sequence[Comparison], terms: Terms, cube: Cube) -> None:
        self._terms, self._cube = terms, cube
        table = np.array([[c.weights.get(key, 0) for key in ["", *terms.keys]] for c in comparisons], float)
        self.constants, self._by_term = table[:, 0], table[:, 1:]
        self._absolute = abs(self._by_term).T, abs(self.constants)
        self.weights = np.zeros((len(table), len(cube.free)))
        self.weights[:, terms.plain] = self._by_term[:, : len(terms.plain)]
        self.uses: Any = (self._by_term != 0) @ terms.uses
        self.linear: Bools = np.asarray(~self._by_term[:, len(terms.plain) :].any(1))
        axes = self.uses[:, cube.free]
        self.flat: Bools = self.linear & ~axes[:, cube.log].any(1)
        self._logarithmic = axes.any(1) & ~axes[:, ~cube.log].any(1)
        self._has_logarithmic, self._may_lack = self._logarithmic.any(), len(terms.keys) > len(terms.plain)
        with np.errstate(all="ignore"):
            self._slopes = (self.weights[:, cube.free] * cube.widths)[None] if self.flat.all() else None

    def at(self, x: Floats) -> tuple[Floats, Floats]:
        """The sums (n, J) for designs (n, D), which are NaN without a value; and their sizes."""
        return self._added(self._terms.values(x))

    def linearised(self, points: Floats) -> tuple[Floats, Floats, Floats, Floats]:
        """At points (n, dims): the sums and their sizes; and heights with the same zeros, and their slopes.

        The slopes are (n, J, dims), or (1, J, dims) if all points have the same. A height is the sum itself,
        except among logarithmic variables. There it is the logarithm of the positive terms over the negative
        ones, which makes a product or an order flat, and a mixture nearly so.
        """
        if self._slopes is not None:
            sums, sizes = self.at(self._cube.between_levels(points))
            return sums, sizes, sums, self._slopes
        terms, slopes = self._terms.with_slopes(points)
        sums, sizes = self._added(terms)
        heights, weights = sums, self._by_term
        if self._has_logarithmic:
            as_ratio = self._logarithmic & (abs(sums) < sizes)
            above, below = np.where(as_ratio, [sizes + sums, sizes - sums], 2) / 2
            heights = np.where(as_ratio, np.log1p(sums / below), sums)
            weights = weights / np.where(weights * terms[:, None] > 0, above[..., None], below[..., None])
        return sums, sizes, heights, weights @ slopes

    def _added(self, terms: Floats) -> tuple[Floats, Floats]:
        if self._may_lack and (lacking := np.isnan(terms)).any():
            sums, sizes = self._added(np.where(lacking, 0, terms))
            return np.where(lacking @ (self._by_term != 0).T, np.nan, sums), sizes
        weights, constants = self._absolute
        return terms @ self._by_term.T + self.constants, abs(terms) @ weights + constants
