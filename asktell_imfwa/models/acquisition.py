"""What an evaluation may bring, from predictions: its chance to meet limits, and its gain in hypervolume.

A prediction is taken as logistic, not normal. Its integrals are cheaper, and its longer tails allow for a
model that is surer than it should be.
"""

import math
from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Ints
from ..geometry.front import Scale
from .warp import Warp

LOGISTIC = math.sqrt(3) / math.pi
"""The scale of a logistic distribution whose deviation is 1."""


class Prediction(NamedTuple):
    """Means and deviations (c, Q) of some outputs at c candidates, on the scales of their warps."""

    mean: Floats
    deviation: Floats

    def doubted(self, factor: float) -> "Prediction":
        return Prediction(self.mean, factor * self.deviation)


def log_chance_below(limit: Floats | float, prediction: Prediction) -> Floats:
    mean, deviation = prediction
    z = (limit - mean) / (LOGISTIC * deviation)
    return np.asarray(np.minimum(z, 0) - np.log1p(np.exp(-np.minimum(np.abs(z), 50))))


def log_chance_within(low: Floats, high: Floats, prediction: Prediction) -> Floats:
    """Either limit may be infinite."""
    mean, deviation = prediction
    width = np.maximum((high - low) / (LOGISTIC * deviation), 1e-12)
    both = log_chance_below(high, prediction) + log_chance_below(-low, Prediction(-mean, deviation))
    return np.asarray(both + np.log(-np.expm1(-width)))


class HypervolumeImprovement:
    """The expected hypervolume improvement (Emmerich, Giannakoglou and Naujoks 2006).

    It is the expected part of some boxes (b, M) of scaled costs that a design would dominate.

    In each box it is a product of one integral per objective. Between two edges of boxes, a warp is taken as
    straight. All of an axis above `top` counts as at most `beyond` long.
    """

    def __init__(
        self, low: Floats, high: Floats, warps: Warp, scale: Scale, top: float, beyond: float
    ) -> None:
        self._axes: list[tuple[Floats, Floats, Ints, Ints]] = []
        for m in range(low.shape[1]):
            axis, warp = Scale(scale.low[m], scale.extent[m]), warps[m : m + 1]
            edges, index = np.unique(
                np.concatenate([[-np.inf, top], low[:, m], high[:, m]]), return_inverse=True
            )
            edges = edges[1:]
            middles = np.append(edges[0], (edges[:-1] + edges[1:]) / 2)
            rates = warp.span / axis.extent / warp.with_slopes(axis.undo(middles))[1]
            rates[edges > top] *= min(1, beyond / max(edges[-1] - top, 1e-9))
            knots, (lows, highs) = warp.apply(axis.undo(edges)), np.split(index[2:], 2)
            self._axes.append((knots[:, None], rates[:, None], lows, highs))

    def expected(self, prediction: Prediction) -> Floats:
        """(c,) gains, from a prediction of the objectives."""
        volumes = None
        for (knots, rates, lows, highs), mean, deviation in zip(
            self._axes, prediction.mean.T, prediction.deviation.T, strict=True
        ):
            scale = LOGISTIC * deviation
            z = knots - mean
            z /= scale
            # Single precision is several times quicker, and enough for the part that is at most log 2.
            tail = np.abs(z, dtype=np.float32)
            np.exp(np.negative(np.minimum(tail, 80, out=tail), out=tail), out=tail)
            below = np.maximum(z, 0, out=z)
            below += np.log1p(tail, out=tail)
            lengths = np.zeros((len(knots) + 1, len(mean)))
            lengths[1] = below[0]
            np.subtract(below[1:], below[:-1], out=lengths[2:])
            lengths[1:] *= rates
            np.cumsum(lengths, 0, out=lengths)
            sides = lengths[highs] - lengths[lows] if lows.any() else lengths[highs]
            sides *= scale
            volumes = sides if volumes is None else np.multiply(volumes, sides, out=sides)
        assert volumes is not None
        return np.asarray(np.maximum(volumes.sum(0), 0))
