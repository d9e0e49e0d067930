"""What to optimise: variables, objectives and constraints, in the user's units and signs."""

import math
from abc import abstractmethod
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any, Literal, Self

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field, field_serializer, field_validator, model_serializer, model_validator

from .arrays import Bools, Floats
from .errors import InputError
from .expressions.lists import Lists
from .expressions.names import spelt
from .inputs import arguments
from .inputs.limits import Limits, read_limits
from .inputs.model import Model
from .inputs.outputs import MAX_IN_LISTS, MAX_LIST, AnswerForm, is_list
from .space.designs import read_designs, read_variable
from .space.relations import Relations
from .variables import Value, Variable

# The columns that our own tables put beside the user's.
RESERVED_NAMES = ("id", "status", "reason", "set", "lag", "feasible")
MAX_VARIABLES = 10_000
MAX_OUTPUTS = 1_000
MAX_RULES = 500
_OPTIONAL = ("rules", "computed", "constants")  # left out of the plain form while they are empty
_REDUCE = "an objective is one number, so reduce it, as with rms or max"
_SENSES = {"min": "min", "max": "max", "minimize": "min", "maximize": "max"}  # the latter as in Optuna


class _Problem(Model):
    """What only the package asks of a problem."""

    @property
    @abstractmethod
    def known_names(self) -> list[str]: ...

    @abstractmethod
    def costs(self, outputs: Floats) -> Floats: ...

    @abstractmethod
    def known_outputs(self, x: ArrayLike) -> Floats: ...

    @abstractmethod
    def known_values(self, design: Mapping[str, Value]) -> dict[str, Value]: ...

    @property
    @abstractmethod
    def known_from(self) -> dict[str, list[str]]: ...

    @property
    @abstractmethod
    def answer_form(self) -> AnswerForm: ...

    @abstractmethod
    def read_outputs(self, answer: Any) -> tuple[dict[str, Any], dict[str, Any]]: ...

    @abstractmethod
    def complete_answer(
        self, design: Mapping[str, Value], answer: Any
    ) -> tuple[dict[str, Any], str | None]: ...


