"""Where searches work: the unit cube, less what the problem's rules and conditions take from it."""

import math
from collections.abc import Callable, Iterator

import numpy as np

from ..arrays import Bools, Floats
from ..problem import Problem, relations_of
from ..space.cube import Cube, has_axis
from ..space.listing import Listing
from ..space.region import Tangents, active_axes, settled
from ..space.round_numbers import with_round_numbers


class Space(Cube):
    """The cube of one problem. Points may have any leading shape, and every method is deterministic.

    Attributes:
        restricted: Whether there are rules or conditions.
        n_combinations: How many designs there would be without them.
        exhausted: Set once a long search has found no new design, though they could not be counted.
    """

    def __init__(self, problem: Problem, level: int = -1) -> None:
        self._variables, self.level = list(problem.variables.values()), level
        super().__init__(self._variables, level)
        relations = relations_of(problem)
        self._conditions, self._region, self._sampler = (
            relations.conditions,
            relations.region,
            relations.sampler,
        )
        self.restricted = bool(self._conditions or self._region)
        self.n_combinations = math.prod(variable.n_values for variable in filter(has_axis, self._variables))
        # The axis of the cube that each column of `embed` comes from.
        choices = np.repeat(np.arange(self.dims), self.levels * self.choice)
        self.embedded_axes = np.append(np.flatnonzero(~self.choice), choices)
        self.exhausted, self._has_choice = False, bool(self.choice.any())
        rules = self._region.rules if self._region else None
        self._listing = Listing(relations.names, self._conditions, rules, level) if self.restricted else None

    def snap(self, unit: Floats) -> Floats:
        """Points (..., dims) moved to designs that may be asked.

        They come into the cube and onto their levels, and inactive variables go to their lower bounds. A
        point that breaks a rule lands on the boundary nearby.
        """
        if not self.restricted:
            return self.centred(unit)
        return self._moved(unit, self._region.enter if self._region else None)

    def settle(self, unit: Floats) -> Floats:
        """As `snap`, without regard to the rules."""
        return self._moved(unit, None)

    def spread_out(self, unit: Floats) -> Floats:
        """As `snap`, for uniform points: they spread over all that the rules allow, not over its boundary."""
        return self.snap(self.scatter(unit))

    def scatter(self, unit: Floats) -> Floats:
        """The first half of `spread_out`, after which some points may still break a rule."""
        return self._moved(unit, self._sampler.scatter if self._sampler else None)

    def tangents(self, point: Floats) -> Tangents | None:
        """The rules near an allowed point (dims,), if there are any."""
        return self._region.tangents(point) if self._region else None

    def candidates(self, unit: Floats) -> Floats:
        """A cheaper `snap` for points (n, dims) that only a model will judge.

        It keeps at most half of those that break a rule, and they meet a curved one to about four digits.
        """
        return self._region.candidates(self.settle(unit)) if self._region else self.snap(unit)

    def allows(self, unit: Floats) -> Bools:
        """(...) true for the points whose designs satisfy the rules."""
        if not self._region:
            return np.ones(unit.shape[:-1], bool)
        x = self._conditions.hold(self.to_designs(self._rows(unit)))
        return self._region.rules.allows(x).reshape(unit.shape[:-1])

    def to_asked(self, unit: Floats) -> Floats:
        """As `to_designs`, for allowed points that will be asked: on a boundary, they get round numbers."""
        x = self.to_designs(unit)
        return with_round_numbers(x, self._region.rules, self._conditions, self) if self._region else x

    def active(self, unit: Floats) -> Bools:
        """(..., dims) true for the axes that have an effect at these points."""
        return active_axes(self._rows(unit), self._conditions, self).reshape(unit.shape)

    def embed(self, unit: Floats) -> Floats:
        """Coordinates for distances and fits, in which any two values of a choice are 1 apart."""
        if not self._has_choice:
            return unit
        parts = [unit[..., ~self.choice]]
        for axis in np.flatnonzero(self.choice):
            cell = np.floor(unit[..., axis, None] * self.levels[axis])
            parts.append((cell == np.arange(self.levels[axis])) * math.sqrt(0.5))
        return np.concatenate(parts, -1)

    def count(self, enough: int) -> int:
        """How many designs may be asked in all, or `enough` if there may be that many."""
        return min(self._listing.count(enough) if self._listing else enough, self.n_combinations)

    def designs_from(self, start: int) -> Iterator[Floats]:
        """Every design once, in a fixed order that begins at number `start` and wraps around.

        A restricted space always begins at its first design, and gives only those that it can list.
        """
        if self._listing:
            yield from self._listing
            return
        for offset in range(self.n_combinations):
            rest, design = (start + offset) % self.n_combinations, self._lower.copy()
            for j in np.flatnonzero(self.free).tolist():
                rest, step = divmod(rest, self._variables[j].n_values)
                design[j] = self._variables[j].nth(step)
            yield design

    def _moved(self, unit: Floats, move: Callable[[Floats], Floats] | None) -> Floats:
        points = settled(self._rows(unit), self._conditions, self)
        return (move(points) if move and points.size else points).reshape(unit.shape)

    def _rows(self, unit: Floats) -> Floats:
        return unit.reshape(math.prod(unit.shape[:-1]), self.dims)
