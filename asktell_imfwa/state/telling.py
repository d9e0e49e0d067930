"""Enters answers in the ledger as `transitions` allows. A call is checked whole before anything changes."""

import numpy as np

from ..arrays import Bools, Floats, Ints
from ..errors import InputError
from ..inputs.answers import Answers, PartialAnswer, failure_reason
from .ledger import Ledger
from .transitions import Event, Phase, require

_FAILED = b"!"  # marks a failure that has every output


def rows_to_move(ledger: Ledger, rows: Ints, event: Event) -> Ints:
    """The distinct rows whose phase `event` changes; refuses it if the table of transitions does."""
    listed, phases = rows.tolist(), ledger.phase[rows].tolist()
    # Each phase is asked about once, by its first spark.
    moves = {
        phase: require(ledger.ids[listed[phases.index(phase)]], phase, event) != phase
        for phase in dict.fromkeys(phases)
    }
    moving = [row for row, phase in zip(listed, phases, strict=True) if moves[phase]]
    return np.array(list(dict.fromkeys(moving)), np.int64)


def tell(ledger: Ledger, rows: Ints, answers: Answers, replace: bool) -> tuple[Ints, bool]:
    """Enter answers. Gives the rows that changed their phase, and whether a value was corrected."""
    first = _first_mentions(ledger, rows, answers.outputs)
    rows, outputs = rows[first], answers.outputs[first]
    finite = np.isfinite(outputs).all(1)
    if answers.reasons:
        finite &= ~np.isin(first, list(answers.reasons))
    told = rows_to_move(ledger, rows[finite], Event.TELL)
    if len(told) == len(rows):  # as in nearly every call
        ledger.set_values(rows, outputs)
        _keep_extras(ledger, rows, first, answers)
        return rows, False
    moving = {*told.tolist(), *rows_to_move(ledger, rows[~finite], Event.FAIL).tolist()}
    moved = np.array([row in moving for row in rows.tolist()], bool)
    corrected = finite & ~moved & (ledger.outputs[rows] != outputs).any(1)
    if corrected.any() and not replace:
        row, told = rows[corrected][0], outputs[corrected][0]
        raise InputError(
            f"spark {ledger.ids[row]} was told {ledger.outputs[row].tolist()} before, "
            f"and now {told.tolist()}; pass replace=True to correct it, "
            "or give a further reading of its design to add"
        )
    valued, failed = finite & (moved | corrected), ~finite & moved
    ledger.set_values(rows[valued], outputs[valued])
    if failed.any():
        reasons = [
            answers.reasons.get(i) or failure_reason(ledger.problem, answers.outputs[i])
            for i in first[failed].tolist()
        ]
        ledger.set_failures(rows[failed], reasons)
        names = ledger.problem.output_names
        for row, values in zip(rows[failed].tolist(), outputs[failed].tolist(), strict=True):
            ledger.set_partial(row, dict(zip(names, values, strict=True)))
    with_extras: Bools = moved | (finite & replace)
    _keep_extras(ledger, rows[with_extras], first[with_extras], answers)
    return rows[moved], bool(corrected.any())


def _keep_extras(ledger: Ledger, rows: Ints, positions: Ints, answers: Answers) -> None:
    for row, i in zip(rows.tolist(), positions.tolist(), strict=True):
        if answers.extras[i]:
            ledger.extras[row] = answers.extras[i]


def fail(
    ledger: Ledger, rows: Ints, reason: str, answers: list[PartialAnswer], replace: bool
) -> tuple[Ints, bool]:
    """Enter failures. Gives the rows that changed their phase, and whether a value was withdrawn."""
    moved = rows_to_move(ledger, rows, Event.WITHDRAW if replace else Event.FAIL)
    withdrawn = bool((ledger.phase[moved] == Phase.TOLD).any())
    ledger.set_failures(moved, [reason] * len(moved))
    first_mentions = dict(zip(rows.tolist()[::-1], answers[::-1], strict=True))
    for row in moved.tolist():
        outputs, extras = first_mentions[row]
        ledger.set_partial(row, outputs)
        if extras:
            ledger.extras[row] = extras
    return moved, withdrawn


def add(ledger: Ledger, x: Floats, answers: Answers) -> tuple[Ints, Ints]:
    """Enter designs evaluated elsewhere. Gives the row of each, and the rows that are new.

    A design that is there with the same answer is not entered again, so a script can be rerun.
    With another answer it is another evaluation, and is kept.
    """
    outputs = np.where(np.isfinite(answers.outputs), answers.outputs + 0.0, np.nan)
    nothing = np.full(outputs.shape[1], np.nan).tobytes()
    rows = np.empty(len(x), np.int64)
    new: list[int] = []
    known: dict[bytes, dict[bytes, int]] = {}
    failures = set(np.flatnonzero(np.isnan(outputs).any(1)).tolist())
    for i, design in enumerate(x):
        if (key := design.tobytes()) not in known:
            known[key] = _answered_rows(ledger, design) if design in ledger else {}
        by_answer, answer = known[key], outputs[i].tobytes()
        if i in answers.reasons and i not in failures:
            answer += _FAILED
        if i in failures and answer not in by_answer and by_answer.get(nothing, len(ledger)) < len(ledger):
            answer = nothing  # a state of version 1 has the failure without its outputs
        if answer not in by_answer:
            by_answer[answer] = len(ledger) + len(new)
            new.append(i)
        rows[i] = by_answer[answer]
    entered = ledger.append(x[new], added=True)
    tell(ledger, entered, answers.take(new), replace=False)
    return rows, entered


def _answered_rows(ledger: Ledger, design: Floats) -> dict[bytes, int]:
    """The first row of each answer that a design has, by the bytes of its outputs."""
    found: dict[bytes, int] = {}
    for row in ledger.rows_at(design).tolist():
        outputs = ledger.outputs[row] + 0.0
        # A failure may have come with every output, and is still no value.
        if ledger.phase[row] == (Phase.FAILED if np.isnan(outputs).any() else Phase.TOLD):
            found.setdefault(outputs.tobytes(), row)
        elif ledger.phase[row] == Phase.FAILED:
            found.setdefault(outputs.tobytes() + _FAILED, row)
    return found


def _first_mentions(ledger: Ledger, rows: Ints, outputs: Floats) -> Ints:
    """Where each row first stands in the call. A row may stand twice only with the same values."""
    if len(set(rows.tolist())) == len(rows):
        return np.arange(len(rows))
    first: dict[int, int] = {}
    for i, row in enumerate(rows.tolist()):
        j = first.setdefault(row, i)
        if j != i and not np.array_equal(outputs[i], outputs[j], equal_nan=True):
            raise InputError(
                f"spark {ledger.ids[row]} is told twice in this call, "
                f"as {outputs[j].tolist()} and as {outputs[i].tolist()}"
            )
    return np.array(list(first.values()), np.int64)
