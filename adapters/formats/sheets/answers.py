"""Compares a sheet of answers with what a study holds, to find what is new in it."""

import math
from dataclasses import dataclass, field
from decimal import Decimal
from itertools import compress
from typing import Any

import numpy as np

from asktell_imfwa import History, Problem
from asktell_imfwa.history import NO_REASON, kept_outputs
from asktell_imfwa.inputs.outputs import numbers_in
from asktell_imfwa.inputs.rounding import is_rounding
from asktell_imfwa.state.transitions import Event, Phase, after, require

from ..cells import is_blank
from ..numbers import Mark, readings
from .columns import Columns
from .lists import with_lists_spread
from .rows import Row, Table
from .values import RowAnswer, RowReader, extras_of, shows
from .writing import is_finite

_FINE_ROUNDING = 1e-9  # ten digits, as a spreadsheet shows them


@dataclass
class SheetAnswers:
    """The rows of a sheet by id, sorted by what telling them does. A list is in parts, such as `T[0]`."""

    told: dict[int, dict[str, float]] = field(default_factory=dict)
    corrected: dict[int, dict[str, float]] = field(default_factory=dict)
    failed: dict[int, str] = field(default_factory=dict)
    unchanged: list[int] = field(default_factory=list)
    blank: list[int] = field(default_factory=list)
    partial: dict[int, dict[str, Any]] = field(default_factory=dict)  # what a failure gave all the same
    amended: list[int] = field(default_factory=list)  # failed before, but with fewer outputs
    extras: dict[int, dict[str, Any]] = field(default_factory=dict)
    # Kinds of unchanged row that the user is told about:
    rounded: list[int] = field(default_factory=list)
    outdated: list[int] = field(default_factory=list)  # marked as failed, but told since
    cancelled: list[int] = field(default_factory=list)  # marked as failed, but never run

    def update(self, other: "SheetAnswers") -> None:
        """Take in the answers of a further sheet."""
        for name, mine in vars(self).items():
            (mine.update if isinstance(mine, dict) else mine.extend)(getattr(other, name))


def answer_columns(problem: Problem) -> Columns:
    return Columns.of(problem, required=["id", *problem.simulated_names])


def read_sheet_answers(
    table: Table, history: History, decimal: Mark | None, *, replace: bool, extras: bool
) -> SheetAnswers:
    """Check every row against the history. One bad row raises, before the caller has changed anything."""
    problem = history.problem
    places = {spark: place for place, spark in enumerate(history.ids.tolist())}
    rows = _rows_by_id(table, history, places, decimal)
    stored = {spark: kept_outputs(history, places[spark]) for spark in rows}
    told = [stored[spark] for spark in rows if history.status[places[spark]] == "told"]
    scales = {
        name: max((np.abs(one[name]).max() for one in told), default=0.0) for name in problem.simulated_names
    }
    # A correction from 12.34 to 12.3 looks like rounding. In a row told alone, it can only be meant.
    literal = replace and len(rows) == 1
    derived = {*problem.computed, *problem.simulated_names, *problem.output_names}

    answers = SheetAnswers()
    for spark, (row, answer) in rows.items():
        phase = Phase.named(history.status[places[spark]])
        event = Event.TELL if answer.reason is None else Event.FAIL
        earlier = {name: value for name, value in stored[spark].items() if name not in derived}
        answers.extras[spark] = earlier | (extras_of(row) if extras else {})
        given = {name: float(value) for name, value in answer.outputs.items()}
        if not answer:
            answers.blank.append(spark)
        elif phase is Phase.TOLD and event is Event.FAIL and after(phase, event) is None:
            # An older sheet may be told again after its failure was made good, so this is no error.
            answers.unchanged.append(spark)
            answers.outdated.append(spark)
        elif phase is Phase.CANCELLED and event is Event.FAIL:
            # Scripts write nan for whatever they did not run.
            answers.unchanged.append(spark)
            answers.cancelled.append(spark)
        elif phase is Phase.FAILED and event is Event.TELL:
            # Without --replace the study refuses it, unless it is only a withdrawn value again.
            (answers.corrected if replace else answers.told)[spark] = given
        elif require(spark, phase, event) is not phase:
            if answer.reason is None:
                answers.told[spark] = given
            else:
                answers.failed[spark], answers.partial[spark] = answer.reason, answer.values(problem)
        elif event is Event.FAIL:
            kept, values = stored[spark], answer.values(problem).items()
            if more := {
                name: new for name, new in values if is_finite(new) and not is_finite(kept.get(name))
            }:
                answers.failed[spark] = history.reasons[places[spark]] or NO_REASON
                answers.partial[spark] = kept | more
                answers.amended.append(spark)
            else:
                answers.unchanged.append(spark)
        else:
            old = numbers_in(stored[spark], problem.simulated_names)
            if corrections := _corrections(row, spark, answer, old, scales, replace, literal):
                answers.corrected[spark] = {label: old.get(label, math.nan) for label in given} | corrections
            else:
                answers.unchanged.append(spark)
                answers.rounded += [spark] if given != old else []
    return answers


