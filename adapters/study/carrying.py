"""Carries the evaluations of one study over to another, whose problem may differ."""

from collections import Counter
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from itertools import compress
from os import PathLike
from typing import Any, NamedTuple

import numpy as np

from asktell_imfwa import Problem
from asktell_imfwa.errors import InputError, did_you_mean
from asktell_imfwa.inputs.levels import ROUNDING
from asktell_imfwa.inputs.outputs import Output, comparable
from asktell_imfwa.state.calls import rows_named
from asktell_imfwa.state.carrying import UnfitError, answer_for, given_in, is_trusted, kept_designs
from asktell_imfwa.state.known import has_value
from asktell_imfwa.state.ledger import Ledger
from asktell_imfwa.state.transitions import Phase
from asktell_imfwa.variables import Variable

from . import fingerprint
from .config import read_config
from .fingerprint import Changed
from .loading import load
from .state import StudyState
from .storage.journal import Journal
from .store import Store, study_folder


@dataclass(frozen=True)
class Carried:
    """What `carry_over` did.

    Attributes:
        carried: How many evaluations fit the new study, including any that it already had.
        left_out: How many did not fit, by reason, such as `{"wall is a new variable": 12}`.
        recovered: How many of those carried had failed, for want of something that is no longer needed.
        withdrawn: How many values that were carried earlier have been withdrawn, as they were in the old
            study.
        outside: How many of those carried lie beyond the new bounds or break a rule, and so are infeasible.
        queued: How many of the best designs were queued, in place of values that are discarded.
    """

    carried: int
    left_out: dict[str, int]
    recovered: int = 0
    withdrawn: int = 0
    queued: int = 0
    outside: int = 0


def carry_over(
    new: str | PathLike[str],
    old: str | PathLike[str],
    values: Mapping[str, Any] | None = None,
    changed: Changed | None = None,
) -> Carried:
    """Add to one study the evaluations of another that fit its problem.

    An evaluation fits if the new variables can express its design, and it has a value for each of the new
    problem's `simulated_names`. Everything is matched by name, so an extra may become an output, and computed
    values are computed anew. A failure fits only if it lacked something that is no longer needed. A design
    that new bounds, steps or rules exclude is kept, as infeasible. All get new ids, and cost no budget.
    Carrying them again adds nothing, and withdraws what has been withdrawn or corrected in the old study.

    The new study learns what made the values, so its first run is refused if that has another simulator.

    Args:
        new: The study that receives the evaluations, or its folder.
        old: The study that has them, or its folder. It is not changed, and is read from its journal alone,
            so its study.toml may already hold the changed problem.
        values: What each new variable was in the old evaluations, such as `{"wall": 2.0}`.
        changed: "keep" says that the old values hold for the new study, although its simulator differs or a
            new condition makes a variable inactive. "discard" carries no value, and queues the best designs.

    Returns:
        How many evaluations were carried, and why others were left out.

    Raises:
        InputError: A folder is no study, both are the same folder, `values` has anything but allowed
            values of new variables, or the simulator is known to differ and `changed` is not given.
        StorageError: A journal is damaged or unreadable, or `new` cannot be written to.
    """
    fingerprint.check_changed(changed)
    store, source = Store(study_folder(new)), study_folder(old)
    if source.resolve() == store.folder.resolve():
        raise InputError(f"the new study needs a folder of its own; got {source} for both")
    if (loaded := load(Journal(source))) is None:
        read_config(source)  # refuses a folder that is no study
        return Carried(0, {})
    earlier, problem = loaded.state, store.problem
    translation = Translation(earlier.ledger.problem, problem, values, keeps=changed is not None)
    fitting, left_out = translation.evaluations(earlier.view)
    taken_away = list(translation.withdrawn(earlier.view))
    if changed == "discard":
        best = translation.designs_that_may_be_asked(earlier.viewer().result().params)
        with store.writing() as state:
            n_before = len(state.ledger.queue)
            state.enqueue(best)
            return Carried(0, {}, queued=len(state.ledger.queue) - n_before)
    with store.writing() as state, state.one_step():
        state.release()
        n_withdrawn = _follow_withdrawals(
            state, taken_away, fitting, f"it was withdrawn or corrected in {source.name}"
        )
        if fitting:
            follow_simulator(state, fingerprint.recorded(earlier), changed)
        carried = _add(state, fitting)
    left_out["its value was withdrawn in the new study"] = len(fitting) - len(carried)
    outside = ~problem.meets_rules(kept_designs(problem, [one.design for one in carried]))
    recovered = sum(one.had_failed for one in carried)
    return Carried(len(carried), dict(+left_out), recovered, n_withdrawn, outside=int(outside.sum()))


