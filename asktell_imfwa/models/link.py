"""How the outputs at one level of a fidelity follow from a model of the level below.

    output(x) = slope * cheaper(x + shift(x)) + difference(x)

This is recursive co-kriging (Kennedy and O'Hagan 2000; Le Gratiet 2013), in which the difference is a
Gaussian process. The shift is that of space mapping (Bandler et al. 1994): a coarse mesh moves a resonance or
an optimum, and no smooth difference can make up for that. All outputs share it.

There are few evaluations to learn from, so the difference has one of a short menu of kernels, and the slopes
and the shift are integrated out. The same likelihood says whether the cheaper level tells anything at all.
"""

import copy
import itertools
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
from scipy.special import expit, logsumexp, softmax

from ..arrays import Floats, Ints
from ..geometry.neighbours import farthest_points, squared_distances
from ..state.space import Space
from .gaussian_process import VARIANCE_WEIGHT, FitError, correlated_errors

# Values are in units of the cheaper level's spread, and lengths are shares of the cube's diagonal.
SIZES, LENGTHS = np.geomspace(1e-4, 3, 10), (0.1, 0.35, 1.2)
NUGGETS, NOISY_NUGGETS = (1e-6, 0.02), (0.02, 0.5, 30)
"""The menu of the difference's kernel: its deviation, its length, and its relative nugget."""
USUAL = 0.3
"""A slope is expected to be this near to 1, and a difference this small, though either may be larger."""
SHIFTS = 0.003, 0.015, 0.05
"""The menu of the shift's deviation, as a share of each range."""
MIXED = 0.2
"""The prior chance that a level tells about some outputs and not others. All and none are equally likely."""
MOST_FITTED = 60
"""The kernel, the slopes and the shift are fitted to at most this many evaluations."""
MOST_SHIFTED = 20
"""With more real variables, a shift would have more terms than the evaluations can tell."""
FIT_STEPS = 4
DRAWS = 6
"""Of the shift and the slopes, which carry their doubt into a prediction."""
_STEP, _JITTER = 1e-4, 1e-10


@dataclass(frozen=True)
class Task:
    """Q outputs that share a kernel, with their `targets` (n, Q) at the points `unit` (n, dims).

    Attributes:
        mean: From (c, dims) points to the cheaper level's values (c, Q).
        predict: The same with their deviations.
        level, spread: (Q,) of the cheaper level's values over the box.
        judged: The few columns by which the kernel and the shift are chosen.
    """

    unit: Floats
    targets: Floats
    mean: Callable[[Floats], Floats]
    predict: Callable[[Floats], tuple[Floats, Floats]]
    level: Floats
    spread: Floats
    judged: Ints


class Shift(NamedTuple):
    """Moves each of some `axes` by a parabola of its own, whose `terms` are (3, axes)."""

    axes: Ints
    terms: Floats

    def powers(self, unit: Floats) -> Floats:
        return np.asarray((2 * unit[:, None, self.axes] - 1) ** np.arange(3)[:, None])

    def apply(self, unit: Floats) -> Floats:
        moved = unit.copy()
        moved[:, self.axes] += (self.powers(unit) * self.terms).sum(1)
        return moved

    def undo(self, moved: Floats) -> Floats:
        unit = moved
        for _ in range(3):
            unit = (moved + unit - self.apply(unit)).clip(0, 1)
        return unit


class _Places(NamedTuple):
    """Some points (c, E), each with the doubt (c,) of the cheaper level's model there."""

    points: Floats
    doubts: Floats


def _matern(one: Floats, other: Floats, lengths: Floats) -> Floats:
    apart = np.sqrt(5 * squared_distances(one, other) / one.shape[1]) / lengths
    return np.asarray((1 + apart + apart**2 / 3) * np.exp(-apart))


def _covariance(kernels: Floats, one: _Places, other: _Places) -> Floats:
    """(..., c, n) for kernels (..., 3): of the difference, and of the error of the cheaper level's model."""
    sizes, lengths = kernels[..., 0, None, None], kernels[..., 1, None, None]
    inherited = np.outer(one.doubts, other.doubts) * _matern(one.points, other.points, np.array(LENGTHS[0]))
    return np.asarray(sizes**2 * _matern(one.points, other.points, lengths) + inherited)


def _whitening(kernels: Floats, places: _Places, constant: float) -> Floats:
    """(..., n, n) the inverse Cholesky factors for readings, which also share an offset of some variance."""
    scatter = kernels[..., 0] ** 2 * kernels[..., 2] + _JITTER * (constant + places.doubts.max() ** 2)
    covariance = _covariance(kernels, places, places) + constant
    covariance += scatter[..., None, None] * np.eye(len(places.doubts))
    try:
        return np.linalg.inv(np.linalg.cholesky(covariance))
    except np.linalg.LinAlgError as error:
        raise FitError("the covariance of a link is not positive definite") from error


