"""The kinds of design variable. Each answers the same questions, so no other code asks which kind it is.

A design is stored as a row `x` of floats, in which a choice is its index. Beside what `_Variable` declares,
every variable has `low` and `high`, its bounds in `x`; `step`, the distance between its levels in `x`, or
None; `log`, whether it is searched on a logarithmic scale; `ordered`, whether values that are near in `x`
are alike; `choices`, the values that its indices stand for, of which a number has none; `costs`, which only a
fidelity has; and `when`.
"""

import math
from abc import abstractmethod
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, Self, TypeAlias, TypeGuard

import numpy as np
from pydantic import AfterValidator, Field, FiniteFloat, field_validator, model_validator

from .arrays import Bools, Floats
from .errors import InputError, did_you_mean
from .expressions import Expression
from .inputs import arguments
from .inputs.levels import ROUNDING, Levels, levels_of, rounded_choice, rounding_of
from .inputs.model import Model

Value: TypeAlias = bool | int | float | str
_Condition: TypeAlias = Annotated[str, AfterValidator(lambda text: Expression(text).text)]

# Designs are stored as floats, which hold whole numbers exactly well past this.
MAX_INTEGER = 10**15
MAX_LEVELS = 5
MAX_COST_RATIO = 10**6


class _Variable(Model):
    """What the package asks of every variable."""

    whole: ClassVar[bool]
    """Whether its entries in `x` are whole numbers."""

    if TYPE_CHECKING:

        @property
        def low(self) -> float: ...

        @property
        def high(self) -> float: ...

        @property
        def step(self) -> float | None: ...

        @property
        def log(self) -> bool: ...

        @property
        def choices(self) -> tuple[Value, ...]: ...

        @property
        def costs(self) -> tuple[float, ...]: ...

    @property
    def discrete(self) -> bool:
        """Whether it has levels."""
        return self.step is not None

    @property
    def n_values(self) -> int:
        """How many values it can take."""
        # Even a real range is finite, and a very narrow one can run out.
        return self._levels.count if self.step else _float_rank(self.high) - _float_rank(self.low) + 1

    @property
    def expected(self) -> str:
        """The entries of `x` that it can take, in words."""
        steps = "" if self._has_every_value else f" in steps of {self.step}"
        return f"a {'whole ' if self.whole else ''}number from {self.low} to {self.high}{steps}"

    def nth(self, i: int) -> float:
        """The entry in `x` of its i-th value."""
        if self.whole:
            return float(self.low + i * (self.step or 1))
        if self.step:
            return float(self._levels.at(np.array([i], float))[0])
        return _float_of_rank(_float_rank(self.low) + i)

    def nearest(self, column: Floats) -> Floats:
        """The entries of `x` that it can take and that are nearest to these."""
        return self._levels.nearest(column) if self.step else column.clip(self.low, self.high)

    def allows(self, column: Floats) -> Bools:
        """Which of these entries of `x` it can take."""
        return np.asarray(self.nearest(column) == column)

    def can_stand_for(self, column: Floats) -> Bools:
        """Which of these entries of `x` have a meaning, even if its bounds or its steps exclude them."""
        if self.choices:
            return self.allows(column)
        is_whole = (column == np.round(column)) & (abs(column) <= MAX_INTEGER)
        return np.asarray((is_whole if self.whole else np.isfinite(column)) & ((column > 0) | (not self.log)))

    def without_rounding(self, column: Floats) -> Floats:
        """These entries of `x`, with a level or a bound for each that differs from it by rounding alone."""
        nearest = self.nearest(column)
        if self.step:
            reach = rounding_of(nearest, self.step)
        else:
            width = 0 if self.log else ROUNDING * self.high - ROUNDING * self.low
            reach = np.where(nearest == 0, width, ROUNDING * np.abs(nearest))
        with np.errstate(over="ignore"):
            return np.where(np.abs(column - nearest) <= reach, nearest, column)

    def why_not(self, value: Any) -> str | None:
        """Why a user's value is none of its own, even allowing for rounding, to follow its name; or None."""
        try:
            column = self.without_rounding(np.array([self.to_number(value, "the value")]))
        except InputError:
            return "is outside its bounds"
        if self.allows(column)[0]:
            return None
        if not self.low <= column[0] <= self.high:
            return "is outside its bounds"
        return "is no whole number" if self.whole and column[0] % 1 else f"is not {self.expected}"

    def to_number(self, value: Any, name: str) -> float:
        """The entry in `x` for a user's value. An error calls the variable `name`."""
        return arguments.number(value, name)

    @abstractmethod
    def to_values(self, column: Floats) -> list[Value]:
        """The user's values for these entries of `x`."""

    @abstractmethod
    def to_plain(self) -> Any:
        """Its form in study.toml."""

    def __repr_args__(self) -> Iterator[tuple[str, Any]]:
        yield from self._given().items()

    def _given(self) -> dict[str, Any]:
        """Its fields, without those at their defaults."""
        fields = type(self).model_fields.items()
        return {name: getattr(self, name) for name, field in fields if getattr(self, name) != field.default}

    @property
    def _levels(self) -> Levels:
        return levels_of(self.low, self.high, self.step)

    @property
    def _has_every_value(self) -> bool:
        return self.step == (1 if self.whole else None)

    def _check_range(self) -> Self:
        if self.low > self.high:
            raise InputError(f"low must not be above high; got low={self.low}, high={self.high}")
        if self.log and self.low <= 0:
            raise InputError(f"low must be above zero when log is true; got low={self.low}")
        if self.step and not self._has_every_value:
            if not self.whole and self.step < ROUNDING * max(abs(self.low), abs(self.high)):
                raise InputError(f"step is too small to tell the levels apart; got {self.step}")
            if self.low < self.high and self.n_values == 1:
                raise InputError(f"step must not be wider than from low to high; got {self.step}")
            self.__dict__["high"] = type(self.high)(self._levels.last)
        return self


