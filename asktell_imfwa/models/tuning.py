"""Chooses the kernels and the warps of a sample's responses, by their marginal likelihood.

A few responses each get a kernel of their own. More of them share a few, so that a thousand constraints cost
little more than ten. Each response first takes the kernel and the warp that suit it best from a short menu,
which holds the kernels of the last tuning too. Each kernel is then fitted to the responses that chose it.

The menu also offers the logarithms of positive variables. Many outputs of engineering are nearly power laws,
and so nearly linear between those and their own logarithms.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
from scipy.spatial.distance import cdist

from ..arrays import Bools, Floats, Ints
from .gaussian_process import BOWL, MATERN, PLANE, PRIOR, TWIST, Likelihood, Prior, spread_of
from .responses import FAILURE, Responses
from .sample import Sample
from .warp import Warp, shapes_to_try

FEWEST_VALUES = 3
"""A response with fewer values has no model."""
MOST_KERNELS, FEWEST_SHARED = 6, 2
"""The objectives have their own kernels as far as that leaves FEWEST_SHARED for the other responses."""
MENU = [{}, {MATERN: -7, PLANE: 0, BOWL: -7, TWIST: -10}, {MATERN: -7, PLANE: 0, BOWL: 0, TWIST: -2}]
"""Changes to the prior's centre: none, nearly a plane, and nearly a quadratic."""
BEND_WIDTH, NOISY_BEND_WIDTH = 3.0, 1.0
"""The deviation of a bend's prior. Under noise it is narrower, since a needless bend biases the estimates."""
MOST_WEIGHT = 8
"""The responses of a kernel are seldom independent, so together they count as at most this many."""
FIT_STEPS, LOCAL_FIT_STEPS = 30, 10
"""A local surrogate serves by its slopes, which further steps do not improve."""
CROWDED = 0.05
"""A distance in a `Frame`, which is 2 long."""
NO_KERNEL = -1


class Frame:
    """The coordinates of a model: those of `Space.embed`, from -1 to 1 over the box or over a `local` sample.

    With `log`, `warp` puts the positive variables on their logarithmic scales.
    """

    def __init__(self, sample: Sample, local: bool, log: bool) -> None:
        space, problem = sample.space, sample.problem
        self._space, self.axes = space, space.embedded_axes
        low, high = problem.lower[space.free], problem.upper[space.free]
        positive = (low > 0) & ~space.log & ~space.choice & log
        ratios = np.log(high, where=positive, out=0 * high) - np.log(low, where=positive, out=0 * low)
        self.warp = Warp.identity(space.dims).shaped(np.minimum(ratios, 20), 0 * low)
        self.is_bent = bool(ratios.any())
        self._middle, self._radius = 0.5, 0.5
        if local and len(sample):
            points = self._embedded(sample.unit)
            self._middle, self._radius = (
                (points.min(0) + points.max(0)) / 2,
                np.ptp(points, axis=0).max() / 2 or 0.5,
            )

    def points(self, unit: Floats) -> Floats:
        return np.asarray((self._embedded(unit) - self._middle) / self._radius)

    def unit_slopes(self, unit: Floats, slopes: Floats) -> Floats:
        """From (c, E, Q) derivatives by the coordinates, those (c, dims, Q) by the cube; 0 along choices."""
        ordered = ~self._space.choice
        found = np.zeros((*unit.shape, slopes.shape[2]))
        found[:, ordered] = slopes[:, : ordered.sum()]
        return np.asarray(found * (self.warp.with_slopes(unit)[1][..., None] / self._radius))

    def _embedded(self, unit: Floats) -> Floats:
        return self._space.embed(self.warp.apply(unit) if self.is_bent else unit)


