"""The kinds of design variable. Each answers the same questions, so no other code asks which kind it is.

A design is stored as a row `x` of floats, in which a choice is its index. Beside what `_Variable` declares,
every variable has `low` and `high`, its bounds in `x`; `log`, whether it is searched on a logarithmic scale;
and `choices`, the values that its indices stand for, of which a number has none.
"""

import math
from abc import abstractmethod
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, ClassVar, Self, TypeAlias

import numpy as np
from pydantic import Field, FiniteFloat, field_validator, model_validator

from .arrays import Bools, Floats
from .errors import InputError, did_you_mean
from .inputs import arguments
from .inputs.model import Model

Value: TypeAlias = bool | int | float | str

# Designs are stored as floats, which hold whole numbers exactly well past this.
MAX_INTEGER = 10**15


class _Variable(Model):
    """What the package asks of every variable."""

    discrete: ClassVar[bool]
    """Whether it has levels."""
    ordered: ClassVar[bool]
    """Whether values that are near in `x` are alike."""

    @property
    @abstractmethod
    def n_values(self) -> int:
        """How many values it can take."""

    @property
    @abstractmethod
    def expected(self) -> str:
        """The entries of `x` that it can take, in words."""

    @abstractmethod
    def nth(self, i: int) -> float:
        """The entry in `x` of its i-th value."""

    @abstractmethod
    def allows(self, column: Floats) -> Bools:
        """Which of these entries of `x` it can take."""

    @abstractmethod
    def to_values(self, column: Floats) -> list[Value]:
        """The user's values for these entries of `x`."""

    @abstractmethod
    def to_number(self, value: Any, name: str) -> float:
        """The entry in `x` for a user's value. An error calls the variable `name`."""

    @abstractmethod
    def to_plain(self) -> Any:
        """Its form in study.toml."""


class Real(_Variable):
    """A real variable.

    Args:
        low: The lower bound.
        high: The upper bound. Equal bounds fix the variable.
        log: Whether to search it on a logarithmic scale.

    Raises:
        InputError: A bound is not finite, `low` is above `high`, or `log` is true and `low` is not above 0.
    """

    low: FiniteFloat
    high: FiniteFloat
    log: bool = False

    discrete: ClassVar[bool] = False
    ordered: ClassVar[bool] = True
    choices: ClassVar[tuple[Value, ...]] = ()

    def __init__(self, low: float, high: float, log: bool = False, **unknown: Any) -> None:
        Model.__init__(self, **{"low": low, "high": high, "log": log, **unknown})

    @property
    def n_values(self) -> int:
        # Even a real range is finite, and a very narrow one can run out.
        return _float_rank(self.high) - _float_rank(self.low) + 1

    @property
    def expected(self) -> str:
        return f"a number from {self.low} to {self.high}"

    def nth(self, i: int) -> float:
        return _float_of_rank(_float_rank(self.low) + i)

    def allows(self, column: Floats) -> Bools:
        return (column >= self.low) & (column <= self.high)

    def to_values(self, column: Floats) -> list[Value]:
        return list(column.tolist())

    def to_number(self, value: Any, name: str) -> float:
        return arguments.number(value, name)

    def to_plain(self) -> Any:
        return {"low": self.low, "high": self.high, "log": True} if self.log else [self.low, self.high]

    @model_validator(mode="after")
    def _check_range(self) -> Self:
        _check_order(self.low, self.high)
        if self.log and self.low <= 0:
            raise InputError(f"low must be above zero when log is true; got low={self.low}")
        return self


class _Counted(_Variable):
    """A variable whose entries in `x` are the whole numbers from `low` to `high`."""

    discrete: ClassVar[bool] = True
    log: ClassVar[bool] = False

    if TYPE_CHECKING:

        @property
        def low(self) -> int: ...

        @property
        def high(self) -> int: ...

    @property
    def n_values(self) -> int:
        return self.high - self.low + 1

    @property
    def expected(self) -> str:
        return f"a whole number from {self.low} to {self.high}"

    def nth(self, i: int) -> float:
        return float(self.low + i)

    def allows(self, column: Floats) -> Bools:
        return np.asarray((column >= self.low) & (column <= self.high) & (column == np.floor(column)))


