"""Enters answers in the ledger as `transitions` allows. A call is checked whole before anything changes."""

import numpy as np

from ..arrays import Bools, Floats, Ints
from ..errors import InputError
from ..inputs.answers import Answers, failure_reason
from .ledger import Ledger
from .transitions import Event, Phase, require


def rows_to_move(ledger: Ledger, rows: Ints, event: Event) -> Ints:
    """The distinct rows whose phase `event` changes; refuses it if the table of transitions does."""
    sparks = zip(rows.tolist(), ledger.ids[rows].tolist(), ledger.phase[rows].tolist(), strict=True)
    moving = [row for row, spark, phase in sparks if require(spark, phase, event) != phase]
    return np.array(list(dict.fromkeys(moving)), np.int64)


def tell(ledger: Ledger, rows: Ints, answers: Answers, replace: bool) -> tuple[Ints, bool]:
    """Enter answers. Gives the rows that changed their phase, and whether a value was corrected."""
    first = _first_mentions(ledger, rows, answers.outputs)
    rows, outputs = rows[first], answers.outputs[first]
    finite = np.isfinite(outputs).all(1)
    moving = {
        *rows_to_move(ledger, rows[finite], Event.TELL).tolist(),
        *rows_to_move(ledger, rows[~finite], Event.FAIL).tolist(),
    }
    moved = np.array([row in moving for row in rows.tolist()], bool)
    corrected = finite & ~moved & (ledger.outputs[rows] != outputs).any(1)
    if corrected.any() and not replace:
        row, told = rows[corrected][0], outputs[corrected][0]
        raise InputError(
            f"spark {ledger.ids[row]} was told {ledger.outputs[row].tolist()} before, "
            f"and now {told.tolist()}; pass replace=True to correct it"
        )
    valued, failed = finite & (moved | corrected), ~finite & moved
    ledger.set_values(rows[valued], outputs[valued])
    if failed.any():
        ledger.set_failures(rows[failed], [failure_reason(ledger.problem, row) for row in outputs[failed]])
    with_extras: Bools = moved | (finite & replace)
    for row, i in zip(rows[with_extras].tolist(), first[with_extras].tolist(), strict=True):
        if answers.extras[i]:
            ledger.extras[row] = answers.extras[i]
    return rows[moved], bool(corrected.any())


def add(ledger: Ledger, x: Floats, answers: Answers) -> tuple[Ints, Ints]:
    """Enter designs evaluated elsewhere. Gives the row of each, and the rows that are new.

    A design that is there with the same answer is not entered again, so a script can be rerun.
    With another answer it is another evaluation, and is kept.
    """
    outputs = np.where(np.isfinite(answers.outputs).all(1, keepdims=True), answers.outputs + 0.0, np.nan)
    rows = np.empty(len(x), np.int64)
    new: list[int] = []
    new_rows: dict[bytes, int] = {}
    for i, design in enumerate(x):
        key = design.tobytes() + outputs[i].tobytes()
        old = _row_with(ledger, design, outputs[i]) if design in ledger else None
        if old is None and key not in new_rows:
            new_rows[key] = len(ledger) + len(new)
            new.append(i)
        rows[i] = new_rows[key] if old is None else old
    entered = ledger.append(x[new], added=True)
    tell(ledger, entered, Answers(answers.outputs[new], [answers.extras[i] for i in new]), replace=False)
    return rows, entered


def _row_with(ledger: Ledger, design: Floats, outputs: Floats) -> int | None:
    for row in ledger.rows_at(design).tolist():
        answered = ledger.phase[row] in (Phase.TOLD, Phase.FAILED)
        if answered and np.array_equal(ledger.outputs[row], outputs, equal_nan=True):
            return int(row)
    return None


def _first_mentions(ledger: Ledger, rows: Ints, outputs: Floats) -> Ints:
    """Where each row first stands in the call. A row may stand twice only with the same values."""
    first: dict[int, int] = {}
    for i, row in enumerate(rows.tolist()):
        j = first.setdefault(row, i)
        if j != i and not np.array_equal(outputs[i], outputs[j], equal_nan=True):
            raise InputError(
                f"spark {ledger.ids[row]} is told twice in this call, "
                f"as {outputs[j].tolist()} and as {outputs[i].tolist()}"
            )
    return np.array(list(first.values()), np.int64)
