"""What each call of the optimiser would change in the ledger, as `transitions.py` allows it.

A call is checked whole, and nothing is changed here. What a function returns is new to the ledger: the
optimiser enters it, and a study also writes it to its journal. So repeating a call changes and writes
nothing.
"""

from typing import Any, NamedTuple

import numpy as np

from ..arrays import Floats, Ints
from ..errors import InputError
from ..inputs import arguments
from ..inputs.answers import Answers, read_answers, read_failures
from ..problem import relations_of
from ..sparks import SparkBatch
from .ledger import Ledger
from .transitions import Event, Phase, require

_FAILED = b"!"  # marks a failure that has every output


class Addition(NamedTuple):
    """What `add` was given: the id of each evaluation, and those of them that are new."""

    ids: Ints
    new_designs: Floats
    new_answers: Answers


def rows_named(ledger: Ledger, ids: Any) -> Ints:
    """The rows of a batch, of sparks, or of their ids."""
    rows = ledger.rows_of(arguments.ids(ids))
    if isinstance(ids, SparkBatch) and ids.problem is not ledger.problem:
        # The same ids mean other designs in another optimiser.
        foreign = ids.x.shape[1] != ledger.problem.n_variables or (ids.x != ledger.x[rows]).any()
        if foreign:
            raise InputError(
                "this batch holds other designs than its ids have here: another optimiser asked it"
            )
    return rows


def distinct(rows: Ints) -> Ints:
    """Each row once, in the order of the call."""
    return np.array(list(dict.fromkeys(rows.tolist())), np.int64)


def to_move(ledger: Ledger, rows: Ints, event: Event) -> Ints:
    """The distinct rows whose phase `event` changes."""
    return np.array([row for row in distinct(rows).tolist() if _moves(ledger, row, event)], np.int64)


def to_tell(
    ledger: Ledger, ids: Any, objectives: Any, constraints: Any, extras: Any, replace: bool
) -> tuple[Ints, Answers]:
    """The rows to which `tell` brings something new, and their answers."""
    rows = rows_named(ledger, ids)
    answers = read_answers(
        ledger.problem,
        ids,
        ledger.x[rows],
        objectives,
        constraints,
        extras,
        ledger.ids[rows],
        lambda: ledger.pending_batch().x,
    )
    first = _first_mentions(ledger, rows, answers.outputs)
    if len(first) == len(rows) and ledger.pending.issuperset(rows.tolist()):  # as in nearly every call
        return rows, answers
    new = [i for i in first if _is_news(ledger, int(rows[i]), answers, i, replace)]
    return rows[new], answers.take(new)


def to_fail(ledger: Ledger, ids: Any, reason: str, outputs: Any, replace: bool) -> tuple[Ints, Answers]:
    """The rows that `fail` makes failures, and what came with them."""
    rows = rows_named(ledger, ids)
    answers = read_failures(ledger.problem, len(rows), str(reason), outputs)
    event = Event.WITHDRAW if replace else Event.FAIL
    new = [i for i in _first_mentions(ledger, rows, answers.outputs) if _moves(ledger, int(rows[i]), event)]
    return rows[new], answers.take(new)


def to_enqueue(ledger: Ledger, x: Any) -> list[Floats]:
    """The designs that `enqueue` puts into the queue."""
    designs = ledger.problem.to_x(x)
    relations_of(ledger.problem).refuse_broken_rules(designs)
    if ledger.allows_repeats:
        return list(designs)
    each_once = {design.tobytes(): design for design in designs}.values()
    return [design for design in each_once if design not in ledger and design not in ledger.queue]


def to_add(ledger: Ledger, given: Any, objectives: Any, constraints: Any, extras: Any) -> Addition:
    """What `add` enters. A design that is there with the same answer is not entered again."""
    x = ledger.problem.to_x(given)
    answers = read_answers(ledger.problem, given, x, objectives, constraints, extras)
    outputs = np.where(np.isfinite(answers.outputs), answers.outputs + 0.0, np.nan)
    nothing = np.full(outputs.shape[1], np.nan).tobytes()
    ids = np.empty(len(x), np.int64)
    new: list[int] = []
    known: dict[bytes, dict[bytes, int]] = {}
    failures = set(np.flatnonzero(np.isnan(outputs).any(1)).tolist())
    for i, design in enumerate(x):
        if (key := design.tobytes()) not in known:
            known[key] = _answered_ids(ledger, design) if design in ledger else {}
        by_answer, answer = known[key], outputs[i].tobytes()
        if i in answers.failures and i not in failures:
            answer += _FAILED
        if i in failures and answer not in by_answer and by_answer.get(nothing, np.inf) < ledger.next_id:
            answer = nothing  # a state of version 1 has the failure without its outputs
        if answer not in by_answer:
            by_answer[answer] = ledger.next_id + len(new)
            new.append(i)
        ids[i] = by_answer[answer]
    return Addition(ids, x[new], answers.take(new))


def _moves(ledger: Ledger, row: int, event: Event) -> bool:
    phase = Phase(ledger.phase[row])
    return require(ledger.ids[row], phase, event) is not phase


def _is_news(ledger: Ledger, row: int, answers: Answers, i: int, replace: bool) -> bool:
    """Whether the answer at position `i` changes its row."""
    if i in answers.failures:
        return _moves(ledger, row, Event.FAIL)
    if _moves(ledger, row, Event.TELL):
        return True
    if (ledger.outputs[row] == answers.outputs[i]).all():
        return replace and answers.extras[i] not in ({}, ledger.extras.get(row))
    if not replace:
        raise InputError(
            f"spark {ledger.ids[row]} was told {ledger.outputs[row].tolist()} before, "
            f"and now {answers.outputs[i].tolist()}; pass replace=True to correct it, "
            "or give a further reading of its design to add"
        )
    return True


def _answered_ids(ledger: Ledger, design: Floats) -> dict[bytes, int]:
    """The first id of each answer that a design has, by the bytes of its outputs."""
    found: dict[bytes, int] = {}
    for row in ledger.rows_at(design).tolist():
        outputs = ledger.outputs[row] + 0.0
        # A failure may have come with every output, and is still no value.
        if ledger.phase[row] == (Phase.FAILED if np.isnan(outputs).any() else Phase.TOLD):
            found.setdefault(outputs.tobytes(), ledger.ids[row])
        elif ledger.phase[row] == Phase.FAILED:
            found.setdefault(outputs.tobytes() + _FAILED, ledger.ids[row])
    return found


def _first_mentions(ledger: Ledger, rows: Ints, outputs: Floats) -> list[int]:
    """Where each row first stands in the call. A row may stand twice only with the same values."""
    first: dict[int, int] = {}
    for i, row in enumerate(rows.tolist()):
        j = first.setdefault(row, i)
        if j != i and not np.array_equal(outputs[i], outputs[j], equal_nan=True):
            raise InputError(
                f"spark {ledger.ids[row]} is told twice in this call, "
                f"as {outputs[j].tolist()} and as {outputs[i].tolist()}"
            )
    return list(first.values())
