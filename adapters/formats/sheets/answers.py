"""Compares a sheet of answers with what a study holds, to find what is new in it."""

import math
from dataclasses import dataclass, field
from decimal import Decimal
from itertools import compress
from typing import Any

from asktell_imfwa import History, Problem
from asktell_imfwa.history import NO_REASON
from asktell_imfwa.inputs.rounding import is_rounding
from asktell_imfwa.state.transitions import Event, Phase, after, require

from ..cells import is_blank
from ..numbers import Mark, readings
from .columns import Columns
from .rows import Row, Table
from .values import RowAnswer, RowReader, extras_of, shows
from .writing import is_finite, outputs_of

_FINE_ROUNDING = 1e-9  # ten digits, as a spreadsheet shows them


@dataclass
class SheetAnswers:
    """The rows of a sheet by id, sorted by what telling them does."""

    told: dict[int, dict[str, float]] = field(default_factory=dict)
    corrected: dict[int, dict[str, float]] = field(default_factory=dict)
    failed: dict[int, str] = field(default_factory=dict)
    unchanged: list[int] = field(default_factory=list)
    blank: list[int] = field(default_factory=list)
    partial: dict[int, dict[str, float]] = field(default_factory=dict)  # what a failure gave all the same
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
    return Columns(problem, required=["id", *problem.simulated_names])


def read_sheet_answers(
    table: Table, history: History, decimal: Mark | None, *, replace: bool, extras: bool
) -> SheetAnswers:
    """Check every row against the history. One bad row raises, before the caller has changed anything."""
    problem = history.problem
    places = {spark: place for place, spark in enumerate(history.ids.tolist())}
    rows = _rows_by_id(table, history, places, decimal)
    chosen = [places[spark] for spark in rows]
    stored = {name: [column[i] for i in chosen] for name, column in outputs_of(history).items()}
    scales = {name: max(filter(math.isfinite, map(abs, stored[name])), default=0.0) for name in stored}
    # A correction from 12.34 to 12.3 looks like rounding. In a row told alone, it can only be meant.
    literal = replace and len(rows) == 1
    # The study stores these among the extras, from the values that it is told.
    derived = {*problem.computed, *problem.simulated_names} - {*problem.output_names}

    answers = SheetAnswers()
    for index, (spark, (row, answer)) in enumerate(rows.items()):
        phase = Phase.named(history.status[places[spark]])
        event = Event.TELL if answer.reason is None else Event.FAIL
        earlier = {
            name: value for name, value in history.extras[places[spark]].items() if name not in derived
        }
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
                answers.failed[spark], answers.partial[spark] = answer.reason, given
        elif event is Event.FAIL:
            kept = history.outputs[places[spark]]
            if more := {name: value for name, value in given.items() if not is_finite(kept.get(name))}:
                answers.failed[spark] = history.reasons[places[spark]] or NO_REASON
                answers.partial[spark] = kept | more
                answers.amended.append(spark)
            else:
                answers.unchanged.append(spark)
        else:
            old = {name: stored[name][index] for name in problem.simulated_names}
            changed = [name for name in old if float(answer.outputs[name]) != old[name]]
            other = [n for n in changed if literal or not _agree(answer.outputs[n], old[n], scales[n])]
            if other and not replace:
                raise row.refusal(
                    other[0],
                    f"differs from {old[other[0]]!r}, which spark {spark} was told before. "
                    "To correct it, give --replace",
                )
            coarse = [n for n in changed if n not in other and _is_coarse(answer.outputs[n], old[n])]
            if coarse and replace:
                raise row.refusal(
                    coarse[0],
                    f"may be a correction of {old[coarse[0]]!r}, which spark {spark} was told before, or "
                    "only its rounded form. To correct a value, tell its row alone with --replace",
                )
            if other:
                answers.corrected[spark] = old | {name: float(answer.outputs[name]) for name in other}
            else:
                answers.unchanged.append(spark)
                answers.rounded += [spark] if changed else []
    return answers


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
