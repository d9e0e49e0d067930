"""The local fit: a small radial-basis model through the evaluations nearest to a point, many at once.

It has nothing to tune and says nothing of its doubt, so it is cheap enough for any length of history.
"""

from collections.abc import Iterator

import numpy as np

from ..arrays import Floats, Ints
from ..geometry.dominance import nondominated
from ..geometry.front import cone_transform
from ..geometry.neighbours import Neighbours
from .responses import lower_plateau
from .sample import Sample

NEIGHBOURS_PER_VARIABLE, FEWEST_NEIGHBOURS = 4, 8
"""A model goes through this many evaluations per variable, and this many more."""
MOST_NEIGHBOURS = 96
"""From 100 equations on, OpenBLAS solves on several threads, which is slower here."""
TREND = 100.0
"""The weight of the linear and the separable quadratic trend against the cubic kernel."""
CROSS_TREND = 100.0
"""The weight of products of two variables. It fades with many variables, which have too many products."""
RIDGE, NOISY_RIDGE = 1e-9, 3.0
"""The first keeps the fit solvable when evaluations nearly coincide. The second leaves little but the
trend."""
_MODELS_AT_ONCE = 128
_EDGE_POINTS = 200


class Neighbourhoods:
    """The evaluations of a sample that worked, or some `rows` of them, from which local fits are made.

    A fit predicts the M scaled costs, and then each constraint's scaled excess.
    `edge` is a part of the front under the cone, against which predictions are judged.
    """

    def __init__(self, sample: Sample, rows: Ints | None = None, smooths: bool = False) -> None:
        if rows is None:
            rows = np.flatnonzero(sample.worked) if sample.worked.any() else sample.told
        self.space, self.n_objectives = sample.space, sample.cost.shape[1]
        self.neighbours = Neighbours(sample.points[rows])
        self.edge = cone_transform(sample.scaled[sample.best[:: len(sample.best) // _EDGE_POINTS + 1]])
        self.edge = self.edge[nondominated(self.edge)]
        excess = lower_plateau(sample.scaled_excess[rows], -np.inf, 0, sample.points[rows])
        self.values = np.hstack([sample.scaled[rows], excess])
        size = NEIGHBOURS_PER_VARIABLE * self.space.dims + FEWEST_NEIGHBOURS
        self.size = min(2 * size if sample.noisy else size, MOST_NEIGHBOURS)
        self.ridge = NOISY_RIDGE if sample.noisy or smooths else RIDGE

    def fits_at(self, unit: Floats, left_out: int = 0) -> "LocalFits":
        """Each goes through the evaluations nearest to its point, but for so many of the very nearest."""
        centres = self.space.embed(unit)
        gaps, near = self.neighbours.nearest(centres, self.size + left_out)
        return LocalFits(self, centres, gaps, near[:, left_out:])

    def fits_in_parts(self, unit: Floats) -> Iterator[tuple[slice, "LocalFits"]]:
        """Fits at any number of points, a few at a time, so that memory stays small."""
        for start in range(0, len(unit), _MODELS_AT_ONCE):
            part = slice(start, start + _MODELS_AT_ONCE)
            yield part, self.fits_at(unit[part])


class LocalFits:
    """n fits, each a cubic radial-basis function with a quadratic trend, trusted within its `radius`."""

    def __init__(self, data: Neighbourhoods, centres: Floats, gaps: Floats, near: Ints) -> None:
        self.space, self.n_objectives, self.edge = data.space, data.n_objectives, data.edge
        self.radius = np.where(gaps[:, -1] > 1e-12, gaps[:, -1], 1.0)
        self._centres = centres[:, None]
        self._nodes = self._local(data.neighbours.points.take(near, 0))
        self._across = np.ascontiguousarray(self._nodes.transpose(0, 2, 1))
        self._squares = self._across**2
        self._norms = self._squares.sum(1)[:, None]
        self._cross = CROSS_TREND / max(1, self.space.dims - 3) ** 2
        values = data.values.take(near, 0)
        self._level = values[:, :1] if data.ridge == RIDGE else values.mean(1, keepdims=True)
        system = self._kernel(self._nodes)[0]
        system += data.ridge * np.eye(near.shape[1])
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


def smoothed(sample: Sample, positions: Ints) -> Sample:
    """A noisy sample in which some designs have the costs of their local fits, and so lose their luck."""
    problem, outputs = sample.problem, sample.outputs.copy()
    positions = positions[sample.worked[positions]]
    scatters = np.flatnonzero(~np.isin(list(problem.objectives), problem.known_names))
    for part, fits in Neighbourhoods(sample).fits_in_parts(sample.unit[positions]):
        scaled = fits.predict(sample.unit[positions[part], None])[0][:, 0, : sample.cost.shape[1]]
        outputs[np.ix_(positions[part], scatters)] = (sample.scale.undo(scaled) * problem.signs)[:, scatters]
    return sample.with_outputs(outputs)
