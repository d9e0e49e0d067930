"""Regions of the design space in words, such as "tilt below -0.4 and core is iron"."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from ...arrays import Bools, Floats
from ...problem import Problem
from ...variables import Variable

_MOST_LISTED = 6


@dataclass(frozen=True)
class Condition:
    """That a variable's entry in `x` is from `low` to `high`, or else is one of some `levels`."""

    variable: int
    low: float = -math.inf
    high: float = math.inf
    levels: tuple[float, ...] = ()

    def holds(self, x: Floats) -> Bools:
        column = x[:, self.variable]
        return np.isin(column, self.levels) if self.levels else (self.low <= column) & (column <= self.high)


def cut(problem: Problem, j: int, inside: float, outside: float) -> Condition:
    """The plainest condition on the ordered variable j that holds at `inside`, and not at `outside`."""
    variable = list(problem.variables.values())[j]
    edge = inside if variable.discrete else round_between(inside, outside, variable.log)
    return Condition(j, high=edge) if inside < outside else Condition(j, low=edge)


def round_between(one: float, other: float, log: bool = False) -> float:
    """The number with the fewest digits in the middle half between two others."""
    low, high = (math.log(value) if log else value for value in sorted([one, other]))
    marks = [low * (1 - share) + high * share for share in (0.25, 0.5, 0.75)]
    low, middle, high = map(math.exp, marks) if log else marks
    rounded = [0.0, *(float(f"{middle:.{digits}e}") for digits in range(16))]
    return next((value for value in rounded if low <= value <= high and value != other), one)


def in_words(problem: Problem, conditions: Iterable[Condition]) -> list[str]:
    """A phrase for each variable that the conditions name, in the problem's order."""
    conditions = list(conditions)
    phrases = []
    for j, (name, variable) in enumerate(problem.variables.items()):
        if own := [condition for condition in conditions if condition.variable == j]:
            low, high = max(c.low for c in own), min(c.high for c in own)
            levels = sorted(set.intersection(*(set(c.levels) for c in own)))
            phrases.append(f"{name} {_phrase(variable, low, high, levels)}")
    return phrases


def _phrase(variable: Variable, low: float, high: float, levels: Sequence[float]) -> str:
    if levels:
        return f"is {listed([value_in_words(variable, level) for level in levels], 'or')}"
    first, last = (value_in_words(variable, end) for end in np.clip([low, high], variable.low, variable.high))
    if variable.discrete and first == last:
        return f"is {first}"
    if low == -math.inf:
        return f"at most {last}" if variable.discrete else f"below {last}"
    if high == math.inf:
        return f"at least {first}" if variable.discrete else f"above {first}"
    return f"from {first} to {last}" if variable.discrete else f"between {first} and {last}"


def span_in_words(problem: Problem, j: int, column: Floats) -> str:
    """Such as "tilt from 0.2 to 0.9", for some entries of variable j."""
    name, variable = list(problem.variables.items())[j]
    if not variable.ordered:
        return f"{name} {_phrase(variable, 0, 0, sorted(set(column.tolist())))}"
    ends = [float(column.min()), float(column.max())]
    if not variable.discrete and variable.low < variable.high:
        # To a thousandth of the range, or of the value on a logarithmic scale.
        steps = [end / 1000 if variable.log else variable.high / 1000 - variable.low / 1000 for end in ends]
        ends = [round_between(end - step, end + step) for end, step in zip(ends, steps, strict=True)]
    first, last = (value_in_words(variable, end) for end in ends)
    if first == last:
        return f"{name} {'is' if variable.discrete else 'near'} {first}"
    return f"{name} from {first} to {last}"


def value_in_words(variable: Variable, entry: float) -> str:
    value = variable.to_values(np.array([entry]))[0]
    return f"{value + 0.0:.15g}" if isinstance(value, float) else str(value)


def listed(words: Sequence[str], last: str = "and") -> str:
    """Such as "a, b and c"; a long list ends in "and 20 more"."""
    if len(words) > _MOST_LISTED + 1:
        words = [*words[:_MOST_LISTED], f"{len(words) - _MOST_LISTED:,} more"]
    return f"{', '.join(words[:-1])} {last} {words[-1]}" if len(words) > 1 else words[0]
