"""What becomes of a design that is built a little off, as the surrogate predicts it.

The share that passes is counted among builds that are spread evenly within the tolerances. The worst values
are sought at the corners too, first at those to which the slopes of the outputs point.
"""

from collections.abc import Mapping
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from ...arrays import Bools, Floats, Ints
from ...errors import InputError, did_you_mean
from ...geometry.front import FIRST_VALUES
from ...inputs import arguments
from ...models.acquisition import Prediction
from ...models.sample import Sample, worst_numbers
from ...problem import Problem, relations_of
from ...space.cube import has_axis
from ..analysis import Analysis
from ..predictor import Calibrated

BUILDS, CORNERS = 2048, 256
"""For one design. Where each design of a result is judged, an eighth of each."""
FACTOR = 2
"""A sensitivity has a number only if two errors move it by less than this factor."""
_DOUBTED_CORNERS = 8


def read_tolerances(problem: Problem, x: Floats, given: Any) -> Floats:
    """(D,) by how much each variable of a design may be off."""
    if not isinstance(given, Mapping):
        raise InputError(
            f"tolerances must be a dict by variable, such as {{'wall': 0.05}}; got {given!r:.60}"
        )
    widths, names = np.zeros(len(x)), list(problem.variables)
    for name, entry in given.items():
        if (variable := problem.variables.get(name)) is None:
            raise InputError(f"tolerances: {name!r} is no variable{did_you_mean(name, names)}")
        j, width = names.index(name), arguments.number(entry, f"the tolerance of {name}")
        if not 0 <= width <= variable.high - variable.low and has_axis(variable) and not variable.whole:
            raise InputError(
                f"the tolerance of {name} must be from 0 to the width of its range; got {entry!r}"
            )
        if width and variable.whole:
            raise InputError(
                f"{name} cannot have a tolerance: only a real variable can, with or without a step"
            )
        if width and not has_axis(variable):
            raise InputError(f"{name} cannot have a tolerance: it is fixed, so its effect is not known")
        if variable.log and width >= x[j] and problem.is_active(x)[0, j]:
            raise InputError(f"{name} is logarithmic, so its tolerance must be less than its value, {x[j]:g}")
        widths[j] = width
    return widths


