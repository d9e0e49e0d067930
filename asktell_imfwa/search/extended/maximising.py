"""Fireworks on a model: rounds of explosions find the point with the best score, without an evaluation."""

from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
from scipy.optimize import minimize

from ...arrays import Floats
from ...space.region import Tangents
from ...state.space import Space
from .constants import CANDIDATES, CLIMB, ROUNDS, SURVIVORS, WIDEST

Score: TypeAlias = Callable[[Floats], Floats]
"""From (c, dims) points of the unit cube to (c,) values, of which more is better."""


def maximise(
    score: Score,
    fireworks: Floats,
    space: Space,
    rng: np.random.Generator,
    effort: float = 1,
    improve: Callable[[Floats], Floats] | None = None,
) -> tuple[Floats, float]:
    """The best point found, and its score.

    `effort` is a share of the usual work. `improve` may derive further candidates from those of a round.
    """
    n, rounds = round(CANDIDATES * effort**0.5), round(ROUNDS * effort**0.5)
    anywhere = rng.random((n, space.dims))
    # A third go to faces and corners of the box, where many best designs lie and uniform points never do.
    anywhere[::3] = np.where(rng.random(anywhere[::3].shape) < 0.7, anywhere[::3].round(), anywhere[::3])
    anywhere[1::3] = space.scatter(anywhere[1::3])
    sparks = np.vstack([anywhere, explode(fireworks, 2 * n, WIDEST, space, rng)])
    points, values = sparks[:0], np.empty(0)
    for done in range(rounds + 1):
        if done:
            sparks = explode(points, n, WIDEST / 2**done, space, rng)
        sparks = space.candidates(sparks)
        if improve:
            sparks = np.vstack([sparks, improve(sparks)])
        points, values = np.vstack([points, sparks]), np.append(values, score(sparks))
        best = np.argsort(-values, kind="stable")[: max(SURVIVORS >> done, 2)]
        points, values = points[best], values[best]
    if effort > 0.5 and (~space.discrete).sum() > 3 and np.isfinite(values[0]):
        higher = space.snap(climb(score, points[0], space)[None])
        points, values = np.vstack([points, higher]), np.append(values, score(higher))
    return space.snap(points[values.argmax()]), float(values.max())


def explode(centres: Floats, n: int, amplitude: float, space: Space, rng: np.random.Generator) -> Floats:
    """`n` points around `centres`. They move in a few variables or in all; some start between two."""
    shape = n, space.dims
    one, other = centres[rng.integers(len(centres), size=(2, n))]
    between = rng.random((n, 1)) * (rng.random((n, 1)) < 0.3) * ~space.choice
    moving = rng.random(shape) < space.dims ** rng.uniform(-1, 0.3, (n, 1))
    moving[np.arange(n), rng.integers(space.dims, size=n)] = True
    steps = rng.normal(size=shape) * amplitude * 10 ** rng.uniform(-1.3, 0, (n, 1))
    if space.discrete.any():
        steps += rng.uniform(-1, 1, shape) * space.discrete / np.maximum(space.levels, 1)
        steps = np.where(
            space.choice & (rng.random(shape) < 0.5), rng.random(shape) - one, steps * ~space.choice
        )
    return np.asarray(one + between * (other - one) + steps * moving)


def climb(score: Score, start: Floats, space: Space) -> Floats:
    """A point uphill from `start` in the real variables, by quasi-Newton steps on finite differences."""
    free, step = ~space.discrete, 1e-4
    offsets = np.vstack([np.zeros(space.dims), step * np.eye(space.dims)[free]])
    point = start.copy()

    def loss(position: Floats) -> tuple[float, Floats]:
        point[free] = position.clip(0, 20) / 20
        inward = np.where(point > 0.5, -1.0, 1.0)
        values = np.maximum(score(space.settle(point + offsets * inward)), -1e3)
        return -values[0], (values[0] - values[1:]) / (20 * step) * inward[free]

    # The first step has a length of 1, so the cube is enlarged.
    first = 20 * start[free]
    way: dict[str, Any]
    if tangents := space.tangents(start):
        limits = _constraints(first, tangents._replace(slopes=tangents.slopes[:, free] / 20))
        way = {"method": "SLSQP", "constraints": limits, "options": {"maxiter": CLIMB // 3, "ftol": 1e-3}}
    else:
        options = {"maxfun": CLIMB, "maxls": 5, "ftol": 1e-3}
        way = {"method": "L-BFGS-B", "bounds": [(0, 20)] * len(first), "options": options}
    point[free] = minimize(loss, first, jac=True, **way).x / 20
    return point


def _constraints(first: Floats, rules: Tangents) -> list[dict[str, Any]]:
    """The rules at `first` for SLSQP, and with them the bounds, since it warns when it oversteps its own."""
    axes = np.eye(len(first))
    heights, slopes = (
        np.concatenate([rules.heights, -first, first - 20]),
        np.vstack([rules.slopes, -axes, axes]),
    )
    equality = np.append(rules.equality, np.zeros(2 * len(first), bool))
    return [
        {
            "type": kind,
            "fun": lambda x, k=k: slopes[k] @ (first - x) - heights[k],
            "jac": lambda _, k=k: -slopes[k],
        }
        for kind, k in (("eq", equality), ("ineq", ~equality))
        if k.any()
    ]
