"""A Gaussian process for any number of outputs that share one kernel, so that many cost little more than one.

The kernel is a Matérn 5/2 with a length scale for each variable, plus a quadratic trend and a nugget. Each
output has its own warp and its own variance. Rasmussen and Williams (2006) have the formulas: the posterior
in section 2.2, the likelihood's gradient in 5.4.1, and leave-one-out predictions in 5.4.2.
"""

import copy
import math
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.linalg import blas, lapack
from scipy.optimize import minimize

from ..arrays import Floats, Ints
from ..geometry.neighbours import squared_distances

# A kernel's parameters are logarithms: of a length scale for each variable, and then of these variances.
MATERN, PLANE, BOWL, TWIST, NUGGET = range(-5, 0)
PRIOR = {  # normal: its centre and deviation, and the least and the greatest value
    MATERN: (0, 1.5, -14, 9),
    PLANE: (-2, 3, -12, 6),
    BOWL: (-2, 3, -16, 6),
    TWIST: (-4, 3, -20, 6),
    NUGGET: (-12, 4, -22, 1),
}
NOISY_NUGGET = (-5, 2, -22, 1)
LENGTH = (-1.2, 1, -4.5, 5)
"""The centre grows with the root of the number of variables (Hvarfner, Hellsten and Nardi 2024)."""
VARIANCE_WEIGHT = 4
"""An output's own variance is drawn towards the kernel's, as if that were based on so many values."""
_JITTER = 1e-12


class FitError(ArithmeticError):
    """A covariance is not positive definite, however much its diagonal is raised."""


@dataclass(frozen=True)
class Prior:
    """The wide prior of a kernel's parameters."""

    centre: Floats
    width: Floats
    least: Floats
    greatest: Floats

    @classmethod
    def of(cls, dims: int, noisy: bool) -> Self:
        length = (LENGTH[0] + math.log(dims) / 2, *LENGTH[1:])
        variances = PRIOR | {NUGGET: NOISY_NUGGET} if noisy else PRIOR
        return cls(*np.array([*[length] * dims, *variances.values()], float).T)

    def loss(self, logs: Floats) -> tuple[float, Floats]:
        off = (logs - self.centre) / self.width
        return float(off @ off) / 2, off / self.width


class Likelihood:
    """Negative logarithms of the marginal likelihood at (n, E) points. Column e is of variable `axes[e]`."""

    def __init__(self, points: Floats, axes: Ints) -> None:
        self._points, self._axes = points, axes
        inner = points @ points.T
        self._trends = np.array([1 + inner, points**2 @ (points**2).T, inner**2]).reshape(3, -1)

    def whitening(self, logs: Floats) -> Floats:
        """The inverse Cholesky factor of a kernel's covariance, for `of_each`."""
        return self._parts(logs)[0]

    @staticmethod
    def of_each(whitening: Floats, targets: Floats) -> Floats:
        """(Q,) for each column of standardised (n, Q) targets, at its own likeliest variance."""
        whitened = whitening @ targets
        return _loss(np.einsum("nq,nq->q", whitened, whitened), whitening)

    def fit(self, start: Floats, prior: Prior, targets: Floats, weights: Floats, steps: int) -> Floats:
        """The likeliest kernel near `start` for columns that count with these `weights`."""

        def loss(logs: Floats) -> tuple[float, Floats]:
            value, slopes = self.loss(logs, targets, weights)
            prior_value, prior_slopes = prior.loss(logs)
            return value + prior_value, slopes + prior_slopes

        bounds, options = np.column_stack([prior.least, prior.greatest]), {"maxfun": steps, "ftol": 1e-4}
        first = start.clip(prior.least, prior.greatest)
        found = minimize(loss, first, method="L-BFGS-B", jac=True, bounds=bounds, options=options)
        return np.asarray(found.x)

    def loss(self, logs: Floats, targets: Floats, weights: Floats) -> tuple[float, Floats]:
        """The weighted sum of `of_each`, and its gradient."""
        variances = np.exp(logs)
        whitening, scaled, matern, falling = self._parts(logs)
        inverse = whitening.T @ whitening
        amounts = inverse @ targets
        squares = np.maximum(np.einsum("nq,nq->q", targets, amounts), 0)
        weighted = amounts * (weights / _own_variance(squares, len(targets)))
        pull = (weights.sum() * inverse - weighted @ amounts.T) / 2

        slopes = np.empty(len(logs))
        along = pull * falling
        by_column = 2 / 3 * (along.sum(1) @ scaled**2 - ((along @ scaled) * scaled).sum(0))
        slopes[:MATERN] = np.bincount(self._axes, by_column)
        slopes[MATERN] = np.vdot(pull, matern)
        slopes[PLANE:NUGGET] = variances[PLANE:NUGGET] * (self._trends @ pull.ravel())
        slopes[NUGGET] = variances[NUGGET] * pull.trace()
        return float(weights @ _loss(squares, whitening)), slopes

    def _parts(self, logs: Floats) -> tuple[Floats, Floats, Floats, Floats]:
        n, variances = len(self._points), np.exp(logs)
        scaled = self._points * _stretch(variances, self._axes)
        apart = np.sqrt(squared_distances(scaled, scaled))
        decay = variances[MATERN] * np.exp(-apart)
        falling = (1 + apart) * decay
        matern = falling + apart * apart * decay / 3
        covariance = matern + (variances[PLANE:NUGGET] @ self._trends).reshape(n, n)
        covariance.flat[:: n + 1] += variances[NUGGET]
        return _whitening(covariance), scaled, matern, falling


