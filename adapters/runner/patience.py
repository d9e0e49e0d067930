"""Stops a run whose last `patience` evaluations gave no new set, and under 0.1% more hypervolume.

The verdict comes from the history alone, at fixed numbers of evaluations, so a resumed run reaches the
same one. The sets take long to count, and are counted only once the hypervolume stands still. Evaluations at
a cheap level do not count.
"""

import numpy as np

from asktell_imfwa.arrays import Floats
from asktell_imfwa.geometry.dominance import nondominated
from asktell_imfwa.indicators import hypervolume

from .session import Session

_LEAST_GAIN = 1e-3
_LOOKS_PER_PATIENCE = 5
_LOOKS_PER_RUN = 50  # a look takes time in proportion to the run's length, so a long run gets fewer
_MARGIN = 0.1  # of the front's extent, so that its ends count too
_LEAST_EXTENT = 0.01  # of the way from a typical early design, for objectives that hardly conflict
_MOST_EXACT = 3  # objectives; with more, the exact volume takes too long
_RAYS = 1024


class Patience:
    """Decides how many more sparks a run may ask."""

    def __init__(self, session: Session, patience: int) -> None:
        self._session, self._patience = session, patience
        self._next_look = patience + 1  # in evaluations
        self.ran_out = False

    def allow(self, wanted: int) -> int:
        """How many of `wanted` sparks to ask, given that every answer so far is recorded."""
        session = self._session
        # A reproducible run is sure of the answers before its window, however many workers it has. It asks
        # up to the end of that window and no further, so it always stops after the same spark.
        unsure = session.counts["pending"] if session.window is None else session.window
        settled = session.asked_exactly - unsure
        if not self.ran_out and settled >= self._next_look:
            while self._look_after(self._next_look) <= settled:
                self._next_look = self._look_after(self._next_look)
            self.ran_out = self._has_converged(self._next_look)
            self._next_look = self._look_after(self._next_look)
        if self.ran_out:
            return 0
        return wanted if session.window is None else min(wanted, self._next_look - settled)

    def _look_after(self, n: int) -> int:
        return n + max(1, self._patience // _LOOKS_PER_PATIENCE, n // _LOOKS_PER_RUN)

    def _has_converged(self, n: int) -> bool:
        """Whether the last of the first `n` evaluations brought nothing. Added designs count as old."""
        history, first_steered = self._session.focused_history()
        told = (history.status == "told") & history.exact
        evaluated = np.isin(history.status, ("told", "failed")) & history.exact & ~history.added
        turn = np.where(history.added, 0, evaluated.cumsum())
        before, now = told & (turn <= n - self._patience), told & (turn <= n)
        feasible = history.feasible
        # With nothing feasible, or nothing but failures of late, the search is stuck and has not converged.
        if not (before & feasible).any() or before.sum() == now.sum():
            return False
        if (history.ids[now & ~before] < first_steered).any():  # a new focus gets the whole patience
            return False
        cost = history.problem.costs(history.f)
        typical = np.median(cost[before & feasible][: self._patience], axis=0)
        if volume_gain(cost[before & feasible], cost[now & feasible], typical) >= _LEAST_GAIN:
            return False
        n_sets = self._session.result_among(history.ids[now]).n_sets
        return n_sets == 1 or n_sets <= self._session.result_among(history.ids[before]).n_sets


def volume_gain(before: Floats, now: Floats, typical: Floats) -> float:
    """The share of the hypervolume of the costs `now` (n, M) that the costs `before` (m, M) lack.

    The reference point lies a margin beyond the front. With one objective it is the `typical` (M,) cost.
    """
    before, now = (cost[nondominated(cost)] / 4 for cost in (before, now))  # quartered against overflow
    best, n_objectives = now.min(axis=0), now.shape[1]
    way = (typical / 4 - best) * (1 if n_objectives == 1 else _LEAST_EXTENT)
    reach = np.maximum((1 + _MARGIN) * np.ptp(now, axis=0), way)
    reach = np.where(reach > 0, reach, 1)  # an objective that has never changed
    old, new = (_volume(np.minimum(cost - best, reach) / reach) for cost in (before, now))
    return 1 - old / new if new else 0.0


def _volume(cost: Floats) -> float:
    """A number in proportion to the volume that costs (n, M) in the unit cube dominate there."""
    n_objectives = cost.shape[1]
    if n_objectives == 1:
        return float(1 - cost.min())
    if n_objectives <= _MOST_EXACT:
        return hypervolume(cost, np.ones(n_objectives))
    # The mean M-th power of the distance that rays from the reference point travel through the volume.
    rays = np.abs(np.random.default_rng(0).standard_normal((_RAYS, n_objectives)))
    rays /= np.linalg.norm(rays, axis=1, keepdims=True)
    gains = 1 - cost
    distances = np.array([(gains / ray).min(axis=1).max() for ray in rays])
    return float(np.mean(distances**n_objectives))