class _Evaluation(NamedTuple):
    """One of the old study, in the terms of the new one."""

    design: dict[str, Any]
    answer: dict[str, Output]
    extras: dict[str, Any]
    had_failed: bool = False

    @property
    def key(self) -> tuple[Any, ...]:
        return *self.design.values(), *map(comparable, self.answer.values())


def follow_simulator(state: StudyState, old: fingerprint.Fingerprint, changed: Changed | None) -> None:
    """Until the new study has values of its own, only the definitions in its problem can be compared."""
    own = fingerprint.recorded(state) if state.counts["told"] else {}
    new = own or fingerprint.under(state.ledger.problem, old)
    if changed is None:
        if change := fingerprint.change_between(old, new):
            raise fingerprint.refusal(change, "the old study got its values")
        fingerprint.record(state, new)


def _follow_withdrawals(
    state: StudyState, withdrawn: list[_Evaluation], standing: list[_Evaluation], cause: str
) -> int:
    """Discard the copies of what the old study has withdrawn, but for equal readings that stand there."""
    ledger, ids = state.ledger, set[int]()
    n_standing = Counter(one.key for one in standing)
    for gone in withdrawn:
        rows = ledger.rows_at(kept_designs(ledger.problem, gone.design)[0])
        added = ledger.ids[rows[ledger.added[rows]]].tolist()
        ids.update(
            [spark for spark in added if has_value(ledger, spark, gone.answer)][n_standing[gone.key] :]
        )
    state.discard(rows_named(ledger, sorted(ids)), cause)
    return len(ids)


def _add(state: StudyState, evaluations: list[_Evaluation]) -> list[_Evaluation]:
    """Gives those that the study now holds, which are all but those that were withdrawn from it."""
    if not evaluations:
        return []
    designs, answers, extras, _ = map(list, zip(*evaluations, strict=True))
    ledger = state.ledger
    ids = state.add(kept_designs(ledger.problem, designs), answers, None, extras, (), keep_outside=True)
    sparks = zip(evaluations, ids.tolist(), ledger.rows_of(ids).tolist(), strict=True)
    return [
        one
        for one, spark, row in sparks
        if row not in ledger.withdrawn or has_value(ledger, spark, one.answer)
    ]


