"""With one objective, joins sets between which the surrogate of the whole box shows a level valley.

Solutions that form a curve or a loop are evaluated only here and there, and the valley between two of them
may bend further than the models of their surroundings can follow.
"""

import numpy as np
from scipy.spatial.distance import cdist

from ...arrays import Bools, Floats, Ints
from ...geometry.hills import LEAST_HILL
from ...models.forecast import Forecaster
from ...models.sample import Sample
from .crossings import DEVIATIONS

MOST_SETS, TRIED = 30, 3
"""More sets are beyond one surrogate. Each set tries the ways to this many of the nearest others."""
CURVE = 0.1
"""A set that spans this share of a range is no single solution."""
HALVINGS, ROUNDS = 3, 3
"""A way is halved so often, and each new station slides sideways and downhill for so many rounds,"""
STEPS = np.append(0, 0.4 * 0.5 ** np.arange(7))[:, None]
"""by the best of these shares of the stretch that it halves."""


def joined_along_valleys(sample: Sample, own: Ints, labels: Ints, model: Forecaster) -> Ints:
    """New labels for the designs `own`. The sample's costs are on the model's scale if that is curled."""
    sets = [np.flatnonzero(labels == label) for label in np.unique(labels)]
    # A longer history has filled its valleys, and knows hills that the surrogate has not seen.
    if not 1 < len(sets) <= MOST_SETS or not model.knows_objectives or len(sample) > 2 * len(model.sample):
        return labels
    unit, choice = sample.unit[own], sample.space.choice
    apart = np.where((unit[:, None, choice] == unit[:, choice]).all(2), cdist(unit, unit), np.inf)
    found = set()
    for one in sets:
        ways = [_shortest(apart, one, other) for other in sets if other is not one]
        found |= {way for way in sorted(ways, key=apart.__getitem__)[:TRIED] if np.isfinite(apart[way])}
    if not found:
        return labels
    links, labels = np.array(sorted(found)), labels.copy()
    # Where one set is a curve, the others are hardly points, so a way holds unless a hill on it is sure.
    has_a_curve = any(np.ptp(unit[one], axis=0).max() > CURVE for one in sets)
    for link in links[_are_level(sample, own[links], model, hope=DEVIATIONS * has_a_curve)]:
        labels[labels == labels[link[0]]] = labels[link[1]]
    return labels


def _shortest(apart: Floats, one: Ints, other: Ints) -> tuple[int, int]:
    i, j = divmod(int(apart[np.ix_(one, other)].argmin()), len(other))
    return min(int(one[i]), int(other[j])), max(int(one[i]), int(other[j]))


def _are_level(sample: Sample, links: Ints, model: Forecaster, hope: float) -> Bools:
    """Whether the surrogate, less `hope` of its deviations, shows no hill on the best way of each link."""
    ways, dims = sample.unit[links], sample.space.dims
    for done in range(HALVINGS + 1):
        middles, chords = (ways[:, 1:] + ways[:, :-1]) / 2, np.diff(ways, axis=1)
        # The last stations stay where they are, or a way could step over a hill between two of them.
        if done < HALVINGS:
            middles = _slid(middles.reshape(-1, dims), chords.reshape(-1, dims), model, hope).reshape(
                middles.shape
            )
        ways = np.insert(ways, np.arange(1, ways.shape[1]), middles, axis=1)
    stations = ways[:, 1:-1].reshape(-1, dims)
    forecast = model.forecast(stations)
    costs = forecast.objectives.mean - hope * forecast.objectives.deviation
    costs = costs if model.warp.curl.any() else model.warp.undo(costs)
    rises = sample.scale.apply(costs).reshape(len(links), -1) - sample.scaled[links].max(1)
    is_open = (model.log_success(forecast) > np.log(0.5)) & sample.space.allows(
        sample.space.centred(stations)
    )
    return np.asarray(((rises < LEAST_HILL) & is_open.reshape(rises.shape)).all(1))


def _slid(points: Floats, chords: Floats, model: Forecaster, hope: float) -> Floats:
    lengths, each = np.linalg.norm(chords, axis=1, keepdims=True) + 1e-100, np.arange(len(points))
    for _ in range(ROUNDS):
        values, slopes = model.linearised(points)
        slope = slopes[each, :, values[:, : len(model.pieces.owners)].argmax(1)]
        least = 1e-6 * np.linalg.norm(slope, axis=1, keepdims=True) + 1e-300  # below it is only rounding
        slope -= chords * (slope * chords).sum(1, keepdims=True) / lengths**2
        down = -slope * lengths / (np.linalg.norm(slope, axis=1, keepdims=True) + least)
        trials = (points[:, None] + STEPS * down[:, None]).clip(0, 1)
        costs, doubts = model.forecast(trials.reshape(-1, points.shape[1])).objectives
        points = trials[each, (costs - hope * doubts).reshape(len(each), -1).argmin(1)]
    return points
