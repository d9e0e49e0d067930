"""Ledgers out of the past: from a `History`, and to and from the parts of a saved state."""

from typing import Any

import numpy as np
from pydantic import BaseModel, ConfigDict, Field, StrictBool, StrictFloat, StrictInt

from ..errors import InputError
from ..history import NO_REASON, STATUS_NAMES, History, kept_extras, kept_outputs
from ..inputs import arguments
from ..inputs.arguments import Count
from ..inputs.outputs import lists_in, read_only, without_lists
from ..problem import Problem, relations_of
from ..space.designs import read_designs
from .carrying import carried_in_place, kept_designs
from .focus import focus_on
from .ledger import DISCARDED, Ledger
from .state_format import Arrays
from .transitions import Phase


class _Notes(BaseModel):
    """What a ledger holds beside its arrays. Each list pairs a row with its note."""

    model_config = ConfigDict(defer_build=True)

    budget: Count | None = None
    next_id: Count = 0
    focus: list[str] = Field(default_factory=list)
    reasons: list[tuple[Count, str]]
    extras: list[tuple[Count, dict[str, Any]]]
    partial: list[tuple[Count, dict[str, Any]]] = Field(default_factory=list)
    withdrawn: list[tuple[Count, list[dict[str, StrictInt | StrictBool | StrictFloat | list[Any]]]]] = Field(
        default_factory=list
    )
    # The row, 0 for its extras or the number of a withdrawn value, the name and the length of each list.
    lists: list[tuple[Count, Count, str, Count]] = Field(default_factory=list)


def ledger_from_history(problem: Problem, history: History) -> Ledger:
    if not isinstance(history, History):
        raise InputError(f"history must be a History, as history() gives; got {type(history).__name__}")
    old = history.problem
    for part in ("variables", "objectives", "constraints"):
        ours, theirs = list(getattr(problem, part)), list(getattr(old, part))
        if sorted(ours) != sorted(theirs):
            raise InputError(f"the history must have the problem's {part} {ours}; got {theirs}")
    order = np.argsort(history.ids, kind="stable")
    same_variables = list(problem.variables.items()) == list(old.variables.items())
    # Under another problem, a design that lies just outside a new bound has not been rounded.
    designs = history.x if same_variables else history.params
    outside = history._has_outside and same_variables
    x = read_designs(
        problem.variables, relations_of(problem).conditions, designs, outside or not same_variables, outside
    )
    columns = dict(zip(old.constraints, history.constraints.T, strict=True))
    columns |= dict(zip(old.objectives, history.f.T, strict=True))
    outputs = np.column_stack([columns[name] for name in problem.output_names])
    phase = (history.status[:, None] == np.array(STATUS_NAMES)).argmax(1).astype(np.int8)
    reasons = [str(reason or NO_REASON) for reason in history.reasons]
    is_discarded = np.array([reason.startswith(f"{DISCARDED}, ") for reason in reasons], bool)
    phase[(phase == Phase.FAILED) & is_discarded] = Phase.DISCARDED
    arrays = {"ids": history.ids, "x": x, "outputs": outputs, "phase": phase, "added": history.added}
    rows, extras = list(enumerate(order.tolist())), kept_extras(history)
    notes = _Notes.model_construct(
        reasons=[(row, reasons[i]) for row, i in rows],
        extras=[(row, extras[i]) for row, i in rows if extras[i]],
        partial=[(row, kept_outputs(history, i)) for row, i in rows if phase[i] == Phase.FAILED],
    )
    ledger = _checked_ledger(problem, {name: array[order] for name, array in arrays.items()}, notes)
    # Which number of a list is the worst depends on the limits.
    is_stale = (old.constants, old.computed) != (problem.constants, problem.computed) or (
        old.constraints != problem.constraints and (problem.constants or any(map(lists_in, extras)))
    )
    if is_stale and set(old.simulated_names) == set(problem.simulated_names):
        return carried_in_place(ledger, old, problem)
    return ledger


