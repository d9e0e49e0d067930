"""The sheets that we write, as CSV, TSV, JSON, JSON Lines or xlsx. They read back through `tell` and `add`.

Numbers keep every digit, and text stays text.
"""

import csv
import io
import json
import math
from collections.abc import Iterable, Mapping, Sequence
from itertools import zip_longest
from typing import Any, Literal, TypeAlias

import numpy as np

from asktell_imfwa import History, InputError, Problem, Result, SparkBatch
from asktell_imfwa.arrays import Floats
from asktell_imfwa.history import kept_extras, kept_outputs
from asktell_imfwa.inputs.arguments import Extras
from asktell_imfwa.inputs.outputs import is_list, item_name, without_lists
from asktell_imfwa.result import noise_columns

from ..cells import Cell, folded
from .lists import Listed
from .rows import MAX_COLUMNS, Inactive, Row, escape_formula
from .workbook import workbook_bytes

Format: TypeAlias = Literal["csv", "tsv", "json", "jsonl", "xlsx"]
Sheet: TypeAlias = dict[str, list[Cell]]  # the columns by name


def spark_sheet(batch: SparkBatch, problem: Problem, lengths: Mapping[str, int] | None = None) -> Sheet:
    """The sheet to fill in: the designs, and an empty column for each output.

    Args:
        lengths: Those of the outputs that are known to be lists, which get a column for each number.
    """
    lists = {name: Listed([None] * n) for name, n in (lengths or {}).items() if n <= MAX_COLUMNS // 2}
    return _designs(batch, problem) | {
        name: [lists.get(name)] * len(batch) for name in problem.simulated_names
    }


def with_listed_columns(sheet: Sheet, asked: Floats, listed: Floats, rows: Sequence[Row]) -> Sheet:
    """A sheet of sparks, with what else their list says of them, such as a part's number."""
    row_of = {design.tobytes(): row for design, row in zip(listed[::-1], rows[::-1], strict=True)}
    found = (row_of[design.tobytes()] for design in asked)
    return _with_extras(
        sheet, [({"id": row.cells["id"]} if "id" in row.cells else {}) | row.others for row in found]
    )


def result_sheet(result: Result) -> Sheet:
    problem = result.problem
    extras = list(map(problem.answer_form.kept, result.extras))
    sheet: Sheet = {
        **_evaluations(result, extras),
        "set": result.set_ids.tolist(),
        "lag": result.lag.tolist(),
        "feasible": result.feasible.tolist(),
    }
    sheet = _with_extras(sheet, _other_extras(problem, extras))
    for header, column in noise_columns(result).items():
        while folded(header) in map(folded, sheet):  # the user's names win
            header = f"imfwa_{header}"
        sheet[header] = column.tolist()
    return sheet


def history_sheet(history: History) -> Sheet:
    status, kept = history.status.tolist(), kept_extras(history)
    is_judged = ((history.status == "told") & history.exact).tolist()
    sheet: Sheet = {
        **_evaluations(history, kept),
        "feasible": [
            value if known else None
            for value, known in zip(history.feasible.tolist(), is_judged, strict=True)
        ],
        "status": status,
        "reason": list(history.reasons),
    }
    extras, names = _other_extras(history.problem, kept), history.problem.simulated_names
    for row in (row for row, state in enumerate(status) if state == "failed"):
        outputs = kept_outputs(history, row)
        given = {
            name: outputs[name] for name in names if is_finite(value := outputs.get(name)) or is_list(value)
        }
        cells = {name: _failures_list(value) if is_list(value) else value for name, value in given.items()}
        if len(given) == len(names) and all(map(is_finite, given.values())):
            extras[row] |= cells  # in their own columns, they would read back as an answer
        else:
            for name, cell in cells.items():
                sheet[name][row] = cell
    return _with_extras(sheet, extras)


def _failures_list(numbers: Floats) -> Listed:
    """A blank at the end would make it a shorter list, so a number that is missing is spelt out."""
    return Listed([number if math.isfinite(number) else str(number) for number in numbers.tolist()])


def _designs(record: SparkBatch | History | Result, problem: Problem) -> Sheet:
    sheet: Sheet = {"id": record.ids.tolist()}
    params = record.params
    for name, active in zip(problem.variables, problem.is_active(record.x).T.tolist(), strict=True):
        values = (row[name] for row in params)
        sheet[name] = [value if used else Inactive(value) for value, used in zip(values, active, strict=True)]
    return sheet


def _evaluations(record: History | Result, extras: Sequence[Extras]) -> Sheet:
    """The designs, objectives and constraints, and what else the simulator gives; NaN without a value."""
    problem, designs = record.problem, _designs(record, record.problem)
    arrays = dict(zip(problem.constraints, record.constraints.T, strict=True))
    arrays |= zip(problem.objectives, record.f.T, strict=True)
    columns = {name: arrays[name].tolist() for name in problem.output_names if name not in designs}
    told = np.flatnonzero(np.isfinite(np.hstack([record.f, record.constraints])).all(1)).tolist()
    for name in problem.answer_form.may_be_lists:
        column = columns.setdefault(name, [math.nan] * len(extras))
        for row in told:
            if is_list(value := extras[row].get(name, math.nan)):
                column[row] = Listed(value, column[row] if name in arrays else None)
            elif name not in arrays:
                column[row] = value
    return designs | columns


def _other_extras(problem: Problem, extras: Sequence[Extras]) -> list[Extras]:
    """The extras, without those that `_evaluations` gives a column."""
    own = set(problem.simulated_names) - set(problem.output_names)
    return [{name: value for name, value in without_lists(row).items() if name not in own} for row in extras]


def is_finite(value: Any) -> bool:
    """Whether it is a number, or a list with numbers and nothing else."""
    if is_list(value):
        return bool(len(value) and np.isfinite(value).all())
    return isinstance(value, int | float) and math.isfinite(value)


def _with_extras(sheet: Sheet, extras: Sequence[Mapping[str, Any]]) -> Sheet:
    taken = set(map(folded, [*sheet, "status", "reason"]))
    columns = dict(sheet)
    for key in dict.fromkeys(key for row in extras for key in row):
        header = key
        while folded(header) in taken:  # a simulator may well print its own "status", or echo a variable
            header = "extra." + header
        taken.add(folded(header))
        columns[header] = [row.get(key) for row in extras]
    return columns


def table_bytes(columns: Mapping[str, Sequence[Cell]], form: Format) -> bytes:
    if form not in ("json", "jsonl"):
        columns = _with_lists_spread(columns)
    if form == "xlsx" and len(columns) > MAX_COLUMNS:
        raise InputError(
            f"a workbook has {MAX_COLUMNS:,} columns, and this needs {len(columns):,}; write JSON or CSV"
        )
    header = list(columns)
    rows = ([_finite(_shown(cell, form)) for cell in row] for row in zip(*columns.values(), strict=True))
    if form == "xlsx":
        return workbook_bytes(header, (list(map(_flat, row)) for row in rows))
    if form in ("csv", "tsv"):
        text = _delimited([header, *rows], "," if form == "csv" else "\t")
    else:
        lines = [json.dumps(dict(zip(header, row, strict=True))) for row in rows]
        text = "[" + ",\n ".join(lines) + "]\n" if form == "json" else "".join(line + "\n" for line in lines)
    return text.encode(errors="backslashreplace")


def _with_lists_spread(columns: Mapping[str, Sequence[Cell]]) -> dict[str, Sequence[Cell]]:
    """A list's numbers get columns after all the others. Its bare name keeps one unless it is empty."""
    first: dict[str, Sequence[Cell]] = {}
    last: dict[str, Sequence[Cell]] = {}
    for name, cells in columns.items():
        lists: list[Any] = [_shown(cell, "json") if isinstance(cell, Listed) else [] for cell in cells]
        items = {item_name(name, index): column for index, column in enumerate(zip_longest(*lists))}
        rest = [cell.worst if isinstance(cell, Listed) else cell for cell in cells]
        if not items or any(_finite(cell) is not None for cell in rest):
            first[name] = rest
        last |= items
    return first | last


def _shown(cell: Cell, form: Format) -> Cell:
    if isinstance(cell, Listed):
        return cell.numbers.tolist() if is_list(cell.numbers) else cell.numbers
    if isinstance(cell, Inactive):
        return cell.value if form in ("json", "jsonl") else None
    return cell


def _finite(cell: Cell) -> Cell:
    """Neither JSON nor a workbook can hold NaN, and in a sheet it would mark a failure."""
    if isinstance(cell, list):
        return list(map(_finite, cell))
    if isinstance(cell, dict):
        return {key: _finite(value) for key, value in cell.items()}
    return None if isinstance(cell, float) and not math.isfinite(cell) else cell


def _flat(cell: Cell) -> Cell:
    return json.dumps(cell, ensure_ascii=False) if isinstance(cell, list | dict) else cell


def _delimited(rows: Iterable[Sequence[Cell]], separator: str) -> str:
    lines = []
    for row in rows:
        # The writer quotes a carriage return only if lines end in one; shell tools want them not to.
        line = io.StringIO()
        csv.writer(line, delimiter=separator, lineterminator="\r\n").writerow(map(_text, row))
        lines.append(line.getvalue().removesuffix("\r\n") + "\n")
    return "".join(lines)


def _text(cell: Cell) -> Cell:
    if isinstance(cell, bool):
        return str(cell).lower()
    cell = _flat(cell)
    return escape_formula(cell) if isinstance(cell, str) else cell
