"""Optuna's distributions as our variables, and values in both directions."""

import math
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from optuna.distributions import (
    BaseDistribution,
    CategoricalDistribution,
    FloatDistribution,
    IntDistribution,
)

from asktell_imfwa import Choice, InputError, Integer, Real
from asktell_imfwa.variables import MAX_INTEGER, Variable


@dataclass(frozen=True)
class Axis:
    """One parameter. Our coordinate is its value, or its index if it has choices or evenly spaced steps."""

    distribution: BaseDistribution

    def variable(self, when: str | None = None) -> Variable:
        match self.distribution:
            case CategoricalDistribution(choices=choices):
                return Choice(list(range(len(choices))), when=when)
            case IntDistribution(low=low, high=high, log=True) if high <= MAX_INTEGER:
                return Integer(low, high, log=True, when=when)
            case IntDistribution(log=True) | FloatDistribution(step=None) as spread:
                return Real(spread.low, spread.high, log=spread.log, when=when)
            case IntDistribution(high=high) | FloatDistribution(high=high):
                last = self.coordinate(high)
                return Integer(0, round(last), when=when) if last <= MAX_INTEGER else Real(0, last, when=when)
        raise InputError(f"IMFWASampler cannot search a {type(self.distribution).__name__}")

    def coordinate(self, value: Any) -> float:
        if grid := self._grid():
            low, step = grid
            return float(round((Fraction(str(value)) - low) / step))
        return self.distribution.to_internal_repr(value)

    def value(self, coordinate: float) -> Any:
        if grid := self._grid():
            first, step = grid
            exact = first + round(coordinate) * step
            coordinate = int(exact) if isinstance(self.distribution, IntDistribution) else float(exact)
        match self.distribution:
            case IntDistribution(low=low, high=high):
                return min(max(round(coordinate), low), high)
            case FloatDistribution(high=high):
                return min(coordinate, high)
        return self.distribution.to_external_repr(coordinate)

    def holds(self, value: Any) -> bool:
        """False for a value off the range or the steps, as an enqueued trial may have."""
        try:
            return self.distribution._contains(self.distribution.to_internal_repr(value))
        except (TypeError, ValueError):
            return False

    def reflect(self, value: Any) -> Any:
        """A value of ours for one that lies off the range: its mirror image, so that no bound is crowded."""
        spread = self.distribution
        if not isinstance(spread, IntDistribution | FloatDistribution) or spread.single():
            return value
        low, high, place = (math.log(x) if spread.log else x for x in (spread.low, spread.high, value))
        place = high - abs((place - low) % (2 * (high - low)) - (high - low))
        inside = min(max(math.exp(place) if spread.log else place, spread.low), spread.high)
        return self.value(self.coordinate(inside))

    def _grid(self) -> tuple[Fraction, Fraction] | None:
        """The first value and the step as they were written, so that 0.1 + 0.2 is 0.3."""
        spread = self.distribution
        if isinstance(spread, IntDistribution | FloatDistribution) and spread.step and not spread.log:
            return Fraction(str(spread.low)), Fraction(str(spread.step))
        return None