def _log_determinant(whitening: Floats) -> Floats:
    """Half that of the covariance."""
    return np.asarray(-np.log(np.diagonal(whitening, axis1=-2, axis2=-1)).sum(-1))


class Link:
    """The posterior of a `Task`'s outputs. It answers as a `GaussianProcess` does, at points of the cube.

    Attributes:
        slope: (Q,) of each output over the cheaper level's.
        trust: The chance that the cheaper level tells about these outputs.
    """

    def __init__(self, fit: "_Fit", shift: Shift, drawn: Sequence[Shift], space: Space, trust: float) -> None:
        task, self.trust, self.shift = fit.task, trust, shift
        self._task, self._space, self._kernel, self.targets = task, space, fit.kernel, task.targets
        self._constant, self.slope, self._centre = fit.constant, fit.slope, fit.centre
        self._offset, self._is_sure_below = 0 * fit.centre, False
        slopes = fit.slope + fit.slope_error * np.resize([1, -1], (len(drawn), 1))
        self._drawn = list(zip(drawn, slopes, strict=True))
        trend, self._known, self._errors = self._prior(task.unit)
        self._nodes, self._whitening = self._known, _whitening(self._kernel, self._known, self._constant)
        self._whitened = self._whitening @ (task.targets - trend)
        self._amounts = self._whitening.T @ self._whitened
        # As the outputs share a kernel, each has a variance of its own.
        squares = ((self._whitened / task.spread) ** 2).sum(0)
        own = (squares + VARIANCE_WEIGHT) / (squares.mean() + VARIANCE_WEIGHT)
        self._scale = task.spread * np.sqrt(own)

    @property
    def scatter(self) -> Floats:
        return np.asarray(self._scale * self._kernel[0] * np.sqrt(self._kernel[2]))

    def mean(self, unit: Floats) -> Floats:
        trend, places = self._trend(unit)
        return np.asarray(self._offset + trend + self._against(places, self._known) @ self._amounts)

    def predict(self, unit: Floats) -> tuple[Floats, Floats]:
        trend, places, errors = self._prior(unit)
        covariance = self._against(places, self._nodes)
        mean = self._offset + trend + covariance[:, : len(self._amounts)] @ self._amounts
        explained = covariance @ self._whitening.T
        left = self._constant + self._kernel[0] ** 2 + places.doubts**2 - (explained**2).sum(1)
        if self._is_sure_below:
            own = self._against(places._replace(doubts=0 * left), self._nodes) @ self._whitening.T
            left = np.minimum(left, self._constant + self._kernel[0] ** 2 - (own**2).sum(1))
        errors = errors - explained @ (self._whitening @ self._errors)
        variance = np.maximum(left, 1e-14)[:, None] * self._scale**2 + (errors**2).mean(0)
        return mean, np.sqrt(variance)

    def slopes(self, unit: Floats) -> Floats:
        return _slopes(self.mean, unit, np.flatnonzero(~self._space.choice), unit.shape[1])

    def left_out(self) -> tuple[Floats, Floats]:
        """A reading has had a say in the slope and the shift too, which its leverage makes up for."""
        n = len(self._amounts)
        inverse = self._whitening[:n, :n].T @ self._whitening[:n, :n]
        precision = inverse.diagonal()[:, None]
        leverage = ((inverse @ self._errors[:, :n] / self._scale) ** 2).mean(0) / precision
        precision = precision * np.maximum(1 - leverage, 0.2)
        return self.targets - self._amounts / precision, self._scale / np.sqrt(precision)

    def correlated(self, draws: Floats) -> Floats:
        return correlated_errors(draws, self._whitened)

    def believing(self, unit: Floats) -> Self:
        if not len(unit):
            return self
        (_, places, errors), believer = self._prior(unit), copy.copy(self)
        believer._nodes = _Places(*map(np.concatenate, zip(self._nodes, places, strict=True)))
        believer._errors = np.concatenate([self._errors, errors], 1)
        believer._whitening = _whitening(self._kernel, believer._nodes, self._constant)
        return believer

    def unbelieving(self) -> Self:
        """A link believes no design that failed."""
        return self

    def through(self, i: int) -> Self:
        """The same, shifted so that it has no error at its i-th point."""
        shifted = copy.copy(self)
        shifted._offset = self._offset + self.targets[i] - self.mean(self._task.unit[[i]])[0]
        return shifted

    def sure_below(self) -> Self:
        """The same, without the doubt that it has from the cheaper level's model."""
        sure = copy.copy(self)
        sure._is_sure_below = True
        return sure

    def _against(self, places: _Places, others: _Places) -> Floats:
        return _covariance(self._kernel, places, others) + self._constant

    def _trend(self, unit: Floats) -> tuple[Floats, _Places]:
        means, places = _cheaper(self._task, self._space, self.shift, self.slope, unit)
        return self._centre + self.slope * (means - self._centre), places

    def _prior(self, unit: Floats) -> tuple[Floats, _Places, Floats]:
        """The same, and how the trend differs (DRAWS, c, Q) under other likely shifts and slopes."""
        trend, places = self._trend(unit)
        others = [slope * (self._task.mean(shift.apply(unit)) - self._centre) for shift, slope in self._drawn]
        return trend, places, self._centre + np.array(others) - trend


