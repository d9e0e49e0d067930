"""A Gaussian process for one output: a quadratic trend and a Matérn 5/2 kernel, on warped values.

All its parameters are chosen together, by the marginal likelihood under wide log-normal priors.
"""

import math
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy.linalg import blas, lapack
from scipy.optimize import minimize
from scipy.spatial.distance import cdist

from ..arrays import Floats, Ints
from .warp import Warp, bent

# The parameters after the length scales: the logarithms of six variances, and the bend of the warp.
SIGNAL, PLANE, BOWL, TWIST, ROUGHNESS, NOISE, BEND = range(-7, 0)
PRIOR = {  # centre, deviation, least, greatest
    SIGNAL: (0, 1.5, -14, 9),
    PLANE: (-2, 3, -12, 6),
    BOWL: (-2, 3, -12, 6),
    TWIST: (-4, 3, -14, 6),
    ROUGHNESS: (-12, 4, -20, 0.5),
    NOISE: (-5, 1.5, -30, 1),
    BEND: (0, 3, 0, 0),
}
LENGTH_SHIFT, LENGTH_WIDTH = -1.2, 1.0
"""A length scale's prior grows with the root of the dimension (Hvarfner, Hellsten and Nardi 2024)."""
NOISY_BEND = 0.5
"""The deviation of the bend's prior under noise, where a needless bend biases the estimates."""
ITERATIONS = 30
_JITTER = 1e-10


@dataclass(frozen=True)
class Parameters:
    """What a fit has learnt: `logs` holds a length scale per variable, and then the entries of `PRIOR`."""

    logs: Floats
    warp: Warp

    def to_array(self) -> Floats:
        return np.append(self.logs, [self.warp.half_low, self.warp.half_span])

    @classmethod
    def from_array(cls, array: Floats) -> Self:
        return cls(array[:-2].copy(), Warp(float(array[-2]), float(array[-1]), float(array[:-2][BEND])))


def n_parameters(dims: int) -> int:
    """The length of `Parameters.to_array()`."""
    return dims + len(PRIOR) + 2


def fit(
    points: Floats, values: Floats, axes: Ints, noisy: bool, start: Parameters | None = None
) -> Parameters:
    """The likeliest parameters for `values` (n,) at `points` (n, E). Column e is of variable `axes[e]`."""
    dims, warp = int(axes.max()) + 1, Warp.over(values)
    lengths = [(LENGTH_SHIFT + math.log(dims) / 2, LENGTH_WIDTH, -4.5, 5)] * dims
    centre, width, least, greatest = np.array([*lengths, *PRIOR.values()], float).T
    least[BEND], greatest[BEND] = warp.bends(values)
    if noisy:
        width[BEND] = NOISY_BEND
    first = centre.copy() if start is None else start.logs.copy()
    if start is None and not noisy:
        first[BEND] = least[BEND] + greatest[BEND]  # it puts the median about halfway
    # Near zero, the likelihood is flat in the logarithm of a variance, which could then never come back.
    first[SIGNAL:BEND] = np.maximum(first[SIGNAL:BEND], (centre - width)[SIGNAL:BEND])
    likelihood = Likelihood(points, warp.share(values), axes, noisy)

    def loss(logs: Floats) -> tuple[float, Floats]:
        value, slopes = likelihood.loss(logs)
        off = (logs - centre) / width
        return value + float(off @ off) / 2, slopes + off / width

    bounds, options = np.column_stack([least, greatest]), {"maxfun": ITERATIONS, "ftol": 1e-4}
    starts = [first]
    if noisy:
        # From long scales, a fit takes all detail for noise and never learns better.
        starts.append(np.concatenate([centre[:dims] - 1, centre[dims:]]))
    fits = [
        minimize(
            loss, logs.clip(least, greatest), method="L-BFGS-B", jac=True, bounds=bounds, options=options
        )
        for logs in starts
    ]
    logs = min(fits, key=lambda found: found.fun).x
    return Parameters(logs, replace(warp, bend=float(logs[BEND])))


class Likelihood:
    """The negative logarithm of the marginal likelihood of `shares` of an output's range."""

    def __init__(self, points: Floats, shares: Floats, axes: Ints, noisy: bool) -> None:
        self._points, self._shares, self._axes, self._noisy = points, shares, axes, noisy
        # Many equal values at an end, such as a loss of 0, would otherwise reward any bend towards them.
        self._tied = sum(end * (end.sum() > 1) for end in (shares < 1e-9, shares > 1 - 1e-9)) > 0
        centred = 2 * points - 1
        inner = centred @ centred.T
        self._trends = np.array([1 + inner, centred**2 @ (centred**2).T, inner**2]).reshape(3, -1)

    def loss(self, logs: Floats) -> tuple[float, Floats]:
        """Its value and gradient."""
        n, variances = len(self._points), np.exp(logs)
        scaled = self._points * (math.sqrt(5) / variances[self._axes])
        apart = cdist(scaled, scaled)
        decay = variances[SIGNAL] * np.exp(-apart)
        falling = (1 + apart) * decay
        matern = falling + apart * apart * decay / 3
        covariance = matern + (variances[PLANE:ROUGHNESS] @ self._trends).reshape(n, n)
        targets, noise, stretch = self._warped(logs[BEND])
        covariance.flat[:: n + 1] += variances[ROUGHNESS] + variances[NOISE] * noise
        root = _inverse_root(covariance)
        inverse = root.T @ root
        weights = inverse @ targets
        pull = (inverse - np.outer(weights, weights)) / 2

        slopes = np.empty(len(logs))
        along = pull * falling
        by_column = 2 / 3 * (along.sum(1) @ scaled**2 - ((along @ scaled) * scaled).sum(0))
        slopes[:SIGNAL] = np.bincount(self._axes, by_column)
        slopes[SIGNAL] = np.vdot(pull, matern)
        slopes[PLANE:ROUGHNESS] = variances[PLANE:ROUGHNESS] * (self._trends @ pull.ravel())
        slopes[ROUGHNESS] = variances[ROUGHNESS] * pull.trace()
        slopes[NOISE] = variances[NOISE] * pull.diagonal() @ noise
        step = 1e-5
        further = self._warped(logs[BEND] + step)
        change = weights @ (further[0] - targets) + variances[NOISE] * pull.diagonal() @ (further[1] - noise)
        slopes[BEND] = (change - further[2] + stretch) / step
        return float(targets @ weights / 2 - np.log(root.diagonal()).sum() - stretch), slopes

    def _warped(self, bend: float) -> tuple[Floats, Floats, float]:
        """The standardised values, their noise for a unit variance, and the log-Jacobian of the warp."""
        warped, slopes = bent(self._shares, bend)
        spread = _spread(warped)
        noise = (slopes / spread) ** 2 * _spread(self._shares) ** 2 * self._noisy
        stretch = float(np.log(np.where(self._tied, 1, slopes) / spread).sum())
        return (warped - warped.max()) / spread, noise, stretch


