"""Guided sparks: while evaluations are few, models of the whole box choose each one.

A guided spark has one of three aims:

- It advances the front, at the point with the largest expected gain in hypervolume.
- It seeks a further set, at a point that may well be as good as the front although a hill parts it from
  every good design. Sparks seek once the front gains little, unless the models rule out a further set;
  and more boldly once they show two sets.
- It catches up on a set that is thinly known, at the point there that adds most to the front; and
  then spreads that set along the front.

Sparks in flight are believed to turn out as predicted, so the next one goes elsewhere.
"""

from dataclasses import replace

import numpy as np
from scipy.sparse.csgraph import connected_components
from scipy.spatial.distance import cdist

from ...arrays import Floats
from ...geometry.front import Scale, lag
from ...geometry.neighbours import farthest_points
from ...models.gain import HypervolumeGain, log_chance_below
from ...models.outputs import Evidence, Learnt, OutputModels
from .caution import Caution
from .model_explosions import Score, best_point
from .standing import TOP, Boxes, Standing

BEYOND = 0.4
"""Gains count fully up to TOP, in extents of the front. All further back counts as if it were BEYOND long."""
WIDE = 5
"""This many of n sparks are wide: they go for the best value of any one objective, whatever it costs in the
others, so that the front can grow past its first piece. One is asked only if it promises twice as much as a
plain spark."""
DOUBT = 2.5
"""The factor on the models' deviation for seeking sparks: having seen one basin, they are too sure of all the
others."""
DOUBT_PER_VARIABLE = 0.1
"""The same for filling the front; it counts one variable more, and is at most 1. With few variables the best
prediction is the best bet. With many, one would stay for good where the first good design had it."""
SETTLED, GOOD, PROMISING = 0.002, 0.03, 0.1
"""The most lag of a design that is as good as on the front, of a good one, and of one worth following."""
APART, FEW = 0.3, 5
"""A set is thinly known if fewer than FEW settled designs lie this near, as a share of the usual distance."""
SMALL_GAIN = 0.012
"""Sparks go for the sets once the front is expected to gain this little, and in proportion before."""
FOR_FRONT = 0.6
"""This share, divided by the variables, always stays with the front. More variables hide the sets better."""
SEEKING_VARIABLES = 7
"""With more variables a few sparks seldom find a set, so their share falls with the square."""
CATCHING_UP = 150
"""After n answers per variable, n in this many of those sparks catch up, but never over three quarters."""
NOISY_SEEKING = 0.5
"""The part of the sets' share that is left under noise, where the front needs many more sparks."""
DISTANCE_POWER = 3
"""A seeking spark weighs its chance by this power of its distance from the nearest good design."""
ON_A_FACE = 0.4
"""It also weighs it by a parabola along each variable, which is this high at the bounds and 1 more in the
middle. Models are least sure on the faces of the box, and would else have most sparks seek there."""
RULED_OUT = -7.0
"""The logarithm of a weighted chance that is too small to be worth an evaluation."""
NEAR = 1e-4
"""An exact model gains nothing from a design this near to another."""

_UNLIKELY = np.log(0.05)