def _cheaper(task: Task, space: Space, shift: Shift, slope: Floats, unit: Floats) -> tuple[Floats, _Places]:
    means, deviations = task.predict(shift.apply(unit))
    return means, _Places(space.embed(unit), np.sqrt(((slope * deviations / task.spread) ** 2).mean(1)))


def _slopes(mean: Callable[[Floats], Floats], unit: Floats, axes: Ints, dims: int) -> Floats:
    """(c, dims, Q) forward differences along some axes, and 0 along the others."""
    probes = unit[:, None] + _STEP * np.vstack([np.zeros(dims), np.eye(dims)[axes]])
    values = mean(probes.reshape(-1, dims)).reshape(len(unit), len(axes) + 1, -1)
    slopes = np.zeros((len(unit), dims, values.shape[2]))
    slopes[:, axes] = (values[:, 1:] - values[:, :1]) / _STEP
    return slopes


class _Fit:
    """A task's likelihood under each kernel of the menu, as a quadratic in the P terms of the shift.

    Attributes:
        loss, pull, curvature: (G,), (G, P) and (G, P, P), its parts around a shift of 0.
    """

    def __init__(self, task: Task, space: Space, noisy: bool) -> None:
        self.task, self._space = task, space
        self._menu = np.array(list(itertools.product(SIZES, LENGTHS, NOISY_NUGGETS if noisy else NUGGETS)))
        some = farthest_points(space.embed(task.unit), MOST_FITTED, np.zeros(1, np.int64))[0]
        self._unit, self._targets = task.unit[some], task.targets[some]
        self._weight = min(1, 2 / len(task.judged))  # outputs that share a kernel are seldom independent
        self.slope, self.choice = np.ones(len(task.spread)), 0

    @property
    def kernel(self) -> Floats:
        return np.asarray(self._menu[self.choice])

    def linearise(self, shift: Shift) -> None:
        """Near a shift, the gaps between the levels are linear in its terms and in each column's slope."""
        task, judged, n = self.task, self.task.judged, len(self._unit)
        means, places = _cheaper(task, self._space, shift, self.slope, self._unit)
        self.centre = means.mean(0)
        self._gaps, self._rises = (self._targets - means) / task.spread, (means - self.centre) / task.spread
        # A prior that widens to hold what was found has long tails.
        self.constant = USUAL**2 + float((self._gaps.mean(0) ** 2).mean())
        self._widths = np.hypot(USUAL, self.slope - 1)
        self._whitening = _whitening(self._menu, places, self.constant)

        slopes = _slopes(task.mean, shift.apply(self._unit), shift.axes, self._space.dims)[:, shift.axes]
        effects = shift.powers(self._unit)[..., None] * (slopes * self.slope / task.spread)[:, None]
        self._effects = effects.reshape(n, shift.terms.size, len(task.spread))
        self._gaps = self._gaps + shift.terms.ravel() @ self._effects
        features = np.concatenate([self._rises[:, None], self._gaps[:, None], self._effects], 1)[..., judged]
        whitened = self._whitening[:, None] @ features.transpose(2, 0, 1)
        products = whitened.swapaxes(2, 3) @ whitened
        # Each column's slope is integrated out, which leaves a Schur complement.
        sureness = products[..., 0, 0] + 1 / self._widths[judged] ** 2
        products = (
            products[..., 1:, 1:] - products[..., 1:, :1] * products[..., :1, 1:] / sureness[..., None, None]
        )
        each = products[..., 0, 0] + np.log(sureness * self._widths[judged] ** 2)
        self.loss = self._weight * (each / 2 + _log_determinant(self._whitening)[:, None]).sum(1)
        self.loss -= _log_prior(np.maximum(np.log(self._menu[:, 0] / USUAL), 0) / 0.5)
        self.pull, self.curvature = (
            self._weight * p.sum(1) for p in (products[..., 1:, 0], products[..., 1:, 1:])
        )

    def choose(self, pull: Floats, curvature: Floats) -> None:
        """Takes the likeliest kernel, given what else is known of the shift, and judges the cheaper level."""
        losses = self.loss + _integrated(pull + self.pull, curvature + self.curvature)
        self.choice = int(losses.argmin())
        self._evidence = logsumexp(_integrated(pull, curvature) - losses)

    def follow(self, shift: Shift) -> None:
        """The slopes of all columns under a new shift."""
        whitening = self._whitening[self.choice]
        rises, gaps = whitening @ self._rises, whitening @ (self._gaps - shift.terms.ravel() @ self._effects)
        sureness = (rises**2).sum(0) + 1 / self._widths**2
        self.slope, self.slope_error = 1 + (rises * gaps).sum(0) / sureness, sureness**-0.5

    def log_odds(self) -> float:
        """That the cheaper level tells about the outputs, against that they vary as much in their own way."""
        task, n = self.task, len(self._unit)
        gaps = ((self._targets - task.level) / task.spread)[:, task.judged]
        places, constant = _Places(self._space.embed(self._unit), np.zeros(n)), 1 + (gaps.mean(0) ** 2).mean()
        whitening = _whitening(self._menu, places, constant)
        each = ((whitening @ gaps) ** 2).sum(1) / 2 + _log_determinant(whitening)[:, None]
        alone = logsumexp(_log_prior(np.log(self._menu[:, 0]) / 1.5) - self._weight * each.sum(1))
        return float(self._evidence - alone)


