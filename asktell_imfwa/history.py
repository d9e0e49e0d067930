"""Every design that was asked or added, with what became of it."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .arrays import Bools, Floats, Ints
from .errors import InputError, import_extra
from .inputs import arguments
from .inputs.arguments import Extras
from .problem import Problem
from .variables import Value

STATUS_NAMES = ("pending", "told", "failed", "cancelled")
NO_REASON = "no reason was given"


class History:
    """Every design that was asked or added, with what became of it. It has a length, n.

    `IMFWA.history` gives one. Build one from your own records for `IMFWA.from_history`. Each argument is
    also an attribute.

    Args:
        problem: The problem that the designs belong to.
        ids: (n,) whole numbers.
        x: (n, D) designs.
        f: (n, M) objectives; NaN unless the status is "told".
        status: (n,) "pending", "told", "failed" or "cancelled".
        constraints: (n, K) raw values; NaN unless the status is "told".
        reasons: Why each design failed, or None.
        extras: A dict per design of what else was told with it.
        added: (n,) true for designs given by `add`, which cost no budget.
        outputs: A dict per design of all that the simulator gave: the objectives, the constraints and the
            extras. A failure has whatever came with it, NaN included. Give it only for the sake of failures,
            since the other dicts follow from `f`, `constraints` and `extras`.

    Raises:
        InputError: An argument has the wrong shape, or a status is unknown.

    Example:
        >>> from asktell_imfwa import IMFWA, History, Problem
        >>> problem = Problem.box([0], [1], n_objectives=2)
        >>> history = History(problem, ids=[7], x=[[0.5]], f=[[1.0, 2.0]], status=["told"])
        >>> IMFWA.from_history(problem, history).result()[0].id
        7
    """

    def __init__(
        self,
        problem: Problem,
        ids: ArrayLike,
        x: ArrayLike,
        f: ArrayLike,
        status: ArrayLike,
        constraints: ArrayLike | None = None,
        reasons: Sequence[str | None] | None = None,
        extras: Sequence[Extras] | None = None,
        added: ArrayLike | None = None,
        outputs: Sequence[Mapping[str, Any]] | None = None,
    ) -> None:
        self.problem = problem
        self.ids = arguments.ids(ids)
        n = len(self.ids)
        self.x = _shaped(arguments.numbers(x, "x"), (n, problem.n_variables), "x")
        self.f = _shaped(arguments.numbers(f, "f"), (n, problem.n_objectives), "f")
        constraints = arguments.numbers([] if constraints is None else constraints, "constraints")
        self.constraints = _shaped(constraints, (n, problem.n_constraints), "constraints")
        self.status = _shaped(np.array(status, str), (n,), "status")
        self.added = _shaped(np.zeros(n, bool) if added is None else np.array(added, bool), (n,), "added")
        self.reasons = [None] * n if reasons is None else list(reasons)
        self.extras: list[Extras] = [arguments.plain(row) if row else {} for row in extras or [{}] * n]
        if not len(self.reasons) == len(self.extras) == n:
            raise InputError(f"reasons and extras must have {n} entries, one a design")
        self._partial: dict[int, Extras] = {}  # the outputs of failures, by position
        if outputs is not None:
            if len(outputs) != n:
                raise InputError(f"outputs must have {n} entries, one a design")
            failed = np.flatnonzero(self.status == "failed").tolist()
            self._partial = {i: arguments.plain(outputs[i]) for i in failed if outputs[i]}
        unknown = self.status[~np.isin(self.status, STATUS_NAMES)]
        if len(unknown):
            raise InputError(f"status must be one of {', '.join(STATUS_NAMES)}; got {str(unknown[0])!r}")

    def __len__(self) -> int:
        return len(self.ids)

    def __repr__(self) -> str:
        counts = (f"{(self.status == name).sum()} {name}" for name in STATUS_NAMES)
        return f"<History of {len(self)} designs: {', '.join(counts)}>"

    @cached_property
    def params(self) -> list[dict[str, Value]]:
        """The designs as dicts by name."""
        return self.problem.to_params(self.x)

    @cached_property
    def outputs(self) -> list[dict[str, Any]]:
        """A dict per design of all that the simulator gave, for failures too."""
        names = [*self.problem.objectives, *self.problem.constraints]
        rows = zip(np.hstack([self.f, self.constraints]).tolist(), self.status == "told", strict=True)
        given = [
            dict(zip(names, values, strict=True)) if is_told else self._partial.get(i, {})
            for i, (values, is_told) in enumerate(rows)
        ]
        # The outputs come first, and an extra of the same name does not hide one.
        return [own | extras | own for own, extras in zip(given, self.extras, strict=True)]

    @property
    def feasible(self) -> Bools:
        """(n,) true for designs that have a value and meet every constraint and rule."""
        within = self.problem.is_feasible(self.constraints) & self.problem.meets_rules(self.x)
        return np.asarray((self.status == "told") & within)

    def to_dataframe(self) -> Any:
        """A pandas data frame with one row per design, in which inactive variables are missing values.

        Raises:
            MissingExtraError: The extra `pandas` is not installed.
        """
        ours = {"status": self.status, "feasible": self.feasible, "reason": self.reasons}
        return data_frame(self.problem, self.ids, self.x, self.f, self.constraints, self.extras, ours)


def data_frame(
    problem: Problem,
    ids: Ints,
    x: Floats,
    f: Floats,
    constraints: Floats,
    extras: Sequence[Extras],
    ours: Mapping[str, Any],
) -> Any:
    """One row a design: id, the variables, the outputs, our own columns, then the extras."""
    pandas = import_extra("pandas", "pandas")
    params = problem.to_params(x)
    columns: dict[str, Any] = {"id": ids}
    for name, active in zip(problem.variables, problem.is_active(x).T.tolist(), strict=True):
        columns[name] = [design[name] if used else None for design, used in zip(params, active, strict=True)]
    columns |= dict(zip(problem.objectives, f.T, strict=True))
    columns |= dict(zip(problem.constraints, constraints.T, strict=True))
    columns |= ours
    for key in dict.fromkeys(key for row in extras for key in row):
        name = key
        while name in columns:
            name = f"extra_{name}"
        columns[name] = [row.get(key) for row in extras]
    return pandas.DataFrame(columns)


def _shaped(array: np.ndarray[Any, Any], shape: tuple[int, ...], name: str) -> np.ndarray[Any, Any]:
    if array.shape != shape and (array.size or 0 not in shape):
        raise InputError(f"{name} must have shape {shape}, one row a design; got {array.shape}")
    return array.reshape(shape)
