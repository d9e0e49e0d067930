"""The answer: a list of alternatives, labelled by set."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from itertools import compress
from typing import Any, overload

import numpy as np

from . import prediction
from .analysis.analysis import Analysis
from .analysis.explanation.findings import findings
from .analysis.explanation.intervals import intervals
from .analysis.explanation.tolerances import sensitivity
from .analysis.selection.specification import meeting
from .analysis.sets.descriptions import describe, overlaps
from .arrays import Bools, Floats, Ints, tamed
from .errors import InputError, counted, did_you_mean
from .history import data_frame
from .inputs import arguments
from .inputs.arguments import Extras
from .models.one_thread import one_thread
from .prediction import Prediction, Robustness
from .problem import Problem, relations_of
from .variables import Value

_SHOWN_SETS = 10


@dataclass(frozen=True, eq=False)
class Design:
    """One design of a result.

    Attributes:
        id: Its id in the history.
        set_id: The connected set that it belongs to, from 0.
        params: The design as a dict by name.
        outputs: Its objectives and constraints by name.
        x: (D,) the design as a vector.
        f: (M,) objectives; in a noisy study, estimates of them.
        extras: What else was told with it or computed from it.
        feasible: Whether it meets every constraint.
        lag: How far it is behind the front, as a share of the front's extent.
        f_error: (M,) standard errors of `f`; 0 in an exact study.
        f_measured: (M,) objectives as they were told; the mean, if the design has several readings.
        errors: The standard errors of `outputs`, by name; 0 in an exact study.
    """

    id: int
    set_id: int
    params: dict[str, Value]
    outputs: dict[str, float]
    x: Floats = field(repr=False)
    f: Floats = field(repr=False)
    extras: Extras = field(repr=False)
    feasible: bool
    lag: float
    f_error: Floats = field(repr=False)
    f_measured: Floats = field(repr=False)
    errors: dict[str, float] = field(default_factory=dict, repr=False)


@dataclass(frozen=True)
class DesignSet:
    """One connected set of a result.

    Attributes:
        id: The `set_id` of its designs.
        size: The number of its designs in the result.
        overlaps: The ids of its alternatives: the sets that offer some of the same trade-offs. Pieces of one
            broken front do not overlap.
        description: What is true of all its designs and tells them from the other sets, such as
            "tilt below -0.4".
    """

    id: int
    size: int
    overlaps: list[int]
    description: str


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """The best n designs, ordered by set and then along the first objective.

    It has a length, and gives a `Design` when it is indexed or iterated.

    Attributes:
        problem: The problem that the designs belong to.
        ids: (n,) their ids in the history.
        x: (n, D) designs.
        f: (n, M) objectives; in a noisy study, estimates of them.
        constraints: (n, K) raw values.
        extras: What else was told with each design or computed from it.
        feasible: (n,) all true, or all false if nothing feasible was found: then these violate least.
        lag: (n,) how far each is behind the front, as a share of the front's extent.
        set_ids: (n,) the connected set of each, from 0.
        noisy: Whether `f` and `constraints` hold estimates from noisy readings.
        f_error: (n, M) standard errors of `f`; 0 in an exact study.
        f_measured: (n, M) objectives as they were told; the mean, for a design that has several readings.
        constraint_errors: (n, K) standard errors of `constraints`; 0 in an exact study.

    Example:
        >>> from asktell_imfwa import IMFWA, Problem
        >>> optimizer = IMFWA(Problem.box([0], [1], n_objectives=2))
        >>> ids = optimizer.add([[0.0], [0.5], [1.0]], [[0, 4], [1, 1], [4, 0]])
        >>> result = optimizer.result()
        >>> result.compromise().params
        {'x1': 0.5}
        >>> result.compromise(weights={"f2": 1}).outputs
        {'f1': 4.0, 'f2': 0.0}
    """

    problem: Problem
    ids: Ints
    x: Floats
    f: Floats
    constraints: Floats
    extras: list[Extras]
    feasible: Bools
    lag: Floats
    set_ids: Ints
    noisy: bool
    f_error: Floats
    f_measured: Floats
    constraint_errors: Floats
    _analysis: Analysis

    @cached_property
    def params(self) -> list[dict[str, Value]]:
        """The designs as dicts by name."""
        return self.problem.to_params(self.x)

    @property
    def n_sets(self) -> int:
        """The number of connected sets. It is an estimate (see docs/sets.md)."""
        return len(np.unique(self.set_ids))

    @cached_property
    @one_thread()
    def sets(self) -> list[DesignSet]:
        """A `DesignSet` for each connected set, in the order of their ids."""
        if not len(self):
            return []
        ids, labels, sizes = np.unique(self.set_ids, return_inverse=True, return_counts=True)
        overlap = overlaps(self._scaled, labels)
        descriptions = describe(self.problem, self.x, self._scaled, labels, overlap, self._analysis.weights)
        return [
            DesignSet(int(ids[k]), int(sizes[k]), ids[overlap[k]].tolist(), description)
            for k, description in enumerate(descriptions)
        ]

    @cached_property
    def baseline(self) -> Design | None:
        """The baseline as a `Design`, once it has a value. Its `set_id` is -1 unless it is in the result."""
        sample = self._analysis.sample
        if sample.baseline is None:
            return None
        readings = sample.told[(sample.x[sample.told] == sample.baseline).all(1)]
        if len(chosen := np.flatnonzero(np.isin(self.ids, sample.ids[readings]))):
            return self[int(chosen[0])]
        return _listing(self._analysis, readings[:1], np.array([-1]))[0] if len(readings) else None

    @property
    def focused_on(self) -> list[str]:
        """The expressions of the focus that was in force. It does not narrow the result, as `where` does."""
        return list(self._analysis.sample.focused_on)

    def __len__(self) -> int:
        return len(self.ids)

    def __iter__(self) -> Iterator[Design]:
        return (self[i] for i in range(len(self)))

    @overload
    def __getitem__(self, index: int) -> Design: ...

    @overload
    def __getitem__(self, index: slice) -> list[Design]: ...

    def __getitem__(self, index: int | slice) -> Design | list[Design]:
        if isinstance(index, slice):
            return [self[i] for i in range(len(self))[index]]
        names = [*self.problem.objectives, *self.problem.constraints]
        values = [*self.f[index].tolist(), *self.constraints[index].tolist()]
        errors = [*self.f_error[index].tolist(), *self.constraint_errors[index].tolist()]
        return Design(
            id=int(self.ids[index]),
            set_id=int(self.set_ids[index]),
            params=dict(self.params[index]),
            outputs=dict(zip(names, values, strict=True)),
            x=self.x[index],
            f=self.f[index],
            extras=self.extras[index],
            feasible=bool(self.feasible[index]),
            lag=float(self.lag[index]),
            f_error=self.f_error[index],
            f_measured=self.f_measured[index],
            errors=dict(zip(names, errors, strict=True)),
        )

    def compromise(self, weights: Any = None, target: Any = None) -> Design:
        """The `Design` that is best under the weights, or nearest to the target, or else most balanced.

        Objectives count as shares of the front's extent. An objective that a dict leaves out does not count.
        With constraints alone, it is the design that is farthest within its nearest limit.

        Args:
            weights: (M,) as a list, or a dict by objective. Without a target, a design is as good as its
                worst weighted objective.
            target: (M,) wanted values as a list, or a dict by objective.

        Raises:
            InputError: The result is empty, or the weights or the target do not fit the objectives.
        """
        if not len(self):
            raise InputError("the result is empty, so it has no compromise: no spark has a value yet")
        return self[int(self._regret(weights, target).argmin())]

    def alternatives(self, weights: Any = None, target: Any = None) -> list[Design]:
        """The compromise of each set, as a list of designs. Only those of sets that overlap perform alike.

        Args:
            weights: As for `compromise`.
            target: As for `compromise`.

        Raises:
            InputError: The weights or the target do not fit the objectives.
        """
        return [self[i] for i in self._least_of_each_set(self._regret(weights, target))]

    def twins(self, design: Design | int, within: float = 0.1) -> list[Design]:
        """From each other set, the design that performs most like a given one.

        Args:
            design: A design of this result, or its id.
            within: A set has no twin if each of its designs differs by more than this share of the
                front's extent in some objective.

        Raises:
            InputError: The design is not in this result.
        """
        found = np.flatnonzero(self.ids == arguments.count(getattr(design, "id", design), "design"))
        if not len(found):
            raise InputError(f"design {getattr(design, 'id', design)} is not in this result")
        gap = np.abs(self._scaled - self._scaled[found[0]]).max(1)
        alike = (gap <= arguments.number(within, "within")) & (self.set_ids != self.set_ids[found[0]])
        return [self[i] for i in self._least_of_each_set(gap) if alike[i]]

    @one_thread()
    def where(self, *conditions: str) -> "Result":
        """The best of all the evaluations that meet some conditions, as a `Result`. It may be empty.

        Args:
            *conditions: Expressions in variables, outputs, computed values and extras, such as
                "mass <= 3 and ribs <= 2". On a list, one must hold for each number.

        Raises:
            InputError: A condition is not valid.
        """
        meets = [meeting(self._analysis.sample, condition) for condition in conditions]
        return make_result(self._analysis.narrowed(np.all(meets, 0))) if meets else self

    @one_thread()
    def predict(self, designs: Any) -> Prediction:
        """What the models of the evaluations expect of any designs, as a `Prediction`.

        Args:
            designs: One or several within the bounds, as vectors, dicts by name or designs of a result.
                The level of a `Fidelity` may be left out, since predictions are always for the last.

        Raises:
            InputError: A design does not fit the variables, or the evaluations are too few for a model.
        """
        return prediction.predict(self._analysis, self._to_x(designs))

    @one_thread()
    def accuracy(self) -> dict[str, float]:
        """For each name that `predict` gives, the share of its variance that cross-validation explains.

        1 is perfect, and below 0.8 a model is poor. The dict is empty while there is no model.
        """
        return prediction.accuracy(self._analysis)

    @one_thread()
    def importance(self, names: Collection[str] | None = None) -> dict[str, dict[str, float]]:
        """For each name that `predict` gives, the share of its variance in which each variable has a part.

        These are total Sobol indices over the whole box, so they add up to more than 1 where variables act
        together. They are NaN for an output whose model is poor. The dict is empty while there is no model.

        Args:
            names: Only these outputs, which takes less time.
        """
        return prediction.importance(self._analysis, [names] if isinstance(names, str) else names)

    @one_thread()
    def robustness(self, design: Any, tolerances: Mapping[str, float]) -> Robustness:
        """What the models expect if a design is built a little off, as a `Robustness`.

        Args:
            design: A design of a result, an evaluation's id, or any design as a dict or a vector.
            tolerances: For some real variables, by how much each may be off either way, in its own units.
                Builds are uniform within these, and may lie beyond the bounds and between steps.

        Raises:
            InputError: The design is unknown or does not fit the variables, or a tolerance is not valid.
        """
        if isinstance(design, int | np.integer):
            readings = self._analysis.readings
            if not len(x := readings.x[readings.ids == arguments.count(design, "design")]):
                raise InputError(f"this result was made from no evaluation with the id {design}")
        elif len(x := self._to_x(design)) != 1:
            raise InputError(f"expected one design; got {len(x)}")
        return prediction.robustness(self._analysis, x[0], tolerances)

    @one_thread()
    def findings(self) -> list[str]:
        """Plain sentences on what the evaluations show, such as a variable that sits at its bound.

        The list holds only what the data support, and may be empty. docs/results.md has the rules.
        """
        return findings(self._analysis)

    @one_thread()
    def sensitivity(self, tolerance: float = 0.01) -> Floats:
        """How much each design may lose if it is built a little off. Less is better.

        It is an estimate from models of the evaluations so far, and costs no evaluation.

        Args:
            tolerance: Each real variable is off by up to this share of its range, beyond its bounds too. A
                logarithmic variable's range counts on its own scale.

        Returns:
            (n,) the worst loss in any objective, as a share of the front's extent, plus the share of the
            builds that break a constraint or a rule. It is NaN where that may be wrong by a factor of 2.

        Raises:
            InputError: The tolerance is not from 0 to 1.
        """
        share = arguments.number(tolerance, "tolerance")
        if not 0 <= share <= 1:
            raise InputError(f"tolerance must be a share of the range, from 0 to 1; got {tolerance!r}")
        return sensitivity(self._analysis, share)

    @one_thread()
    def intervals(self) -> list[dict[str, tuple[Value, Value]]]:
        """For a fit, each set's 95% confidence interval of each variable that has an order, as (low, high).

        A fit is a problem with one objective, which is the `rms` of a list or grows with its sum of squares.
        The intervals take the scatter of the data from the best design's misfit, and end at the bounds.

        Raises:
            InputError: The problem is no fit, or fewer than three evaluations have values.
        """
        if (found := intervals(self._analysis)) is None:
            raise InputError(
                "intervals need a fit with some evaluations: one objective such as 'rms(curve - measured)'"
            )
        space, ordered = (
            self._analysis.sample.space,
            [n for n, v in self.problem.variables.items() if v.ordered],
        )
        ends = [self.problem.to_params(space.to_designs(unit)) for unit in found]
        return [{name: (low[name], high[name]) for name in ordered} for low, high in ends]

    def to_dataframe(self) -> Any:
        """A pandas data frame with one row per design, in which inactive variables are missing values.

        A noisy study has two more columns for each objective, such as `mass_error` and `mass_measured`,
        and one for the error of each constraint.

        Raises:
            MissingExtraError: The extra `pandas` is not installed.
        """
        ours: dict[str, Any] = {"set": self.set_ids, "lag": self.lag, "feasible": self.feasible}
        taken = {*self.problem.variables, *self.problem.output_names}.union(*self.extras)
        for name, column in noise_columns(self).items():
            while name in taken or name in ours:  # the user's names win
                name = f"imfwa_{name}"
            ours[name] = column
        return data_frame(self.problem, self.ids, self.x, self.f, self.constraints, self.extras, ours)

    def __repr__(self) -> str:
        if not len(self):
            return "<Result: no designs yet>"
        warning = "" if self.feasible.any() else "; none is feasible, and these violate the constraints least"
        lines = [f"Result: {counted(len(self), 'design')} in {counted(self.n_sets, 'set')}{warning}"]
        for design in self.alternatives()[:_SHOWN_SETS]:
            params = dict(compress(design.params.items(), self.problem.is_active(design.x)[0]))
            outputs = {name: value for name, value in design.outputs.items() if name not in params}
            lines.append(f"  set {design.set_id}: {_listed(params)} -> {_listed(outputs or design.outputs)}")
        if self.n_sets > _SHOWN_SETS:
            lines.append(f"  and {self.n_sets - _SHOWN_SETS} more")
        return "\n".join(lines)

    @cached_property
    def _scaled(self) -> Floats:
        return self._analysis.sample.scaled[self._analysis.chosen]

    def _to_x(self, designs: Any) -> Floats:
        if isinstance(designs, list | tuple):
            designs = [one.params if isinstance(one, Design) else one for one in designs]
        designs = designs.x if isinstance(designs, Design | Result) else designs
        return self.problem.to_x(relations_of(self.problem).ladder.by_default_exact(designs))

    def _regret(self, weights: Any, target: Any) -> Floats:
        if not self.problem.objectives:
            if weights is not None or target is not None:
                raise InputError("weights and targets are for objectives, and this problem has none")
            return -self._analysis.sample.margin[self._analysis.chosen]
        weight = (
            np.ones(self.f.shape[1]) if weights is None else np.nan_to_num(self._read(weights, "weights"))
        )
        if (weight < 0).any() or not weight.any():
            raise InputError(f"weights must be zero or more, and not all zero; got {weights!r}")
        weight = weight / weight.max()
        if target is not None:
            gap = self._scaled - self._analysis.sample.scale.apply(
                tamed(self._read(target, "target")) * self.problem.signs
            )
            return np.asarray(np.nansum(weight * gap**2, 1))
        # The small sums break ties in favour of a design that is better elsewhere.
        return np.asarray((weight * self._scaled).max(1) + 1e-9 * self._scaled.sum(1))

    def _read(self, given: Any, name: str) -> Floats:
        """One number an objective; NaN for one that a dict leaves out."""
        objectives = list(self.problem.objectives)
        if isinstance(given, Mapping):
            for key in given:
                if key not in objectives:
                    raise InputError(f"{name}: {key!r} is no objective{did_you_mean(key, objectives)}")
        values = arguments.numbers(list(given.values()) if isinstance(given, Mapping) else given, name)
        keys = list(given) if isinstance(given, Mapping) else objectives
        if not keys or values.size != len(keys) or not np.isfinite(values).all():
            raise InputError(f"{name} must have one finite number for each of {objectives}; got {given!r}")
        by_name = dict(zip(keys, values.ravel().tolist(), strict=True))
        return np.array([by_name.get(objective, np.nan) for objective in objectives])

    def _least_of_each_set(self, values: Floats) -> list[int]:
        order = np.lexsort([values, self.set_ids])
        return list(order[np.unique(self.set_ids[order], return_index=True)[1]].tolist())


def noise_columns(result: Result) -> dict[str, Floats]:
    """What the tables of a noisy study have beside the estimates, by heading."""
    objectives, constraints = list(result.problem.objectives), list(result.problem.constraints)
    parts = [
        (objectives, "error", result.f_error),
        (objectives, "measured", result.f_measured),
        (constraints, "error", result.constraint_errors),
    ]
    return {
        f"{name}_{suffix}": column
        for names, suffix, values in (parts if result.noisy else [])
        for name, column in zip(names, values.T, strict=True)
    }


def make_result(analysis: Analysis) -> Result:
    return _listing(analysis, analysis.chosen, analysis.set_ids)


def _listing(analysis: Analysis, chosen: Ints, set_ids: Ints) -> Result:
    sample, estimates, errors = analysis.sample, analysis.estimates, analysis.errors[chosen]
    outputs, m = sample.untamed[chosen], sample.problem.n_objectives
    measured = estimates.measured[chosen] if estimates else outputs
    return Result(
        sample.problem,
        sample.ids[chosen],
        sample.x[chosen],
        outputs[:, :m],
        outputs[:, sample.constrained],
        extras=list(map(sample.shown_extras, chosen.tolist())),
        feasible=analysis.feasible[chosen],
        lag=np.maximum(sample.front.lag(sample.cost[chosen]), 0),
        set_ids=set_ids,
        noisy=sample.noisy,
        f_error=errors[:, :m],
        f_measured=measured[:, :m],
        constraint_errors=errors[:, sample.constrained],
        _analysis=analysis,
    )


def _listed(values: Mapping[str, Value]) -> str:
    return ", ".join(f"{k}={v:.4g}" if isinstance(v, float) else f"{k}={v!r}" for k, v in values.items())
