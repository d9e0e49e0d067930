"""The sheets that we write, as CSV, TSV, JSON, JSON Lines or xlsx. They read back through `tell` and `add`.

Numbers keep every digit, and text stays text.
"""

import csv
import io
import json
import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, Literal, TypeAlias

from asktell_imfwa import History, Problem, Result, SparkBatch

from ..cells import Cell, folded
from .rows import Inactive, escape_formula
from .workbook import workbook_bytes

Format: TypeAlias = Literal["csv", "tsv", "json", "jsonl", "xlsx"]
Sheet: TypeAlias = dict[str, list[Cell]]  # the columns by name


def spark_sheet(batch: SparkBatch, problem: Problem) -> Sheet:
    """The sheet to fill in: the designs, and an empty column for each output."""
    return {**_designs(batch, problem), **{name: [None] * len(batch) for name in problem.simulated_names}}


def result_sheet(result: Result) -> Sheet:
    sheet: Sheet = {
        **_evaluations(result),
        "set": result.set_ids.tolist(),
        "lag": result.lag.tolist(),
        "feasible": result.feasible.tolist(),
    }
    sheet = _with_extras(sheet, _other_extras(result))
    for suffix, values in (
        (("error", result.f_error), ("measured", result.f_measured)) if result.noisy else ()
    ):
        for objective, column in zip(result.problem.objectives, values.T, strict=True):
            header = f"{objective}_{suffix}"
            while folded(header) in map(folded, sheet):  # the user's names win
                header = f"imfwa_{header}"
            sheet[header] = column.tolist()
    return sheet


def history_sheet(history: History) -> Sheet:
    status = history.status.tolist()
    feasible = history.feasible.tolist()
    sheet: Sheet = {
        **_evaluations(history),
        "feasible": [
            value if state == "told" else None for value, state in zip(feasible, status, strict=True)
        ],
        "status": status,
        "reason": list(history.reasons),
    }
    extras = _other_extras(history)
    names = history.problem.simulated_names
    for row in (row for row, state in enumerate(status) if state == "failed"):
        given = {name: history.outputs[row].get(name, math.nan) for name in names}
        kept = {name: value for name, value in given.items() if is_finite(value)}
        if len(kept) == len(names):
            extras[row] |= kept  # in their own columns, they would read back as an answer
        else:
            for name, value in kept.items():
                sheet[name][row] = value
    return _with_extras(sheet, extras)


def outputs_of(record: History | Result) -> Sheet:
    """The objectives, the constraints, and what else the simulator must give; NaN without a value."""
    problem = record.problem
    arrays = dict(zip(problem.constraints, record.constraints.T, strict=True))
    arrays |= zip(problem.objectives, record.f.T, strict=True)
    columns = {name: arrays[name].tolist() for name in problem.output_names}
    valued = [math.isfinite(value) for value in record.f[:, 0].tolist()]
    for name in problem.simulated_names:
        if name not in columns:
            rows = zip(record.extras, valued, strict=True)
            columns[name] = [extras.get(name, math.nan) if is_told else math.nan for extras, is_told in rows]
    return columns


def _designs(record: SparkBatch | History | Result, problem: Problem) -> Sheet:
    sheet: Sheet = {"id": record.ids.tolist()}
    params = record.params
    for name, active in zip(problem.variables, problem.is_active(record.x).T.tolist(), strict=True):
        values = (row[name] for row in params)
        sheet[name] = [value if used else Inactive(value) for value, used in zip(values, active, strict=True)]
    return sheet


def _evaluations(record: History | Result) -> Sheet:
    designs = _designs(record, record.problem)
    return designs | {name: values for name, values in outputs_of(record).items() if name not in designs}


def _other_extras(record: History | Result) -> list[dict[str, Any]]:
    """The extras, without those that `outputs_of` gives a column."""
    problem = record.problem
    own = set(problem.simulated_names) - set(problem.output_names)
    return [{name: value for name, value in row.items() if name not in own} for row in record.extras]


def is_finite(value: Any) -> bool:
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


def _shown(cell: Cell, form: Format) -> Cell:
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
