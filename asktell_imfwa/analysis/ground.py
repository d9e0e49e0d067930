"""The history as a landscape: which variables matter, how rough it is, and which designs lie on a set."""

from collections.abc import Sequence

import numpy as np

from ..arrays import Bools, Floats, Ints, union
from ..geometry.front import Front, Scale, cone_transform, lag
from ..geometry.neighbours import farthest_points, squared_distances
from ..models.kriging import relevance
from ..state.ledger import Ledger
from ..state.space import Space
from ..state.transitions import Phase

LEAST_HILL, ABOVE_ROUGHNESS = 0.02, 5
"""A hill rises by this share of the front's extent, and by this many deviations of the roughness."""
MOST_ROUGHNESS = 0.02
"""Scatter beyond this share of the extent is taken for a shape that a quadratic cannot follow."""
CONE = 0.1
"""Wider than the result's cone, since at an edge of the front even the top of a hill hardly lags."""
GOOD = 0.005
"""A design that lags by less than this under the cone is as good as on a set."""
LEAST_WEIGHT = 0.01
"""What is left of the distances along an idle variable."""

_FITTED, _EDGE_POINTS, _PARTS = 160, 200, 16


class Ground:
    """At most about `most` of the evaluations, as a landscape around the good designs `rows`.

    The `idle` axes are choices that part no sets.

    Attributes:
        unit: (n, dims) the designs of the sample. A design is known here by its position among them.
        weights: (E,) how much each column of `Space.embed` matters.
        points: (n, E) the designs in those columns, weighted.
        values: (n, Q) the scaled costs, and then how far each constraint is beyond its limits.
        behind: (n,) the lag under the cone; infinite if a design violates more than `rows` do.
        hill: (Q,) the rise in each value that makes a hill.
        failed: (k, E) the points at which evaluations failed.
    """

    def __init__(
        self,
        ledger: Ledger,
        rows: Ints,
        front: Front,
        roughness: Floats | None,
        most: int,
        idle: Sequence[int] = (),
    ) -> None:
        self.space, self.n_objectives = ledger.space, ledger.problem.n_objectives
        self._front = front
        self._parting = np.setdiff1d(np.flatnonzero(self.space.choice), np.array(idle, np.int64))
        self._rows = union(rows, _sample(ledger.rows_in(Phase.TOLD), most))
        self._own = np.searchsorted(self._rows, np.unique(rows))
        self._edge = front.points[:: len(front.points) // _EDGE_POINTS + 1]
        self.unit, self.values = ledger.unit[self._rows], front.scale.apply(ledger.cost[self._rows])
        allowed = ledger.violation[self._rows] <= ledger.violation[rows].max()
        self.behind = np.where(allowed, self.lag(self.values), np.inf)
        # Without anything feasible, the constraints cannot tell sets apart.
        if ledger.problem.constraints and not ledger.violation[rows].any():
            self.values = np.hstack([self.values, _scaled_excess(ledger, self._rows)])

        self.weights = _weights(self.space, self.unit, self.values, self.behind)
        self.points = self.place(self.unit)
        near = self.behind <= ABOVE_ROUGHNESS * MOST_ROUGHNESS
        by_weight = self.points[near][:, np.argsort(-self.weights, kind="stable")]
        rough = _roughness(by_weight, self.values[near, : self.n_objectives])
        rough = rough if roughness is None else np.maximum(rough, roughness)
        self.hill = np.full(self.values.shape[1], LEAST_HILL)
        self.hill[: self.n_objectives] = np.maximum(LEAST_HILL, ABOVE_ROUGHNESS * rough)

        failed = ledger.rows_in(Phase.FAILED)
        self.failed = self.place(ledger.unit[_sample(failed, most)])
        self.failure_rate = len(failed) / (len(failed) + ledger.counts[Phase.TOLD])

    def place(self, unit: Floats) -> Floats:
        """The points (..., E) of designs (..., dims)."""
        return self.space.embed(unit) * self.weights

    def kinds(self, unit: Floats) -> Floats:
        """The levels of the choices that part sets, for (n, dims) designs."""
        return np.floor(unit * self.space.levels)[:, self._parting]

    def lag(self, values: Floats) -> Floats:
        """How far (..., Q) values lag behind the front under the cone."""
        costs = cone_transform(values[..., : self.n_objectives], CONE)
        return lag(costs, cone_transform(self._edge, CONE))

    def on_sets(self) -> Ints:
        """The good designs without the strays, which neither make a set nor join two."""
        own = self._own
        scaled, kinds = self.values[own, : self.n_objectives], self.kinds(self.unit[own])
        # Such a design is unbeaten only because it pays far too much for a trifle.
        stray = self._front.cone_lag(scaled, CONE) - lag(scaled, self._edge).clip(0) > GOOD
        # Strays join the nearest set that has their choices, so there must be one.
        return np.asarray(own[~stray | (squared_distances(kinds, kinds[~stray]).min(1, initial=1) > 0)])

    def with_fillers(self, own: Ints, most: int) -> Ints:
        """`own`, and then at most `most` other designs that are as good as on a set, spread evenly."""
        if self.n_objectives > 2:
            # A front with more dimensions is so sparse that designs far from any set hardly lag.
            return own
        good = (self.behind <= GOOD) & ~at_an_edge(self.values[:, : self.n_objectives], GOOD)
        others = np.setdiff1d(np.flatnonzero(good), own)
        nodes = np.concatenate([own, others[:: len(others) // (5 * most) + 1]])
        if len(nodes) <= len(own) + most:
            return nodes
        return nodes[farthest_points(self.points[nodes], len(own) + most, np.arange(len(own)))[0]]


def _roughness(points: Floats, values: Floats) -> Floats:
    """The deviation (Q,) of values around quadratics that each span a small part of the (n, E) points.

    The parts are the same share of the region however dense the points are, so that a ripple still counts
    once the evaluations resolve it. Only the first four columns are multiplied with each other.
    """
    i, j = np.triu_indices(min(points.shape[1], 4), 1)
    n_terms = 1 + 2 * points.shape[1] + len(i)
    size = n_terms + 12
    if len(points) < 2 * size:
        return np.zeros(values.shape[1])
    even = np.arange(0, len(points), len(points) // 1000 + 1)
    even = even[farthest_points(points[even], _PARTS * size, np.zeros(1, np.int64))[0]]
    apart = squared_distances(points[even[:: len(even) // 24 + 1]], points[even])
    near = even[np.argsort(apart, axis=1, kind="stable")[:, :size]]
    offsets = points[near] - points[near].mean(1, keepdims=True)
    terms = [np.ones((*near.shape, 1)), offsets, offsets**2, offsets[..., i] * offsets[..., j]]
    basis = np.linalg.qr(np.concatenate(terms, 2))[0]
    residuals = values[near] - basis @ (basis.swapaxes(1, 2) @ values[near])
    # Roughness is everywhere, while kinks and bends are not: hence the lower quartile.
    scatter = np.sort(np.sqrt((residuals**2).sum(1) / (size - n_terms)), 0)[len(near) // 4]
    # Too few points make the parts wide, and more of their scatter is then shape.
    return np.asarray(np.minimum(scatter, MOST_ROUGHNESS * np.sqrt(len(even) / (_PARTS * size))))


def _weights(space: Space, unit: Floats, values: Floats, behind: Floats) -> Floats:
    # Good designs are many and alike, so the sample leans to the worse ones.
    ranks = (1 - np.linspace(1, 0, _FITTED) ** 2) * (len(behind) - 1)
    fitted = np.argsort(behind, kind="stable")[np.unique(ranks.astype(np.int64))]
    weights = relevance(space.embed(unit[fitted]), np.arcsinh(values[fitted]))
    return np.clip(2 * weights, LEAST_WEIGHT, 1)


def at_an_edge(scaled: Floats, within: float) -> Bools:
    """Which costs are so near to the best in one objective, and poor in another.

    Almost nothing can dominate such a design, wherever it lies.
    """
    return np.asarray((scaled.min(1) < within) & (scaled.max(1) > 0.5))


def _sample(rows: Ints, most: int) -> Ints:
    """The latest rows, among which are the latest probes, and an even share of the others."""
    if len(rows) <= most:
        return rows
    earlier, latest = np.split(rows, [len(rows) - most // 4])
    return np.concatenate([earlier[:: len(earlier) // (most - len(latest)) + 1], latest])


def _scaled_excess(ledger: Ledger, rows: Ints) -> Floats:
    excess = ledger.limits.excess(ledger.constraints(rows))
    typical = np.sort(np.abs(excess), 0)[3 * len(rows) // 4] / 2
    return Scale(np.zeros(len(typical)), np.where(typical > 0, typical, 1.0)).apply(excess)
