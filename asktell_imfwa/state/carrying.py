"""What an evaluation comes to under another problem than the one that it was made for.

Only what the simulator gave is carried, by name, and all that is computed is computed anew. That gives a
failure a value if it lacked nothing but an output or a formula's result. After any other cause, such as
"diverged", the numbers that came with it are not to be trusted.
"""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from ..arrays import Floats
from ..errors import InputError
from ..inputs.answers import Answers, Failure
from ..inputs.outputs import Output, read_output
from ..problem import Problem, relations_of
from ..space.designs import read_designs
from .focus import focus_on
from .ledger import DISCARDED, Ledger
from .transitions import Phase

LACKING = f"{DISCARDED}, since the problem has changed and "
"""Begins the reason of an evaluation that lacks a newly needed output. All that it has is sound."""


class UnfitError(InputError):
    """Why an evaluation cannot be carried."""


def kept_designs(problem: Problem, designs: Any) -> Floats:
    """As `Problem.to_x`, but designs may lie beyond the bounds or between the steps. None is moved."""
    return read_designs(
        problem.variables, relations_of(problem).conditions, designs, exact=True, outside=True
    )


def given_in(ledger: Ledger, row: int) -> dict[str, Any]:
    """The outputs and extras of a row that is told or has failed."""
    return ledger.extras.get(row, {}) | ledger.reading(row)


def answer_for(problem: Problem, given: Mapping[str, Any]) -> dict[str, Output]:
    """All that a problem needs from the simulator, out of what was given for another."""
    answer = {}
    for name in problem.simulated_names:
        if (value := usable(given, name)) is None:
            raise UnfitError(f"{name} has no value")
        if name in problem.objectives and np.size(value) > 1:
            raise UnfitError(f"{name} is a list")
        answer[name] = value
    return answer


def is_trusted(
    problem: Problem, design: Mapping[str, Any], given: Mapping[str, Any], reason: str | None
) -> bool:
    """Whether an evaluation has a value, or failed just because an output or a formula had none."""
    if reason is None or reason.startswith(LACKING):
        return True
    cause = reason.partition("\n")[0]
    if lacking := [name for name in problem.simulated_names if usable(given, name) is None]:
        is_named = any(
            cause.startswith((f"{name} is ", f"{name}[")) or repr(name) in cause for name in lacking
        )
        is_unwritten = cause.startswith("the program wrote no ")  # the file that would have held it
        return (is_named or is_unwritten) and any(usable(given, name) is not None for name in given)
    return reason == problem.complete_answer(design, answer_for(problem, given))[1]


def recomputed(
    before: Problem, problem: Problem, design: Mapping[str, Any], given: Mapping[str, Any], reason: str | None
) -> tuple[dict[str, Any], str | None]:
    """One evaluation's values by name under the new problem, and why it is a failure there, if it is."""
    own = {name: value for name, value in given.items() if name not in before.computed}
    try:
        if is_trusted(before, design, given, reason):
            complete, new_reason = problem.complete_answer(design, answer_for(problem, given))
            return own | complete, new_reason
    except UnfitError:
        if reason is None:
            raise
    return own, reason


def as_answers(problem: Problem, found: Sequence[tuple[Mapping[str, Any], str | None]]) -> Answers:
    """From each evaluation's values by name, and the reason why it is a failure, if it is."""
    outputs, extras, failures = np.full((len(found), len(problem.output_names)), np.nan), [], {}
    for i, (values, reason) in enumerate(found):
        numbers, kept = problem.answer_form.divide(values)
        extras.append(kept)
        if reason is None:
            outputs[i] = list(numbers.values())
        else:
            failures[i] = Failure(reason, numbers)
    return Answers(outputs, extras, failures)


def carried_in_place(ledger: Ledger, before: Problem, problem: Problem) -> Ledger:
    """A ledger with the same ids and designs, for a problem with the same variables and names of outputs."""
    rows = np.flatnonzero(np.isin(ledger.phase, [Phase.TOLD, Phase.FAILED]))
    found = []
    for row, design in zip(rows.tolist(), problem.to_params(ledger.x[rows]), strict=True):
        try:
            found.append(recomputed(before, problem, design, given_in(ledger, row), ledger.reasons.get(row)))
        except UnfitError as error:
            raise UnfitError(f"spark {ledger.ids[row]} cannot be computed anew: {error}") from None
    twin = ledger.copy(problem)
    twin.move(rows, Phase.PENDING)  # so that no value counts as withdrawn
    twin.answer(rows, as_answers(problem, found))
    twin.queue.discard(twin.queued[~problem.meets_rules(twin.queued)])
    with suppress(InputError):  # whoever changes a problem says if that has lifted the focus
        twin.focus = focus_on(problem, ledger.focused_on)
    return twin


def usable(given: Mapping[str, Any], name: str) -> Output | None:
    """An output or an extra, if it is a finite number or a list of those."""
    if isinstance(value := given.get(name), int | float | list | np.ndarray) and not isinstance(value, bool):
        with suppress(InputError):
            output = read_output(value, name)
            return output if np.size(output) and np.isfinite(output).all() else None
    return None
