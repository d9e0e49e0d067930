"""Sets a sheet of answers against what a study holds, to find what is new in it."""

import math
from dataclasses import dataclass, field
from decimal import Decimal
from typing import Any

from asktell_imfwa import Choice, History, Problem

from .cells import Row, Table, is_blank
from .header import Columns
from .layouts import outputs_of
from .numbers import Mark, readings
from .rounding import is_rounding
from .values import Outcome, RowReader, extras_of, shows


@dataclass
class Answers:
    """The rows of a sheet by id, sorted by what telling them does."""

    told: dict[int, dict[str, float]] = field(default_factory=dict)
    corrected: dict[int, dict[str, float]] = field(default_factory=dict)
    failed: dict[int, str] = field(default_factory=dict)
    unchanged: list[int] = field(default_factory=list)
    blank: list[int] = field(default_factory=list)
    extras: dict[int, dict[str, Any]] = field(default_factory=dict)
    # Two kinds of unchanged row that deserve a word:
    rounded: list[int] = field(default_factory=list)
    outdated: list[int] = field(default_factory=list)  # marked as failed, but told since

    def update(self, other: "Answers") -> None:
        """Take in the answers of a further sheet."""
        for name, mine in vars(self).items():
            (mine.update if isinstance(mine, dict) else mine.extend)(getattr(other, name))


def answer_columns(problem: Problem) -> Columns:
    return Columns(problem, required=["id", *problem.output_names])


def read_answers(
    table: Table, history: History, decimal: Mark | None, *, replace: bool, extras: bool
) -> Answers:
    """Check every row against the history. One bad row raises, before the caller has changed anything."""
    problem = history.problem
    places = {spark: place for place, spark in enumerate(history.ids.tolist())}
    rows = _rows_by_id(table, history, places, decimal)
    chosen = [places[spark] for spark in rows]
    held = {name: column[chosen].tolist() for name, column in outputs_of(history).items()}
    scales = {name: max(filter(math.isfinite, map(abs, held[name])), default=0.0) for name in held}
    # A correction from 12.34 to 12.3 looks like rounding. In a row told alone, it can only be meant.
    literal = replace and len(rows) == 1

    answers = Answers()
    for index, (spark, (row, outcome)) in enumerate(rows.items()):
        status = history.status[places[spark]]
        answers.extras[spark] = history.extras[places[spark]] | (extras_of(row) if extras else {})
        if not outcome:
            answers.blank.append(spark)
        elif outcome.reason is not None and status in ("told", "failed"):
            answers.unchanged.append(spark)
            answers.outdated += [spark] if status == "told" else []
        elif outcome.reason is not None:
            answers.failed[spark] = outcome.reason
        elif status != "told":
            answers.told[spark] = {name: float(outcome.outputs[name]) for name in problem.output_names}
        else:
            old = {name: held[name][index] for name in problem.output_names}
            changed = [name for name in old if float(outcome.outputs[name]) != old[name]]
            other = [n for n in changed if literal or not _agree(outcome.outputs[n], old[n], scales[n])]
            if other and not replace:
                raise row.refusal(
                    other[0],
                    f"differs from {old[other[0]]!r}, which spark {spark} was told before. "
                    "To correct it, give --replace",
                )
            if other:
                answers.corrected[spark] = old | {name: float(outcome.outputs[name]) for name in other}
            else:
                answers.unchanged.append(spark)
                answers.rounded += [spark] if changed else []
    return answers


def _rows_by_id(
    table: Table, history: History, places: dict[int, int], decimal: Mark | None
) -> dict[int, tuple[Row, Outcome]]:
    reader = RowReader(table, history.problem, decimal, echoed=True)
    rows: dict[int, tuple[Row, Outcome]] = {}
    asked = []
    for row in table.rows:
        if all(map(is_blank, row.cells.values())):  # only a remark in a column of the user's
            continue
        spark, outcome = reader.id(row), reader.outcome(row)
        if spark not in places:
            raise row.refusal("id", "is not the id of a spark that this study has asked")
        asked.append((row, spark))
        first, earlier = rows.get(spark, (row, Outcome()))
        if earlier and outcome and earlier.outputs != outcome.outputs:
            raise row.refusal("id", f"stands in {first.place} too, with another answer. Keep one of the rows")
        if not earlier:
            rows[spark] = row, outcome
    designs = history.problem.to_params(history.x[[places[spark] for _, spark in asked]])
    for (row, spark), design in zip(asked, designs, strict=True):
        _check_design(row, spark, history.problem, design)
    return rows


def _check_design(row: Row, spark: int, problem: Problem, asked: dict[str, Any]) -> None:
    for name, kind in problem.variables.items():
        cell = row.cells.get(name)
        if not is_blank(cell) and not shows(cell, kind, asked[name]):
            if not isinstance(kind, Choice) and not readings(cell):
                raise row.refusal(name, f"is not a number; spark {spark} asked for {asked[name]!r}")
            margin = "" if isinstance(kind, Choice) else " by more than rounding"
            raise row.refusal(
                name,
                f"differs{margin} from {asked[name]!r}, which spark {spark} asked for. "
                "Was the sheet sorted by one column only, or is it another study's? "
                "If you ran another design on purpose, give it to `imfwa add`",
            )


def _agree(written: Decimal, held: float, scale: float) -> bool:
    if is_rounding(written, held, scale):
        return True
    # The other way round: the CSV that was told first showed fewer digits than its workbook holds.
    number = float(written)
    shown = Decimal(repr(held))
    return len(shown.as_tuple().digits) >= 6 and is_rounding(shown, number, scale)
