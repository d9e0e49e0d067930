"""Reads what users write: variables in their plain form, and designs."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from ..arrays import Floats
from ..errors import InputError, did_you_mean
from ..inputs import arguments
from ..variables import Choice, Integer, Real, Variable
from .conditions import Conditions

_NUMBER_KEYS = ("low", "high", "log", "integer", "step", "when", "choices")
_CHOICE_KEYS = ("choices", "ordered", "when")


def read_variable(entry: Any) -> Variable:
    """A variable from its plain form: `[low, high]`, or a table as in study.toml."""
    if isinstance(entry, Variable):
        return entry
    if isinstance(entry, list | tuple) and len(entry) == 2:
        return Real(*entry)
    if not isinstance(entry, dict):
        raise InputError(
            f"expected Real, Integer, Choice, [low, high] or a table with bounds or choices; got {entry!r}"
        )
    known = _CHOICE_KEYS if "choices" in entry else _NUMBER_KEYS
    for key in entry:
        if key not in known:
            raise InputError(f"unknown key {key!r}{did_you_mean(key, known)}; expected {', '.join(known)}")
    if "choices" in entry:
        return Choice(**entry)
    if "low" not in entry or "high" not in entry:
        raise InputError(f"expected both low and high; got {entry!r}")
    fields = dict(entry)
    integer = fields.pop("integer", False)
    if not isinstance(integer, bool):
        raise InputError(f"integer: expected true or false; got {integer!r}")
    return Integer(**fields) if integer else Real(**fields)


def read_designs(variables: Mapping[str, Variable], conditions: Conditions, given: Any) -> Floats:
    """One design or several, as vectors or dicts by name, as a checked (n, D) array.

    An inactive variable may be blank or have any number, and is held at its lower bound.
    """
    if (rows := arguments.named_rows(given, variables)) is not None:
        given = [_design(variables, row) if isinstance(row, Mapping) else row for row in rows]
    x = arguments.numbers(given, "x")
    width = len(variables)
    if x.ndim < 2 and (x.size in (0, width) or width == 1):
        x = x.reshape(-1, width)
    if x.ndim != 2 or x.shape[1] != width:
        raise InputError(f"x must have shape (n, {width}), one row a design; got {x.shape}")
    wrong = np.zeros(x.shape, bool)
    for i, variable in enumerate(variables.values()):
        if not variable.allows(x[:, i]).all():
            x[:, i] = variable.without_rounding(x[:, i])
            wrong[:, i] = ~variable.allows(x[:, i])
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
        raise InputError(f"{name} must be {variable.expected}; got {x[row, i]} in row {row}")
    return held + 0.0  # -0.0 becomes 0.0, so that equal designs have equal bytes


def _design(variables: Mapping[str, Variable], row: Mapping[Any, Any]) -> list[float]:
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
            design.append(variable.to_number(row[name], name))
        else:
            raise InputError(f"the design lacks the variable {name!r}; got {list(row)}")
    return design


def _is_blank(value: Any) -> bool:
    return value is None or (isinstance(value, float) and math.isnan(value))