def save_ledger(ledger: Ledger) -> tuple[dict[str, Any], Arrays]:
    header: dict[str, Any] = {
        "problem": ledger.problem.to_dict(),
        "budget": ledger.budget,
        "next_id": ledger.next_id,
        "focus": ledger.focused_on,
    }
    notes = {
        "reasons": sorted(ledger.reasons.items()),
        "extras": [(row, without_lists(ledger.extras[row])) for row in sorted(ledger.extras)],
        "partial": sorted(ledger.partial.items()),
        "withdrawn": [
            (row, list(map(without_lists, ledger.withdrawn[row]))) for row in sorted(ledger.withdrawn)
        ],
    }
    arrays = {name: getattr(ledger, name) for name in ("ids", "x", "outputs", "phase", "added")}
    lists = {
        (row, place, name): numbers
        for row in sorted({*ledger.extras, *ledger.withdrawn})
        for place, holder in enumerate(_holders_of_lists(ledger, row))
        for name, numbers in lists_in(holder).items()
    }
    if lists:
        header["lists"] = [[*key, len(numbers)] for key, numbers in lists.items()]
        arrays["lists"] = np.concatenate(list(lists.values()))
    return header | notes, arrays | {"queue": ledger.queued}


def load_ledger(header: dict[str, Any], arrays: Arrays) -> Ledger:
    problem = Problem.from_dict(header["problem"])
    notes = _Notes.model_validate(header)
    notes.extras = [(row, arguments.plain(extras)) for row, extras in notes.extras]
    ledger = _checked_ledger(problem, arrays | {"x": kept_designs(problem, arrays["x"])}, notes)
    numbers = read_only(arrays.get("lists", np.empty(0)).astype(float, copy=False))
    if numbers.shape != (sum(length for *_, length in notes.lists),):
        raise InputError("the lengths of the lists must add up to their numbers")
    for row, place, name, length in notes.lists:
        _holders_of_lists(ledger, row)[place][name], numbers = numbers[:length], numbers[length:]
    queued = problem.to_x(arrays["queue"])
    relations_of(problem).refuse_broken_rules(queued)
    for design in queued:
        ledger.queue.put(design)
    ledger.focus = focus_on(problem, notes.focus)
    return ledger


def _holders_of_lists(ledger: Ledger, row: int) -> list[dict[str, Any]]:
    return [ledger.extras.get(row, {}), *ledger.withdrawn.get(row, ())]


def _checked_ledger(problem: Problem, arrays: Arrays, notes: _Notes) -> Ledger:
    ids, phase = (
        arrays["ids"].astype(np.int64, casting="safe"),
        arrays["phase"].astype(np.int8, casting="safe"),
    )
    x, outputs, added = arrays["x"], arrays["outputs"], arrays["added"] != 0
    n = len(x)
    if not ids.shape == phase.shape == added.shape == (n,) or outputs.shape != (n, len(problem.output_names)):
        raise InputError("ids, designs, outputs and statuses must have one row a design")
    if n and (ids[0] < 0 or ids[-1] > arguments.MAX_COUNT or (ids[1:] <= ids[:-1]).any()):
        raise InputError("ids must be distinct whole numbers, from 0 upward")
    if not np.isin(phase, list(Phase)).all():
        raise InputError(f"a status must be one of {', '.join(STATUS_NAMES)}")
    lacking = (phase == Phase.TOLD) & ~np.isfinite(outputs).all(1)
    if lacking.any():
        raise InputError(
            f"spark {ids[lacking][0]} is told, so its outputs must be finite; got {outputs[lacking][0]}"
        )
    if any(row >= n for row, _ in (*notes.extras, *notes.withdrawn)):
        raise InputError("extras and withdrawn values must each belong to a design")
    ledger = Ledger(problem)
    ledger.restore(ids, x, outputs, phase, added)
    ledger.budget, ledger.next_id = notes.budget, max(notes.next_id, ledger.next_id)
    reasons, partial = dict(notes.reasons), dict(notes.partial)
    for row in np.flatnonzero(np.isin(phase, [Phase.FAILED, Phase.DISCARDED])).tolist():
        ledger.reasons[row] = reasons.get(row, NO_REASON)
        ledger.set_partial(row, problem.answer_form.divide(partial.get(row, {}))[0])
    ledger.extras = dict(notes.extras)
    ledger.withdrawn = {row: list(readings) for row, readings in notes.withdrawn}
    return ledger
