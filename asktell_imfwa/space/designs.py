"""Reads what users write: variables in their plain form, and designs."""

import logging
import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from ..arrays import Floats
from ..errors import InputError, did_you_mean
from ..expressions.conditions import Conditions
from ..inputs import arguments
from ..inputs.rounding import range_at, rounded_choices, stands_for
from ..variables import Choice, Fidelity, Integer, Real, Variable

logger = logging.getLogger(__name__)

_NUMBER_KEYS = ("low", "high", "log", "integer", "step", "when", "choices", "levels")
_CHOICE_KEYS = ("choices", "ordered", "when")
_FIDELITY_KEYS = ("levels", "costs")


class OutsideError(InputError):
    """A design lies beyond the bounds or between the steps, but could be kept as infeasible."""


def read_variable(entry: Any) -> Variable:
    """A variable from its plain form: `[low, high]`, or a table as in study.toml."""
    if isinstance(entry, Variable):
        return entry
    if isinstance(entry, list | tuple) and len(entry) == 2:
        return Real(*entry)
    if not isinstance(entry, dict):
        raise InputError(
            "expected Real, Integer, Choice, Fidelity, [low, high] or a table with bounds, choices or "
            f"levels; got {entry!r}"
        )
    has_levels = not entry.keys().isdisjoint(_FIDELITY_KEYS)
    known = _FIDELITY_KEYS if has_levels else _CHOICE_KEYS if "choices" in entry else _NUMBER_KEYS
    for key in entry:
        if key not in known:
            raise InputError(f"unknown key {key!r}{did_you_mean(key, known)}; expected {', '.join(known)}")
    if has_levels:
        if len(entry) < len(_FIDELITY_KEYS):
            raise InputError(
                f"a fidelity needs both levels and costs; for plain values, use choices; got {entry!r}"
            )
        return Fidelity(**entry)
    if "choices" in entry:
        return Choice(**entry)
    if "low" not in entry or "high" not in entry:
        raise InputError(f"expected both low and high; got {entry!r}")
    fields = dict(entry)
    integer = fields.pop("integer", False)
    if not isinstance(integer, bool):
        raise InputError(f"integer: expected true or false; got {integer!r}")
    return Integer(**fields) if integer else Real(**fields)


def read_designs(
    variables: Mapping[str, Variable],
    conditions: Conditions,
    given: Any,
    exact: bool = False,
    outside: bool = False,
) -> Floats:
    """One design or several, as vectors or dicts by name, as a checked (n, D) array.

    An inactive variable may be blank or have any number, and is held at its lower bound. Unless the
    designs are `exact`, a bound or a level may have been printed with fewer digits, as in a sheet. With
    `outside`, they may lie beyond the bounds or between the steps.
    """
    printed = None if exact else _Printed()
    if (rows := arguments.named_rows(given, variables)) is not None:
        given = [_design(variables, row, printed) if isinstance(row, Mapping) else row for row in rows]
    x = arguments.numbers(given, "x")
    width = len(variables)
    if x.ndim < 2 and (x.size in (0, width) or width == 1):
        x = x.reshape(-1, width)
    if x.ndim != 2 or x.shape[1] != width:
        raise InputError(f"x must have shape (n, {width}), one row a design; got {x.shape}")
    wrong = np.zeros(x.shape, bool)
    for i, (name, variable) in enumerate(variables.items()):
        if not variable.allows(x[:, i]).all():
            x[:, i] = variable.without_rounding(x[:, i])
            if printed and not variable.whole:
                off = ~variable.allows(x[:, i]) & np.isfinite(x[:, i])
                x[off, i] = [printed.meant(name, variable, value) for value in x[off, i].tolist()]
            wrong[:, i] = ~(variable.can_stand_for if outside else variable.allows)(x[:, i])
    held = x
    if conditions:
        lower = [variable.low for variable in variables.values()]
        active = conditions.active(np.where(wrong, lower, x))
        held, wrong = np.where(active, x, lower), wrong & active
    if wrong.any():
        i, row = np.argwhere(wrong.T)[0]
        name, variable = list(variables.items())[i]
        if variable.when and np.isnan(x[row, i]):
            raise InputError(f"{name} needs a value where {variable.when}; got none in row {row}")
        kind = OutsideError if variable.can_stand_for(x[row, i : i + 1])[0] else InputError
        raise kind(f"{name} must be {variable.expected}; got {x[row, i]} in row {row}")
    for name, (value, meant) in printed.first.items() if printed else ():
        logger.warning("%s = %r is taken for a rounded %r, as are others like it", name, value, meant)
    return held + 0.0  # -0.0 becomes 0.0, so that equal designs have equal bytes


class _Printed:
    """Restores the bounds, levels and choices that have lost digits, and keeps each variable's first."""

    def __init__(self) -> None:
        self.first: dict[str, tuple[float, float]] = {}

    def meant(self, name: str, variable: Variable, value: float) -> float:
        """The value of the variable for which `value` stands, or else `value` itself."""
        if variable.choices:
            found = rounded_choices([value], variable.choices)
        else:
            nearest = float(variable.nearest(np.array([value]))[0])
            found = [nearest] * stands_for(value, nearest, range_at(variable, nearest))
        if len(found) != 1:
            return value
        self.first.setdefault(name, (value, found[0]))
        return found[0]


def _design(
    variables: Mapping[str, Variable], row: Mapping[Any, Any], printed: _Printed | None
) -> list[float]:
    for key in row:
        if key not in variables:
            raise InputError(
                f"{key!r} is no variable{did_you_mean(key, variables)}; expected {list(variables)}"
            )
    design = []
    for name, variable in variables.items():
        if variable.when and _is_blank(row.get(name)):
            design.append(math.nan)
        elif name in row:
            value = row[name]
            if printed and variable.choices and isinstance(value, float) and variable.why_not(value):
                value = printed.meant(name, variable, float(value))
            design.append(variable.to_number(value, name))
        else:
            raise InputError(f"the design lacks the variable {name!r}; got {list(row)}")
    return design


def _is_blank(value: Any) -> bool:
    return value is None or (isinstance(value, float) and math.isnan(value))
