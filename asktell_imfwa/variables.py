"""The kinds of design variable."""

import math
from collections.abc import Sequence
from typing import Any, Self, TypeAlias

import numpy as np
from pydantic import Field, FiniteFloat, field_validator, model_validator

from .errors import InputError, did_you_mean
from .model import Model

Value: TypeAlias = bool | int | float | str

# Designs are stored as floats, which hold whole numbers exactly well past this.
MAX_INTEGER = 10**15


class Real(Model):
    """A number from `low` to `high`, searched on a logarithmic scale if `log`. Equal bounds fix it."""

    low: FiniteFloat
    high: FiniteFloat
    log: bool = False

    def __init__(self, low: float, high: float, log: bool = False, **unknown: Any) -> None:
        Model.__init__(self, **{"low": low, "high": high, "log": log, **unknown})

    @model_validator(mode="after")
    def _check_range(self) -> Self:
        _check_order(self.low, self.high)
        if self.log and self.low <= 0:
            raise InputError(f"low must be above zero when log is true; got low={self.low}")
        return self


class Integer(Model):
    """A whole number from `low` to `high`, both included."""

    low: int = Field(ge=-MAX_INTEGER, le=MAX_INTEGER)
    high: int = Field(ge=-MAX_INTEGER, le=MAX_INTEGER)

    def __init__(self, low: int, high: int, **unknown: Any) -> None:
        Model.__init__(self, **{"low": low, "high": high, **unknown})

    @model_validator(mode="after")
    def _check_range(self) -> Self:
        _check_order(self.low, self.high)
        return self


class Choice(Model):
    """One of several unordered values: strings, numbers or booleans. In `.x` it is its index."""

    choices: tuple[Value, ...]

    def __init__(self, choices: Sequence[Value], **unknown: Any) -> None:
        Model.__init__(self, **{"choices": choices, **unknown})

    @property
    def low(self) -> int:
        return 0

    @property
    def high(self) -> int:
        return len(self.choices) - 1

    def index(self, value: object) -> int:
        """The position of `value` among the choices."""
        if not isinstance(value, np.ndarray) and value in self.choices:
            return self.choices.index(value)
        raise InputError(
            f"expected one of {list(self.choices)}; got {value!r}{did_you_mean(value, self.choices)}"
        )

    @field_validator("choices", mode="before")
    @classmethod
    def _check_choices(cls, given: Any) -> tuple[Value, ...]:
        given = given.tolist() if isinstance(given, np.ndarray) else given
        # A set is refused because its order, and so the meaning of an index, changes between runs.
        if isinstance(given, str | bytes) or not isinstance(given, Sequence) or not given:
            raise InputError(f"expected a list of at least one value; got {given!r}")
        choices = tuple(value.item() if isinstance(value, np.generic) else value for value in given)
        seen: set[Value] = set()
        for value in choices:
            if not isinstance(value, Value) or (isinstance(value, float) and not math.isfinite(value)):
                raise InputError(f"expected strings, finite numbers or booleans; got {value!r}")
            if value in seen:
                raise InputError(f"expected distinct values; got {value!r} twice")
            seen.add(value)
        return choices


Variable: TypeAlias = Real | Integer | Choice


def _check_order(low: float, high: float) -> None:
    if low > high:
        raise InputError(f"low must not be above high; got low={low}, high={high}")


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
    known = ["choices"] if "choices" in entry else ["low", "high", "log", "integer", "choices"]
    for key in entry:
        if key not in known:
            raise InputError(f"unknown key {key!r}{did_you_mean(key, known)}; expected {', '.join(known)}")
    if "choices" in entry:
        return Choice(entry["choices"])
    if "low" not in entry or "high" not in entry:
        raise InputError(f"expected both low and high; got {entry!r}")
    integer, log = entry.get("integer", False), entry.get("log", False)
    if not isinstance(integer, bool):
        raise InputError(f"integer: expected true or false; got {integer!r}")
    if integer and log:
        raise InputError("an integer cannot be logarithmic; list the values as choices instead")
    return Integer(entry["low"], entry["high"]) if integer else Real(entry["low"], entry["high"], log)


def write_variable(variable: Variable) -> Any:
    """The plain form that `read_variable` takes back."""
    if isinstance(variable, Choice):
        return {"choices": list(variable.choices)}
    if isinstance(variable, Integer):
        return {"low": variable.low, "high": variable.high, "integer": True}
    if variable.log:
        return {"low": variable.low, "high": variable.high, "log": True}
    return [variable.low, variable.high]
