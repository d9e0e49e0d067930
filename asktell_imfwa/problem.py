"""What to optimise: variables, objectives and constraints, in the user's units and signs."""

from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, Literal, Self

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field, field_serializer, field_validator, model_validator

from .arrays import Bools, Floats
from .errors import InputError
from .inputs import arguments
from .inputs.limits import Limits, read_limits
from .inputs.model import Model
from .variables import Value, Variable, read_designs, read_variable

# The columns that our own tables put beside the user's.
RESERVED_NAMES = ("id", "status", "reason", "set", "lag", "feasible")
MAX_VARIABLES = 10_000
MAX_OUTPUTS = 1_000


class Problem(Model):
    """What to optimise: variables, objectives and constraints, each by name.

    Names must differ by more than case. `id`, `status`, `reason`, `set`, `lag` and `feasible` are reserved.
    Each argument is also an attribute.

    Args:
        variables: A `Real`, an `Integer` or a `Choice` for each name.
        objectives: "min" or "max" for each name.
        constraints: Limits for each name, as text such as "<= 85" or ">= 0.6, <= 0.8". A constraint may
            have an objective's name.
        vector: Whether a simulator gets a design as a (D,) array instead of a dict by name.

    Raises:
        InputError: A name, a variable, an objective or a limit is not valid, or `vector` is true and a
            variable is a `Choice`.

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
    objectives: dict[str, Literal["min", "max"]] = Field(min_length=1, max_length=MAX_OUTPUTS)
    constraints: dict[str, str] = Field(default_factory=dict, max_length=MAX_OUTPUTS)
    vector: bool = False

    if TYPE_CHECKING:

        def __init__(
            self,
            *,
            variables: Mapping[str, Variable],
            objectives: Mapping[str, str],
            constraints: Mapping[str, str] = ...,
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
        n_objectives = arguments.count(n_objectives, "n_objectives", least=1, most=MAX_OUTPUTS)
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
        """What a simulator must give: the objectives, then the constraints that are no objectives."""
        return list({**self.objectives, **self.constraints})

    def to_params(self, x: ArrayLike) -> list[dict[str, Value]]:
        """The (n, D) designs `x` as dicts by name, with whole numbers as int and choices as their values."""
        table = np.asarray(x, float).reshape(-1, self.n_variables)
        columns = [v.to_values(column) for v, column in zip(self.variables.values(), table.T, strict=True)]
        return [dict(zip(self.variables, row, strict=True)) for row in zip(*columns, strict=True)]

    def to_x(self, designs: Any) -> Floats:
        """Check designs, and give them as an (n, D) array.

        Args:
            designs: One design or several, as vectors or dicts by name.

        Raises:
            InputError: A variable is missing or unknown, or has a value that it cannot take.
        """
        return read_designs(self.variables, designs)

    def read_answer(self, answer: Any) -> dict[str, Any]:
        """Read what a simulator returned for one design.

        Args:
            answer: The values of `output_names`, in that order or by name.

        Returns:
            A dict with each output as a float, and then the extras.

        Raises:
            InputError: An output is missing or is not a number.
        """
        values, extras = arguments.answer(self.output_names, answer)
        return {**dict(zip(self.output_names, values, strict=True)), **extras}

    def is_feasible(self, constraints: ArrayLike) -> Bools:
        """(n,) true for the rows of `constraints`, (n, K) raw values, that are within all their limits."""
        excess = Limits(self.constraints.values()).excess(np.asarray(constraints, float))
        return np.asarray((excess <= 0).all(-1))

    @field_validator("variables", mode="before")
    @classmethod
    def _read_variables(cls, entries: Any) -> Any:
        return _read_each(read_variable, entries) if isinstance(entries, Mapping) else entries

    @field_serializer("variables")
    def _write_variables(self, variables: dict[str, Variable]) -> dict[str, Any]:
        # Their own fields alone would not tell an integer from a real.
        return {name: variable.to_plain() for name, variable in variables.items()}

    @field_validator("constraints")
    @classmethod
    def _check_limits(cls, texts: dict[str, str]) -> dict[str, str]:
        _read_each(read_limits, texts)
        return texts

    @model_validator(mode="after")
    def _check_together(self) -> Self:
        _check_names([*self.variables, *self.output_names])
        if self.vector and any(variable.choices for variable in self.variables.values()):
            raise InputError("vector: a design with choices cannot be given to a simulator as an array")
        return self


def _read_each(read: Callable[[Any], Any], entries: Mapping[str, Any]) -> dict[str, Any]:
    found = {}
    for name, entry in entries.items():
        try:
            found[name] = read(entry)
        except InputError as error:
            raise InputError(f"{name}: {error}") from None
    return found


def _check_names(names: Sequence[str]) -> None:
    """Names head the columns of sheets, whose readers ignore case and outer spaces."""
    seen: dict[str, str] = {}
    for name in names:
        folded = name.casefold()
        if not name or name != name.strip() or not name.isprintable():
            raise InputError(f"a name must be printable text without spaces around it; got {name!r}")
        if folded in RESERVED_NAMES:
            raise InputError(
                f"the name {name!r} is reserved, as are all our own columns: {', '.join(RESERVED_NAMES)}"
            )
        if folded in seen:
            raise InputError(f"names must differ by more than case; got {seen[folded]!r} and {name!r}")
        seen[folded] = name