class GaussianProcess:
    """The posterior of one output, on the scale of its `warp`. It expects the greatest value far from data.

    The first `len(values)` of `points` have those values. Any further ones are believed to lie at the
    posterior's mean: they lower its deviation, and leave its mean alone.
    """

    def __init__(
        self, parameters: Parameters, points: Floats, values: Floats, axes: Ints, noisy: bool
    ) -> None:
        self.warp, self._variances, n = parameters.warp, np.exp(parameters.logs), len(values)
        warped, slopes = bent(self.warp.share(values), self.warp.bend)
        self._level, self._spread = float(warped.max()), _spread(warped)
        self._stretch = math.sqrt(5) / self._variances[axes]
        self._scaled, self._centred = points * self._stretch, 2 * points - 1
        self._squares = self._centred**2
        self._noise = self._variances[NOISE] * _spread(self.warp.share(values)) ** 2 * noisy
        self._roughness = self._variances[ROUGHNESS] * self._spread**2
        covariance = self._kernel(points)
        scatter = np.full(len(points), 1e-6 * self._noise)
        scatter[:n] = self._roughness + self._noise * slopes**2
        covariance.flat[:: len(points) + 1] += scatter / self._spread**2
        self._root = _inverse_root(covariance)
        self._n_values, known = n, self._root[:n, :n]
        self._weights = np.zeros(len(points))
        self._weights[:n] = known.T @ (known @ (warped - self._level))

    def mean(self, points: Floats) -> Floats:
        return np.asarray(self._level + self._kernel(points) @ self._weights)

    def predict(self, points: Floats) -> tuple[Floats, Floats]:
        """The mean and the deviation (c,) at `points` (c, E), without the scatter of single readings."""
        kernel, variances = self._kernel(points), self._variances
        mean = self._level + kernel @ self._weights
        explained = blas.dtrmm(1.0, self._root, kernel.T, lower=1, overwrite_b=1)
        squares = (2 * points - 1) ** 2
        inner = squares.sum(1)
        prior = variances[SIGNAL] + variances[PLANE] * (1 + inner) + variances[TWIST] * inner**2
        prior += variances[BOWL] * np.einsum("ce,ce->c", squares, squares)
        left = prior - np.einsum("nc,nc->c", explained, explained)
        return mean, self._spread * np.sqrt(np.maximum(left, 1e-14))

    def misses(self) -> Floats:
        """(n,) each warped value, less its prediction from the others."""
        known = self._root[: self._n_values, : self._n_values]
        return np.asarray(self._weights[: self._n_values] / np.einsum("ij,ij->j", known, known))

    def unexplained(self) -> float:
        """The mean square of the `misses`, over the values' variance."""
        return float(np.mean((self.misses() / self._spread) ** 2))

    def scatter(self, mean: Floats) -> Floats:
        """The deviation of single readings around a warped `mean`: noise, and ripples too fine to fit."""
        return np.asarray(np.sqrt(self._roughness + self._noise * self.warp.slope(self.warp.undo(mean)) ** 2))

    def _kernel(self, points: Floats) -> Floats:
        # Written in place: these are the largest arrays of the search.
        signal, plane, bowl, twist = self._variances[SIGNAL:ROUGHNESS]
        apart = cdist(points * self._stretch, self._scaled)
        kernel: Floats = apart * (signal / 3)
        kernel += signal
        kernel *= apart
        kernel += signal
        kernel *= np.exp(np.negative(apart, out=apart), out=apart)
        centred = 2 * points - 1
        inner = centred @ self._centred.T
        np.multiply(inner, twist, out=apart)
        apart += plane
        apart *= inner
        kernel += apart
        kernel += np.matmul(bowl * centred**2, self._squares.T, out=inner)
        kernel += plane
        return kernel


def _spread(values: Floats) -> float:
    centred = values - values.sum() / len(values)
    return math.sqrt(centred @ centred / len(values)) + 1e-9


def _inverse_root(covariance: Floats) -> Floats:
    """The inverse of the lower Cholesky factor. The diagonal is raised as far as rounding demands."""
    n, jitter = len(covariance), _JITTER * covariance.diagonal().max()
    for _ in range(8):
        covariance.flat[:: n + 1] += jitter
        factor, failed = lapack.dpotrf(covariance, lower=1)
        if not failed:
            return np.asarray(lapack.dtrtri(factor, lower=1, overwrite_c=1)[0])
        jitter *= 30
    raise np.linalg.LinAlgError("the covariance is not positive definite")
