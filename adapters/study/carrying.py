"""Carries the evaluations of one study over to another, whose problem may differ."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from itertools import compress
from os import PathLike
from typing import Any

import numpy as np

from asktell_imfwa import Problem
from asktell_imfwa.errors import InputError, did_you_mean
from asktell_imfwa.inputs.levels import ROUNDING

from .config import read_config
from .loading import load
from .storage.journal import Journal
from .store import study_folder
from .study import Study
from .withdrawn import WithdrawnValues


@dataclass(frozen=True)
class Carried:
    """What `carry_over` did.

    Attributes:
        carried: How many evaluations fit the new study, including any that it already had.
        left_out: How many did not fit, by reason, such as `{"length is outside its bounds": 12}`.
        recovered: How many of those carried had failed, for want of something that is no longer needed.
    """

    carried: int
    left_out: dict[str, int]
    recovered: int = 0


def carry_over(
    new: str | PathLike[str], old: str | PathLike[str], values: Mapping[str, Any] | None = None
) -> Carried:
    """Add to one study the evaluations of another that fit its problem.

    An evaluation fits if the new variables allow its design, and it has a number for each of the new
    problem's `simulated_names`. Everything is matched by name, so an extra may become an output, and computed
    values are computed anew. A failure fits only if it lacked something that is no longer needed. A design
    that breaks a new rule is kept, as infeasible. Carried evaluations get new ids and cost no budget.
    Carrying them twice adds nothing.

    Args:
        new: The folder of the study that receives the evaluations.
        old: The folder of the study that has them, which is not changed. It is read from its journal alone,
            so its study.toml may already hold the changed problem.
        values: What each new variable was in the old evaluations, such as `{"wall": 2.0}`.

    Returns:
        How many evaluations were carried, and why others were left out.

    Raises:
        InputError: A folder is no study, both are the same folder, or `values` has anything but allowed
            values of new variables.
        StorageError: A journal is damaged or unreadable, or `new` cannot be written to.
    """
    study, source = Study.open(new), study_folder(old)
    if source.resolve() == study.path.resolve():
        raise InputError(f"the new study needs a folder of its own; got {source} for both")
    if (loaded := load(Journal(source))) is None:
        read_config(source)  # refuses a folder that is no study
        return Carried(0, {})
    history = loaded.state.view.history()
    before, problem = history.problem, study.problem
    values = _checked(values, before, problem)
    designs, answers, extras, recovered = [], [], [], 0
    left_out: Counter[str] = Counter()
    withdrawn, used = WithdrawnValues(study.path), before.is_active(history.x)
    rows = zip(history.status, history.reasons, history.params, used, history.outputs, strict=True)
    for status, why, params, active, outputs in rows:
        if status != "told" and not (status == "failed" and _lacked_something(before, params, outputs, why)):
            continue
        try:
            design = _design(problem, before.known_values(params) | values)
            _check_dropped(before, problem, design, {n: params[n] for n in compress(params, active)})
            answer = _answer(problem, outputs)
            if withdrawn.id_of(problem.to_x(design)[0], answer) is not None:
                raise _Unfit("its value was withdrawn in the new study")
        except _Unfit as reason:
            left_out.update([str(reason)] if status == "told" else [])
            continue
        if status == "failed" and problem.complete_answer(design, answer)[1] is not None:
            continue
        designs.append(design)
        answers.append(answer)
        # A variable that was an objective is among the outputs, but the simulator did not give it.
        own = {*answer, *(name for name in before.output_names if name in params)}
        extras.append({name: value for name, value in outputs.items() if name not in own})
        recovered += status == "failed"
    if designs:
        study.add(designs, answers, extras=extras)
    return Carried(len(designs), dict(left_out), int(recovered))


class _Unfit(Exception):
    """Why an evaluation is left out."""


def _checked(values: Mapping[str, Any] | None, before: Problem, problem: Problem) -> dict[str, Any]:
    if values is None:
        return {}
    if not isinstance(values, Mapping):
        raise InputError(f"values must be a dict by the names of new variables; got {values!r}")
    for name, value in values.items():
        if name in before.variables or name in before.known_from:
            raise InputError(f"values: {name} is not new, and each old evaluation has its own value of it")
        if name not in problem.variables:
            hint = did_you_mean(name, problem.variables)
            raise InputError(f"values: {name!r} is no variable of the new study{hint}")
        if reason := problem.variables[name].why_not(value):
            raise InputError(f"values: {name} = {value!r} {reason}")
    return dict(values)


def _lacked_something(
    problem: Problem, params: dict[str, Any], outputs: dict[str, Any], reason: str | None
) -> bool:
    """Whether the cause of a failure is just that an output, or a value computed from them, had no number.

    After any other cause, such as "diverged", the numbers that came with it are not to be trusted.
    """
    cause = (reason or "").partition("\n")[0]
    if lacking := [name for name in problem.simulated_names if not _is_number(outputs.get(name))]:
        is_named = any(cause.startswith(f"{name} is ") or repr(name) in cause for name in lacking)
        is_unwritten = cause.startswith("the program wrote no ")  # the file that would have held it
        return (is_named or is_unwritten) and any(map(_is_number, outputs.values()))
    return reason == problem.complete_answer(params, _answer(problem, outputs))[1]


def _design(problem: Problem, known: dict[str, Any]) -> dict[str, Any]:
    """The design from what is known by name. A variable that is inactive in it needs no value."""
    design, reasons = {}, {}
    for name, variable in problem.variables.items():
        if reason := variable.why_not(known[name]) if name in known else "is a new variable":
            reasons[name] = reason
        design[name] = variable.to_values(np.array([variable.low]))[0] if reason else known[name]
    x = problem.to_x(design)
    for name in compress(problem.variables, problem.is_active(x)[0]):
        if name in reasons:
            raise _Unfit(f"{name} {reasons[name]}")
    return problem.to_params(x)[0]


def _check_dropped(before: Problem, problem: Problem, design: dict[str, Any], used: dict[str, Any]) -> None:
    """A variable that had an effect may go only if it is now computed, and to the value that it had."""
    for name in used:
        if name in design:
            continue
        now, then = problem.known_values(design).get(name), used[name]
        if now is None:
            raise _Unfit(f"{name} is no longer a variable")
        # A share that is computed as what the others leave is 1e-16 where it was 0.
        variable = before.variables[name]
        reach = ROUNDING * max(abs(variable.low), abs(variable.high))
        if now != then and (variable.choices or not _is_number(now) or abs(now - then) > reach):
            raise _Unfit(f"{name} differs from what is now computed")


def _answer(problem: Problem, outputs: dict[str, Any]) -> dict[str, float]:
    for name in problem.simulated_names:
        if not _is_number(outputs.get(name)):
            raise _Unfit(f"{name} has no value")
    return {name: outputs[name] for name in problem.simulated_names}


def _is_number(value: Any) -> bool:
    return type(value) in (int, float) and abs(value) <= np.finfo(float).max.item()
