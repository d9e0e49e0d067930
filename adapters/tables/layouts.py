"""The tables that we write, each as its columns by name. They read back through `tell` and `add`."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias

from asktell_imfwa import History, Problem, Result, SparkBatch

from .cells import Cell, Inactive, folded

Layout: TypeAlias = dict[str, list[Cell]]


def spark_layout(batch: SparkBatch, problem: Problem) -> Layout:
    """The sheet to fill in: the designs, and an empty column for each output."""
    return {**_designs(batch, problem), **{name: [None] * len(batch) for name in problem.simulated_names}}


def result_layout(result: Result) -> Layout:
    layout: Layout = {
        **_evaluations(result),
        "set": result.set_ids.tolist(),
        "lag": result.lag.tolist(),
        "feasible": result.feasible.tolist(),
    }
    layout = _with_extras(layout, _other_extras(result))
    for suffix, values in (
        (("error", result.f_error), ("measured", result.f_measured)) if result.noisy else ()
    ):
        for objective, column in zip(result.problem.objectives, values.T, strict=True):
            header = f"{objective}_{suffix}"
            while folded(header) in map(folded, layout):  # the user's names win
                header = f"imfwa_{header}"
            layout[header] = column.tolist()
    return layout


def history_layout(history: History) -> Layout:
    status = history.status.tolist()
    feasible = history.feasible.tolist()
    layout: Layout = {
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
                layout[name][row] = value
    return _with_extras(layout, extras)


def outputs_of(record: History | Result) -> Layout:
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


def _designs(record: SparkBatch | History | Result, problem: Problem) -> Layout:
    layout: Layout = {"id": record.ids.tolist()}
    params = record.params
    for name, active in zip(problem.variables, problem.is_active(record.x).T.tolist(), strict=True):
        values = (row[name] for row in params)
        layout[name] = [
            value if used else Inactive(value) for value, used in zip(values, active, strict=True)
        ]
    return layout


def _evaluations(record: History | Result) -> Layout:
    designs = _designs(record, record.problem)
    return designs | {name: values for name, values in outputs_of(record).items() if name not in designs}


def _other_extras(record: History | Result) -> list[dict[str, Any]]:
    """The extras, without those that `outputs_of` gives a column."""
    problem = record.problem
    own = set(problem.simulated_names) - set(problem.output_names)
    return [{name: value for name, value in row.items() if name not in own} for row in record.extras]


def is_finite(value: Any) -> bool:
    return isinstance(value, int | float) and math.isfinite(value)


def _with_extras(layout: Layout, extras: Sequence[Mapping[str, Any]]) -> Layout:
    taken = set(map(folded, [*layout, "status", "reason"]))
    columns = dict(layout)
    for key in dict.fromkeys(key for row in extras for key in row):
        header = key
        while folded(header) in taken:  # a simulator may well print its own "status", or echo a variable
            header = "extra." + header
        taken.add(folded(header))
        columns[header] = [row.get(key) for row in extras]
    return columns
