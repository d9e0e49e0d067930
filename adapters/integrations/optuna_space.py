"""Optuna's distributions as our variables, and values in both directions."""

from dataclasses import dataclass
from typing import Any

from optuna.distributions import (
    BaseDistribution,
    CategoricalDistribution,
    FloatDistribution,
    IntDistribution,
)

from asktell_imfwa import Choice, InputError, Integer, Real
from asktell_imfwa.variables import Variable


@dataclass(frozen=True)
class Axis:
    """One parameter. Our coordinate is its value, or its index if it has choices or evenly spaced steps."""

    distribution: BaseDistribution

    def variable(self) -> Variable:
        match self.distribution:
            case CategoricalDistribution(choices=choices):
                return Choice(list(range(len(choices))))
            case IntDistribution(low=low, high=high, log=True):
                # The margins give the two end values their share of the range.
                return Real(low - 0.5, high + 0.5, log=True)
            case FloatDistribution(low=low, high=high, log=log, step=None):
                return Real(low, high, log=log)
            case IntDistribution(high=high) | FloatDistribution(high=high):
                return Integer(0, round(self.coordinate(high)))
        raise InputError(f"IMFWASampler cannot search a {type(self.distribution).__name__}")

    def coordinate(self, value: Any) -> float:
        if grid := self._grid():
            low, step = grid
            return float(round((value - low) / step))
        return self.distribution.to_internal_repr(value)

    def value(self, coordinate: float) -> Any:
        if grid := self._grid():
            low, step = grid
            coordinate = low + round(coordinate) * step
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

    def _grid(self) -> tuple[float, float] | None:
        spread = self.distribution
        if isinstance(spread, IntDistribution | FloatDistribution) and spread.step and not spread.log:
            return spread.low, spread.step
        return None