class GaussianProcess:
    """The posterior of (n, Q) `targets` at (n, E) `points`, which lie around the origin and within ±1.

    Far from all points it expects `level`.
    """

    def __init__(self, logs: Floats, points: Floats, axes: Ints, targets: Floats, level: Floats) -> None:
        self._variances, self._level, self.targets = np.exp(logs), level, targets
        self._stretch = _stretch(self._variances, axes)
        self._points = points
        self._known = self._nodes = self._features(
            points
        )  # the nodes include the points that are only believed
        covariance = self._kernel(points, self._known)
        covariance.flat[:: len(points) + 1] += self._variances[NUGGET]
        self._whitening = _whitening(covariance)
        self._whitened = self._whitening @ (targets - level)
        self._amounts = self._whitening.T @ self._whitened
        spread = spread_of(targets)
        self._scale = spread * np.sqrt(_own_variance(((self._whitened / spread) ** 2).sum(0), len(points)))

    @property
    def scatter(self) -> Floats:
        """(Q,) the deviation of single readings around the mean: noise, and ripples too fine to fit."""
        return np.asarray(self._scale * math.sqrt(self._variances[NUGGET]))

    def mean(self, points: Floats) -> Floats:
        return self._level + self._kernel(points, self._known) @ self._amounts

    def predict(self, points: Floats) -> tuple[Floats, Floats]:
        """The means and the deviations (c, Q) at (c, E) points, without the `scatter`."""
        kernel, (matern, plane, bowl, twist) = (
            self._kernel(points, self._nodes),
            self._variances[MATERN:NUGGET],
        )
        mean = self._level + kernel[:, : len(self._points)] @ self._amounts
        explained = blas.dtrmm(1.0, self._whitening, kernel.T, lower=1, overwrite_b=1)
        squares = points**2
        inner = squares.sum(1)
        prior = (
            matern + plane * (1 + inner) + bowl * np.einsum("ce,ce->c", squares, squares) + twist * inner**2
        )
        left = prior - np.einsum("nc,nc->c", explained, explained)
        return mean, np.sqrt(np.maximum(left, 1e-14))[:, None] * self._scale

    def slopes(self, points: Floats) -> Floats:
        """(c, E, Q) derivatives of the means at (c, E) points."""
        (matern, plane, bowl, twist), nodes = self._variances[MATERN:NUGGET], self._points
        apart = np.sqrt(squared_distances(points * self._stretch, nodes * self._stretch))
        falling = matern / 3 * (1 + apart) * np.exp(-apart)
        at, across = points[:, :, None], nodes.T
        of_kernel = falling[:, None] * self._stretch[:, None] ** 2 * (across - at)
        of_kernel += across * ((plane + 2 * twist * points @ across)[:, None] + 2 * bowl * at * across)
        return np.asarray(of_kernel @ self._amounts)

    def left_out(self) -> tuple[Floats, Floats]:
        """The means and the deviations (n, Q) of each reading, as the others predict it."""
        whitening = self._whitening[: len(self._points), : len(self._points)]
        precision = np.einsum("ij,ij->j", whitening, whitening)[:, None]
        return self.targets - self._amounts / precision, self._scale / np.sqrt(precision)

    def correlated(self, draws: Floats) -> Floats:
        """From (s, n) normal draws, (s, Q) errors of unit size that go together as the outputs do."""
        return correlated_errors(draws, self._whitened)

    def believing(self, points: Floats) -> Self:
        """The kriging believer (Ginsbourger et al. 2010), which is sure of its mean at `points`."""
        if not len(points):
            return self
        known = self._whitening @ self._kernel(points, self._nodes).T
        prior = self._kernel(points, self._features(points))
        own = _whitening(prior - known.T @ known, 1e3 * _JITTER * prior.max())
        believer, n = copy.copy(self), len(self._whitening)
        believer._nodes = np.hstack([self._nodes, self._features(points)])
        believer._whitening = np.zeros((n + len(points), n + len(points)), order="F")
        believer._whitening[:n, :n], believer._whitening[n:, n:] = self._whitening, own
        believer._whitening[n:, :n] = -own @ known.T @ self._whitening
        return believer

    def unbelieving(self) -> Self:
        """Without the points that it only believes."""
        plain, n = copy.copy(self), len(self._points)
        plain._nodes, plain._whitening = self._known, np.asfortranarray(self._whitening[:n, :n])
        return plain

    def through(self, i: int) -> Self:
        """The same, shifted so that it has no error at its i-th point."""
        shifted = copy.copy(self)
        shifted._level = self._level + self.targets[i] - self.mean(self._points[[i]])[0]
        return shifted

    def _features(self, nodes: Floats) -> Floats:
        """(3E + 2, n) what `_kernel` needs of the nodes, so that it takes three products of matrices."""
        scaled, ones = nodes * self._stretch, np.ones((len(nodes), 1))
        return np.hstack([-2 * scaled, ones, (scaled**2).sum(1, keepdims=True), nodes, nodes**2]).T.copy()

    def _kernel(self, points: Floats, features: Floats) -> Floats:
        # Written in place: these are the largest arrays of the search.
        (matern, plane, bowl, twist), e = self._variances[MATERN:NUGGET].tolist(), points.shape[1]
        scaled = np.ones((len(points), e + 2))
        np.multiply(points, self._stretch, out=scaled[:, :e])
        scaled[:, e] = np.einsum("ce,ce->c", scaled[:, :e], scaled[:, :e])
        apart = scaled @ features[: e + 2]
        np.sqrt(np.abs(apart, out=apart), out=apart)
        kernel: Floats = apart * (matern / 3)
        kernel += matern
        kernel *= apart
        kernel += matern
        kernel *= np.exp(np.negative(apart, out=apart), out=apart)
        inner = points @ features[e + 2 : 2 * e + 2]
        np.multiply(inner, twist, out=apart)
        apart += plane
        apart *= inner
        kernel += apart
        kernel += np.matmul(bowl * points**2, features[2 * e + 2 :], out=inner)
        kernel += plane
        return kernel


