"""Small Gaussian processes, many at once. Each takes its kernel from a short menu."""

from itertools import product

import numpy as np

from ..arrays import Floats, Ints
from ..geometry.neighbours import squared_distances

LENGTHS, TRENDS, NUGGETS = (0.3, 1.5), (1.0, 1000.0), (1e-6, 1e-2)
"""A model takes the likeliest length (as a share of its radius), weight of its trend, and scatter."""
KNEES = np.array([1.0, 1000.0])
"""It also takes the likeliest of these values, beyond which its outputs are logarithmic."""


def surrounding(points: Floats, first: Ints, size: int) -> Ints:
    """For each of n pairs of positions in `first`, `size` of the points that show the ground between them.

    They are dense at the pair's middle and sparser outwards, so that no cluster takes all the places.
    """
    ends, each = points[first], np.arange(len(first))
    middles = ends.mean(1, keepdims=True)
    away = squared_distances(middles[:, 0], points)
    n_near = min(4 * size, len(points))
    pool = np.hstack([first, np.argpartition(away, n_near - 1, axis=1)[:, :n_near]])
    offsets = points[pool] - middles
    squares = np.einsum("npe,npe->np", offsets, offsets)
    discount = 1 / (squares + squares[:, :1] / 4 + 1e-30) ** 1.5
    gaps, taken = np.full(pool.shape, np.inf), np.empty((len(first), min(size, len(points))), np.int64)
    for k in range(taken.shape[1]):
        taken[:, k] = new = k if k < 2 else (gaps * discount).argmax(1)
        inner = (offsets @ offsets[each, new, :, None])[..., 0]
        np.minimum(gaps, squares + squares[each, new, None] - 2 * inner, out=gaps)
    return np.take_along_axis(pool, taken, 1)


class SmallProcesses:
    """n models, each through (k, Q) values at (k, E) points: a Matérn 3/2 kernel and a quadratic trend.

    A model takes at most `most_scatter` of its values for noise, so it never explains a lone high one away.
    """

    def __init__(self, points: Floats, values: Floats, most_scatter: float) -> None:
        n, k, q = values.shape
        self._centres = points[:, :2].mean(1, keepdims=True)
        radii = np.sqrt(((points - self._centres) ** 2).sum(2).mean(1))
        self._radii = np.maximum(radii, 1e-12)[:, None, None]
        self._nodes = (points - self._centres) / self._radii
        warped = np.concatenate([knee * np.arcsinh(values / knee) for knee in KNEES], 2)
        stretch = np.stack([np.log1p((values / knee) ** 2).sum(1) / 2 for knee in KNEES], 1)
        levels = warped.mean(1, keepdims=True)
        warped -= levels

        # The factor of a matrix that is bordered by the values holds their whitened form.
        sizes = np.sqrt((warped**2).mean(1, keepdims=True)) + 1e-9
        bordered = np.zeros((n, k + warped.shape[2], k + warped.shape[2]))
        bordered[:, k:, :k] = (warped / sizes).swapaxes(1, 2)
        bordered[:, k:, k:] = 1e15 * np.eye(warped.shape[2])
        apart, trend = np.sqrt(squared_distances(self._nodes, self._nodes)), _trend(self._nodes, self._nodes)
        materns = {length: _matern(apart / length) for length in LENGTHS}
        options, diagonal = list(product(LENGTHS, TRENDS, NUGGETS)), np.arange(k)
        losses, variances = np.empty((2, len(options), n, len(KNEES), q))
        for i, (length, weight, nugget) in enumerate(options):
            bordered[:, :k, :k] = materns[length] + weight * trend
            bordered[:, diagonal, diagonal] += nugget
            root = np.linalg.cholesky(bordered)
            variances[i] = (((root[:, k:, :k] ** 2).mean(2) + 1e-9) * sizes[:, 0] ** 2).reshape(n, -1, q)
            volume = np.log(root[:, diagonal, diagonal]).sum(1)[:, None, None]
            losses[i] = k / 2 * np.log(variances[i]) + volume + stretch
            if nugget > NUGGETS[0]:
                losses[i][nugget * variances[i] > most_scatter**2] = np.inf

        best, each = losses.min(2).sum(2).argmin(0), np.arange(n)
        knee = losses[best, each].argmin(1)[:, None]
        self._length, self._weight, nugget = np.array(options)[best].T[..., None, None]
        self._knees, self._variances = KNEES[knee], np.take_along_axis(variances[best, each], knee, 1)
        columns = knee * q + np.arange(q)
        self._levels = np.take_along_axis(levels, columns, 2)
        self._covariance = _matern(apart / self._length) + self._weight * trend + nugget * np.eye(k)
        self._amounts = np.linalg.solve(self._covariance, np.take_along_axis(warped, columns, 2))

    def mean(self, points: Floats, models: Ints) -> Floats:
        """The values (len(models), c, Q) that some of the models expect at their (c, E) points."""
        kernel, knees = self._kernel(points, models)[0], self._knees[models]
        return _unwarped(kernel @ self._amounts[models] + self._levels[models], knees)

    def ranges(self, points: Floats, deviations: float) -> list[Floats]:
        """The values (n, c, Q) at (n, c, E) points: so many deviations below the mean, at it, and above."""
        kernel, at = self._kernel(points, np.arange(len(points)))
        explained = np.einsum("nck,nkc->nc", kernel, np.linalg.solve(self._covariance, kernel.swapaxes(1, 2)))
        prior = 1 + self._weight[..., 0] * _trend(at[:, :, None], at[:, :, None])[..., 0, 0]
        margin = deviations * np.sqrt(np.maximum(prior - explained, 0)[..., None] * self._variances)
        mean = kernel @ self._amounts + self._levels
        return [_unwarped(warped, self._knees) for warped in (mean - margin, mean, mean + margin)]

    def _kernel(self, points: Floats, models: Ints) -> tuple[Floats, Floats]:
        at, nodes = (points - self._centres[models]) / self._radii[models], self._nodes[models]
        matern = _matern(np.sqrt(squared_distances(at, nodes)) / self._length[models])
        return matern + self._weight[models] * _trend(at, nodes), at


def _matern(apart: Floats) -> Floats:
    return np.asarray((1 + apart) * np.exp(-apart))


def _trend(a: Floats, b: Floats) -> Floats:
    """A plane, any quadratic, and a round bowl, which few points can show even among many variables."""
    inner = a @ b.swapaxes(-1, -2) + 1
    inner *= inner
    inner += np.einsum("...e,...e->...", a, a)[..., :, None] * np.einsum("...e,...e->...", b, b)[..., None, :]
    return inner


def _unwarped(warped: Floats, knees: Floats) -> Floats:
    return np.asarray(knees * np.sinh(np.clip(warped / knees, -30, 30)))