class Builds:
    """Of one design `x`, in each of which the variables lie from `low` to `high`, beyond the bounds too.

    Without a `model`, there are only the corners.

    Attributes:
        corners: (c, D) the most telling first.
    """

    def __init__(
        self,
        sample: Sample,
        model: Calibrated | None,
        x: Floats,
        low: Floats,
        high: Floats,
        thinning: int = 1,
    ) -> None:
        self._sample, self._model, self._x, self._ends = sample, model, x, (low, high)
        self._axes = np.flatnonzero((low < high) & sample.problem.is_active(x)[0])
        k, most = len(self._axes), CORNERS // thinning
        is_limited = sample.problem.constraints or sample.problem.rules
        inside, signs = _offsets(k, BUILDS // thinning if is_limited else most, most)
        along = self._at(np.vstack([np.zeros(k), np.eye(k), -np.eye(k)]))
        if model:
            costs = self._costs(self._values(along))
            # The objectives, and then the constraints that come nearest to breaking.
            m, change = sample.problem.n_objectives, np.ptp(costs, axis=0) + 1e-300
            order = np.append(np.arange(m), m + np.argsort(-costs[0, m:] / change[m:], kind="stable"))
            slopes = np.where(costs[1 : k + 1] >= costs[k + 1 :], 1.0, -1.0).T[order]
            signs = np.vstack([slopes, -slopes, signs])
        first = np.sort(np.unique(signs, axis=0, return_index=True)[1])[:most] if k else [0]
        self.corners = self._at(signs[first])
        self._inside = slice(-len(inside), None)
        self._all = np.vstack([along[:1], self.corners, along[1:], self._at(inside)])

    def judged(self, told: Floats | None) -> "Outcome":
        """`told` are the design's own exact outputs, if it has any. The predictions are shifted onto them."""
        assert self._model
        sample, values = self._sample, self._values(self._all)
        names = sample.problem.output_names
        if told is not None:
            values += np.where(np.isin(names, list(self._model.plateaus)), 0, told - values[0])
        costs = self._costs(values)
        worst = np.nan_to_num(costs, nan=np.inf).argmax(0)
        m = sample.problem.n_objectives
        first = np.arange(min(len(self.corners), _DOUBTED_CORNERS)) + 1
        doubted = np.union1d(worst[: m + _DOUBTED_CORNERS], first)
        errors = changes = self._errors(self._model, self._all[doubted])
        if sample.noisy and sample.problem.objectives:  # what is wrong at the design is wrong beside it too
            unit = sample.space.to_unit(self._x[None])
            changes = self._errors(self._model.believing(unit), self._all[doubted])

        signs = np.array([-2, 0, 2])[:, None, None]
        rises = costs[:, :m] - costs[0, :m]
        losses = np.maximum((rises[doubted] + signs * changes[:, :m]).max(1), 0)
        usual = np.sqrt((errors**2).mean(0))
        meets = costs[self._inside, m:] - signs * usual[sample.constrained] <= 0
        allowed = meets_rules(sample.problem, self._all[self._inside])
        allowed &= np.isfinite(values[self._inside]).all(1)  # a formula that has no value fails an evaluation

        # An output that is an objective and a constraint shows the latter only if that breaks.
        rows = np.append(worst[:m], np.zeros(values.shape[1] - m, np.int64))
        breaks = (costs[:, m:].max(0) > 0) | (sample.constrained >= m)
        rows[sample.constrained[breaks]] = worst[m:][breaks]
        return Outcome(
            (meets.all(2) & allowed).mean(1),
            (meets[0] != meets[2]).mean(0),
            losses,
            Prediction(self._as_told(values[rows, np.arange(len(rows))]), errors.max(0)),
        )

    def at_corners(self) -> Floats:
        """(2, c, outputs) the values and their errors."""
        assert self._model
        return np.array([self._as_told(self._values(self.corners)), self._errors(self._model, self.corners)])

    def _as_told(self, values: Floats) -> Floats:
        assert self._model
        columns = zip(self._sample.problem.output_names, values.T, strict=True)
        return np.array([self._model.as_told(name, np.asarray(column)) for name, column in columns]).T

    def _at(self, offsets: Floats) -> Floats:
        """The builds for (c, k) offsets from -1 to 1."""
        x, axes = np.tile(self._x, (len(offsets), 1)), self._axes
        low, high = (end[axes] for end in self._ends)
        x[:, axes] = (1 - np.abs(offsets)) * x[:, axes] + np.abs(offsets) * np.where(offsets < 0, low, high)
        return relations_of(self._sample.problem).conditions.hold(x)

    def _values(self, x: Floats) -> Floats:
        """(c, outputs), with the worst number of a list."""
        assert self._model
        sample = self._sample
        found = self._model.surrogate.values(sample.space.to_unit_beyond(x), sample.problem.output_names, x)
        return np.hstack([np.take_along_axis(v, worst_numbers(sample, i, v), 1) for i, v in enumerate(found)])

    def _errors(self, model: Calibrated, x: Floats) -> Floats:
        sample = self._sample
        found = enumerate(model.predict(sample.space.to_unit_beyond(x), x))
        return np.hstack([np.take_along_axis(e, worst_numbers(sample, i, v), 1) for i, (v, e) in found])

    def _costs(self, values: Floats) -> Floats:
        """(c, M + K) the objectives and the constraints' excesses, of all of which more is worse."""
        sample, problem = self._sample, self._sample.problem
        excess = sample.limits.excess(values[:, sample.constrained])
        return np.hstack([values[:, : problem.n_objectives] * problem.signs, excess])


class Outcome(NamedTuple):
    """Three values are the least within two errors, the likeliest and the most.

    Attributes:
        passing: (3,) the share of the builds that pass.
        undecided: (K,) the share of the builds for which it is open whether a constraint holds.
        losses: (3, M) the most by which each objective worsens.
        worst: (outputs,) the worst values, and their errors.
    """

    passing: Floats
    undecided: Floats
    losses: Floats
    worst: Prediction


def meets_rules(problem: Problem, x: Floats) -> Bools:
    """No build meets an equality of real variables exactly, so a rule that has one is left out."""
    allowed = np.ones(len(x), bool)
    for _, rules in relations_of(problem).each_rule():
        if not (rules.equality & rules.continuous).any():
            allowed &= rules.allows(x, "given")
    return allowed


@cache
def _offsets(k: int, n: int, most: int) -> tuple[Floats, Floats]:
    """A Latin hypercube of n points from -1 to 1, and at least `most` corners or all, in opposite pairs."""
    rng = np.random.default_rng(0)
    inside = rng.permuted(np.tile((np.arange(n // 2) + 0.5) * 4 / n - 1, (k, 1)), axis=1).T
    if 2**k <= 4 * most:
        bits = rng.permutation(2**k)[:, None] >> np.arange(k) & 1
    else:
        bits = rng.integers(2, size=(most, k))
    return np.vstack([inside, -inside]), np.hstack([2.0 * bits - 1, 1 - 2.0 * bits]).reshape(2 * len(bits), k)


def builds_of(analysis: Analysis, x: Floats, widths: Floats) -> tuple[Builds, Outcome | None]:
    """Of any design (D,). There is no outcome without a model."""
    sample, model = analysis.readings, None
    if _has_models(analysis):
        [(_, surrogate)] = analysis.predictor.patches(sample.space.to_unit(x[None]))
        model = Calibrated(surrogate, sample.problem.output_names)
    builds = Builds(sample, model, x, x - widths, x + widths)
    own = sample.outputs[(sample.x == x).all(1) & sample.worked]
    return builds, builds.judged(own[0] if len(own) and not sample.noisy else None) if model else None


def sensitivity(analysis: Analysis, tolerance: float) -> Floats:
    """For each chosen design, its worst loss plus the share of builds that fail; NaN where that is unsure."""
    sample, space, problem = analysis.readings, analysis.sample.space, analysis.sample.problem
    x, unit, told = (
        part[analysis.chosen] for part in (analysis.sample.x, analysis.sample.unit, analysis.sample.outputs)
    )
    real = np.array([not variable.whole for variable in problem.variables.values()]) & space.free
    if not tolerance or not real.any():
        return np.asarray((analysis.sample.excess[analysis.chosen] > 0).any(1), float)
    found = np.full(len(x), np.nan)
    if not len(x) or not _has_models(analysis):
        return found
    reach = tolerance * (space.last - space.first)
    low, high = (np.where(real, space.between_levels(unit + side * reach), x) for side in (-1, 1))
    extents = _extents(analysis.sample, analysis.chosen)
    for patch, surrogate in analysis.predictor.patches(unit):
        model = Calibrated(surrogate, sample.problem.output_names)
        for i in patch.tolist():
            outcome = Builds(sample, model, x[i], low[i], high[i], 8).judged(
                None if sample.noisy else told[i]
            )
            least, likeliest, most = (outcome.losses / extents).max(1, initial=0) + 1 - outcome.passing[::-1]
            if likeliest / FACTOR <= least and most <= likeliest * FACTOR:
                found[i] = likeliest
    return found


def _extents(sample: Sample, chosen: Ints) -> Floats:
    """(M,) what a loss is a share of. Unlike the scale's extent, a user can read it off the evaluations."""
    least = sample.scale.extent
    if sample.problem.n_objectives == 1:
        above = sample.cost[sample.worked, 0] - sample.cost[chosen, 0].min()
        usual = max(np.median(above), np.median(above[: FIRST_VALUES[-1]]))
        least = np.where(usual > 0, usual, least)
    return np.asarray(np.maximum(np.ptp(sample.cost[chosen], axis=0), least))


def _has_models(analysis: Analysis) -> bool:
    sample = analysis.readings
    return analysis.predictor.is_possible and sample.worked.sum() >= sample.space.dims + 2
