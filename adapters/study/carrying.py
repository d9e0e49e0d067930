"""Carries the evaluations of one study over to another, whose problem may differ."""

from collections import Counter
from dataclasses import dataclass
from os import PathLike
from typing import Any

import numpy as np

from asktell_imfwa import History, Problem
from asktell_imfwa.errors import InputError

from .config import read_config
from .history_from_journal import read_contents, recorded_problem
from .storage.journal import Journal
from .store import study_folder
from .study import Study


@dataclass(frozen=True)
class Carried:
    """What `carry_over` did.

    Attributes:
        carried: How many evaluations fit the new study, including any that it already had.
        left_out: How many did not fit, by reason, such as `{"length is outside its bounds": 12}`.
    """

    carried: int
    left_out: dict[str, int]


def carry_over(new: str | PathLike[str], old: str | PathLike[str]) -> Carried:
    """Add to one study the evaluations of another that fit its problem.

    An evaluation fits if it has a value, its design has exactly the new variables and is allowed by them,
    and it has a number for each new output. Everything is matched by name, so an extra may become an output.
    Carried evaluations get new ids and cost no budget. Carrying them twice adds nothing.

    Args:
        new: The folder of the study that receives the evaluations.
        old: The folder of the study that has them, which is not changed. It is read from its journal alone,
            so its study.toml may already hold the changed problem.

    Returns:
        How many evaluations were carried, and why others were left out.

    Raises:
        InputError: A folder is no study, or both are the same folder.
        StorageError: A journal is damaged or unreadable, or `new` cannot be written to.
    """
    study, source = Study.open(new), study_folder(old)
    if source.resolve() == study.path.resolve():
        raise InputError(f"the new study needs a folder of its own; got {source} for both")
    journal = Journal(source)
    if recorded_problem(journal) is None:
        read_config(source)  # refuses a folder that is no study
        return Carried(0, {})
    history = read_contents(journal).history()
    designs, answers = [], []
    left_out: Counter[str] = Counter()
    for row in np.flatnonzero(history.status == "told").tolist():
        design, answer = history.params[row], _answer(history, row)
        if reason := _why_left_out(study.problem, design, answer):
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


def _why_left_out(problem: Problem, design: dict[str, Any], answer: dict[str, Any]) -> str | None:
    for name in design:
        if name not in problem.variables:
            return f"{name} is no longer a variable"
    for name, variable in problem.variables.items():
        if name not in design:
            return f"{name} is a new variable"
        if reason := variable.why_not(design[name]):
            return f"{name} {reason}"
    return next(
        (f"{name} has no value" for name in problem.output_names if not _is_number(answer.get(name))), None
    )


def _is_number(value: Any) -> bool:
    return type(value) in (int, float) and abs(value) <= np.finfo(float).max.item()