@dataclass(frozen=True)
class Tuning:
    """What is learnt of C columns of responses and R residuals. It serves later samples too.

    Attributes:
        kernels: (G, P) each kernel's parameters, and then 1 if it takes the logarithms of the variables.
        kernel_of: (C + R,) the kernel of each column and then of each residual, or NO_KERNEL.
        warps: (4, C) as `Warp.to_array` gives them.
    """

    kernels: Floats
    kernel_of: Ints
    warps: Floats

    @classmethod
    def of(cls, responses: Responses, local: bool, earlier: "Tuning | None" = None) -> Self:
        tuner, values = _Tuner(responses.sample, local), responses.values
        kernels: list[Floats] = []
        kernel_of = np.full(values.shape[1] + len(responses.residuals), NO_KERNEL)
        warps = Warp.over(values).to_array()
        if earlier and (earlier.kernel_of.shape, earlier.warps.shape) != (kernel_of.shape, warps.shape):
            earlier = None

        def kernels_before(columns: Ints) -> list[Floats]:
            known = set() if earlier is None else {*earlier.kernel_of[columns].tolist()} - {NO_KERNEL}
            return [earlier.kernels[k] for k in sorted(known) if earlier]

        # Two warps are always worth a try: the plain logarithm, and the one that served last.
        logarithms = Warp.over(values).logarithmic()
        hints = np.array([logarithms.bend, earlier.over(responses).warps[2] if earlier else 0 * warps[2]])
        problem = responses.sample.problem
        only_objective = (
            responses.columns.get(next(iter(problem.objectives))) if problem.n_objectives == 1 else None
        )
        for columns, most in _groups(responses):
            noisy = responses.sample.noisy or columns[0] == responses.columns[FAILURE].start
            curls = only_objective is not None and columns[0] == only_objective.start and len(columns) == 1
            for kernel, part, warp in tuner.columns(
                values[:, columns], hints[:, columns], kernels_before(columns), most, noisy, curls
            ):
                kernel_of[columns[part]], warps[:, columns[part]] = len(kernels), warp.to_array()
                kernels.append(kernel)
        for i, residual in enumerate(responses.residuals.values(), values.shape[1]):
            if can_be_modelled(residual.values).any():
                kernel_of[i] = len(kernels)
                kernels.append(tuner.residual(residual.values, kernels_before(np.array([i]))))
        return cls(
            np.array(kernels).reshape(len(kernels), cls.kernel_size(responses.sample.space.dims)),
            kernel_of,
            warps,
        )

    @staticmethod
    def kernel_size(dims: int) -> int:
        return dims + len(PRIOR) + 1

    def over(self, responses: Responses) -> Self:
        """The same for responses that span other ranges, as those around another place do."""
        return replace(self, warps=Warp(*self.warps).moved_over(responses.values).to_array())

    def fits(self, responses: Responses) -> bool:
        """Whether it has a kernel for each of these responses that can be modelled."""
        blocks = [
            can_be_modelled(residual.values).any(keepdims=True) for residual in responses.residuals.values()
        ]
        wanted = np.concatenate([can_be_modelled(responses.values), *blocks])
        if self.kernel_of.shape != wanted.shape or self.warps.shape[1] != responses.values.shape[1]:
            return False
        return bool((self.kernel_of[wanted] != NO_KERNEL).all())


def can_be_modelled(values: Floats) -> Bools:
    """Which of (n, C) columns have values enough, and not always the same."""
    varies = np.fmax.reduce(values, initial=-np.inf) > np.fmin.reduce(values, initial=np.inf)
    return np.asarray(varies & (np.isfinite(values).sum(0) >= FEWEST_VALUES))


def _groups(responses: Responses) -> list[tuple[Ints, int]]:
    """Columns that are tuned together, each with the most kernels that they may have."""
    modelled, failure = can_be_modelled(responses.values), responses.columns[FAILURE].start
    columns = np.flatnonzero(modelled[:failure])
    objectives = [
        responses.columns[name].start
        for name in responses.sample.problem.objectives
        if name in responses.columns
    ]
    own = (
        columns
        if len(columns) <= MOST_KERNELS
        else columns[np.isin(columns, objectives)][: MOST_KERNELS - FEWEST_SHARED]
    )
    shared = np.setdiff1d(columns, own)
    groups = [*((np.array([column]), 1) for column in own), (shared, FEWEST_SHARED + (len(own) < 3))]
    return [group for group in [*groups, (np.flatnonzero(modelled[failure:]) + failure, 1)] if len(group[0])]


