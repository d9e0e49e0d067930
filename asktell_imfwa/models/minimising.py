"""The local minima of a surrogate's one objective within its constraints, from many starts at once.

The steps are damped Newton steps. For residuals and for broken constraints their curvature is that of Gauss
and Newton, which makes them the steps of Levenberg and Marquardt. Any other is learnt on the way, by BFGS.
"""

import numpy as np

from ..arrays import Floats
from .forecast import Forecaster

NEWTON_STEPS = 12
PENALTY = 100
"""On the square of a constraint's excess. Both it and the objective are shares of their ranges."""


def minimise(model: Forecaster, starts: Floats) -> Floats:
    """The points that are reached from (n, dims) starts."""
    space, unit = model.sample.space, starts.copy()
    value, slope, curvature = _penalised(model, unit)
    identity, damping = np.eye(space.dims), np.full(len(unit), 0.1)
    learns = not model.surrogate.residuals
    learnt = identity * (learns * np.linalg.norm(slope, axis=1) / 0.2 + 1e-30)[:, None, None]
    for done in range(NEWTON_STEPS):
        # The last steps leave the levels alone, so that the real variables can make up for their rounding.
        free = ~(space.discrete if done >= 2 * NEWTON_STEPS // 3 else space.choice)
        free = free & ~(((unit <= space.first) & (slope > 0)) | ((unit >= space.last) & (slope < 0)))
        hessian = (curvature + learnt) * (free[:, None] & free[..., None])
        ridge = damping * np.trace(hessian, axis1=1, axis2=2) / space.dims + 1e-30
        step = np.linalg.solve(hessian + ridge[:, None, None] * identity, -(slope * free)[..., None])[..., 0]
        trial = space.snap(unit + step)
        new_value, new_slope, new_curvature = _penalised(model, trial)
        if learns:
            learnt = _bfgs(learnt, trial - unit, new_slope - slope)
        better = new_value < value
        unit[better], value[better] = trial[better], new_value[better]
        slope[better], curvature[better] = new_slope[better], new_curvature[better]
        damping = np.maximum(damping * np.where(better, 0.2, 6), 1e-12)
    return model.within_limits(unit) if model.limits.size else unit


def _penalised(model: Forecaster, unit: Floats) -> tuple[Floats, Floats, Floats]:
    """The objective with a quadratic penalty for the constraints (n,), its slope, and its known curvature."""
    values, slopes = model.linearised(unit)
    (low, high), each = model.limits, np.arange(len(unit))
    n = values.shape[1] - len(low)
    worst = values[:, :n].argmax(1)
    value, slope = values[each, worst], slopes[each, :, worst]
    curvature = np.zeros((*unit.shape, unit.shape[1]))
    for of_residual in model.surrogate.residuals.values():
        residual, jacobian = of_residual.mean(unit), of_residual.slopes(unit)
        of_squares = (jacobian @ residual[..., None])[..., 0]
        # How the objective changes with half the sum of squares, whatever formula lies between the two.
        weight = np.abs((slope * of_squares).sum(1)) / ((of_squares**2).sum(1) + 1e-300)
        curvature += weight[:, None, None] * (jacobian @ jacobian.swapaxes(1, 2))
    excess = values[:, n:] - values[:, n:].clip(low, high)
    broken = slopes[..., n:] * (excess != 0)[:, None]
    value = value + PENALTY * (excess**2).sum(1) / 2
    return (
        value,
        slope + PENALTY * (broken @ excess[..., None])[..., 0],
        curvature + PENALTY * broken @ broken.swapaxes(1, 2),
    )


def _bfgs(hessian: Floats, step: Floats, change: Floats) -> Floats:
    expected = (hessian @ step[..., None])[..., 0]
    seen, before = (change * step).sum(1), (expected * step).sum(1)
    usable = (seen > 1e-8 * before) & (before > 1e-200)
    added, removed = (
        v[:, None] * v[..., None] / np.where(usable, size, np.inf)[:, None, None]
        for v, size in ((change, seen), (expected, before))
    )
    return np.asarray(hessian + added - removed)
