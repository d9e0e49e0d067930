"""Every design that was asked or added, with what became of it."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .arrays import Bools, Floats, Ints
from .errors import InputError, import_extra
from .inputs import arguments
from .inputs.answers import reading_of
from .inputs.arguments import Extras
from .inputs.outputs import is_list, is_worst_of, item_name, lists_in, without_lists
from .problem import Problem, relations_of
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
        constraints: (n, K) raw values, and of a list its worst number; NaN unless the status is "told".
        reasons: Why each design failed, or None.
        extras: A dict per design of what else was told with it or computed from it, with each list whole.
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
        self._x = self.x.copy()  # for `extras`, whatever the caller does to `x` meanwhile
        self.f = _shaped(arguments.numbers(f, "f"), (n, problem.n_objectives), "f")
        constraints = arguments.numbers([] if constraints is None else constraints, "constraints")
        self.constraints = _shaped(constraints, (n, problem.n_constraints), "constraints")
        self.status = _shaped(np.array(status, str), (n,), "status")
        self.added = _shaped(np.zeros(n, bool) if added is None else np.array(added, bool), (n,), "added")
        self.reasons = [None] * n if reasons is None else list(reasons)
        self._extras = [dict(row) if row else {} for row in extras or [{}] * n]
        if not len(self.reasons) == len(self._extras) == n:
            raise InputError(f"reasons and extras must have {n} entries, one a design")
        self._has_outside = False  # only an optimiser's own history may have designs beyond the bounds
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
    def extras(self) -> list[Extras]:
        """A dict per design of what else was told with it or computed from it."""
        # Long lists take time and room as Python's own, so they wait until somebody wants them.
        designs, answered = self.problem.to_params(self._x), np.isin(self.status, ("told", "failed"))
        rows = enumerate(zip(designs, kept_extras(self), answered, strict=True))
        self._extras = [
            shown_extras(self.problem, design, self._numbers(i), extras)
            if is_answered
            else arguments.plain(extras)
            for i, (design, extras, is_answered) in rows
        ]
        return self._extras

    @cached_property
    def outputs(self) -> list[dict[str, Any]]:
        """A dict per design of all that the simulator gave, for failures too, with each list whole."""
        rows = []
        for i, extras in enumerate(self.extras):
            own = self._numbers(i)
            # The outputs come first. An extra of the same name does not hide one, unless it is its list.
            rows.append(
                own | extras | {name: v for name, v in own.items() if not is_worst_of(v, extras.get(name))}
            )
        return rows

    @property
    def feasible(self) -> Bools:
        """(n,) true for designs that have an `exact` value and meet every constraint and rule."""
        within = self.problem.is_feasible(self.constraints) & self.problem.meets_rules(self.x)
        return np.asarray((self.status == "told") & within & self.exact)

    @property
    def exact(self) -> Bools:
        """(n,) false for designs at a cheap level of a `Fidelity`, whose values are not their performance."""
        return relations_of(self.problem).ladder.are_exact(self.x)

    def to_dataframe(self) -> Any:
        """A pandas data frame with one row per design, in which inactive variables are missing values.

        Raises:
            MissingExtraError: The extra `pandas` is not installed.
        """
        ours = {"status": self.status, "feasible": self.feasible, "reason": self.reasons}
        return data_frame(self.problem, self.ids, self.x, self.f, self.constraints, self._extras, ours)

    def _numbers(self, i: int) -> dict[str, Any]:
        """One design's objectives and constraints by name."""
        if self.status[i] != "told":
            return self._partial.get(i, {})
        names = [*self.problem.objectives, *self.problem.constraints]
        return dict(zip(names, [*self.f[i].tolist(), *self.constraints[i].tolist()], strict=True))


def shown_extras(problem: Problem, design: Mapping[str, Value], outputs: Extras, extras: Extras) -> Extras:
    """A copy of the ledger's extras for users, as plain data. Computed lists are computed again."""
    relations = relations_of(problem)
    if relations.names.lists or lists_in(extras):
        given = reading_of(outputs, extras)
        if all(isinstance(given.get(name), int | float | np.ndarray) for name in problem.simulated_names):
            found = lists_in(relations.computed.complete(design, given)[0])
            extras = extras | {name: found[name] for name in found if name not in problem.objectives}
    return dict(arguments.plain(extras))


def kept_extras(history: History) -> list[Extras]:
    """For the package's own use: a history's extras as the ledger holds them, with lists as arrays."""
    form = history.problem.answer_form
    return [form.kept(row, history._numbers(i)) if row else {} for i, row in enumerate(history._extras)]


def kept_outputs(history: History, position: int) -> Extras:
    """For the package's own use: a row of `History.outputs`, with lists as arrays and none computed."""
    own = history._numbers(position)
    extras = history.problem.answer_form.kept(history._extras[position], own)
    return extras | own | lists_in(extras)


def data_frame(
    problem: Problem,
    ids: Ints,
    x: Floats,
    f: Floats,
    constraints: Floats,
    extras: Sequence[Extras],
    ours: Mapping[str, Any],
) -> Any:
    """One row a design: id, the variables, the outputs, our own columns, the extras, and then the lists."""
    pandas = import_extra("pandas", "pandas")
    extras = [problem.answer_form.kept(row) if row else row for row in extras]
    params = problem.to_params(x)
    columns: dict[str, Any] = {"id": ids}
    for name, active in zip(problem.variables, problem.is_active(x).T.tolist(), strict=True):
        columns[name] = [design[name] if used else None for design, used in zip(params, active, strict=True)]
    columns |= dict(zip(problem.objectives, f.T, strict=True))
    columns |= dict(zip(problem.constraints, constraints.T, strict=True))
    columns |= ours
    for key in dict.fromkeys(key for row in extras for key in without_lists(row)):
        name = key
        while name in columns:
            name = f"extra_{name}"
        columns[name] = [None if is_list(row.get(key)) else row.get(key) for row in extras]
    for name in problem.simulated_names:
        numbers, lengths = list_table(extras, name)
        for index, column in enumerate(numbers.T):
            is_blank = lengths <= index
            # The end of a shorter list must not pass for NaN, which is a failure.
            padded = (is_blank & (lengths > 0)).any()
            columns[item_name(name, index)] = (
                pandas.arrays.FloatingArray(column, is_blank) if padded else column
            )
    return pandas.DataFrame(columns)


def list_table(extras: Sequence[Extras], name: str) -> tuple[Floats, Ints]:
    """The lists of one name as rows that end in NaN, and the length of each; 0 where there is none."""
    lists = [value if is_list(value := row.get(name)) else np.empty(0) for row in extras]
    lengths = np.array([len(numbers) for numbers in lists], np.int64)
    table = np.full((len(lists), lengths.max(initial=0)), np.nan)
    for row, numbers in zip(table, lists, strict=True):
        row[: len(numbers)] = numbers
    return table, lengths


def _shaped(array: np.ndarray[Any, Any], shape: tuple[int, ...], name: str) -> np.ndarray[Any, Any]:
    if array.shape != shape and (array.size or 0 not in shape):
        raise InputError(f"{name} must have shape {shape}, one row a design; got {array.shape}")
    return array.reshape(shape)