class _Tuner:
    def __init__(self, sample: Sample, local: bool) -> None:
        self._sample, self._steps = sample, LOCAL_FIT_STEPS if local else FIT_STEPS
        frames = Frame(sample, local, log=False), Frame(sample, local, log=True)
        self._points = [frame.points(sample.unit) for frame in frames[: 1 + frames[1].is_bent]]

    def columns(
        self, values: Floats, hints: Floats, earlier: list[Floats], most: int, noisy: bool, curls: bool
    ) -> list[tuple[Floats, Ints, Warp]]:
        """At most `most` kernels, each with the positions of its columns and their warps."""
        known = np.asarray(np.isfinite(values).all(1))
        if known.sum() < FEWEST_VALUES:
            return []
        if curls and not noisy:
            known[known] = _uncrowded(self._points[0][known], values[known, 0])
        menu, shapes = self._menu(known, earlier, noisy), _Shapes(values[known], hints, noisy, curls)
        weight = min(1, MOST_WEIGHT / values.shape[1])
        losses = np.array([shapes.losses_of_grid(whitening) for whitening in menu.whitenings])
        best = losses.min(1) + menu.prior_losses[:, None] / (weight * values.shape[1])
        chosen: list[int] = []
        for _ in range(most):
            so_far = best[chosen].min(0, initial=np.inf)
            chosen.append(int(np.minimum(best, so_far).sum(1).argmin()))
        choices = np.array(chosen)[best[chosen].argmin(0)]
        found = []
        for choice in np.unique(choices).tolist():
            part = np.flatnonzero(choices == choice)
            own = _Shapes(values[known][:, part], hints[:, part], noisy, curls)
            warp = own.refined(own.of_grid(losses[choice][:, part].argmin(0)), menu.whitenings[choice])
            weights = np.full(len(part), min(1, MOST_WEIGHT / len(part)))
            kernel, whitening = menu.fitted(choice, own.targets(warp)[0], weights)
            found.append((kernel, part, own.refined(warp, whitening)))
        return found

    def residual(self, values: Floats, earlier: list[Floats]) -> Floats:
        """One kernel for the principal components of a list, each of which counts by its size."""
        known = np.asarray(np.isfinite(values).all(1))
        components, sizes, _ = np.linalg.svd(values[known] - values[known].mean(0), full_matrices=False)
        kept = sizes > 1e-6 * sizes[0]
        targets, weights = components[:, kept] * known.sum() ** 0.5, sizes[kept] / sizes.sum()
        menu = self._menu(known, earlier, self._sample.noisy)
        losses = [weights @ Likelihood.of_each(whitening, targets) for whitening in menu.whitenings]
        return menu.fitted(int((losses + menu.prior_losses).argmin()), targets, weights)[0]

    def _menu(self, known: Bools, earlier: list[Floats], noisy: bool) -> "_Menu":
        space = self._sample.space
        likelihoods = [Likelihood(points[known], space.embedded_axes) for points in self._points]
        return _Menu(likelihoods, Prior.of(space.dims, noisy), earlier, self._steps)


def _uncrowded(points: Floats, values: Floats) -> Bools:
    """Which points have no better one very near; or all, if that leaves too few.

    The crowd in a polished minimum would reward any warp that stretches it, and so make a pit of a bowl.
    """
    alone = ~((cdist(points, points) < CROWDED) & (values < values[:, None])).any(1)
    return np.asarray(alone | (alone.sum() < 3 * FEWEST_VALUES))


class _Menu:
    """Kernels to start a fit from."""

    def __init__(
        self, likelihoods: list[Likelihood], prior: Prior, earlier: list[Floats], steps: int
    ) -> None:
        self._likelihoods, self._prior, self._steps = likelihoods, prior, steps
        starts = [kernel[:-1] for kernel in earlier]
        for changes in MENU:
            starts.append(prior.centre.copy())
            starts[-1][list(changes)] = list(changes.values())
        # From long scales, a fit takes all detail for noise and never learns better.
        starts.append(np.append(prior.centre[:MATERN] - 1, prior.centre[MATERN:]))
        self._kernels = [(logs, log) for logs in starts for log in range(len(likelihoods))]
        self.prior_losses = np.array([prior.loss(logs)[0] for logs, _ in self._kernels])
        self.whitenings = [likelihoods[log].whitening(logs) for logs, log in self._kernels]

    def fitted(self, choice: int, targets: Floats, weights: Floats) -> tuple[Floats, Floats]:
        """The likeliest kernel near one of them, and its whitening."""
        (start, log), prior = self._kernels[choice], self._prior
        # Near zero, the likelihood is flat in the logarithm of a variance, which could then never come back.
        start = np.append(start[:PLANE], np.maximum(start, prior.centre - prior.width)[PLANE:])
        logs = self._likelihoods[log].fit(start, prior, targets, weights, self._steps)
        return np.append(logs, log), self._likelihoods[log].whitening(logs)


