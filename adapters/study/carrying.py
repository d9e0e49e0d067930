"""Carries the evaluations of one study over to another, whose problem may differ."""

from collections import Counter
from dataclasses import dataclass
from os import PathLike
from typing import Any

import numpy as np

from asktell_imfwa import Choice, History, Integer, Problem
from asktell_imfwa.errors import InputError

from .config import read_config
from .loading import read_tally, recorded_problem
from .storage.journal import Journal
from .store import study_folder
from .study import Study


@dataclass(frozen=True)
class Carried:
    """What `carry_over` did."""

    carried: int
    left_out: dict[str, int]  # how many evaluations did not fit, by reason


def carry_over(new: str | PathLike[str], old: str | PathLike[str]) -> Carried:
    """Add to the study `new` each evaluation of `old` that has a value and fits, matching all by name.

    They cost no budget, and doing it twice adds nothing. `old` is read by its journal alone, so its
    study.toml may already hold the changed problem.
    """
    study, source = Study.open(new), study_folder(old)
    if source.resolve() == study.path.resolve():
        raise InputError(f"the new study needs a folder of its own; got {source} for both")
    journal = Journal(source)
    if recorded_problem(journal) is None:
        read_config(source)  # refuses a folder that is no study
        return Carried(0, {})
    history = read_tally(journal).history()
    designs, answers = [], []
    left_out: Counter[str] = Counter()
    for row in np.flatnonzero(history.status == "told").tolist():
        design, answer = history.params[row], _answer(history, row)
        if reason := _misfit(study.problem, design, answer):
            left_out[reason] += 1
        else:
            designs.append(design)
            answers.append(answer)
    if designs:
        study.add(designs, answers)
    return Carried(len(designs), dict(left_out))


def _answer(history: History, row: int) -> dict[str, Any]:
    """All that is known by name: an extra may become an output, and an output an extra."""
    problem = history.problem
    constraints = dict(zip(problem.constraints, history.constraints[row].tolist(), strict=True))
    objectives = dict(zip(problem.objectives, history.f[row].tolist(), strict=True))
    return history.extras[row] | constraints | objectives


def _misfit(problem: Problem, design: dict[str, Any], answer: dict[str, Any]) -> str | None:
    for name in design:
        if name not in problem.variables:
            return f"{name} is no longer a variable"
    for name, variable in problem.variables.items():
        if name not in design:
            return f"{name} is a new variable"
        value = design[name]
        if isinstance(variable, Choice):
            if value not in variable.choices:
                return f"{name} is none of its choices"
        elif not _is_number(value) or not variable.low <= value <= variable.high:
            return f"{name} is outside its bounds"
        elif isinstance(variable, Integer) and value != int(value):
            return f"{name} is no whole number"
    return next(
        (f"{name} has no value" for name in problem.output_names if not _is_number(answer.get(name))), None
    )


def _is_number(value: Any) -> bool:
    return type(value) in (int, float) and abs(value) <= np.finfo(float).max.item()
