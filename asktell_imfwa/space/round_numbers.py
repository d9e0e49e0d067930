"""Gives a design on a rule's boundary the number that the rule names: 23, and not 22.9999999995."""

import math

import numpy as np

from ..arrays import Floats
from ..expressions.conditions import Conditions
from .cube import Cube
from .projection import NEAR, project
from .rules import Rules

_DIGITS = 5
"""A number is round if it ends this many digits after the first one of its variable's range."""
_STEPS = 4


def with_round_numbers(x: Floats, rules: Rules, conditions: Conditions, cube: Cube) -> Floats:
    """Allowed designs (n, D), without the margin that `project` leaves where the rules hold without it."""
    axes = (rules.uses.any(0)[cube.free] & ~cube.discrete).nonzero()[0]
    columns, rounded = cube.free.nonzero()[0][axes], x.copy()
    for column, log, width in zip(
        columns.tolist(), cube.log[axes].tolist(), cube.widths[axes].tolist(), strict=True
    ):
        rounded[:, column] = [
            _round(value, width * value if log else width) for value in x[:, column].tolist()
        ]
    changed = rounded != x
    if not changed.any():
        return x
    if rules.equality.any():  # the other variables make up for the change
        points = cube.to_unit(rounded)
        movable = (conditions.active(x) & ~changed)[:, cube.free] & ~cube.discrete
        moved, _ = project(points, movable & changed.any(1, keepdims=True), rules, cube, _STEPS, "exact")
        rounded[:, cube.free] = np.where(
            moved == points, rounded[:, cube.free], cube.to_designs(moved)[:, cube.free]
        )
    rounded = conditions.hold(cube.within_bounds(rounded))
    return np.where(rules.allows(rounded, "literal")[:, None], rounded, x)


def _round(value: float, width: float) -> float:
    """The round number that is only a margin away, or else the value."""
    if not 0 < width < math.inf:
        return value
    nearest = round(value, _DIGITS - math.floor(math.log10(width))) + 0.0
    return nearest if abs(nearest - value) <= 2 * NEAR * width else value
