"""Infers a search space from completed trials, since Optuna's objectives declare theirs only as they run."""

import math
from dataclasses import dataclass, field
from fractions import Fraction
from typing import TypeAlias

from optuna.distributions import (
    BaseDistribution,
    CategoricalDistribution,
    FloatDistribution,
    IntDistribution,
)
from optuna.trial import FrozenTrial

# A range or a new parameter that so many trials in a row have had is the user's change of mind.
SETTLED = 10


@dataclass(frozen=True)
class Condition:
    """A parameter is drawn only if `parent` is, and compares so with each of `values` (a choice by index)."""

    parent: str
    comparison: str
    values: tuple[float, ...]

    def holds(self, value: float) -> bool:
        if self.comparison == "!=":
            return value not in self.values
        return value > self.values[0] if self.comparison == ">" else value < self.values[0]


# For the parameters that only some trials have. None where no single parent tells which: such a parameter
# gets a value in every design, which the trial may leave unused.
Conditions: TypeAlias = dict[str, Condition | None]


@dataclass
class _Parameter:
    latest: BaseDistribution
    widest: BaseDistribution
    repeats: int = 0  # of the latest distribution
    values: dict[int, float] = field(default_factory=dict)  # by trial's number, in Optuna's inner form


class InferredSpace:
    """What the completed trials show of the parameters."""

    def __init__(self) -> None:
        self.numbers: set[int] = set()
        self._parameters: dict[str, _Parameter] = {}
        self._conditions: Conditions | None = None

    def take(self, trial: FrozenTrial) -> None:
        """Take in a completed trial, once."""
        self.numbers.add(trial.number)
        self._conditions = None
        for name, distribution in trial.distributions.items():
            known = self._parameters.get(name)
            widest = _covering(known.widest, distribution) if known else None
            if known is None or widest is None:
                known = self._parameters[name] = _Parameter(distribution, distribution)
            known.repeats = known.repeats + 1 if known.latest == distribution else 1
            known.latest, known.widest = distribution, widest or distribution
            known.values[trial.number] = distribution.to_internal_repr(trial.params[name])

    def to_search(self) -> dict[str, BaseDistribution]:
        """The space for new trials. A range that keeps changing is covered as a whole."""
        space = {
            name: known.latest if known.repeats >= SETTLED else known.widest
            for name, known in sorted(self._parameters.items())
            if self._is_explained(name) or self._has_joined(known)
        }
        return {name: distribution for name, distribution in space.items() if not distribution.single()}

    def of_all_trials(self) -> dict[str, BaseDistribution]:
        """The space in which every completed trial lies, or failing that the latest ones."""
        return {
            name: known.widest
            for name, known in sorted(self._parameters.items())
            if self._is_explained(name) and not known.widest.single()
        } or self.to_search()

    @property
    def conditions(self) -> Conditions:
        """Those of the parameters that come and go, but not of one that was merely added or removed."""
        if self._conditions is None:
            self._conditions = {}
            parents: list[str] = []
            # A parent is in more trials than its child, so there is no cycle.
            for name in sorted(self._parameters, key=lambda name: -len(self._parameters[name].values)):
                known = self._parameters[name]
                if len(known.values) == len(self.numbers):
                    parents.append(name)
                elif condition := self._condition(name, parents):
                    self._conditions[name] = condition
                    parents.append(name)
                elif self._has_gaps(known):
                    self._conditions[name] = None
        return self._conditions

    def _is_explained(self, name: str) -> bool:
        return len(self._parameters[name].values) == len(self.numbers) or name in self.conditions

    def _has_gaps(self, known: _Parameter) -> bool:
        first, last = min(known.values), max(known.values)
        return len(known.values) < sum(first <= number <= last for number in self.numbers)

    def _has_joined(self, known: _Parameter) -> bool:
        first = min(known.values)
        return SETTLED <= len(known.values) == sum(number >= first for number in self.numbers)

    def _condition(self, name: str, parents: list[str]) -> Condition | None:
        drawn = self._parameters[name].values.keys()
        found = []
        for parent in parents:
            known = self._parameters[parent]
            if not drawn < known.values.keys():
                continue
            present = {known.values[number] for number in drawn}
            absent = {known.values[number] for number in known.values.keys() - drawn}
            # A value that no trial has had counts as active, so that the search goes on to try it.
            if isinstance(known.latest, CategoricalDistribution):
                if present.isdisjoint(absent):
                    found.append(Condition(parent, "!=", tuple(sorted(absent))))
            elif max(absent) < min(present):
                found.append(Condition(parent, ">", (max(absent),)))
            elif min(absent) > max(present):
                found.append(Condition(parent, "<", (min(absent),)))
        # The fewer values a parent has had, the less likely it is to fit by chance.
        return min(found, key=lambda c: len(set(self._parameters[c.parent].values.values())), default=None)


def _covering(one: BaseDistribution, other: BaseDistribution) -> BaseDistribution | None:
    """The least distribution that holds the values of both; None if they are of different kinds."""
    if one == other:
        return one
    if isinstance(one, IntDistribution) and isinstance(other, IntDistribution) and one.log == other.log:
        step = math.gcd(one.step, other.step, one.low - other.low)
        return IntDistribution(min(one.low, other.low), max(one.high, other.high), log=one.log, step=step)
    if isinstance(one, FloatDistribution) and isinstance(other, FloatDistribution) and one.log == other.log:
        aligned = one.step and one.step == other.step and not _decimal_rest(one.low, other.low, one.step)
        low, high = min(one.low, other.low), max(one.high, other.high)
        return FloatDistribution(low, high, log=one.log, step=one.step if aligned else None)
    return None


def _decimal_rest(one: float, other: float, step: float) -> Fraction:
    return (Fraction(str(one)) - Fraction(str(other))) % Fraction(str(step))