class Problem(_Problem):
    """What to optimise: variables, objectives and constraints, each by name.

    Names must differ by more than case, except for symbols such as `t` and `T` that are no variables.
    `id`, `status`, `reason`, `set`, `lag` and `feasible` are reserved.
    Each argument is also an attribute. docs/problems.md describes the expressions.

    Args:
        variables: A `Real`, an `Integer` or a `Choice` for each name. One may be a `Fidelity`.
        objectives: "min" or "max" for each name, or "minimize" or "maximize". The name is that of a
            variable, of a computed value, or else of an output of the simulator. With none, every feasible
            design is as good as any other.
        constraints: Limits for each name, as text such as "<= 85" or ">= 0.6, <= 0.8". A constraint may
            have an objective's name, and otherwise takes its name as an objective does. A limit on a list
            holds for each of its numbers.
        rules: What every design must satisfy before it is simulated, such as "inner < outer".
        computed: An expression for each name. A name in it that is no variable, constant or computed value
            is an output of the simulator.
        constants: A number, text or a list of numbers for each name, for expressions and placeholders.
        vector: Whether a simulator gets a design as a (D,) array instead of a dict by name.

    Raises:
        InputError: A name, a variable, an objective, a limit or an expression is not valid, no design is
            found that satisfies the rules, or `vector` is true and a variable is a `Choice` or a `Fidelity`.

    Example:
        >>> from asktell_imfwa import Choice, Integer, Problem, Real
        >>> problem = Problem(
        ...     variables={"wall": Real(0.5, 3), "fins": Integer(2, 9), "metal": Choice(["Al", "Cu"])},
        ...     objectives={"mass": "min", "cooling": "max"},
        ...     constraints={"temperature": "<= 85"},
        ... )
        >>> problem.to_params([1.5, 4, 1])
        [{'wall': 1.5, 'fins': 4, 'metal': 'Cu'}]
    """

    variables: dict[str, Variable] = Field(min_length=1, max_length=MAX_VARIABLES)
    objectives: dict[str, Literal["min", "max"]] = Field(default_factory=dict, max_length=MAX_OUTPUTS)
    constraints: dict[str, str] = Field(default_factory=dict, max_length=MAX_OUTPUTS)
    vector: bool = False
    rules: list[str] = Field(default_factory=list, max_length=MAX_RULES, repr=False)
    computed: dict[str, str] = Field(default_factory=dict, max_length=MAX_OUTPUTS, repr=False)
    constants: dict[str, Any] = Field(default_factory=dict, max_length=MAX_OUTPUTS, repr=False)

    if TYPE_CHECKING:

        def __init__(
            self,
            *,
            variables: Mapping[str, Variable],
            objectives: Mapping[str, str] = ...,
            constraints: Mapping[str, str] = ...,
            rules: Sequence[str] = ...,
            computed: Mapping[str, str] = ...,
            constants: Mapping[str, Any] = ...,
            vector: bool = ...,
        ) -> None: ...

    @classmethod
    def box(cls, lower: ArrayLike, upper: ArrayLike, n_objectives: int, n_constraints: int = 0) -> Self:
        """A problem of real variables `x1`, `x2`, ..., whose simulator gets an array.

        Args:
            lower: (D,) lower bounds.
            upper: (D,) upper bounds.
            n_objectives: The number of objectives `f1`, `f2`, ..., all minimised.
            n_constraints: The number of constraints `g1`, `g2`, ..., each "<= 0".

        Raises:
            InputError: The bounds do not pair up, or a count is out of range.
        """
        low, high = arguments.numbers(lower, "lower"), arguments.numbers(upper, "upper")
        if low.ndim != 1 or low.shape != high.shape:
            raise InputError(
                f"lower and upper must be lists of equal length, one bound per variable; "
                f"got shapes {low.shape} and {high.shape}"
            )
        n_objectives = arguments.count(n_objectives, "n_objectives", most=MAX_OUTPUTS)
        n_constraints = arguments.count(n_constraints, "n_constraints", most=MAX_OUTPUTS)
        bounds: list[Any] = np.column_stack([low, high]).tolist()
        return cls(
            variables={f"x{i + 1}": pair for i, pair in enumerate(bounds)},
            objectives={f"f{i + 1}": "min" for i in range(n_objectives)},
            constraints={f"g{i + 1}": "<= 0" for i in range(n_constraints)},
            vector=True,
        )

    @classmethod
    def from_dict(cls, plain: Mapping[str, Any]) -> Self:
        """The problem that plain data describes.

        Args:
            plain: `variables`, `objectives` and so on, in the shape of study.toml.

        Raises:
            InputError: The data describes no valid problem.
        """
        if not isinstance(plain, Mapping) or not all(isinstance(key, str) for key in plain):
            raise InputError(f"expected a table with variables and objectives; got {type(plain).__name__}")
        return cls(**plain)

    def to_dict(self) -> dict[str, Any]:
        """Plain data that `from_dict` takes back."""
        return self.model_dump()

    @property
    def n_variables(self) -> int:
        """D, the number of variables."""
        return len(self.variables)

    @property
    def n_objectives(self) -> int:
        """M, the number of objectives."""
        return len(self.objectives)

    @property
    def n_constraints(self) -> int:
        """K, the number of constraints."""
        return len(self.constraints)

    @property
    def lower(self) -> Floats:
        """(D,) lower bounds of `x`."""
        return np.array([variable.low for variable in self.variables.values()], float)

    @property
    def upper(self) -> Floats:
        """(D,) upper bounds of `x`."""
        return np.array([variable.high for variable in self.variables.values()], float)

    @property
    def signs(self) -> Floats:
        """(M,) 1 for an objective to minimise, and -1 for one to maximise: `f * signs` is minimised."""
        return np.array([1.0 if sense == "min" else -1.0 for sense in self.objectives.values()])

    @property
    def output_names(self) -> list[str]:
        """The objectives, then the constraints that are no objectives."""
        return list({**self.objectives, **self.constraints})

    @property
    def simulated_names(self) -> list[str]:
        """What a simulator must give.

        These are the `output_names` that are neither variables nor computed, and then the other outputs
        that computed values use, in the order in which they first appear.
        """
        return list(self._relations.computed.simulated)

    def is_active(self, x: ArrayLike) -> Bools:
        """(n, D) true for the variables of the (n, D) designs `x` whose `when` holds, or that have none."""
        return self._relations.conditions.active(self._table(x))

    def meets_rules(self, x: ArrayLike) -> Bools:
        """(n,) true for those of the (n, D) designs `x` that satisfy every rule, bound and step."""
        relations = self._relations
        return np.asarray(relations.violation(relations.conditions.hold(self._table(x))) == 0)

    def to_params(self, x: ArrayLike) -> list[dict[str, Value]]:
        """The (n, D) designs `x` as dicts by name, with whole numbers as int and choices as their values."""
        table = self._table(x)
        columns = [v.to_values(column) for v, column in zip(self.variables.values(), table.T, strict=True)]
        return [dict(zip(self.variables, row, strict=True)) for row in zip(*columns, strict=True)]

    def to_x(self, designs: Any) -> Floats:
        """Check designs, and give them as an (n, D) array.

        A value that differs from a level or a bound by rounding alone becomes that level or bound, with
        a warning if it was printed with fewer digits, as 3.142 for a bound of pi. An inactive variable may
        be left out, and is held at its lower bound. The rules are not checked.

        Args:
            designs: One design or several, as vectors or dicts by name.

        Raises:
            InputError: A variable is missing or unknown, or has a value that it cannot take.
        """
        return read_designs(self.variables, self._relations.conditions, designs)

    def read_answer(self, answer: Any) -> dict[str, Any]:
        """Read what a simulator returned for one design.

        Args:
            answer: The values of `simulated_names`, in that order or by name.

        Returns:
            A dict with each of these as a float or a list of floats, and then the extras.

        Raises:
            InputError: An output is missing, is no number or list of numbers, or is too long a list.
        """
        outputs, extras = self.read_outputs(answer)
        return {**arguments.plain(outputs), **extras}

    def read_outputs(self, answer: Any) -> tuple[dict[str, Any], dict[str, Any]]:
        """As `read_answer`, but with lists as arrays, and the extras apart."""
        try:
            return self._answer_form.read(answer)
        except InputError:
            self._relations.computed.refuse_misspelt_names(answer)
            raise

    @property
    def answer_form(self) -> AnswerForm:
        return self._answer_form

    @property
    def known_names(self) -> list[str]:
        """The `output_names` whose values follow from the variables alone."""
        return [name for name in self.output_names if name in self._relations.computed.known]

    def costs(self, outputs: Floats) -> Floats:
        """The objectives among (n, outputs) values, signed so that less is better.

        With constraints alone there is one cost of 0, so that all feasible designs are on the front.
        """
        if not self.objectives:
            return np.zeros((len(outputs), 1))
        return outputs[:, : self.n_objectives] * self.signs

    def known_outputs(self, x: ArrayLike) -> Floats:
        """The values of `known_names` for the (n, D) designs `x`, one row each; NaN where there is none."""
        table, names = self._table(x), self.known_names
        columns = self._relations.computed.columns(table, names)
        values = np.empty((len(table), len(names)))
        for i, name in enumerate(names):
            is_listed = isinstance(column := columns[name], Lists)
            values[:, i] = self._answer_form.worst(name, column.numbers) if is_listed else column
        return values

    def known_values(self, design: Mapping[str, Value]) -> dict[str, Value]:
        """A design's variables, with the constants and the computed values that follow from these alone.

        Args:
            design: The design by name, as `to_params` gives it.

        Returns:
            The values by name, without those that cannot be computed for this design.
        """
        return self._relations.computed.values_of(design)

    @property
    def known_from(self) -> dict[str, list[str]]:
        """For each computed value that follows from the variables alone, the variables that it uses."""
        known = self._relations.computed.known
        return {
            name: [v for v in self.variables if v in known[name]] for name in self.computed if name in known
        }

    def complete_answer(self, design: Mapping[str, Value], answer: Any) -> tuple[dict[str, Any], str | None]:
        """Read an answer as `read_answer` does, and compute all that follows from it.

        Args:
            design: The design by name, as `to_params` gives it.
            answer: What the simulator returned for it.

        Returns:
            A dict with each of `output_names`, and then the other computed values, the other outputs and the
            extras; and the reason why the answer is a failure, or None if it is not. A list that the problem
            uses or computes is an array.

        Raises:
            InputError: As for `read_answer`.
        """
        outputs, extras = self.read_outputs(answer)
        found, reason = self._relations.computed.complete(design, outputs)
        for name in self.objectives:
            if is_list(numbers := found[name]):
                found[name] = float(numbers[0]) if len(numbers) == 1 else math.nan
                if len(numbers) > 1:
                    reason = reason or f"{name} is a list of {len(numbers):,}; {_REDUCE}"
        return found | {
            name: value for name, value in (outputs | extras).items() if name not in found
        }, reason

    def is_feasible(self, constraints: ArrayLike) -> Bools:
        """(n,) true for the rows of `constraints`, (n, K) raw values, that are within all their limits."""
        excess = Limits(self.constraints.values()).excess(np.asarray(constraints, float))
        return np.asarray((excess <= 0).all(-1))

    @cached_property
    def _relations(self) -> Relations:
        return Relations(self.variables, self.constants, self.rules, self.computed, self.output_names)

    @cached_property
    def _answer_form(self) -> AnswerForm:
        computed = self._relations.computed
        return AnswerForm(
            computed.simulated,
            self.objectives,
            self.constraints,
            self.computed,
            computed.reduced,
            computed.likely_lengths(),
        )

    def _table(self, x: ArrayLike) -> Floats:
        return np.asarray(x, float).reshape(-1, self.n_variables)

    def __copy__(self) -> Self:
        # `model_copy` changes the fields of the copy.
        copy = super().__copy__()
        for name in ("_relations", "_answer_form"):
            vars(copy).pop(name, None)
        return copy

    def __deepcopy__(self, memo: dict[int, Any] | None = None) -> Self:
        return Model.__deepcopy__(self.__copy__(), memo)

    def __getstate__(self) -> dict[Any, Any]:
        return Model.__getstate__(self.__copy__())

    def __repr_args__(self) -> Iterator[tuple[str | None, Any]]:
        yield from super().__repr_args__()
        yield from ((name, getattr(self, name)) for name in _OPTIONAL if getattr(self, name))

    @model_serializer(mode="wrap")
    def _write(self, write: Callable[[Self], dict[str, Any]]) -> dict[str, Any]:
        return {key: value for key, value in write(self).items() if value or key not in _OPTIONAL}

    @field_validator("objectives", mode="before")
    @classmethod
    def _read_senses(cls, senses: Any) -> Any:
        if not isinstance(senses, Mapping):
            return senses
        return {name: _SENSES.get(str(sense).lower(), sense) for name, sense in senses.items()}

    @field_validator("variables", mode="before")
    @classmethod
    def _read_variables(cls, entries: Any) -> Any:
        return _read_each(read_variable, entries) if isinstance(entries, Mapping) else entries

    @field_serializer("variables")
    def _write_variables(self, variables: dict[str, Variable]) -> dict[str, Any]:
        # Their own fields alone would not tell an integer from a real.
        return {name: variable.to_plain() for name, variable in variables.items()}

    @field_validator("constants", mode="before")
    @classmethod
    def _read_constants(cls, entries: Any) -> Any:
        if not isinstance(entries, Mapping):
            return entries
        constants = _read_each(_read_constant, entries)
        if (n := sum(len(value) for value in constants.values() if isinstance(value, list))) > MAX_IN_LISTS:
            raise InputError(f"their lists may have {MAX_IN_LISTS:,} numbers in all; got {n:,}")
        return constants

    @field_validator("constraints")
    @classmethod
    def _check_limits(cls, texts: dict[str, str]) -> dict[str, str]:
        _read_each(read_limits, texts)
        return texts

    @model_validator(mode="after")
    def _check_together(self) -> Self:
        if not self.objectives and not self.constraints:
            raise InputError("objectives: a problem needs at least one objective, or else a constraint")
        for name in self.computed:
            if name in self.variables:
                raise InputError(f"computed: {name!r} is a variable already")
        for name in self.constants:
            if name in {*self.variables, *self.computed, *self.output_names}:
                raise InputError(f"constants: {name!r} is a variable, a computed value or an output already")
        _check_names(self.variables, [*self.constants, *self.computed, *self.simulated_names])
        for name in sorted(self._relations.names.lists & {*self.objectives}):
            raise InputError(f"objectives: {name} is a list; {_REDUCE}")
        if self.vector and any(variable.choices for variable in self.variables.values()):
            raise InputError(
                "vector: a design with choices or levels cannot be given to a simulator as an array"
            )
        return self


