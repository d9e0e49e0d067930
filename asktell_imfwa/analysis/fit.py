"""What the data of a fit can tell: which misfits are as good as the least, and how sure the parameters are.

A fit is a problem whose one objective grows with the sum of squares of one list. The statistics are those of
nonlinear least squares (Seber and Wild 1989, chapter 5): the list's errors are taken as independent and
alike.
"""

from collections.abc import Hashable
from typing import Self

import numpy as np
from scipy.optimize import least_squares
from scipy.special import fdtri, stdtrit

from ..arrays import Bools, Floats
from ..geometry.front import FIRST_VALUES
from ..geometry.hills import LEAST_HILL
from ..models.forecast import Forecaster
from ..models.minimising import minimise
from ..models.responses import name_node
from ..models.surrogate import Model, Predicted, Surrogate
from .predictor import Predictor
from .sets.crossings import DEVIATIONS

CONFIDENCE = 0.95
SOLVED = 1e-4
"""Misfits that differ by less than this share of a usual one are equal, as a solver's digits would make
them."""


class Fit:
    """Attributes:
    limit: The greatest cost that the data cannot tell from the least.
    """

    def __init__(self, predictor: Predictor, key: Hashable) -> None:
        self._predictor, self._key, whole = predictor, key, predictor.whole
        sample, residual = whole.sample, whole.responses.residuals[key]
        norms = np.linalg.norm(residual.values, axis=1)
        self._fitted = ~sample.space.choice
        self._freedom = max(residual.length - int(self._fitted.sum()), 1)
        usual = np.nanmedian(norms[sample.first_values[: FIRST_VALUES[0]]])
        least = np.hypot(norms[sample.best].min(), SOLVED * usual)
        self._scatter = least / np.sqrt(self._freedom)
        p = max(self._fitted.sum(), 1)
        ratio = p / self._freedom * fdtri(p, self._freedom, CONFIDENCE) if residual.length > p else 0
        limits = np.array([least * np.sqrt(1 + ratio), 0.9 * least, LEAST_HILL * usual])
        self.limit, self._nearly_least, self._solved = self._cost_at(limits)

    @classmethod
    def of(cls, predictor: Predictor) -> Self | None:
        """None unless the problem is a fit, and has evaluations enough for a surrogate."""
        problem = predictor.sample.problem
        if problem.n_objectives != 1 or not problem.computed or not predictor.is_possible:
            return None
        surrogate, [name] = _by_formulas(predictor.whole), problem.objectives
        needs = surrogate.responses.needs[name]
        if (
            len(needs) != 1
            or needs[0] not in surrogate.residuals
            or surrogate.formulas([name_node(name)]).needs_designs
        ):
            return None
        fit = cls(predictor, needs[0])
        return fit if np.diff(fit._cost_at(fit._scatter * np.array([1.0, 10])))[0] > 0 else None

    def _cost_at(self, norms: Floats) -> Floats:
        surrogate = _by_formulas(self._predictor.whole)
        problem, unit = surrogate.sample.problem, surrogate.sample.unit[np.zeros(len(norms), np.int64)]
        formulas = surrogate.formulas(list(map(name_node, problem.objectives)))
        [found] = surrogate.through(formulas, unit, Predicted(unit[:, :0], None, {self._key: norms}, {}))
        return np.asarray(found.mean[:, 0] * problem.signs)

    def polished(self, unit: Floats) -> tuple[Floats, Floats]:
        """Where the surrogate expects the nearest minimum to each of some designs (c, dims), and its cost."""
        ends, costs = unit.copy(), np.empty(len(unit))
        for part, surrogate in self._predictor.patches(unit):
            model = Forecaster(_by_formulas(surrogate))
            ends[part] = minimise(model, unit[part])
            costs[part] = model.warp.undo(model.costs(ends[part]))[:, 0]
        return ends, costs

    def has_converged(self) -> bool:
        """Whether the least misfit is that of the data, and not of a search that is still on its way."""
        sample = self._predictor.sample
        best = sample.best[:1]
        if sample.cost[best, 0] <= self._solved:
            return True
        ends, costs = self.polished(sample.unit[best])
        [found] = _by_formulas(self._predictor.whole).with_errors(ends, list(sample.problem.objectives))
        return bool(costs[0] - found.deviation[0, 0] >= self._nearly_least)

    def are_parted(self, ends: Floats) -> Bools:
        """Whether a hill surely lies between the designs of each of some pairs (n, 2, dims).

        Every way between two crosses the plane halfway, so the least misfit on that plane decides.
        """
        surrogate = _by_formulas(self._predictor.whole)
        sample, model = surrogate.sample, surrogate.residuals[self._key]
        passes = np.array([_lowest_between(model, *pair) for pair in ends])
        [found] = surrogate.with_errors(
            np.vstack([passes, *ends.swapaxes(0, 1)]), list(sample.problem.objectives)
        )
        costs, errors = (found.mean * sample.problem.signs).reshape(3, -1), found.deviation.reshape(3, -1)
        ceiling = np.maximum(costs[1:].max(0), self.limit) + LEAST_HILL * sample.scale.extent
        return np.asarray(costs[0] - DEVIATIONS * errors[0] > ceiling)

    def half_widths(self, unit: Floats) -> Floats:
        """(c, dims) of the confidence intervals around some solutions, in the cube; 0 for choices."""
        widths = np.zeros(unit.shape)
        for i, solution in enumerate(unit):
            # Slopes are best taken from the evaluations around the solution alone.
            model = _by_formulas(self._predictor.around(solution)).residuals.get(self._key)
            slopes = model.slopes(solution[None])[0] if model else np.zeros((len(solution), 1))
            # A parameter that has no effect is known only to lie in its range, which is 1 long.
            information = slopes @ slopes.T / self._scatter**2 + np.eye(len(solution))
            widths[i] = np.sqrt(np.abs(np.linalg.pinv(information, 1e-15, hermitian=True).diagonal()))
        return np.asarray(widths * self._fitted * stdtrit(self._freedom, (1 + CONFIDENCE) / 2))


def _lowest_between(model: Model, one: Floats, other: Floats) -> Floats:
    """The point with the least residuals among those that are equally far from two others."""
    middle = (one + other) / 2
    # Leaving the plane costs far more than any slope of the residuals gains.
    normal = 100 * np.linalg.norm(model.slopes(middle[None])) * (other - one) / np.linalg.norm(other - one)
    found = least_squares(
        lambda point: np.append(model.mean(point[None]), normal @ (point - middle)),
        middle,
        lambda point: np.vstack([model.slopes(point[None])[0].T, normal]),
        bounds=(0, 1),
        max_nfev=50,
    )
    return np.asarray(found.x)


def _by_formulas(surrogate: Surrogate) -> Surrogate:
    return surrogate.remade(surrogate.tuning, own=[]) if surrogate.own else surrogate
