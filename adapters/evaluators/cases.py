"""Load cases: an evaluation runs the simulator once for each, and every output becomes a list.

The cases of a design run one after another on its worker, up to the first that fails. An evaluator then
answers with their *outcomes*: the answer of each case that ran, or its `EvaluationError`. The run checks each
answer as it would any other, and joins them in order.
"""

import copy
import math
from collections.abc import Awaitable, Callable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from asktell_imfwa import Problem
from asktell_imfwa.errors import InputError, did_you_mean
from asktell_imfwa.expressions import Expression
from asktell_imfwa.inputs.arguments import plain, unit_of
from asktell_imfwa.inputs.outputs import is_list, read_only

from ..study.fingerprint import Fingerprint, of_cases, of_definitions
from .protocol import EvaluationError, Evaluator

MAX_CASES = 1_000


class Case(NamedTuple):
    """One of `n` cases, whose `place` counts from 0."""

    place: int
    n: int
    values: Mapping[str, Any]

    @property
    def folder(self) -> str:
        """Within that of its evaluation."""
        return f"case-{self.place + 1}" if self.n else ""

    def __str__(self) -> str:
        values = ", ".join(f"{name} = {value!r}" for name, value in self.values.items())
        return f"case {self.place + 1} of {self.n} ({values})"

    def blamed_for(self, error: EvaluationError) -> EvaluationError:
        return EvaluationError(f"{self}: {error.cause}", error.detail, error.signalled) if self.n else error

    def beside(self, design: dict[str, Any]) -> dict[str, Any]:
        """What a function gets. A vectorised one has an array for each variable, and so it does here."""
        first = next(iter(design.values()))
        return design | {
            name: np.full(len(first), value) if is_list(first) else value
            for name, value in self.values.items()
        }


NO_CASE = Case(0, 0, {})
"""The one run of an evaluation without cases."""


class Cases:
    """The cases of a simulator, checked against its problem. It is false if there are none.

    Attributes:
        table: As study.toml would have them.
        lists: The values of each name.
        outputs: What the simulator must give for each case.
        each: The cases in order, or else `NO_CASE` alone.
    """

    def __init__(self, given: Any, problem: Problem) -> None:
        self._problem = problem
        try:
            self.table = _read_table(given, problem)
            self.lists = {n: problem.constants[v] if isinstance(v, str) else v for n, v in self.table.items()}
            _check_together(self.lists, problem)
        except InputError as error:
            raise InputError(f"cases: {error}") from None
        self.outputs = [name for name in problem.simulated_names if name not in self.lists]
        rows = [dict(zip(self.lists, row, strict=True)) for row in zip(*self.lists.values(), strict=True)]
        self.each = [Case(place, len(rows), values) for place, values in enumerate(rows)] or [NO_CASE]
        self._in_formulas = {name: self.lists[name] for name in problem.simulated_names if name in self.lists}
        self._computed = [
            name for name in problem.computed if self and sources_of(problem, [name]) & self.lists.keys()
        ]

    def __bool__(self) -> bool:
        return bool(self.lists)

    def fingerprint(self) -> Fingerprint:
        constants = [name for name in self.table.values() if isinstance(name, str)]
        return of_cases(self.lists) | of_definitions(self._problem, constants)

    def known_values(self, design: Mapping[str, Any], case: Case) -> dict[str, Any]:
        """As `Problem.known_values`. What is computed from the cases has a number for each, and gives one."""
        known: dict[str, Any] = self._problem.known_values({**design, **self._in_formulas})
        for name in self._computed:
            if isinstance(known.get(name), list) and len(known[name]) == case.n:
                known[name] = known[name][case.place]
        return known | dict(case.values)

    def run(self, evaluate: Callable[[Case], Any]) -> Any:
        """The outcomes, or without cases the answer."""
        if not self:
            return evaluate(NO_CASE)
        outcomes = []
        try:
            for case in self.each:
                outcomes.append(evaluate(case))
        except EvaluationError as failure:
            outcomes.append(copy.copy(failure))  # without the frames, which some executors would send
        return outcomes

    async def run_async(self, evaluate: Callable[[Case], Awaitable[Any]]) -> Any:
        """As `run`."""
        if not self:
            return await evaluate(NO_CASE)
        outcomes = []
        try:
            for case in self.each:
                outcomes.append(await evaluate(case))
        except EvaluationError as failure:
            outcomes.append(copy.copy(failure))
        return outcomes

    def read(self, answer: Any) -> tuple[dict[str, Any], dict[str, Any]]:
        """The outputs and the extras in the answer of one run."""
        problem = self._problem
        return (
            problem.answer_form.read(answer, self.outputs)
            if self._in_formulas
            else problem.read_outputs(answer)
        )

    def joined(self, outcomes: Sequence[Any], read: Callable[[Any], dict[str, Any]]) -> dict[str, Any]:
        """One answer from the outcomes, each of which `read` checks and gives by name.

        Raises:
            EvaluationError: A case has failed. It names the first, and keeps what the others gave.
        """
        answers: list[dict[str, Any]] = []
        failures = []
        for case, outcome in zip(self.each, outcomes, strict=False):
            try:
                if isinstance(outcome, EvaluationError):
                    raise outcome
                answers.append(read(outcome))
            except EvaluationError as error:
                failures.append(case.blamed_for(error))
                numbers, extras = self._problem.answer_form.divide(error.partial or {})
                answers.append(numbers | extras)
        answers += [{}] * (len(self.each) - len(answers))
        joined = dict(self._lists_in(answers))
        for failure in failures:
            failure.partial = joined
            raise failure
        return joined | self._in_formulas

    def _lists_in(self, answers: Sequence[Mapping[str, Any]]) -> Iterator[tuple[str, Any]]:
        """A case that lacks an output leaves a NaN, so that the others cannot pass for the whole list."""
        for name in dict.fromkeys(name for answer in answers for name in answer):
            parts: list[Any] = [answer.get(name) for answer in answers]
            if name in self.outputs:
                parts = [p if isinstance(p, float) or (is_list(p) and len(p)) else math.nan for p in parts]
                yield name, read_only(np.hstack(parts))
            else:
                yield name, plain(parts)