def _corrections(
    row: Row,
    spark: int,
    answer: RowAnswer,
    old: dict[str, float],
    scales: dict[str, float],
    replace: bool,
    literal: bool,
) -> dict[str, float]:
    """The numbers of a row that differ by more than rounding from the `old` ones of its spark."""
    new, told_before = answer.outputs, f"which spark {spark} was told before"
    if odd := [label for label in new | old if label not in new or label not in old]:
        if not replace:
            raise row.refusal(
                odd[0],
                f"makes a list of another length than the one {told_before}. To correct it, give --replace",
            )
        return {label: float(number) for label, number in new.items()}
    changed = [label for label in old if float(new[label]) != old[label]]
    scale = {label: scales[label if label in scales else label.rpartition("[")[0]] for label in changed}
    other = {n: float(new[n]) for n in changed if literal or not _agree(new[n], old[n], scale[n])}
    for label in other if not replace else ():
        raise row.refusal(label, f"differs from {old[label]!r}, {told_before}. To correct it, give --replace")
    for label in changed if replace else ():
        if label not in other and _is_coarse(new[label], old[label]):
            raise row.refusal(
                label,
                f"may be a correction of {old[label]!r}, {told_before}, or only its rounded form. "
                "To correct a value, tell its row alone with --replace",
            )
    return other


def _rows_by_id(
    table: Table, history: History, places: dict[int, int], decimal: Mark | None
) -> dict[int, tuple[Row, RowAnswer]]:
    reader = RowReader(table, history.problem, decimal, echoed=True)
    rows: dict[int, tuple[Row, RowAnswer]] = {}
    asked = []
    for row in table.rows:
        if all(map(is_blank, row.cells.values())):  # only a remark in a column of the user's
            continue
        spark, answer = reader.id(row), reader.answer(row)
        row = with_lists_spread(
            row, history.problem.answer_form.may_be_lists
        )  # so that a refusal finds its cell
        if spark not in places:
            raise row.refusal("id", "is not the id of a spark that this study has asked")
        asked.append((row, spark))
        first, earlier = rows.get(spark, (row, RowAnswer()))
        if earlier and answer and earlier.outputs != answer.outputs:
            raise row.refusal("id", f"stands in {first.place} too, with another answer. Keep one of the rows")
        if not earlier:
            rows[spark] = row, answer
    problem, x = history.problem, history.x[[places[spark] for _, spark in asked]]
    for (row, spark), design, active in zip(asked, problem.to_params(x), problem.is_active(x), strict=True):
        _check_design(row, spark, problem, dict(compress(design.items(), active)))
    return rows


def _check_design(row: Row, spark: int, problem: Problem, asked: dict[str, Any]) -> None:
    for name in asked:
        variable, cell = problem.variables[name], row.cells.get(name)
        if not is_blank(cell) and not shows(cell, variable, asked[name]):
            if not variable.choices and not readings(cell):
                raise row.refusal(name, f"is not a number; spark {spark} asked for {asked[name]!r}")
            margin = "" if variable.choices else " by more than rounding"
            raise row.refusal(
                name,
                f"differs{margin} from {asked[name]!r}, which spark {spark} asked for. "
                "Was the sheet sorted by one column only, or is it another study's? "
                "If you ran another design on purpose, give it to `imfwa add`",
            )


def _is_coarse(written: Decimal, stored: float) -> bool:
    """Whether a rounding changes a number by so much that somebody may have meant the change."""
    return not math.isclose(written, stored, rel_tol=_FINE_ROUNDING)


def _agree(written: Decimal, stored: float, scale: float) -> bool:
    """Whether either number is a rounding of the other."""
    if is_rounding(written, stored, scale):
        return True
    # The other way round: the CSV that was told first showed fewer digits than its workbook holds.
    number = float(written)
    shown = Decimal(repr(stored))
    return len(shown.as_tuple().digits) >= 6 and is_rounding(shown, number, scale)