def _log_prior(deviations: Floats) -> Floats:
    """Of the kernels of the menu, by how far each is from what was expected."""
    return np.asarray(-(deviations**2) / 2 - logsumexp(-(deviations**2) / 2))


def _integrated(pull: Floats, curvature: Floats) -> Floats:
    """What the shift adds to a loss when it is integrated out."""
    gain = (pull * np.linalg.solve(curvature, pull[..., None])[..., 0]).sum(-1)
    return np.asarray((np.linalg.slogdet(curvature)[1] - gain) / 2)


def fit_links(tasks: Sequence[Task], space: Space, noisy: bool) -> list[Link]:
    """By the steps of Gauss and Newton for the shift, between which each task chooses its kernel anew."""
    axes = np.flatnonzero(~space.discrete & ((~space.discrete).sum() <= MOST_SHIFTED))
    shift, fits = Shift(axes, np.zeros((3, len(axes)))), [_Fit(task, space, noisy) for task in tasks]
    p, width = shift.terms.size, SHIFTS[-1]
    pulls, curvatures = np.zeros((len(fits), p)), np.zeros((len(fits), p, p))
    for _ in range(FIT_STEPS):
        for i, fit in enumerate(fits):
            fit.linearise(shift)
            pulls[i] = curvatures[i] = 0
            fit.choose(pulls.sum(0), curvatures.sum(0) + np.eye(p) / width**2)
            pulls[i], curvatures[i] = fit.pull[fit.choice], fit.curvature[fit.choice]
        pull, curvature = pulls.sum(0), curvatures.sum(0)
        width = min(SHIFTS, key=lambda w: _integrated(pull, curvature + np.eye(p) / w**2) + p * np.log(w))
        curvature = curvature + np.eye(p) / width**2
        terms = np.linalg.solve(curvature, pull).clip(-4 * SHIFTS[-1], 4 * SHIFTS[-1])
        shift = Shift(axes, terms.reshape(shift.terms.shape))
        for fit in fits:
            fit.follow(shift)
    normal = np.random.default_rng(len(tasks[0].unit)).normal(size=(p, DRAWS))
    errors = np.linalg.solve(np.linalg.cholesky(curvature).T, normal).T
    drawn = [Shift(axes, shift.terms + error.reshape(shift.terms.shape)) for error in errors]
    trusts = _trusts(np.array([fit.log_odds() for fit in fits])).tolist()
    return [Link(fit, shift, drawn, space, trust) for fit, trust in zip(fits, trusts, strict=True)]


def _trusts(log_odds: Floats) -> Floats:
    """The chance of each task, given that what holds for one is likely to hold for all."""
    mixed = np.log(2 * MIXED / (1 - MIXED)) + (np.logaddexp(0, log_odds) - np.log(2)).sum()
    for_all, _, for_some = softmax([log_odds.sum(), 0, mixed])
    return np.asarray(for_all + for_some * expit(log_odds))