class Real(_Variable):
    """A real variable.

    Args:
        low: The lower bound.
        high: The upper bound. Equal bounds fix the variable.
        log: Whether to search it on a logarithmic scale.
        step: Allow only `low`, `low + step` and so on. `high` becomes the last of these levels.
        when: A condition on other variables, such as `'kind == "finned"'`. Where it is false, this variable
            is held at `low`.

    Raises:
        InputError: A bound is not finite, `low` is above `high`, `log` is true and `low` is not above 0,
            `step` does not fit the range, or `when` is no expression.

    Example:
        >>> Real(0, 1, step=0.3)
        Real(low=0.0, high=0.9, step=0.3)
    """

    low: FiniteFloat
    high: FiniteFloat
    log: bool = False
    step: FiniteFloat | None = Field(default=None, gt=0)
    when: _Condition | None = None

    whole: ClassVar[bool] = False
    ordered: ClassVar[bool] = True
    choices: ClassVar[tuple[Value, ...]] = ()
    costs: ClassVar[tuple[float, ...]] = ()

    def __init__(
        self,
        low: float,
        high: float,
        log: bool = False,
        *,
        step: float | None = None,
        when: str | None = None,
        **unknown: Any,
    ) -> None:
        Model.__init__(self, **{"low": low, "high": high, "log": log, "step": step, "when": when, **unknown})

    def to_values(self, column: Floats) -> list[Value]:
        return list(column.tolist())

    def to_plain(self) -> Any:
        given = self._given()
        return given if len(given) > 2 else [self.low, self.high]

    @model_validator(mode="after")
    def _check(self) -> Self:
        return self._check_range()


class Integer(_Variable):
    """A variable that takes whole numbers.

    Args:
        low: The least value.
        high: The greatest value.
        step: Allow only `low`, `low + step` and so on. `high` becomes the last of these levels.
        log: Whether to search it on a logarithmic scale.
        when: A condition on other variables. Where it is false, this variable is held at `low`.

    Raises:
        InputError: A bound is not a whole number within ±10^15, `low` is above `high`, `log` is true and
            `low` is not above 0, `step` does not fit the range, or `when` is no expression.
    """

    low: int = Field(ge=-MAX_INTEGER, le=MAX_INTEGER)
    high: int = Field(ge=-MAX_INTEGER, le=MAX_INTEGER)
    step: int = Field(default=1, ge=1, le=MAX_INTEGER)
    log: bool = False
    when: _Condition | None = None

    whole: ClassVar[bool] = True
    ordered: ClassVar[bool] = True
    choices: ClassVar[tuple[Value, ...]] = ()
    costs: ClassVar[tuple[float, ...]] = ()

    def __init__(
        self,
        low: int,
        high: int,
        *,
        step: int = 1,
        log: bool = False,
        when: str | None = None,
        **unknown: Any,
    ) -> None:
        Model.__init__(self, **{"low": low, "high": high, "step": step, "log": log, "when": when, **unknown})

    def to_values(self, column: Floats) -> list[Value]:
        return [int(value) for value in column.tolist()]

    def to_plain(self) -> Any:
        return {"low": self.low, "high": self.high, "integer": True} | self._given()

    @model_validator(mode="after")
    def _check(self) -> Self:
        return self._check_range()


class Listed(_Variable):
    """A variable whose entry in `x` is an index into its `choices`."""

    whole: ClassVar[bool] = True
    step: ClassVar[int] = 1
    log: ClassVar[bool] = False

    if TYPE_CHECKING:

        @property
        def choices(self) -> tuple[Value, ...]: ...

    @property
    def low(self) -> int:
        """The first index, 0."""
        return 0

    @property
    def high(self) -> int:
        """The last index."""
        return len(self.choices) - 1

    def index(self, value: object) -> int:
        """The position of `value` among the choices. A number may differ from its choice by rounding.

        Raises:
            InputError: It is not one of them.
        """
        if not isinstance(value, np.ndarray) and value in self.choices:
            return self.choices.index(value)
        value = value.item() if isinstance(value, np.generic) else value
        numbers = [choice for choice in self.choices if _is_number(choice)]
        if numbers and _is_number(value):
            number = float(value)
            if (choice := rounded_choice(number, numbers)) is not None:
                return self.choices.index(choice)
            hint = f" (the nearest is {min(numbers, key=lambda choice: abs(choice - number))!r})"
        else:
            hint = did_you_mean(value, self.choices)
        raise InputError(f"expected one of {list(self.choices)}; got {value!r}{hint}")

    def why_not(self, value: Any) -> str | None:
        try:
            self.index(value)
        except InputError:
            return "is none of its choices"
        return None

    def to_values(self, column: Floats) -> list[Value]:
        return [self.choices[int(index)] for index in column.tolist()]

    def to_number(self, value: Any, name: str) -> float:
        try:
            return float(self.index(value))
        except InputError as error:
            raise InputError(f"{name}: {error}") from None