class Translation:
    """From the problem `before` to the new `problem`.

    Args:
        keeps: Whether a variable that a new condition makes inactive may be taken to have had no effect.
    """

    def __init__(
        self, before: Problem, problem: Problem, values: Mapping[str, Any] | None, keeps: bool
    ) -> None:
        self._before, self._problem, self._keeps = before, problem, keeps
        self._values = _checked(values, before, problem)

    def evaluations(self, ledger: Ledger) -> tuple[list[_Evaluation], Counter[str]]:
        """Those that fit, and how many values do not, by reason."""
        before, fitting, left_out = self._before, [], Counter[str]()
        rows = np.flatnonzero(np.isin(ledger.phase, [Phase.TOLD, Phase.FAILED, Phase.DISCARDED]))
        for row, params in zip(rows.tolist(), before.to_params(ledger.x[rows]), strict=True):
            given, had_failed = given_in(ledger, row), row in ledger.reasons
            if not is_trusted(before, params, given, ledger.reasons.get(row)):
                continue
            try:
                design, answer = self.design(params), answer_for(self._problem, given)
            except UnfitError as reason:
                left_out.update([] if had_failed else [str(reason)])
                continue
            if had_failed and self._problem.complete_answer(design, answer)[1] is not None:
                continue
            # A variable that was an objective is among the outputs, but the simulator did not give it.
            own = {*answer, *(name for name in before.output_names if name in params)}
            extras = {name: value for name, value in given.items() if name not in own}
            fitting.append(_Evaluation(design, answer, extras, had_failed))
        return fitting, left_out

    def withdrawn(self, ledger: Ledger) -> Iterator[_Evaluation]:
        for row, readings in ledger.withdrawn.items():
            (params,) = self._before.to_params(ledger.x[row])
            for reading in readings:
                with suppress(UnfitError):
                    yield _Evaluation(self.design(params), answer_for(self._problem, reading), {})

    def designs_that_may_be_asked(self, old: list[dict[str, Any]]) -> list[dict[str, Any]]:
        designs = []
        for params in old:
            with suppress(UnfitError):
                designs.append(_design(self._problem, self._before.known_values(params) | self._values))
        return list(compress(designs, self._problem.meets_rules(kept_designs(self._problem, designs))))

    def design(self, params: dict[str, Any]) -> dict[str, Any]:
        before = self._before
        design = _design(self._problem, before.known_values(params) | self._values)
        used = dict(compress(params.items(), before.is_active(kept_designs(before, params))[0]))
        _check_dropped(before, self._problem, design, used)
        if not self._keeps and (held := _newly_held(self._problem, design, used)):
            raise UnfitError(
                f'{held} is now inactive; if it had no effect, say changed="keep" (--changed keep)'
            )
        return design


def _newly_held(problem: Problem, design: dict[str, Any], used: dict[str, Any]) -> str | None:
    """A variable that was in use, and that a new condition has moved to its lower bound."""
    inactive = compress(design, ~problem.is_active(kept_designs(problem, design))[0])
    return next((name for name in inactive if used.get(name, design[name]) != design[name]), None)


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


def _design(problem: Problem, known: dict[str, Any]) -> dict[str, Any]:
    """The design from what is known by name. A variable that is inactive in it needs no value."""
    design, reasons = {}, {}
    for name, variable in problem.variables.items():
        if reason := _why_not_kept(variable, known[name]) if name in known else "is a new variable":
            reasons[name] = reason
        design[name] = variable.to_values(np.array([variable.low]))[0] if reason else known[name]
    x = kept_designs(problem, design)
    for name in compress(problem.variables, problem.is_active(x)[0]):
        if name in reasons:
            raise UnfitError(f"{name} {reasons[name]}")
    return problem.to_params(x)[0]


def _why_not_kept(variable: Variable, value: Any) -> str | None:
    is_number = not variable.choices and isinstance(value, int | float)
    return (
        None if is_number and variable.can_stand_for(np.array([value], float))[0] else variable.why_not(value)
    )


def _check_dropped(before: Problem, problem: Problem, design: dict[str, Any], used: dict[str, Any]) -> None:
    """A variable that had an effect may go only if it is now computed, and to the value that it had."""
    for name in used:
        if name in design:
            continue
        now, then = problem.known_values(design).get(name), used[name]
        if now is None:
            raise UnfitError(f"{name} is no longer a variable")
        # A share that is computed as what the others leave is 1e-16 where it was 0.
        variable = before.variables[name]
        reach = ROUNDING * max(abs(variable.low), abs(variable.high))
        if now != then and (variable.choices or not isinstance(now, int | float) or abs(now - then) > reach):
            raise UnfitError(f"{name} differs from what is now computed")
