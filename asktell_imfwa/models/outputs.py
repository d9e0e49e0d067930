"""Models of the whole box: a Gaussian process for each output of a problem, its failures and its lag."""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from ..arrays import Bools, Floats, Ints
from ..geometry.front import Front, penalties
from ..state.ledger import Ledger
from ..state.transitions import Phase
from .gain import Prediction, log_chance_below, log_chance_within
from .gaussian_process import GaussianProcess, Parameters, fit
from .warp import Warp

FEWEST_VALUES = 3
"""An output with fewer values has no model."""
SURE = 2.0
"""A design that is moved within a limit is moved this many deviations of the prediction past it."""
FAILURES, LAG = -2, -1
"""The columns of the evidence that follow the outputs."""

Learnt: TypeAlias = Callable[[int], Parameters]
"""Gives the parameters for a column of the evidence, and fits them if need be."""


class Formula:
    """An output that follows from the variables alone. It answers as a `GaussianProcess` that is sure."""

    def __init__(self, values: Callable[[Floats], Floats], warp: Warp) -> None:
        self._values, self.warp = values, warp

    def mean(self, points: Floats) -> Floats:
        """A value that cannot be computed fails the design, so it counts as very bad."""
        return np.asarray(np.nan_to_num(self.warp.apply(self._values(points)), nan=1e6))

    def predict(self, points: Floats) -> Prediction:
        return self.mean(points), np.full(len(points), 1e-6)

    def unexplained(self) -> float:
        return 0.0


class Evidence:
    """What some answered rows say: a column of `values` for each output, NaN where it is unknown.

    A failed row counts with the outputs that it has, such as a constraint whose check skipped the solver.
    The column FAILURES is 1 where a design failed for no reason that a constraint shows, and 0 where it
    worked. A huge constant for bad designs is such a failure, and no value. The column LAG is how far a
    design that worked lies behind the front of these rows.
    """

    def __init__(self, ledger: Ledger, rows: Ints, noisy: bool) -> None:
        problem, self.space, self.noisy = ledger.problem, ledger.space, noisy
        self.rows, self.unit = rows, ledger.unit[rows]
        self.points = ledger.space.embed(self.unit)
        # The axis of the cube that each column of the points comes from.
        choices = np.repeat(np.arange(self.space.dims), self.space.levels * self.space.choice)
        self.axes = np.append(np.flatnonzero(~self.space.choice), choices)
        self.n_objectives = m = problem.n_objectives
        # Each constraint is on a column, with limits in that column's sign.
        names = problem.output_names
        self.signs = signs = np.append(problem.signs, np.ones(len(names) - m))
        self.constrained = np.array([names.index(name) for name in problem.constraints], np.int64)
        limits = np.array([ledger.limits.low, ledger.limits.high]) * signs[self.constrained]
        self.low, self.high = np.sort(limits, 0)
        outputs = np.where(np.isfinite(ledger.outputs[rows]), ledger.outputs[rows] * signs, np.nan)
        limited = outputs[:, self.constrained]
        self.violates: Bools = ((limited < self.low) | (limited > self.high)).any(1) | (
            ledger.violation[rows] > 0
        )
        self.meets_rules = problem.meets_rules(ledger.x[rows])
        penalised = penalties(outputs) & ~np.isin(names, problem.known_names)
        outputs[penalised] = np.nan
        self.worked: Bools = (ledger.phase[rows] == Phase.TOLD) & ~penalised.any(1)
        explained = self.violates & ~penalised[:, self.constrained].any(1)
        failures = np.where(self.worked, 0.0, np.where(explained, np.nan, 1.0))
        self.told, self.exact = outputs, np.isin(names, problem.known_names)
        self._problem = problem
        self.values = np.column_stack([outputs, np.full((len(rows), 2), np.nan)])
        if (failures == 1).any():
            self.values[:, FAILURES] = failures
        if self.worked.any():
            cost = outputs[self.worked, :m]
            self.values[self.worked, LAG] = Front.of(cost, ledger.violation[rows[self.worked]]).lag(cost)
        for column, low, high in zip(self.constrained.tolist(), self.low, self.high, strict=True):
            if column >= m and not self.exact[column]:
                _lower_plateau(self.values[:, column], low, high)

    @property
    def modelled(self) -> Bools:
        """Which columns have values enough. What follows from the variables alone needs no model."""
        enough = np.isfinite(self.values).sum(0) >= FEWEST_VALUES
        return np.asarray(enough & ~np.append(self.exact, [False, False]))

    def formula(self, column: int) -> "Formula":
        position = int(self.exact[:column].sum())

        def values(points: Floats) -> Floats:
            x = self.space.to_designs(self._unit_at(points))
            return np.asarray(self._problem.known_outputs(x)[:, position] * self.signs[column])

        seen = np.append(self.values[:, column], values(self.points))
        return Formula(values, Warp.over(seen[np.isfinite(seen)] if np.isfinite(seen).any() else np.zeros(1)))

    def _unit_at(self, points: Floats) -> Floats:
        """Undoes `space.embed`."""
        space, unit = self.space, np.empty((len(points), self.space.dims))
        unit[:, ~space.choice] = points[:, : (~space.choice).sum()]
        for axis in np.flatnonzero(space.choice):
            unit[:, axis] = (points[:, self.axes == axis].argmax(1) + 0.5) / space.levels[axis]
        return unit

    def fit(self, column: int, start: Parameters | None = None) -> Parameters:
        known = np.isfinite(self.values[:, column])
        return fit(self.points[known], self.values[known, column], self.axes, self._scatters(column), start)

    def model(self, column: int, parameters: Parameters, believed: Floats) -> GaussianProcess:
        """`believed` are points of the cube at which the model is to be sure of its mean."""
        known = np.isfinite(self.values[:, column])
        # Or the model would stay curious about every design that gave it no value.
        barren = self.points[~known][-int(known.sum()) - 50 :]
        points = np.vstack([self.points[known], barren, self.space.embed(believed)])
        return GaussianProcess(
            parameters, points, self.values[known, column], self.axes, self._scatters(column)
        )

    def _scatters(self, column: int) -> bool:
        return self.noisy or column not in range(len(self.exact))