class Choice(Listed):
    """A variable that takes one of several values. In an `x` array it is its index.

    Args:
        choices: A list of distinct strings, finite numbers or booleans.
        ordered: Whether neighbours in the list are alike, as in a catalogue of sizes. It is then searched,
            modelled and grouped into sets as an integer is.
        when: A condition on other variables. Where it is false, this variable is held at its first choice.

    Raises:
        InputError: The list is empty, repeats a value or holds anything else, or `when` is no expression.
    """

    choices: tuple[Value, ...]
    ordered: bool = False
    when: _Condition | None = None

    costs: ClassVar[tuple[float, ...]] = ()

    def __init__(
        self, choices: Sequence[Value], *, ordered: bool = False, when: str | None = None, **unknown: Any
    ) -> None:
        Model.__init__(self, **{"choices": choices, "ordered": ordered, "when": when, **unknown})

    def to_plain(self) -> Any:
        return self._given() | {"choices": list(self.choices)}

    @field_validator("choices", mode="before")
    @classmethod
    def _check_choices(cls, given: Any) -> tuple[Value, ...]:
        return _distinct_values(given)


class Fidelity(Listed):
    """How exactly the simulator works, such as the size of a mesh. In an `x` array it is its index.

    The search chooses the level of each spark. The last level is the truth: the result holds only what was
    evaluated there, and the budget counts evaluations there, so that one at a cost of 1 in 20 spends 0.05.

    Args:
        levels: Two to five distinct strings, finite numbers or booleans, from the cheapest to the exact one.
        costs: What an evaluation costs at each level, in any unit.

    Raises:
        InputError: The levels are too few, too many or not distinct, or the costs are not one for each
            level, above zero and rising, by a factor of at most a million in all.

    Example:
        >>> Fidelity(["coarse", "fine"], costs=[1, 20])
        Fidelity(levels=('coarse', 'fine'), costs=(1.0, 20.0))
    """

    levels: tuple[Value, ...]
    costs: tuple[FiniteFloat, ...]

    ordered: ClassVar[bool] = False
    when: ClassVar[None] = None

    def __init__(self, levels: Sequence[Value], costs: Sequence[float], **unknown: Any) -> None:
        Model.__init__(self, **{"levels": levels, "costs": costs, **unknown})

    @property
    def choices(self) -> tuple[Value, ...]:
        """The same as `levels`."""
        return self.levels

    def to_plain(self) -> Any:
        return {"levels": list(self.levels), "costs": list(self.costs)}

    @field_validator("levels", mode="before")
    @classmethod
    def _check_levels(cls, given: Any) -> tuple[Value, ...]:
        if not 2 <= len(levels := _distinct_values(given)) <= MAX_LEVELS:
            raise InputError(f"expected 2 to {MAX_LEVELS} of them; got {len(levels)}")
        return levels

    @field_validator("costs", mode="before")
    @classmethod
    def _read_costs(cls, given: Any) -> Any:
        return arguments.numbers(given, "a cost").tolist()

    @model_validator(mode="after")
    def _check(self) -> Self:
        costs = list(self.costs)
        if len(costs) != len(self.levels):
            raise InputError(f"costs: expected one for each of the {len(self.levels)} levels; got {costs}")
        if any(cheaper >= dearer for cheaper, dearer in pairwise([0, *costs])):
            raise InputError(
                f"costs must be above zero and rise, as the last level is the truth; got {costs}"
            )
        if costs[-1] > MAX_COST_RATIO * costs[0]:
            raise InputError(f"costs may differ by a factor of at most {MAX_COST_RATIO:,}; got {costs}")
        return self


Variable: TypeAlias = Real | Integer | Choice | Fidelity


def _distinct_values(given: Any) -> tuple[Value, ...]:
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


def _is_number(value: object) -> TypeGuard[float]:
    return isinstance(value, int | float) and not isinstance(value, bool) and bool(-1e308 < value < 1e308)


def _float_rank(value: float) -> int:
    """The rank of `value` among all floats, counted from zero."""
    rank = int(np.float64(abs(value)).view(np.int64))
    return -rank if value < 0 else rank


def _float_of_rank(rank: int) -> float:
    return math.copysign(float(np.int64(abs(rank)).view(np.float64)), rank)
