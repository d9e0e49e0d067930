"""Reads the arguments of `tell` and `add` into one table of outputs."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol, TypeAlias

import numpy as np

from ..arrays import Floats
from ..errors import InputError
from . import arguments
from .arguments import Extras
from .outputs import AnswerForm, has_items, is_list, lists_in, without_lists
from .pairing import Addressees, Designs, check_pairing


class Outputs(Designs, Protocol):
    """The names under which a problem expects its values."""

    @property
    def objectives(self) -> Mapping[str, str]: ...

    @property
    def constraints(self) -> Mapping[str, str]: ...

    @property
    def output_names(self) -> list[str]: ...

    @property
    def computed(self) -> Mapping[str, str]: ...

    @property
    def simulated_names(self) -> list[str]: ...

    @property
    def answer_form(self) -> AnswerForm: ...

    def complete_answer(
        self, design: Mapping[str, Any], answer: Any
    ) -> tuple[dict[str, Any], str | None]: ...


Reading: TypeAlias = dict[str, Any]
"""What one evaluation gave by name: its outputs, with lists whole, and the extras that could be outputs."""


def reading_of(outputs: Mapping[str, float], extras: Extras) -> Reading:
    numbers = {name: value for name, value in extras.items() if isinstance(value, int | float | list)}
    return {**numbers, **outputs, **lists_in(extras)}


class Failure(NamedTuple):
    """Why an evaluation has no result, and the outputs that it gave all the same, finite or not."""

    reason: str
    outputs: dict[str, float]


@dataclass(frozen=True)
class Answers:
    """What n evaluations gave. Each is a value, unless its position is among the `failures`."""

    outputs: Floats  # (n, len(problem.output_names))
    extras: list[Extras]
    failures: Mapping[int, Failure]

    def reading(self, i: int, names: Sequence[str]) -> Reading:
        """The numbers of one answer, whose outputs have these names."""
        failure = self.failures.get(i)
        outputs = failure.outputs if failure else dict(zip(names, self.outputs[i].tolist(), strict=True))
        return reading_of(outputs, self.extras[i])

    def take(self, positions: Sequence[int]) -> "Answers":
        failures = {new: self.failures[old] for new, old in enumerate(positions) if old in self.failures}
        return Answers(self.outputs[list(positions)], [self.extras[i] for i in positions], failures)


def read_answers(problem: Outputs, to: Addressees, objectives: Any, constraints: Any, extras: Any) -> Answers:
    """Without `constraints`, a row of `objectives` holds all that is simulated."""
    x = to.x
    # An iterator is what map() or Executor.map() gives.
    objectives, constraints = (list(t) if isinstance(t, Iterator) else t for t in (objectives, constraints))
    is_plain = not problem.computed and problem.simulated_names == problem.output_names
    table, found = (_outputs if is_plain else _simulated)(problem, x, objectives, constraints)
    if any(found) or not all(
        part is None or type(part) is np.ndarray for part in (objectives, constraints, extras)
    ):
        check_pairing(problem, to, found, [objectives, constraints, extras])
    lists = [lists_in(row) if row else row for row in found]
    if is_plain and not any(lists):
        return _plain(problem, table, _with_extras(found, extras))
    return _completed(problem, x, table, lists, _with_extras(list(map(without_lists, found)), extras))


def _outputs(problem: Outputs, x: Floats, objectives: Any, constraints: Any) -> tuple[Floats, list[Extras]]:
    """A column for each of `output_names`, and each row's other keys."""
    n, names, form = len(x), problem.output_names, problem.answer_form
    if constraints is None:
        return _table(form, objectives, n, [names], "objectives", _hint(problem))
    f, found = _table(form, objectives, n, [list(problem.objectives)], "objectives")
    g, more = _table(form, constraints, n, [names[f.shape[1] :], list(problem.constraints)], "constraints")
    found = [
        {key: value for key, value in (a | b).items() if key not in form.simulated or is_list(value)}
        for a, b in zip(found, more, strict=True)
    ]
    return np.hstack([f, _without_objectives(problem, f, g)]), found


def _simulated(problem: Outputs, x: Floats, objectives: Any, constraints: Any) -> tuple[Floats, list[Extras]]:
    """A column for each of `simulated_names`, and each row's other keys."""
    n, simulated, form = len(x), problem.simulated_names, problem.answer_form
    apart = [] if constraints is None else [name for name in simulated if name in problem.constraints]
    apart = [name for name in apart if name not in problem.objectives]
    first = [name for name in simulated if name not in apart]
    try:
        table, found = _table(
            form, objectives, n, [first], "objectives", f" with the simulator's outputs {first}"
        )
    except InputError:
        # The problem can say which expression wants a name that is missing.
        for row in (arguments.named_rows(objectives) or [])[:1] if n and not apart else ():
            problem.complete_answer(problem.to_params(x)[0], row)
        raise
    if constraints is None:
        return table, found
    g, more = _table(form, constraints, n, [apart], "constraints", f" with the simulator's outputs {apart}")
    columns = [(first + apart).index(name) for name in simulated]
    return np.hstack([table, g])[:, columns], [a | b | lists_in(a) for a, b in zip(found, more, strict=True)]


