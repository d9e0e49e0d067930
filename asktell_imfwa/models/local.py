"""Local models: small radial-basis fits through the evaluations nearest to some points."""

from collections.abc import Iterator

import numpy as np

from ..arrays import Floats, Ints
from ..geometry.dominance import nondominated
from ..geometry.front import Front, Scale, cone_transform
from ..geometry.neighbours import Neighbours
from ..state.ledger import Ledger

NEIGHBOURS_PER_VARIABLE, FEWEST_NEIGHBOURS = 4, 8
"""A model goes through this many evaluations per variable, and this many more."""
MOST_NEIGHBOURS = 96
"""From 100 equations on, OpenBLAS solves on several threads, which is slower here."""
TREND = 100.0
"""The weight of the linear and the separable quadratic trend against the cubic kernel."""
CROSS_TREND = 100.0
"""The weight of products of two variables. It fades with many variables, which have too many products."""
PLATEAU = 0.02
"""A constraint told as max(0, excess) is fitted this far below 0 there, lest each wiggle violate it."""
RIDGE = 1e-9
"""Keeps the fit solvable when evaluations nearly coincide."""
_MODELS_AT_ONCE = 128
_EDGE_POINTS = 200


class TrainingData:
    """Some told rows, from which local models are fitted.

    A model predicts the M scaled costs, and then how far each constraint is beyond its limits.
    `edge` is a sample of the front under the cone, against which predictions are judged.
    """

    def __init__(self, ledger: Ledger, rows: Ints, front: Front, quick_start: bool = False) -> None:
        self.space = ledger.space
        self.n_objectives = ledger.problem.n_objectives
        self.neighbours = Neighbours(self.space.embed(ledger.unit.take(rows, 0)), quick_start)
        self.edge = cone_transform(front.points[:: len(front.points) // _EDGE_POINTS + 1])
        self.edge = self.edge[nondominated(self.edge)]
        self.values = front.scale.apply(ledger.cost.take(rows, 0))
        if ledger.problem.constraints:
            excess = ledger.limits.excess(ledger.constraints(rows))
            typical = np.sort(np.abs(excess), 0)[3 * len(rows) // 4]
            unit = Scale(np.zeros(len(typical)), np.where(typical / 2 > 0, typical / 2, 1.0))
            excess = unit.apply(excess)
            excess[(excess == 0) & (excess >= 0).all(0)] = -PLATEAU
            self.values = np.hstack([self.values, excess])
        self.size = min(NEIGHBOURS_PER_VARIABLE * self.space.dims + FEWEST_NEIGHBOURS, MOST_NEIGHBOURS)

    def models_at(self, unit: Floats) -> "LocalModels":
        centres = self.space.embed(unit)
        gaps, near = self.neighbours.nearest(centres, self.size)
        return LocalModels(self, centres, gaps, near)

    def models_in_parts(self, unit: Floats) -> Iterator[tuple[slice, "LocalModels"]]:
        """Models at any number of points, a few at a time, so that memory stays small."""
        for start in range(0, len(unit), _MODELS_AT_ONCE):
            part = slice(start, start + _MODELS_AT_ONCE)
            yield part, self.models_at(unit[part])


class LocalModels:
    """n models, each a cubic radial-basis fit with a quadratic trend, trusted within its `radius`."""

    def __init__(self, data: TrainingData, centres: Floats, gaps: Floats, near: Ints) -> None:
        self.space, self.n_objectives, self.edge = data.space, data.n_objectives, data.edge
        self.radius = np.where(gaps[:, -1] > 1e-12, gaps[:, -1], 1.0)
        self._centres = centres[:, None]
        self._nodes = self._local(data.neighbours.points.take(near, 0))
        self._across = np.ascontiguousarray(self._nodes.transpose(0, 2, 1))
        self._squares = self._across**2
        self._norms = self._squares.sum(1)[:, None]
        self._cross = CROSS_TREND / max(1, self.space.dims - 3) ** 2
        values = data.values.take(near, 0)
        self._level = values[:, :1]
        system = self._kernel(self._nodes)[0]
        system += RIDGE * np.eye(near.shape[1])
        try:
            self._weights = np.linalg.solve(system, values - self._level)
        except np.linalg.LinAlgError:
            self._weights = np.linalg.pinv(system) @ (values - self._level)

    def predict(self, unit: Floats) -> tuple[Floats, Floats]:
        """At (n, c, dims) points: the outputs (n, c, Q), and how far (n, c) the nearest evaluation is."""
        kernel, apart = self._kernel(self._local(self.space.embed(unit)))
        return kernel @ self._weights + self._level, apart.min(-1) * self.radius[:, None]

    def gradients(self, unit: Floats) -> Floats:
        """(n, Q, dims) slopes of the outputs at (n, dims) points; zero along choices."""
        at = self._local(self.space.embed(unit)[:, None])
        offset = at - self._nodes
        apart = np.sqrt(np.einsum("nke,nke->nk", offset, offset))[..., None]
        inner = self._nodes @ at.transpose(0, 2, 1)
        slopes = 3 * apart * offset + self._nodes * (
            TREND + 2 * self._cross * inner + 2 * TREND * self._nodes * at
        )
        embedded = self._weights.transpose(0, 2, 1) @ slopes / self.radius[:, None, None]
        gradients = np.zeros((*embedded.shape[:2], self.space.dims))
        ordered = ~self.space.choice
        gradients[..., ordered] = embedded[..., : ordered.sum()]
        return gradients

    def _local(self, embedded: Floats) -> Floats:
        return (embedded - self._centres) / self.radius[:, None, None]

    def _kernel(self, at: Floats) -> tuple[Floats, Floats]:
        # Written in place: these are the largest arrays of the search.
        inner, squares = at @ self._across, at**2
        cubes = self._norms - 2 * inner
        cubes += np.einsum("nce->nc", squares)[..., None]
        apart = np.sqrt(np.abs(cubes, out=cubes))
        cubes *= apart
        kernel = squares @ self._squares
        kernel += inner
        kernel += 1
        kernel *= TREND
        inner *= inner
        inner *= self._cross
        kernel += inner
        kernel += cubes
        return kernel, apart
