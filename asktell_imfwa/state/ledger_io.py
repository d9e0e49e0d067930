"""Ledgers out of the past: from a `History`, and to and from the parts of a saved state."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..arrays import Bools, Floats, Ints
from ..errors import InputError
from ..history import NO_REASON, STATUS_NAMES, History
from ..inputs import arguments
from ..problem import Problem, relations_of
from ..space.designs import read_designs
from .ledger import Ledger
from .state_format import Arrays
from .transitions import Phase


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
    x = read_designs(problem.variables, relations_of(problem).conditions, designs, exact=not same_variables)
    columns = dict(zip(old.constraints, history.constraints.T, strict=True))
    columns |= dict(zip(old.objectives, history.f.T, strict=True))
    outputs = np.column_stack([columns[name] for name in problem.output_names])
    phase = (history.status[:, None] == np.array(STATUS_NAMES)).argmax(1).astype(np.int8)
    return _checked_ledger(
        problem,
        history.ids[order],
        x[order],
        outputs[order],
        phase[order],
        history.added[order],
        reasons={
            row: history.reasons[i] for row, i in enumerate(order.tolist()) if history.reasons[i] is not None
        },
        extras={row: history.extras[i] for row, i in enumerate(order.tolist()) if history.extras[i]},
        partial={
            row: history.outputs[order[row]] for row in np.flatnonzero(phase[order] == Phase.FAILED).tolist()
        },
    )


def save_ledger(ledger: Ledger) -> tuple[dict[str, Any], Arrays]:
    header = {
        "problem": ledger.problem.to_dict(),
        "budget": ledger.budget,
        "reasons": sorted(ledger.reasons.items()),
        "extras": sorted(ledger.extras.items()),
        "partial": sorted(ledger.partial.items()),
    }
    arrays = {name: getattr(ledger, name) for name in ("ids", "x", "outputs", "phase", "added")}
    return header, arrays | {"queue": ledger.queued}


def load_ledger(header: dict[str, Any], arrays: Arrays) -> Ledger:
    problem = Problem.from_dict(header["problem"])
    ledger = _checked_ledger(
        problem,
        arrays["ids"].astype(np.int64, casting="safe"),
        problem.to_x(arrays["x"]),
        arrays["outputs"],
        arrays["phase"].astype(np.int8, casting="safe"),
        arrays["added"] != 0,
        reasons=dict(header["reasons"]),
        extras=dict(header["extras"]),
        partial=dict(header.get("partial", [])),
    )
    ledger.budget = arguments.budget(header["budget"])
    queued = problem.to_x(arrays["queue"])
    relations_of(problem).refuse_broken_rules(queued)
    for design in queued:
        ledger.queue.put(design)
    return ledger


def _checked_ledger(
    problem: Problem,
    ids: Ints,
    x: Floats,
    outputs: Floats,
    phase: NDArray[np.int8],
    added: Bools,
    reasons: dict[int, Any],
    extras: dict[int, Any],
    partial: dict[int, Any],
) -> Ledger:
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
    if not all(type(row) is int and 0 <= row < n and isinstance(more, dict) for row, more in extras.items()):
        raise InputError("extras must be dicts, each for one design")
    ledger = Ledger(problem)
    ledger.restore(ids, x, outputs, phase, added)
    ledger.reasons = {row: str(reasons.get(row, NO_REASON)) for row in ledger.rows_in(Phase.FAILED).tolist()}
    ledger.extras = {row: arguments.plain(more) for row, more in extras.items()}
    for row in ledger.reasons:
        if row in partial:
            ledger.set_partial(row, arguments.partial_answer(problem.output_names, partial[row])[0])
    return ledger
