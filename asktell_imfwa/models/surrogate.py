"""The one model of the simulator, which the search and the result both ask.

Gaussian processes learn the `Responses`, and the problem's formulas make objectives and constraints from
their predictions. The doubt passes through a formula as a few fixed draws (Astudillo and Frazier 2019). Where
an output is easier to predict than the responses that it is made of, its own model serves instead.
"""

import copy
from collections.abc import Callable, Collection, Hashable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np

from ..arrays import Bools, Floats, Ints, tamed
from ..expressions import Node
from ..expressions.lists import Lists, as_lists
from ..state.space import Space
from .acquisition import Prediction
from .gaussian_process import GaussianProcess
from .link import Link
from .responses import FAILURE, Formulas, Responses, name_node
from .sample import Sample
from .tuning import FEWEST_VALUES, NO_KERNEL, Frame, Tuning, can_be_modelled
from .warp import Warp

MOST_COORDINATES = 400
"""Problems with more variables, counting each value of a choice as one, have no surrogate."""
DRAWS = 16
"""Pass the doubt through a formula. Long lists get fewer, so that they cost little more."""
CLEARLY = 1.5
"""An output's own model serves if its misses are smaller than the formula's by so many standard errors."""
CURVE_WORTH = 3
"""And by this factor if the formula knows a whole curve, which shows the way even where it misses."""
SURE = 1e-6
"""The deviation of what needs no model, as a share of its range."""


def can_model(space: Space) -> bool:
    return 0 < len(space.embedded_axes) <= MOST_COORDINATES


@dataclass(frozen=True)
class Model:
    """A process, with the `rows` of the sample and the `columns` of the responses that it knows."""

    process: GaussianProcess | Link
    frame: Frame
    rows: Bools
    columns: Ints

    def mean(self, unit: Floats) -> Floats:
        return self.process.mean(self.frame.points(unit))

    def slopes(self, unit: Floats) -> Floats:
        """(c, dims, Q) derivatives of the means by the axes of the cube."""
        return self.frame.unit_slopes(unit, self.process.slopes(self.frame.points(unit)))


class Predicted(NamedTuple):
    """The responses at c points: their columns (c, C) on the warps' scales, and the residuals' norms (c,).

    Deviations of None leave the doubt out.
    """

    means: Floats
    deviations: Floats | None
    norms: dict[Hashable, Floats]
    norm_deviations: dict[Hashable, Floats]