class Integer(_Counted):
    """A variable that takes whole numbers.

    Args:
        low: The least value.
        high: The greatest value.

    Raises:
        InputError: A bound is not a whole number within ±10^15, or `low` is above `high`.
    """

    low: int = Field(ge=-MAX_INTEGER, le=MAX_INTEGER)
    high: int = Field(ge=-MAX_INTEGER, le=MAX_INTEGER)

    ordered: ClassVar[bool] = True
    choices: ClassVar[tuple[Value, ...]] = ()

    def __init__(self, low: int, high: int, **unknown: Any) -> None:
        Model.__init__(self, **{"low": low, "high": high, **unknown})

    def to_values(self, column: Floats) -> list[Value]:
        return [int(value) for value in column.tolist()]

    def to_number(self, value: Any, name: str) -> float:
        return arguments.number(value, name)

    def to_plain(self) -> Any:
        return {"low": self.low, "high": self.high, "integer": True}

    @model_validator(mode="after")
    def _check_range(self) -> Self:
        _check_order(self.low, self.high)
        return self


class Choice(_Counted):
    """A variable that takes one of several unordered values. In an `x` array it is its index.

    Args:
        choices: A list of distinct strings, finite numbers or booleans.

    Raises:
        InputError: The list is empty, repeats a value, or holds anything else.
    """

    choices: tuple[Value, ...]

    ordered: ClassVar[bool] = False

    def __init__(self, choices: Sequence[Value], **unknown: Any) -> None:
        Model.__init__(self, **{"choices": choices, **unknown})

    @property
    def low(self) -> int:
        """The first index, 0."""
        return 0

    @property
    def high(self) -> int:
        """The last index."""
        return len(self.choices) - 1

    def index(self, value: object) -> int:
        """The position of `value` among the choices.

        Raises:
            InputError: It is not one of them.
        """
        if not isinstance(value, np.ndarray) and value in self.choices:
            return self.choices.index(value)
        raise InputError(
            f"expected one of {list(self.choices)}; got {value!r}{did_you_mean(value, self.choices)}"
        )

    def to_values(self, column: Floats) -> list[Value]:
        return [self.choices[int(index)] for index in column.tolist()]

    def to_number(self, value: Any, name: str) -> float:
        try:
            return float(self.index(value))
        except InputError as error:
            raise InputError(f"{name}: {error}") from None

    def to_plain(self) -> Any:
        return {"choices": list(self.choices)}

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


def _float_rank(value: float) -> int:
    """The rank of `value` among all floats, counted from zero."""
    rank = int(np.float64(abs(value)).view(np.int64))
    return -rank if value < 0 else rank


def _float_of_rank(rank: int) -> float:
    return math.copysign(float(np.int64(abs(rank)).view(np.float64)), rank)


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


def read_designs(variables: Mapping[str, Variable], given: Any) -> Floats:
    """One design or several, as vectors or dicts by name, as a checked (n, D) array."""
    if (rows := arguments.named_rows(given, variables)) is not None:
        given = [_design(variables, row) if isinstance(row, Mapping) else row for row in rows]
    x = arguments.numbers(given, "x")
    width = len(variables)
    if x.ndim < 2 and (x.size in (0, width) or width == 1):
        x = x.reshape(-1, width)
    if x.ndim != 2 or x.shape[1] != width:
        raise InputError(f"x must have shape (n, {width}), one row a design; got {x.shape}")
    for column, (name, variable) in zip(x.T, variables.items(), strict=True):
        wrong = ~variable.allows(column)
        if wrong.any():
            raise InputError(
                f"{name} must be {variable.expected}; got {column[wrong][0]} in row {wrong.argmax()}"
            )
    return x + 0.0  # -0.0 becomes 0.0, so that equal designs have equal bytes


def _design(variables: Mapping[str, Variable], row: Mapping[Any, Any]) -> list[float]:
    for key in row:
        if key not in variables:
            raise InputError(
                f"{key!r} is no variable{did_you_mean(key, variables)}; expected {list(variables)}"
            )
    design = []
    for name, variable in variables.items():
        if name not in row:
            raise InputError(f"the design lacks the variable {name!r}; got {list(row)}")
        design.append(variable.to_number(row[name], name))
    return design