class Guide:
    """Chooses one spark. `awaited` are the points in flight, and `taken` those not to come near again."""

    def __init__(
        self, evidence: Evidence, learnt: Learnt, awaited: Floats, taken: Floats, rng: np.random.Generator
    ) -> None:
        self._evidence, self._learnt, self._rng = evidence, learnt, rng
        self._space, self._awaited, self._taken = evidence.space, awaited, evidence.space.embed(taken)
        self._models = OutputModels(evidence, learnt, awaited)
        self._usual = 0.3 * self._space.dims**0.5
        self._caution = Caution(evidence, self._models, rng)

    def choose(self, last_gain: float, seeks: bool) -> tuple[Floats, float]:
        """A point, and the gain that the latest spark to fill the front was expected to bring."""
        standing = Standing.of(self._evidence, self._models, self._awaited)
        if standing is None:
            return self._find_feasible(), last_gain
        if seeks and (point := self._for_sets(standing, last_gain)) is not None:
            return point, last_gain
        if self._rng.random() < min(WIDE / len(standing.seen), 0.5):
            at_ends = _log_gain_in(standing.ends(), self._models, standing.scale, beyond=np.inf, doubt=1)
            # It need not keep inside, since the ends of a front often lie on a bound.
            point, gain = self._advance(at_ends, standing, self._caution.towards_front)
            if gain > np.log(2 * last_gain):
                return point, last_gain
        point, gain = self._advance(self._log_gain(standing), standing, self._caution.both)
        return point, float(np.exp(np.clip(gain, -30, 0)))

    def _for_sets(self, standing: Standing, last_gain: float) -> Floats | None:
        """A point that seeks or catches up, unless this spark is better spent on the front."""
        dims, proven = self._space.dims, self._shows_two_sets(standing)
        # Until the models show two sets there may be only one, and the front gets more.
        small, few = (
            (SMALL_GAIN, SEEKING_VARIABLES) if proven else (SMALL_GAIN * 2 / dims, SEEKING_VARIABLES / 2)
        )
        share = (1 - FOR_FRONT / dims) * min(1, small / last_gain) * min(1, few / dims) ** 2
        if self._rng.random() >= share * (NOISY_SEEKING if self._evidence.noisy else 1):
            return None
        catching_up = min(len(standing.seen) / (CATCHING_UP * dims), 0.75)
        if self._rng.random() < catching_up and (point := self._catch_up(standing)) is not None:
            return point
        point, chance = self._seek(standing, DOUBT * (dims / 2) ** 0.5 if proven else DOUBT)
        return point if chance > RULED_OUT else None

    def _shows_two_sets(self, standing: Standing) -> bool:
        """Whether a hill parts some promising design from the design of the front that is most like it."""
        near = standing.lags <= PROMISING
        twins = standing.best[cdist(standing.costs[near], standing.front).argmin(1)]
        hills = self._lag_between(standing.ranked[near], twins, standing) - standing.lags[near]
        return bool((hills > PROMISING).any())

    def _lag_between(self, unit: Floats, others: Floats, standing: Standing) -> Floats:
        """The predicted lag halfway from each point to its other, and infinite where the way is barred.

        No way joins two values of a choice, or leads far through designs that fail or are infeasible.
        """
        choice, models = self._space.choice, self._models
        middles = np.where(choice, unit, (unit + others) / 2)
        far = np.linalg.norm(unit - others, axis=1) > self._usual
        barred = (unit != others)[:, choice].any(1) | (far & (models.log_chance(middles) < _UNLIKELY))
        return np.where(barred, np.inf, lag(standing.scale.apply(models.costs(middles)), standing.front))

    def _find_feasible(self) -> Floats:
        """A point that is likely to be feasible, and not beside one that is tried already."""
        unit = self._evidence.unit
        tried, fireworks = (
            np.vstack([unit, self._awaited]),
            unit[np.argsort(-self._models.log_chance(unit))[:8]],
        )
        return self._best_point(lambda points: np.log(self._room(points, tried)), fireworks, _evenly)[0]

    def _advance(self, gain: Score, standing: Standing, weight: Score) -> tuple[Floats, float]:
        n_fireworks = max(len(standing.within(GOOD)), len(standing.ranked) // 4)
        return self._best_point(gain, standing.ranked[:n_fireworks], weight)

    def _catch_up(self, standing: Standing) -> Floats | None:
        """A point that adds to the front in a set that was found, but is thinly known."""
        settled, promising = standing.within(SETTLED), standing.within(PROMISING)
        fireworks = promising[self._room(promising, settled, FEW) > APART]
        if not 0 < len(fireworks) < len(promising):
            return self._spread(standing)
        gain = self._log_gain(standing)
        point, _ = self._best_point(
            lambda unit: gain(unit) + DISTANCE_POWER * np.log(self._room(unit, settled, FEW)),
            fireworks,
            self._caution.both,
        )
        return point if self._room(point[None], settled, FEW)[0] > APART else None

    def _spread(self, standing: Standing) -> Floats | None:
        """The point that adds most to the own front of the smallest set, so that all designs get twins."""
        settled = standing.within(SETTLED)
        points = self._space.embed(settled)
        sets = connected_components(cdist(points, points) < APART * self._usual, directed=False)[1]
        sizes = np.bincount(sets)
        if sizes.min() >= sizes.max() / 2:
            return None
        inside = sets == self._rng.choice(np.flatnonzero(sizes == sizes.min()))
        own, others = settled[inside], settled[~inside]
        gain = self._log_gain(replace(standing, front=standing.costs[: len(sets)][inside], best=own))

        def merit(unit: Floats) -> Floats:
            return np.where(
                self._room(unit, own) < np.minimum(self._room(unit, others), APART), gain(unit), -np.inf
            )

        point, value = self._best_point(merit, own, self._caution.both)
        return point if np.isfinite(value) else None

    def _log_gain(self, standing: Standing) -> Score:
        models = self._models
        if self._evidence.noisy:
            # A design beside one of the front would share its error, and so gain nothing by it.
            models = OutputModels(self._evidence, self._learnt, np.vstack([self._awaited, standing.best]))
        doubt = min(1, DOUBT_PER_VARIABLE * (self._space.dims + 1))
        return _log_gain_in(standing.boxes(self._rng), models, standing.scale, BEYOND, doubt)

    def _seek(self, standing: Standing, doubt: float) -> tuple[Floats, float]:
        models, space, scale, front = self._models, self._space, standing.scale, standing.front
        aims = scale.undo(front[farthest_points(front, 12, front[:, :1].argmin(0))[0]] + GOOD)
        limits = [
            model.warp.apply(aim)[:, None] for model, aim in zip(models.objectives, aims.T, strict=True)
        ]
        good = standing.within(GOOD)

        def merit(unit: Floats) -> Floats:
            chance = np.sum(list(map(log_chance_below, limits, models.predict(unit, doubt))), 0).max(0)
            nearest = good[cdist(space.embed(unit), space.embed(good)).argmin(1)]
            hill = self._lag_between(unit, nearest, standing)
            return np.asarray(
                chance + 20 * np.minimum(hill / GOOD - 2, 0) + DISTANCE_POWER * np.log(self._room(unit, good))
            )

        # Where most of the front lies on a bound, a further set may well lie on it too.
        free = ((np.abs(2 * standing.best - 1) > 0.98).mean(0) < 0.5) & ~space.choice

        def inside(unit: Floats) -> Floats:
            parabolas = 1 + ON_A_FACE - (2 * unit[:, free] - 1) ** 2
            return np.asarray(self._caution.inside(unit) + np.log(parabolas).sum(1))

        # The model of the lag knows only the sets that were found, and would hold the spark at those.
        fireworks = standing.ranked[: 2 * len(standing.ranked) // 3 + 1]
        return self._best_point(merit, fireworks, inside, doubt)

    def _room(self, unit: Floats, others: Floats, k: int = 1) -> Floats:
        """The distance to the k-th nearest of `others`, as a share of the usual one between two designs.

        It is at most 1, since farther would only mean the corners of the box.
        """
        apart = cdist(self._space.embed(unit), self._space.embed(others))
        apart = apart.min(1) if k == 1 else np.sort(apart, 1)[:, :k][:, -1]
        return np.asarray(np.minimum(apart / self._usual, 1) + 1e-9)

    def _best_point(
        self, merit: Score, fireworks: Floats, weight: Score, doubt: float = 1
    ) -> tuple[Floats, float]:
        """The best new point by the logarithm of its merit, weighed by its chance to work and be feasible.

        `weight` is a logarithm too. It counts in the choice, but not in the value that is returned.
        """
        models = self._models

        def score(unit: Floats) -> Floats:
            values = merit(unit) + models.log_chance(unit, doubt) + weight(unit)
            if len(self._taken):
                values[cdist(self._space.embed(unit), self._taken, "sqeuclidean").min(1) < NEAR**2] = -np.inf
            return np.where(np.isnan(values), -np.inf, values)

        def onto_limits(unit: Floats) -> Floats:
            some = unit[::3]
            return models.within_limits(some[np.argsort(-merit(some), kind="stable")[:8]])

        improve = onto_limits if models.has_constraints else None
        point, value = best_point(score, fireworks, self._space, self._rng, improve)
        return point, value - float(weight(point[None])[0])


def _evenly(unit: Floats) -> Floats:
    return np.zeros(len(unit))


def _log_gain_in(boxes: Boxes, models: OutputModels, scale: Scale, beyond: float, doubt: float) -> Score:
    gain = HypervolumeGain(*boxes, [model.warp for model in models.objectives], scale, TOP, beyond)
    return lambda unit: np.log(gain.expected(models.predict(unit, doubt)) + 1e-300)