class Surrogate:
    """Models of some responses. Those with too few values, or always with the same, keep their mean.

    Attributes:
        own: The computed names that are predicted by models of their own, and not by their formulas.
        models: Of the columns of the responses.
        residuals: The models of those, by key.
    """

    def __init__(
        self, responses: Responses, tuning: Tuning, local: bool, own: Sequence[str] | None = None
    ) -> None:
        self.responses, self.tuning, self.sample, self.local = responses, tuning, responses.sample, local
        self._frames: dict[bool | None, Frame] = {}
        self.warps = Warp(*tuning.warps)
        self._targets = self.warps.apply(responses.values)
        self._counts = np.isfinite(self._targets).sum(0)
        self._levels = np.nansum(self._targets, 0) / np.maximum(self._counts, 1)
        if own is None and responses.twofold:
            self._build({*responses.columns, *responses.residuals})
            own = list(filter(self._is_better_alone, responses.twofold))
        self.own = list(own or ())
        needed = [key for name in responses.names if name not in self.own for key in responses.needs[name]]
        self._given = dict.fromkeys([*needed, *self.own])
        self._build({*self._given, FAILURE})

    @classmethod
    def of(
        cls, sample: Sample, names: Sequence[str], local: bool = False, earlier: Tuning | None = None
    ) -> Self:
        """Tuned anew, for some outputs or computed values. A `local` sample fills only a part of the box."""
        responses = Responses(sample, names)
        return cls(responses, Tuning.of(responses, local, earlier), local)

    def remade(self, tuning: Tuning, own: Sequence[str]) -> "Surrogate":
        return Surrogate(self.responses, tuning, self.local, own)

    def believing(self, unit: Floats) -> Self:
        """A kriging believer: it is as sure at these points as if they had turned out as it predicts."""

        return self._with_processes(lambda model: model.process.believing(model.frame.points(unit)))

    def anchored(self, i: int) -> Self:
        """Without any error at the sample's i-th design, so that the shortest steps from it are right."""
        return self._with_processes(
            lambda model: model.process.through(int(model.rows[:i].sum())) if model.rows[i] else model.process
        )

    def _with_processes(self, changed: Callable[[Model], Any]) -> Self:
        other = copy.copy(self)
        other.models = [replace(model, process=changed(model)) for model in self.models]
        other.residuals = {key: replace(one, process=changed(one)) for key, one in self.residuals.items()}
        return other

    @cached_property
    def variable_warp(self) -> Warp:
        """From the cube to the scales of the variables on which most of the responses are modelled."""
        votes = [(2 * model.frame.is_bent - 1) * max(len(model.columns), 1) for model in self._all_models]
        return self._frames[True].warp if sum(votes) > 0 else Warp.identity(self.sample.space.dims)

    @property
    def _all_models(self) -> list[Model]:
        return [*self.models, *self.residuals.values()]

    def knows(self, name: str) -> bool:
        """Whether all that a name is predicted from has values enough."""
        columns = self.responses.columns
        keys = [name] if name in self.own else self.responses.needs[name]
        return all(
            self._counts[columns[key]].min() >= FEWEST_VALUES if key in columns else key in self.residuals
            for key in keys
        )

    def column_of(self, name: str) -> int | None:
        """That of a name which is one number, and has a model of its own."""
        is_column = (
            name in self._given and name in self.responses.columns and name not in self.responses.lists
        )
        return self.responses.columns[name].start if is_column else None

    def formulas(self, nodes: Sequence[Node]) -> Formulas:
        return Formulas(self.sample.problem, nodes, self._given)

    def values(self, unit: Floats, names: Sequence[str], x: Floats | None = None) -> list[Floats]:
        """(c, K) the likeliest values of each name, in the user's units.

        Designs that lie beyond the bounds or between levels are given as `x` too, for the formulas.
        """
        formulas = self.formulas(list(map(name_node, names)))
        return [found.mean for found in self.through(formulas, unit, self.predict(unit, doubt=False), x)]

    def with_errors(
        self, unit: Floats, names: Sequence[str], x: Floats | None = None, scatter: bool = False
    ) -> list[Prediction]:
        """The same with their standard errors. With `scatter`, these are the errors of single readings."""

        def of_model(model: Model) -> tuple[Floats, Floats]:
            mean, deviation = model.process.predict(model.frame.points(unit))
            return mean, np.hypot(deviation, model.process.scatter)

        predicted = self._gathered(len(unit), of_model) if scatter else self.predict(unit)
        return self._with_errors(unit, names, predicted, x)

    def left_out(self, names: Sequence[str]) -> list[Prediction]:
        """The same for each reading that worked, from the others. The errors include its scatter."""
        return self._with_errors(self.sample.unit[self.sample.worked], names, self.predict_left_out())

    def predict(self, unit: Floats, doubt: bool = True) -> Predicted:
        points = {frame: frame.points(unit) for frame in self._frames.values()}
        if doubt:
            return self._gathered(len(unit), lambda model: model.process.predict(points[model.frame]))
        return self._gathered(
            len(unit), lambda model: (model.process.mean(points[model.frame]),), doubt=False
        )

    def through(
        self, formulas: Formulas, unit: Floats, predicted: Predicted, x: Floats | None = None
    ) -> list[Prediction]:
        """Means and deviations (c, K) of some nodes, in their own units; NaN where they have no value."""
        responses, given = self.responses, {}
        for key in formulas.keys:
            if part := responses.columns.get(key):
                warped = predicted.means[:, part]
                if predicted.deviations is not None:
                    warped = warped + self._draws[0][:, None, part] * predicted.deviations[:, part]
                values = self.warps[part].undo(warped) * responses.signs[part]
                given[key] = Lists(values) if key in responses.lists else values[..., 0]
            elif (norm := predicted.norms.get(key)) is None:
                given[key] = np.float64(np.nan)
            else:
                if predicted.deviations is not None:
                    norm = np.abs(norm + self._draws[1][key][:, None] * predicted.norm_deviations[key])
                given[key] = responses.residuals[key].reduced(norm)
        if x is None:
            x = self.sample.space.to_designs(unit) if formulas.needs_designs else unit
        found = []
        for value in formulas.evaluate(x, given):
            draws = tamed(as_lists(value))
            if draws.ndim == 3:
                found.append(Prediction(draws.mean(0), draws.std(0)))
            else:
                found.append(
                    Prediction(draws + np.zeros((len(unit), 1)), np.zeros((len(unit), draws.shape[-1])))
                )
        return found

    def _build(self, keys: Collection[Hashable]) -> None:
        responses, kernel_of = self.responses, self.tuning.kernel_of
        wanted, is_output = np.zeros((2, len(self._levels)), bool)
        outputs = {*self.sample.problem.output_names, FAILURE}
        for key, columns in responses.columns.items():
            wanted[columns], is_output[columns] = key in keys, key in outputs
        kernels = np.where(wanted & can_be_modelled(responses.values), kernel_of[: len(wanted)], NO_KERNEL)
        groups = [(kernel, np.flatnonzero(kernels == kernel)) for kernel in np.unique(kernels).tolist()]
        models = (
            self._model(kernel, self._targets[:, part], part, is_output[part]) for kernel, part in groups
        )
        self.models = [model for model in models if model]
        self.residuals: dict[Hashable, Model] = {}
        for (key, residual), kernel in zip(
            responses.residuals.items(), kernel_of[len(wanted) :].tolist(), strict=True
        ):
            if key in keys and (model := self._model(kernel, residual.values, np.empty(0, np.int64), False)):
                self.residuals[key] = model

    def _model(self, kernel: int, targets: Floats, columns: Ints, wary: Bools | bool) -> Model | None:
        """Far from all evaluations, a `wary` column expects its worst value, and another its mean."""
        rows = np.asarray(np.isfinite(targets).all(1))
        if kernel == NO_KERNEL or rows.sum() < FEWEST_VALUES:
            return None
        logs, log = self.tuning.kernels[kernel, :-1], bool(self.tuning.kernels[kernel, -1])
        if log not in self._frames:
            self._frames[log] = Frame(self.sample, self.local, log)
        frame, known = self._frames[log], targets[rows]
        points, level = frame.points(self.sample.unit), np.where(wary, known.max(0), known.mean(0))
        process = GaussianProcess(logs, points[rows], frame.axes, known, level)
        # Or it would stay curious about every design that gave it no value.
        return Model(process.believing(points[~rows]), frame, rows, columns)

    def _gathered(self, n: int, of_model: Callable[[Model], Any], doubt: bool = True) -> Predicted:
        """`of_model` gives the means (n, Q) of a model and, with `doubt`, its deviations."""
        columns = np.full((1 + doubt, n, len(self._levels)), SURE)
        columns[0] = self._levels
        for model in self.models:
            columns[..., model.columns] = of_model(model)
        norms = {key: np.linalg.norm(of_model(model), axis=2) for key, model in self.residuals.items()}
        means, deviations = ({key: both[i] for key, both in norms.items()} for i in (0, -1))
        return Predicted(columns[0], columns[1] if doubt else None, means, deviations)

    def predict_left_out(self) -> Predicted:
        """At the evaluations that worked, each from the others."""
        worked = self.sample.worked

        def of_model(model: Model) -> Floats:
            both = np.full((2, len(worked), model.process.targets.shape[1]), np.nan)
            both[:, model.rows] = model.process.left_out()
            return both[:, worked]

        return self._gathered(int(worked.sum()), of_model)

    @cached_property
    def _draws(self) -> tuple[Floats, dict[Hashable, Floats]]:
        """Errors of unit size, in opposite pairs: (S, C) of the columns, and (S,) of each residual."""
        responses, rng = self.responses, np.random.default_rng(0)
        width = sum(len(self._levels[responses.columns[key]]) for key in responses.lists)
        half = int(np.clip(16 * DRAWS // (width + 1), 2, DRAWS)) // 2
        columns, norms = np.zeros((half, len(self._levels))), rng.normal(size=(len(self.residuals), half))
        for model in self.models:
            columns[:, model.columns] = model.process.correlated(rng.normal(size=(half, len(self.sample))))
        norms = np.hstack([norms, -norms]) / np.sqrt((norms**2).mean(1, keepdims=True))
        return np.vstack([columns, -columns]), dict(zip(self.residuals, norms, strict=True))

    def _with_errors(
        self, unit: Floats, names: Sequence[str], predicted: Predicted, x: Floats | None = None
    ) -> list[Prediction]:
        formulas = self.formulas(list(map(name_node, names)))
        likeliest, drawn = (
            self.through(formulas, unit, some, x) for some in (predicted._replace(deviations=None), predicted)
        )
        return [
            Prediction(one.mean, np.hypot(many.deviation, many.mean - one.mean))
            for one, many in zip(likeliest, drawn, strict=True)
        ]

    def _is_better_alone(self, name: str) -> bool:
        """Whether a computed name's own model predicts the evaluations better than its formula does."""
        responses, sample, part = self.responses, self.sample, self.responses.columns[name]
        left_out, truth = (
            self.predict_left_out()._replace(deviations=None),
            responses.values[sample.worked, part] * responses.signs[part],
        )

        def log_misses(keys: Collection[Hashable]) -> Floats:
            [found] = self.through(
                Formulas(sample.problem, [name_node(name)], keys), sample.unit[sample.worked], left_out
            )
            return np.asarray(
                np.log(np.nan_to_num(np.abs(found.mean - truth), nan=1e100) + SURE * self.warps.span[part])
            )

        gains = log_misses(responses.needs[name]) - log_misses([name])
        if not responses.residuals.keys().isdisjoint(responses.needs[name]):
            gains -= np.log(CURVE_WORTH)
        return len(gains) > FEWEST_VALUES and bool(gains.mean() > CLEARLY * gains.std() / np.sqrt(len(gains)))
