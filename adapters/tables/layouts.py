"""The tables that we write, each as its columns by name. They read back through `tell` and `add`."""

from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias

from asktell_imfwa import History, Problem, Result, SparkBatch

from .cells import Cell, folded

Layout: TypeAlias = dict[str, Sequence[Cell]]


def spark_layout(batch: SparkBatch, problem: Problem) -> Layout:
    """The sheet to fill in: the designs, and an empty column for each output."""
    return {**_designs(batch, problem), **{name: [None] * len(batch) for name in problem.output_names}}


def result_layout(result: Result) -> Layout:
    layout = {
        **_evaluations(result),
        "set": result.set_ids.tolist(),
        "lag": result.lag.tolist(),
        "feasible": result.feasible.tolist(),
    }
    return _with_extras(layout, result.extras)


def history_layout(history: History) -> Layout:
    status = history.status.tolist()
    feasible = history.feasible.tolist()
    layout = {
        **_evaluations(history),
        "feasible": [
            value if state == "told" else None for value, state in zip(feasible, status, strict=True)
        ],
        "status": status,
        "reason": history.reasons,
    }
    return _with_extras(layout, history.extras)


def outputs_of(record: History | Result) -> dict[str, Any]:
    """An array of values for each of the problem's outputs."""
    problem = record.problem
    arrays = dict(zip(problem.constraints, record.constraints.T, strict=True))
    arrays |= zip(problem.objectives, record.f.T, strict=True)
    return {name: arrays[name] for name in problem.output_names}


def _designs(record: SparkBatch | History | Result, problem: Problem) -> Layout:
    params = record.params
    return {"id": record.ids.tolist(), **{name: [row[name] for row in params] for name in problem.variables}}


def _evaluations(record: History | Result) -> Layout:
    outputs = {name: values.tolist() for name, values in outputs_of(record).items()}
    return {**_designs(record, record.problem), **outputs}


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
