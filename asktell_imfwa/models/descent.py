"""Descent on local fits: moves points towards the nearest Pareto set, without an evaluation."""

import numpy as np
from scipy.optimize import nnls

from ..arrays import Bools, Floats
from ..geometry.front import cone_transform, lag
from .local import LocalFits

STEPS = np.append(0, 0.55 ** np.arange(9, -1, -1))
"""The step lengths that are tried, as shares of a model's radius."""
ROUNDS = 2
"""Each round takes a new direction."""
LAG_MARGIN = 0.003
"""A step may lag this much more than the best that was tried."""
MOST_VARIABLES = 150
"""With more, a model has far fewer points than slopes to learn, and a descent on it only costs time."""
ACTIVE = 0.02
"""A constraint steers the descent when its limit is nearer than this share of a model's radius."""


def descend(models: LocalFits, start: Floats) -> Floats:
    """The points that are reached from (n, dims) others.

    A round follows the direction in which all objectives fall, so a point keeps its place along the front.
    """
    space, m = models.space, models.n_objectives
    points, each = start, np.arange(len(start))
    outputs = models.predict(start[:, None])[0][:, 0]
    if space.dims > MOST_VARIABLES:
        return points
    # An integer moves only if the model spans several of its levels.
    movable = ~space.discrete | (space.levels * models.radius[:, None] > 4)
    for _ in range(ROUNDS):
        gradients = models.gradients(points) * movable[:, None]
        direction, weights = _direction(gradients, outputs[:, m:], models.radius)
        blocked = ((points <= 0) & (direction < 0)) | ((points >= 1) & (direction > 0))
        if blocked.any():
            direction, weights = _direction(gradients * ~blocked[:, None], outputs[:, m:], models.radius)
        trials = space.snap(points[:, None] + (direction * models.radius[:, None])[:, None] * STEPS[:, None])
        predicted = models.predict(trials)[0]
        merit = np.einsum("ncm,nm->nc", predicted[..., :m], weights[:, :m])
        behind = lag(cone_transform(predicted[..., :m]), models.edge)
        if predicted.shape[-1] > m:
            violation = np.maximum(predicted[..., m:], 0).sum(-1)
            behind[violation > violation.min(1, keepdims=True)] = np.inf
        # Far from a set the weights are poor, and would carry a step across the valley.
        merit[behind > behind.min(1, keepdims=True) + LAG_MARGIN] = np.inf
        best = merit.argmin(1)
        points, outputs = trials[each, best], predicted[each, best]
    return points


def _direction(gradients: Floats, excess: Floats, radius: Floats) -> tuple[Floats, Floats]:
    """The steepest common descent as a unit vector, and the weights of the outputs that it minimises."""
    lengths = np.sqrt(np.einsum("nqd,nqd->nq", gradients, gradients))
    m = gradients.shape[1] - excess.shape[1]
    counted = lengths > 1e-12
    if excess.shape[1]:
        violated = (excess > 0).any(1, keepdims=True)
        counted[:, :m] &= ~violated
        counted[:, m:] &= excess > -ACTIVE * radius[:, None] * lengths[:, m:]
    lengths = np.where(counted, lengths, np.inf)
    units = gradients / lengths[..., None]
    weights = _shortest_mix(units, counted)
    direction = -np.einsum("nq,nqd->nd", weights, units)
    return direction / (np.linalg.norm(direction, axis=1, keepdims=True) + 1e-14), weights / lengths


def _shortest_mix(units: Floats, counted: Bools) -> Floats:
    """The weights (n, Q), at least 0 and summing to 1, of the shortest mix of the counted unit vectors."""
    # To minimise |mix|**2 + (sum of weights - 1)**2 gives the same weights, but for a factor.
    target = np.append(np.zeros(units.shape[2]), 1)
    weights = counted.astype(float)  # two unit vectors weigh the same
    for i in np.flatnonzero(counted.sum(1) > 2):
        vectors = np.vstack([units[i, counted[i]].T, np.ones(counted[i].sum())])
        weights[i, counted[i]] = nnls(vectors, target, maxiter=100 * vectors.shape[1])[0]
    shares: Floats = weights / np.maximum(weights.sum(1, keepdims=True), 1e-300)
    return shares
