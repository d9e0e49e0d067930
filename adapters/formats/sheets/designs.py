"""Reads designs that the study did not ask for: those to ask next, and those evaluated elsewhere."""

import math
from dataclasses import dataclass, field
from typing import Any

from asktell_imfwa import IMFWA, InputError, Problem
from asktell_imfwa.arrays import Floats
from asktell_imfwa.state.calls import MAX_LISTED

from ..cells import is_blank
from ..numbers import Mark
from .columns import Columns
from .rows import Row, Table, check_limit
from .values import RowReader, extras_of
from .writing import is_finite


@dataclass
class Evaluations:
    """Designs with their outputs, of which a failure has one or more NaN."""

    designs: list[dict[str, Any]] = field(default_factory=list)
    outputs: list[dict[str, Any]] = field(default_factory=list)
    extras: list[dict[str, Any]] = field(default_factory=list)


def design_columns(problem: Problem) -> Columns:
    return Columns.of(problem, required=problem.variables)


def evaluation_columns(problem: Problem) -> Columns:
    return Columns.of(problem, required=[*problem.variables, *problem.simulated_names])


def read_designs(table: Table, problem: Problem, decimal: Mark | None) -> list[dict[str, Any]]:
    reader = RowReader(table, problem, decimal)
    rows = _filled(table)
    designs = [reader.design(row) for row in rows]
    if problem.rules and designs and not (allowed := problem.meets_rules(problem.to_x(designs))).all():
        first = int(allowed.argmin())
        try:
            IMFWA(problem, effort="quick").enqueue(designs[first])  # its refusal names the rule
        except InputError as error:  # which counts the designs, not the rows of the sheet
            place = f" in {rows[first].place}" if len(rows) > 1 else ""
            raise InputError(str(error).replace(" in row 0", place, 1)) from None
    return designs


def read_list(table: Table, problem: Problem, decimal: Mark | None) -> tuple[Floats, list[Row]]:
    """The (c, D) designs of a list to choose from, and their rows. They may break the rules."""
    if not (rows := _filled(table)):
        raise InputError("it lists no design")
    check_limit(len(rows), MAX_LISTED, "designs to choose from")
    return problem.to_x(list(map(RowReader(table, problem, decimal).design, rows))), rows


def read_evaluations(
    table: Table, problem: Problem, decimal: Mark | None, outside: bool = False
) -> Evaluations:
    reader = RowReader(table, problem, decimal, outside=outside)
    evaluations = Evaluations()
    for row in _filled(table):
        design, answer = reader.design(row), reader.answer(row)
        if not answer:
            continue
        evaluations.designs.append(design)
        outputs = dict.fromkeys(problem.simulated_names, math.nan) | answer.values(problem)
        extras = extras_of(row)
        if answer.reason is not None and all(map(is_finite, outputs.values())):  # by its status alone
            extras |= {f"extra.{name}": value for name, value in outputs.items()}
            outputs = dict.fromkeys(outputs, math.nan)
        evaluations.outputs.append(outputs)
        evaluations.extras.append(extras)
    return evaluations


def _filled(table: Table) -> list[Row]:
    return [row for row in table.rows if not all(map(is_blank, row.cells.values()))]
