"""An optimiser that follows an Optuna study. The trials are the truth, so it can be rebuilt at any time."""

from collections.abc import Mapping, Sequence
from types import MappingProxyType
from typing import Any

import numpy as np
from optuna.distributions import BaseDistribution, FloatDistribution, IntDistribution
from optuna.study import StudyDirection
from optuna.trial import FrozenTrial, TrialState

from asktell_imfwa import IMFWA, Problem

from .optuna_inference import Condition, Conditions
from .optuna_space import Axis

CONSTRAINTS_KEY = "constraints"
_MOST_COMPARISONS = 30  # an expression has a greatest length


class TrialSearch:
    """Searches one fixed space. `options` are those of `IMFWA`."""

    conditions: Mapping[str, Condition | None] = MappingProxyType({})  # for pickles that have none

    def __init__(
        self,
        space: dict[str, BaseDistribution],
        conditions: Conditions,
        directions: Sequence[StudyDirection],
        **options: Any,
    ) -> None:
        self.space = space
        self.conditions = conditions
        self._axes = {name: Axis(distribution) for name, distribution in space.items()}
        # Optuna allows names that we refuse, so ours go by position. Its constraints may come and go
        # from trial to trial, so they count as one: their total violation, by which it ranks them too.
        problem = Problem(
            variables={
                f"x{i}": axis.variable(self._when(name)) for i, (name, axis) in enumerate(self._axes.items())
            },
            objectives={
                f"f{i}": "max" if direction == StudyDirection.MAXIMIZE else "min"
                for i, direction in enumerate(directions)
            },
            constraints={"violation": "<= 0"},
        )
        self._optimizer = IMFWA(problem, **options)
        self._asked: dict[int, tuple[int, dict[str, Any]]] = {}  # trial's number -> spark's id, parameters
        self._seen: set[int] = set()
        self._number_by_id: dict[int, int] = {}

    def ask(self, number: int) -> dict[str, Any]:
        """The parameters for a trial; none once a finite space has run out."""
        batch = self._optimizer.ask(1)
        if not len(batch):
            return {}
        coordinates = zip(self._axes.items(), batch.x[0].tolist(), strict=True)
        params = {name: axis.value(coordinate) for (name, axis), coordinate in coordinates}
        params = {name: value for name, value in params.items() if self._is_active(name, params)}
        self._asked[number] = batch[0].id, params
        return dict(params)

    def proposal(self, number: int) -> Mapping[str, Any]:
        """What `ask` gave for a trial that is still running."""
        return self._asked[number][1] if number in self._asked else {}

    def catch_up(self, trials: Sequence[FrozenTrial]) -> None:
        """Take in the trials that have finished since the last call, whoever sampled them."""
        others = []
        for trial in trials:
            if trial.number not in self._seen and trial.state.is_finished():
                self._seen.add(trial.number)
                if not self._answer_spark(trial) and self._lies_in_space(trial):
                    others.append(trial)
        if others:
            x = list(map(self._design, others))
            ids = self._optimizer.add(x, [self._outputs(trial) for trial in others])
            for id, trial in zip(ids.tolist(), others, strict=True):
                self._number_by_id.setdefault(id, trial.number)

    def expect(self, trials: Sequence[FrozenTrial]) -> None:
        """Count the trials that others are running as pending. Models would lead all to the same corner."""
        for trial in trials:
            if trial.number not in self._asked and self._lies_in_space(trial):
                self._optimizer.enqueue([self._design(trial)])
                if len(self._optimizer.queued):  # or else the design is known already
                    params = {name: trial.params[name] for name in self.space.keys() & trial.params.keys()}
                    self._asked[trial.number] = self._optimizer.ask(1)[0].id, params

    def pareto_sets(self, trials: Sequence[FrozenTrial]) -> list[list[FrozenTrial]]:
        by_number = {trial.number: trial for trial in trials}
        sets: dict[int, list[FrozenTrial]] = {}
        for design in self._optimizer.result():
            if design.feasible:
                sets.setdefault(design.set_id, []).append(by_number[self._number_by_id[design.id]])
        return list(sets.values())

    def _answer_spark(self, trial: FrozenTrial) -> bool:
        """False unless the trial ran a spark of ours: `enqueue_trial` may have fixed parameters."""
        if trial.number not in self._asked:
            return False
        id, params = self._asked.pop(trial.number)
        drawn = self.space.keys() & trial.params.keys()
        changed = [name for name in drawn if name not in params or trial.params[name] != params[name]]
        # A trial may fail before it has drawn all its parameters.
        is_whole = all(name in drawn or not self._is_needed(name, params) for name in params)
        if not changed and (is_whole or trial.state != TrialState.COMPLETE):
            self._optimizer.tell(id, self._outputs(trial))
            self._number_by_id[id] = trial.number
            return True
        if any(_lies_off(params[name], trial.distributions[name]) for name in params.keys() & changed):
            self._optimizer.fail(id, "outside the trial's own range")  # so that the search keeps away
        else:
            self._optimizer.cancel(id)
        return False

    def _when(self, name: str) -> str | None:
        """The parameter's condition in our terms. Without one it is still searched, only less well."""
        condition = self.conditions.get(name)
        if condition is None or len(condition.values) > _MOST_COMPARISONS:
            return None
        parent, axis = f"x{list(self.space).index(condition.parent)}", self._axes[condition.parent]
        limits = (axis.coordinate(axis.distribution.to_external_repr(value)) for value in condition.values)
        return " and ".join(f"{parent} {condition.comparison} {limit}" for limit in limits)

    def _is_active(self, name: str, params: Mapping[str, Any]) -> bool:
        if (condition := self.conditions.get(name)) is None:
            return True
        parent = condition.parent
        return (
            parent in params
            and self._is_active(parent, params)
            and condition.holds(self.space[parent].to_internal_repr(params[parent]))
        )

    def _is_needed(self, name: str, params: Mapping[str, Any]) -> bool:
        """Whether a trial with these parameters is sure to draw this one."""
        is_unexplained = name in self.conditions and self.conditions[name] is None
        return not is_unexplained and self._is_active(name, params)

    def _lies_in_space(self, trial: FrozenTrial) -> bool:
        params = trial.params
        return all(axis.holds(params[name]) for name, axis in self._axes.items() if name in params) and all(
            name in params or not self._is_needed(name, params) for name in self._axes
        )

    def _design(self, trial: FrozenTrial) -> list[float]:
        variables = self._optimizer.problem.variables.values()
        return [
            axis.coordinate(trial.params[name]) if name in trial.params else variable.low
            for (name, axis), variable in zip(self._axes.items(), variables, strict=True)
        ]

    def _outputs(self, trial: FrozenTrial) -> list[float]:
        """The objectives and the violation. A pruned trial has no result, like a failed one."""
        if trial.state != TrialState.COMPLETE:
            return [np.nan] * len(self._optimizer.problem.output_names)
        values = _constraints(trial)
        violation = sum(value for value in values if not value <= 0)
        # A feasible trial tells its least slack, so that the search sees a limit coming.
        return [*trial.values, violation or max((value for value in values if value > -np.inf), default=0.0)]


def _lies_off(value: Any, distribution: BaseDistribution) -> bool:
    if isinstance(distribution, FloatDistribution | IntDistribution):
        return not distribution.low <= value <= distribution.high
    return False


def _constraints(trial: FrozenTrial) -> list[float]:
    if hasattr(trial, "constraints"):  # since Optuna 5
        return list(trial.constraints.values())
    return list(trial.system_attrs.get(CONSTRAINTS_KEY) or [])