def relations_of(problem: Problem) -> Relations:
    """For the package's own use: the problem's conditions, computed values and rules."""
    return problem._relations


def _read_constant(given: Any) -> Value | list[float]:
    given = given.item() if isinstance(given, np.generic) else given
    if isinstance(given, str):
        return given
    numbers = arguments.numbers(given, "a constant")
    if numbers.ndim > 1 or not 0 < numbers.size <= MAX_LIST:
        raise InputError(
            f"expected a number, text or a list of 1 to {MAX_LIST:,} numbers; got shape {numbers.shape}"
        )
    if not np.isfinite(numbers).all():
        raise InputError(f"expected finite numbers; got {numbers[~np.isfinite(numbers)][0]}")
    return given if isinstance(given, int) else numbers.tolist()


def _read_each(read: Callable[[Any], Any], entries: Mapping[str, Any]) -> dict[str, Any]:
    found = {}
    for name, entry in entries.items():
        try:
            found[name] = read(entry)
        except InputError as error:
            raise InputError(f"{name}: {error}") from None
    return found


def _check_names(variables: Collection[str], others: Sequence[str]) -> None:
    """Names head the columns of sheets, whose readers ignore outer spaces, and case where they can."""
    seen: dict[str, str] = {}
    of_variables = {name.casefold() for name in variables}
    for name in (*variables, *others):
        folded = name.casefold()
        if not name or name != name.strip() or not name.isprintable():
            raise InputError(f"a name must be printable text without spaces around it; got {name!r}")
        if folded in RESERVED_NAMES:
            raise InputError(
                f"the name {name!r} is reserved, as are all our own columns: {', '.join(RESERVED_NAMES)}"
            )
        if (key := folded if folded in of_variables else spelt(name)) in seen:
            raise InputError(f"names must differ by more than case; got {seen[key]!r} and {name!r}")
        seen[key] = name