class EachCase:
    """An evaluator that calls a function's evaluator once for each case."""

    def __init__(self, evaluator: Evaluator, cases: Cases) -> None:
        self._evaluator, self._cases, self.isolated = evaluator, cases, evaluator.isolated

    async def evaluate(self, spark_id: int, design: Any, slot: int) -> Any:
        return await self._cases.run_async(
            lambda case: self._evaluator.evaluate(spark_id, case.beside(design), slot)
        )

    async def aclose(self) -> None:
        await self._evaluator.aclose()


def sources_of(problem: Problem, names: Sequence[str]) -> set[str]:
    """These names, all that they are computed from, and all that says whether one of them is active."""
    texts = {**problem.computed, **{name: v.when for name, v in problem.variables.items() if v.when}}
    found, waiting = set[str](), list(names)
    while waiting:
        if (name := waiting.pop()) not in found:
            found.add(name)
            waiting += Expression(texts[name]).names if name in texts else ()
    return found


def _read_table(given: Any, problem: Problem) -> dict[str, Any]:
    if given is None:
        return {}
    if hasattr(given, "columns"):
        given = {name: given[name] for name in given.columns}
    if not isinstance(given, Mapping):
        raise InputError(f"expected a list for each name, as in {{'speed': [0.1, 0.2]}}; got {given!r:.60}")
    for name in given:
        if not isinstance(name, str) or not name.strip() or not name.isprintable():
            raise InputError(f"a name must be printable text; got {name!r}")
    return {name: _read_values(name, values, problem) for name, values in given.items()}


def _read_values(name: str, given: Any, problem: Problem) -> list[Any] | str:
    """A list of numbers, text or Booleans, or the name of a constant that is one."""
    if isinstance(given, str):
        if not isinstance(problem.constants.get(given), list):
            hint = did_you_mean(given, problem.constants)
            raise InputError(
                f"{name}: expected a list, or the name of a constant that is one; got {given!r}{hint}"
            )
        return given
    if not (isinstance(given, list | tuple | range) or getattr(given, "ndim", 0) == 1) or unit_of(given):
        raise InputError(f"{name}: expected a list with a plain value for each case; got {given!r:.60}")
    _check_count(name, len(given))
    values = [value.item() if isinstance(value, np.generic) else value for value in given]
    for value in values:
        if not isinstance(value, str | int | float) or (
            isinstance(value, float) and not math.isfinite(value)
        ):
            raise InputError(f"{name}: expected finite numbers, text or Booleans; got {value!r:.60}")
    return values


def _check_count(name: str, n: int) -> None:
    if not 0 < n <= MAX_CASES:
        raise InputError(f"{name}: expected 1 to {MAX_CASES:,} values; got {n:,}")


def _check_together(lists: Mapping[str, list[Any]], problem: Problem) -> None:
    if len({len(values) for values in lists.values()}) > 1:
        lengths = ", ".join(f"{name} has {len(values):,}" for name, values in lists.items())
        raise InputError(f"each list needs one value for each case, but {lengths}")
    for name, values in lists.items():
        _check_count(name, len(values))
        if name in {*problem.variables, *problem.computed, *problem.output_names}:
            raise InputError(f"{name!r} is a variable, a computed value or an output already")
        if problem.constants.get(name, values) != values:
            raise InputError(f"{name!r} is a constant already, and has other values there")
        if name in problem.simulated_names and any(isinstance(value, str) for value in values):
            raise InputError(f"{name} has text, so no formula can use it")
        for objective in problem.objectives if len(values) > 1 else ():
            if objective in problem.simulated_names:
                raise InputError(
                    f"they make {objective} a list, but an objective is one number; "
                    f'compute one from it, as with "max({objective})" or "mean({objective})"'
                )