def _plain(problem: Outputs, outputs: Floats, extras: list[Extras]) -> Answers:
    """Answers whose outputs all come from the simulator."""
    failures = {}
    for i in np.flatnonzero(~np.isfinite(outputs).all(1)).tolist():
        given = dict(zip(problem.output_names, outputs[i].tolist(), strict=True))
        lacking = problem.output_names[np.isfinite(outputs[i]).argmin()]
        failures[i] = Failure(f"{lacking} is {given[lacking]}", given)
    return Answers(outputs, extras, failures)


def _completed(
    problem: Outputs, x: Floats, simulated: Floats, lists: list[Extras], extras: list[Extras]
) -> Answers:
    """Answers whose outputs are computed, or are the worst of lists. What they come from joins the extras."""
    names, form = problem.output_names, problem.answer_form
    outputs, found, failures = np.empty((len(x), len(names))), [], {}
    for i, (design, values) in enumerate(zip(problem.to_params(x), simulated.tolist(), strict=True)):
        given = dict(zip(form.simulated, values, strict=True)) | lists[i]
        complete, reason = problem.complete_answer(design, given)
        numbers, kept = form.divide(complete)
        outputs[i] = list(numbers.values())
        found.append(kept | {name: value for name, value in extras[i].items() if name not in complete})
        if reason is not None:
            failures[i] = Failure(reason, numbers)
    return Answers(outputs, found, failures)


def _with_extras(found: list[Extras], extras: Any) -> list[Extras]:
    if extras is None:
        return found
    given = arguments.named_rows(extras) or []
    if len(given) != len(found) or not all(isinstance(row, Mapping) for row in given):
        raise InputError(f"extras must be {len(found)} dicts, one a spark; got {type(extras).__name__}")
    return [a | arguments.plain(b) for a, b in zip(found, given, strict=True)]


def read_failures(problem: Outputs, n: int, reason: str, outputs: Any) -> Answers:
    """The answers of `n` sparks that failed, with the `outputs` that they gave all the same."""
    rows = [{}] * n if outputs is None else arguments.named_rows(outputs) or []
    if len(rows) != n or not all(isinstance(row, Mapping) for row in rows):
        raise InputError(f"outputs must be {n} dicts, one a spark; got {type(outputs).__name__}")
    names = problem.output_names
    read = list(map(problem.answer_form.divide, rows))
    failures = {i: Failure(reason, given) for i, (given, _) in enumerate(read)}
    return Answers(np.full((n, len(names)), np.nan), [extras for _, extras in read], failures)


def _hint(problem: Outputs) -> str:
    others = problem.output_names[len(problem.objectives) :]
    return f" (the constraints {others} follow the objectives, or come as constraints=)" if others else ""


def _table(
    form: AnswerForm, given: Any, n: int, layouts: Sequence[Sequence[str]], what: str, hint: str = ""
) -> tuple[Floats, list[Extras]]:
    """Rows as an array whose columns follow one of `layouts`, with each row's other keys.

    An output that is a list stands among those keys, and is NaN in the array.
    """
    names = layouts[0]
    rows = arguments.named_rows(given, names)
    if isinstance(given, Mapping) and n != 1 and names and all(name in given for name in names):
        raise InputError(f"{what} must be {n} rows, one a spark; got one dict")
    if rows is None:
        rows = _rows_with_lists(form, given, n, names)
    if rows is not None:
        read = [form.read(row, names) for row in rows]
        numbers = [[np.nan if is_list(value) else value for value in found.values()] for found, _ in read]
        table = np.array(numbers, float).reshape(len(read), len(names))
        extras = [others | lists_in(found) for found, others in read]
    else:
        table = arguments.numbers(None if given is None else arguments.none_as_nan(given), what)
        extras = [{} for _ in range(n)]
    for layout in layouts:
        shape = (n, len(layout))
        # A flat list is clear enough for one spark, or for one column.
        if table.shape == shape or (table.ndim < 2 and min(shape) <= 1 and table.size == n * len(layout)):
            return table.reshape(shape), extras
    raise InputError(f"{what} must have shape {(n, len(names))}, one row a spark{hint}; got {table.shape}")


def _rows_with_lists(form: AnswerForm, given: Any, n: int, names: Sequence[str]) -> list[Any] | None:
    """The n rows of answers without names, if they hold lists. The row of a single spark may come bare."""
    if form.may_be_lists.keys().isdisjoint(names) or not has_items(given):
        return None
    if len(given) != n:
        return [given] if n == 1 and form.has_lists(given, names) else None
    telling = given[:1] if is_list(given) else given  # the rows of an array are all alike
    return list(given) if any(form.has_lists(row, names) for row in telling) else None


def _without_objectives(problem: Outputs, f: Floats, g: Floats) -> Floats:
    """A constrained objective need not be told twice; if it is, both values must agree."""
    if g.shape[1] != len(problem.constraints):
        return g
    objectives = list(problem.objectives)
    for column, name in zip(g.T, problem.constraints, strict=True):
        if name in objectives and not np.array_equal(column, f[:, objectives.index(name)], equal_nan=True):
            raise InputError(
                f"{name} is an objective and a constraint, but was told with two different values"
            )
    return g[:, [name not in objectives for name in problem.constraints]]
