"""Whether a variable matters, judged by how well each evaluation is predicted from the others without it.

The model is a kernel regression on a sample of the history. It has nothing to tune and needs no scipy, so
`imfwa status` can afford it. Where it predicts badly, nothing is claimed either way.
"""

from collections.abc import Iterable
from functools import cached_property

import numpy as np

from ..arrays import Bools, Floats, Ints
from ..geometry.neighbours import farthest_points
from .evidence import Evidence

PRECISION, PRECISION_BEHIND = 0.02, 0.1
"""A good prediction misses by this share of the front's extent, plus this share of the design's lag."""
NEAR = 0.1
"""An evaluation is near the front if it lags by less than this."""
SURPRISE, WITNESSES = 0.1, 8
"""A variable has been tried on its own if, in this many evaluations near the front, it is further than this
share of its range from what the other variables would suggest."""
WIDEST_GAP = 0.25
"""No greater share of its range may be without a good prediction."""
SIGNIFICANT = 3.0
"""Standard errors by which the predictions must worsen without a variable that is said to matter."""
_SAMPLE, _POOL = 150, 1500
_MOST_COLUMNS = 60
_RIDGES = (1e-8, 1e-3)
_TRIFLE, _CLEAR_GAIN = 0.25, 0.1


class Influence:
    """Answers questions about the axes of the unit cube."""

    def __init__(self, evidence: Evidence) -> None:
        self._evidence = evidence
        self._axes = evidence.embedded_axes
        self._known_misses: dict[frozenset[int], Floats] = {}
        self._possible = 0 < len(self._axes) <= _MOST_COLUMNS and len(evidence.told) >= 2 * WITNESSES

    def matters(self, axis: int) -> bool:
        """Whether the outputs are clearly predicted worse without it."""
        if not self._possible:
            return False
        # On a logarithmic scale, so that a few wild misses decide nothing.
        worse = np.log((self._misses([axis]) + 1e-3) / (self._misses([]) + 1e-3))
        clear = worse.mean() > SIGNIFICANT * worse.std() / np.sqrt(len(worse))
        return bool(clear and worse.mean() > _CLEAR_GAIN)

    def idle(self) -> list[int]:
        """The axes that were varied on their own, and without which the outputs are still predicted well."""
        readings = self._evidence.readings[self._evidence.told]
        if not self._possible or (readings == readings[0]).all():  # that is rather a broken simulator
            return []
        dropped: list[int] = []
        for axis in filter(self._well_tried, range(self._evidence.space.dims)):
            if not self._helps(axis, dropped, [np.ones(len(self._rows), bool)]):
                dropped.append(axis)
        if not dropped:
            return []
        misses = self._misses(dropped)
        surprises = np.abs(self._residuals(dropped, self._points)) > SURPRISE
        idle = []
        for axis in dropped:
            witnesses = surprises[:, self._axes == axis].any(1) & self._in_use[:, axis]
            near, far = witnesses & self._near, witnesses & ~self._near
            if near.sum() < WITNESSES or (misses[near] < 1).mean() < 2 / 3:
                continue
            # Mirrored sets perform alike, and only the hill between them shows what their variable does.
            if not self._spans(axis, misses < 1) or (far.any() and np.median(misses[far]) > 2):
                continue
            if not self._helps(axis, [other for other in dropped if other != axis], [near, far]):
                idle.append(axis)
        return idle

    def _helps(self, axis: int, dropped: list[int], groups: list[Bools]) -> bool:
        """Whether knowing it makes the typical miss smaller in any group of evaluations."""
        gain = np.log((self._misses([*dropped, axis]) + _TRIFLE) / (self._misses(dropped) + _TRIFLE))
        return any(gain[rows].mean() > _CLEAR_GAIN for rows in groups if rows.any())

    def _well_tried(self, axis: int) -> bool:
        near = self._evidence.unit[self._rows[self._near & self._in_use[:, axis]], axis]
        return len(near) >= WITNESSES and bool(np.ptp(near) >= 0.5 - 1e-9)

    def _spans(self, axis: int, good: Bools) -> bool:
        """Whether predictions are good all over its range, and not only where the search has crowded."""
        in_use, levels = self._in_use[:, axis], int(self._evidence.space.levels[axis])
        values, good = self._evidence.unit[self._rows[in_use], axis], good[in_use]
        if self._evidence.space.choice[axis]:
            # No value of a choice lies between others, so each must have been tried all along the front.
            scaled, rows = self._evidence.scaled, self._rows[in_use]
            alike = np.abs(scaled[self._evidence.best, None] - scaled[rows]).max(2) <= WIDEST_GAP
            cells = np.floor(values * levels)
            return all(alike[:, good & (cells == cell)].any(1).all() for cell in range(levels))
        widest = max(WIDEST_GAP, 1.01 / levels if levels else 0)
        if np.diff(np.sort(values[good]), prepend=0, append=1).max() > widest:
            return False
        # Where the best designs leave a gap, a hill may be the reason.
        best = np.sort(self._evidence.unit[self._evidence.best, axis])
        for low, high in np.column_stack([best[:-1], best[1:]])[np.diff(best) > widest]:
            between = good[np.abs(values - (low + high) / 2) < (high - low) / 4]
            if len(between) and between.mean() < 2 / 3:
                return False
        tried, level, counts = np.unique(values, return_inverse=True, return_counts=True)
        stretches = np.diff((tried[1:] + tried[:-1]) / 2, prepend=0, append=1)
        return bool((stretches / counts)[level] @ good >= 0.5)

    @cached_property
    def _rows(self) -> Ints:
        """Half from near the front, spread evenly; the others from all through the history."""
        evidence = self._evidence
        pool = _every_so_often(evidence.told, _POOL)
        is_near = self._lag(pool) < NEAR
        near, far = pool[is_near], pool[~is_near]
        n_near = max(_SAMPLE // 2, _SAMPLE - len(far))
        near = near[farthest_points(evidence.space.embed(evidence.unit[near]), n_near, np.zeros(1, int))[0]]
        return np.append(near, _every_so_often(far, _SAMPLE - len(near)))

    def _lag(self, rows: Ints) -> Floats:
        """How far from the front they are, be it behind, ahead or beyond its ends."""
        scaled = self._evidence.scaled[rows]
        return np.asarray(np.maximum(np.abs(self._evidence.front.cone_lag(scaled, 0)), scaled.max(1) - 1))

    @cached_property
    def _lags(self) -> Floats:
        return self._lag(self._rows)

    @cached_property
    def _near(self) -> Bools:
        return self._lags < NEAR

    @cached_property
    def _in_use(self) -> Bools:
        return self._evidence.problem.is_active(self._evidence.x[self._rows])[:, self._evidence.free]

    @cached_property
    def _points(self) -> Floats:
        return self._evidence.space.embed(self._evidence.unit[self._rows])

    @cached_property
    def _outputs(self) -> Floats:
        evidence = self._evidence
        off = evidence.constraints / 2 - evidence.constraints[evidence.best[0]] / 2
        with np.errstate(over="ignore"):
            constraints = (off[self._rows] / evidence.usual_size(off)).clip(-1e9, 1e9)
        return np.hstack([evidence.scaled[self._rows], constraints])

    def _misses(self, without: Iterable[int]) -> Floats:
        """Each evaluation's worst miss in any output, as a multiple of what a good prediction may miss."""
        if (key := frozenset(without)) not in self._known_misses:
            allowed = PRECISION + PRECISION_BEHIND * self._lags
            self._known_misses[key] = np.abs(self._residuals(key, self._outputs)).max(1) / allowed
        return self._known_misses[key]

    def _residuals(self, without: Iterable[int], values: Floats) -> Floats:
        # Evaluations far behind the front count for less, or a penalty value would spoil all predictions.
        doubts = (1 + self._lags) ** 2
        return left_out_residuals(self._points[:, ~np.isin(self._axes, list(without))], values, doubts)


def idle_choices(evidence: Evidence) -> list[int]:
    """The axes of the unordered choices in which the best designs differ, although they do not matter."""
    varied = evidence.space.choice & (np.diff(evidence.unit[evidence.best], axis=0) != 0).any(0)
    return [axis for axis in Influence(evidence).idle() if varied[axis]] if varied.any() else []


def left_out_residuals(points: Floats, values: Floats, doubts: Floats) -> Floats:
    """(n, Q) by how much each of `values` differs from its prediction from the other (n, E) `points`.

    The kernel is a quadratic trend plus a Matérn 3/2. Each column takes the ridge that suits it better,
    times the (n,) `doubts`. The formula is that of Rasmussen and Williams (2006), section 5.4.2.
    """
    centred = 2 * points - 1
    inner, width = centred @ centred.T, max(points.shape[1], 1)
    apart = np.sqrt(np.abs(inner.diagonal() + inner.diagonal()[:, None] - 2 * inner) / width)
    kernel = (1 + apart) * np.exp(-apart) + 10 * (1 + inner + centred**2 @ centred.T**2 + inner**2 / width)
    tries = []
    for ridge in _RIDGES:
        inverse = np.linalg.inv(kernel + np.diag(ridge * doubts))
        tries.append(inverse @ (values - values[0]) / inverse.diagonal()[:, None])
    exact, smooth = tries
    sizes = [(np.abs(residuals) / np.sqrt(doubts)[:, None]).sum(0) for residuals in tries]
    return np.asarray(np.where(sizes[0] < sizes[1], exact, smooth))


def _every_so_often(rows: Ints, most: int) -> Ints:
    return rows if len(rows) <= most else rows[np.linspace(0, len(rows) - 1, most).astype(int)]