def correlated_errors(draws: Floats, whitened: Floats) -> Floats:
    """Normal draws, mixed as the (n, Q) whitened targets are, and scaled to unit size."""
    mixed = draws[:, : len(whitened)] @ whitened
    return np.asarray(mixed / (np.sqrt((mixed**2).mean(0)) + 1e-300))


def spread_of(targets: Floats) -> Floats:
    """The deviation of each column along the first axis, by which it is standardised."""
    return np.asarray(targets.std(0) + 1e-30)


def _stretch(variances: Floats, axes: Ints) -> Floats:
    """Length scales are shares of a range, which is 2 long here."""
    return np.asarray(math.sqrt(5) / 2 / variances[axes])


def _own_variance(squares: Floats, n: int) -> Floats:
    return (squares + VARIANCE_WEIGHT) / (n + VARIANCE_WEIGHT)


def _loss(squares: Floats, whitening: Floats) -> Floats:
    n = len(whitening)
    return np.asarray(
        (n + VARIANCE_WEIGHT) / 2 * np.log(_own_variance(squares, n)) - np.log(whitening.diagonal()).sum()
    )


def _whitening(covariance: Floats, jitter: float = 0) -> Floats:
    """The inverse of the lower Cholesky factor. The diagonal is raised as far as rounding demands."""
    n, jitter = len(covariance), jitter or _JITTER * covariance.diagonal().max()
    for _ in range(8):
        covariance.flat[:: n + 1] += jitter
        factor, failed = lapack.dpotrf(covariance, lower=1)
        if not failed:
            return np.asarray(lapack.dtrtri(factor, lower=1, overwrite_c=1)[0])
        jitter *= 30
    raise FitError("the covariance is not positive definite")