def _lower_plateau(values: Floats, low: float, high: float) -> None:
    """A constraint told as max(0, excess) is fitted a little within its limit, lest wiggles violate it."""
    for limit, outward in ((high, 1), (low, -1)):
        beyond = outward * (values - limit) if np.isfinite(limit) and low < high else -np.ones(1)
        if (beyond == 0).any() and (beyond > 0).any() and not (beyond < 0).any():
            values[beyond == 0] -= outward * min(np.median(beyond[beyond > 0]) / 10, (high - low) / 2)


class OutputModels:
    """Predictions at points (c, dims) of the unit cube. A column with too few values has no model."""

    def __init__(self, evidence: Evidence, learnt: Learnt, believed: Floats) -> None:
        self._evidence, self._learnt, self._space = evidence, learnt, evidence.space
        models = [
            evidence.formula(column) if exact else self._fitted(column, believed)
            for column, exact in enumerate(evidence.exact)
        ]
        self.objectives = [model for model in models[: evidence.n_objectives] if model]
        self._failures = self._fitted(FAILURES, believed)
        self._constraints: list[tuple[GaussianProcess | Formula, float, float]] = []
        for column, low, high in zip(evidence.constrained.tolist(), evidence.low, evidence.high, strict=True):
            if model := models[column]:
                limits = np.array([low, high])
                self._constraints.append(
                    (model, *np.where(np.isinf(limits), limits, model.warp.apply(limits)))
                )

    def _fitted(self, column: int, believed: Floats) -> GaussianProcess | None:
        evidence = self._evidence
        return evidence.model(column, self._learnt(column), believed) if evidence.modelled[column] else None

    def of_lag(self) -> GaussianProcess | None:
        """The model of the lag, which few sparks need."""
        return self._fitted(LAG, self._evidence.unit[:0])

    @property
    def has_constraints(self) -> bool:
        return bool(self._constraints)

    def costs(self, unit: Floats) -> Floats:
        """(c, M) likeliest costs."""
        points = self._space.embed(unit)
        return np.column_stack([model.warp.undo(model.mean(points)) for model in self.objectives])

    def errors(self, unit: Floats) -> Floats:
        """(c, M) standard errors of those costs."""
        predictions = zip(self.objectives, self.predict(unit), strict=True)
        return np.column_stack([model.warp.error(*prediction) for model, prediction in predictions])

    def predict(self, unit: Floats, factor: float = 1) -> list[Prediction]:
        """Each objective, on the scale of its warp, with its deviation times `factor`."""
        predictions = [model.predict(self._space.embed(unit)) for model in self.objectives]
        return [(mean, factor * deviation) for mean, deviation in predictions]

    def log_chance(self, unit: Floats, factor: float = 1, failures: bool = True) -> Floats:
        """(c,) logarithms of the chance that a design works, and meets every constraint.

        The constraints' deviations are multiplied by `factor`.
        """
        points, total = self._space.embed(unit), np.zeros(len(unit))
        for model, low, high in self._constraints:
            mean, deviation = model.predict(points)
            total += log_chance_within(low, high, (mean, factor * deviation))
        if failures and (risk := self._failures):
            mean, deviation = risk.predict(points)
            halfway = float(risk.warp.apply(np.array([0.5]))[0])
            # Counted twice, since a failure also teaches nothing about the objectives.
            total += 2 * log_chance_below(halfway, (mean, np.hypot(deviation, risk.scatter(mean))))
        return total

    def within_limits(self, unit: Floats) -> Floats:
        """The points, each moved by Newton's method to where the constraints are predicted to hold."""
        n, dims = unit.shape
        steps = np.vstack([np.zeros(dims), 1e-5 * np.diag(~self._space.discrete)])
        targets = np.array([self._safe_range(*constraint, unit) for constraint in self._constraints]).T
        for _ in range(3):
            probes = self._space.embed((unit[:, None] + steps).reshape(-1, dims))
            means = np.column_stack([model.mean(probes) for model, *_ in self._constraints])
            here, around = np.split(means.reshape(n, dims + 1, -1), [1], axis=1)
            wanted = here[:, 0].clip(targets[:, 0], targets[:, 1]) - here[:, 0]
            slopes = (around - here) / 1e-5 * (wanted != 0)[:, None]
            downhill = (slopes @ wanted[..., None])[..., 0]
            slopes *= ~(((unit <= 0) & (downhill < 0)) | ((unit >= 1) & (downhill > 0)))[..., None]
            move = (wanted[:, None] @ np.linalg.pinv(slopes, 1e-6))[:, 0]
            unit = self._space.snap(unit + move.clip(-0.3, 0.3))
        return unit

    def _safe_range(self, model: GaussianProcess | Formula, low: float, high: float, unit: Floats) -> Floats:
        margin = np.minimum(SURE * model.predict(self._space.embed(unit))[1], (high - low) / 2)
        return np.array([low + margin, high - margin])