class _Shapes:
    """Judges the warps of some columns (n, Q) under a given kernel, and with them the bends in `hints`."""

    def __init__(self, values: Floats, hints: Floats, noisy: bool, curls: bool) -> None:
        self._values, self._straight = values, Warp.over(values)
        self._width = NOISY_BEND_WIDTH if noisy else BEND_WIDTH
        shares = self._straight.share(values)
        bends, curled = shapes_to_try(shares, curls)
        self._limits = 1.2 * bends.min(0), 1.2 * bends.max(0)
        hints = hints.clip(*self._limits)
        self._bends, self._curls = np.vstack([bends, hints]), np.vstack([curled, 0 * hints])
        # Many equal values at an end, such as a loss of 0, would otherwise reward any bend towards them.
        ends = shares < 1e-9, shares > 1 - 1e-9
        self._tied = (ends[0] & (ends[0].sum(0) > 1)) | (ends[1] & (ends[1].sum(0) > 1))

    def of_grid(self, tries: Ints) -> Warp:
        each = np.arange(len(tries))
        return self._straight.shaped(self._bends[tries, each], self._curls[tries, each])

    def targets(self, warp: Warp) -> tuple[Floats, Floats]:
        """The standardised values, and what the warps add to the loss: by their Jacobians and their prior."""
        warped, slopes = warp.with_slopes(self._values)
        spread = spread_of(warped)
        stretch = np.log(np.where(self._tied, 1, slopes) / spread).sum(0)
        prior = ((warp.bend / self._width) ** 2 + np.log1p(warp.curl) ** 2) / 2
        return (warped - warped.max(0)) / spread, prior - stretch

    @cached_property
    def _grid(self) -> list[tuple[Floats, Floats]]:
        return [
            self.targets(self._straight.shaped(*shape))
            for shape in zip(self._bends, self._curls, strict=True)
        ]

    def losses_of_grid(self, whitening: Floats) -> Floats:
        """(T, Q) for each of the shapes to try."""
        return np.array([Likelihood.of_each(whitening, targets) + added for targets, added in self._grid])

    def refined(self, warp: Warp, whitening: Floats) -> Warp:
        """Better warps nearby. Near an exact law, the loss is the logarithm of a parabola in the bend."""
        size, step = np.maximum(np.abs(warp.bend), warp.curl), self._bends[1] / 2
        along_bend = np.where(warp.curl > 0, warp.bend / np.maximum(size, 1e-9), 1)
        along_curl = warp.curl / np.maximum(size, 1e-9)
        step = np.where(warp.curl > 0, size / 3, step)
        least, greatest = self._limits

        def moved(by: Floats) -> Warp:
            bend = np.clip(warp.bend + by * along_bend, least, greatest)
            return warp.shaped(bend, np.clip(warp.curl + by * along_curl, 0, 100))

        def loss(by: Floats) -> Floats:
            targets, added = self.targets(moved(by))
            return Likelihood.of_each(whitening, targets) + added

        at, here = 0 * step, loss(0 * step)
        for _ in range(3):
            below, above = (
                np.exp(np.minimum(2 * (loss(at + side * step) - here) / len(whitening), 50))
                for side in (-1, 1)
            )
            vertex = (below - above) / np.maximum(2 * (below + above - 2), 1e-12)
            trial = at + step * vertex.clip(-1.5, 1.5)
            there = loss(trial)
            at, here, step = np.where(there < here, trial, at), np.minimum(there, here), step / 3
        return moved(at)
