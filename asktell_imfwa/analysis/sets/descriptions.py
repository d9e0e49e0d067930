"""What the sets of a result have in common on the front, and what tells them apart in the design space."""

import numpy as np

from ...arrays import Bools, Floats, Ints
from ...geometry.neighbours import Neighbours
from ...geometry.shares import shares_of_range
from ...problem import Problem
from ...space.cube import has_axis
from .regions import Condition, cut, in_words, listed, span_in_words

ALIKE = 0.02
"""Designs perform alike if they differ by less than this share of the front's extent."""
SHARED_DESIGNS, SHARED_STRETCH = 0.25, 0.05
"""Sets overlap if one covers this share of the other's designs or, with two objectives, of the front.
Pieces of one front that merely touch cover less."""
NARROW, WHOLE = 0.05, 0.9
"""Shares of a variable's range: a set that spans less is as good as a point, and one that spans more says
nothing about that variable."""
MOSTLY = 0.9
_MOST_CONDITIONS = 6
_MOST_COMPARISONS = 2


def overlaps(scaled: Floats, labels: Ints) -> Bools:
    """(S, S) which sets offer the same trade-offs, from (n, M) scaled costs and labels from 0 to S - 1."""
    along = _along_front(scaled)
    sizes = np.bincount(labels)
    covers = np.zeros((len(sizes), len(sizes)), bool)
    for k in range(len(sizes)):
        own, others = along[labels == k], np.flatnonzero(labels != k)
        around = own[Neighbours(own).nearest(along[others], 4 * scaled.shape[1])[1]]
        within = (around.min(1) - ALIKE <= along[others]) & (along[others] <= around.max(1) + ALIKE)
        covered = others[within.all(1)]
        covers[k] = np.bincount(labels[covered], minlength=len(sizes)) >= SHARED_DESIGNS * sizes
        if scaled.shape[1] == 2:
            for other in set(labels[covered].tolist()):
                covers[k, other] |= np.ptp(along[covered[labels[covered] == other], 0]) >= SHARED_STRETCH
    return covers | covers.T


def _along_front(scaled: Floats) -> Floats:
    """The trade-off that each design makes, whatever its lag."""
    return np.asarray(scaled - scaled.mean(1, keepdims=True))


def describe(
    problem: Problem, x: Floats, scaled: Floats, labels: Ints, overlap: Bools, weights: Floats | float = 1.0
) -> list[str]:
    """For each set, a phrase that is true of its designs, and of no other set's if that can be had.

    `weights` (D,) say how much each variable matters, from 0 to 1. An idle one differs by chance.
    """
    sets, cores = (_Sets(problem, some, labels, weights) for some in (x, _cores(problem, x, labels)))
    along = _along_front(scaled)
    descriptions = []
    for k in range(len(overlap)):
        conditions, unseparated = sets.conditions(k)
        phrases = in_words(problem, conditions)
        # Without a trade-off, no design has a counterpart in another set to be compared with.
        rivals = [other for other in unseparated if overlap[k, other] and scaled.shape[1] > 1]
        phrases += sets.comparisons(k, rivals, along)[:_MOST_COMPARISONS]
        if phrases:
            descriptions.append(listed(phrases))
        elif phrases := in_words(problem, cores.conditions(k)[0]):
            descriptions.append(f"mostly {listed(phrases)}")
        else:
            descriptions.append(sets.span(k, unseparated, along))
    return descriptions


def _cores(problem: Problem, x: Floats, labels: Ints) -> Floats:
    """The designs, with each set's few outermost values drawn in, since one stray design closes any gap."""
    cores, ordered = x.copy(), [variable.ordered for variable in problem.variables.values()]
    for k in range(labels.max() + 1):
        own = x[labels == k]
        strays, ranked = int((1 - MOSTLY) * len(own) + 1e-9), np.sort(own, 0)
        cores[labels == k] = np.where(ordered, own.clip(ranked[strays], ranked[-1 - strays]), own)
    return cores


class _Sets:
    """The range that each set covers in each variable."""

    def __init__(self, problem: Problem, x: Floats, labels: Ints, weights: Floats | float) -> None:
        self._problem, self._x, self._shares = problem, x, shares_of_range(problem, x)
        self._members = [np.flatnonzero(labels == k) for k in range(labels.max() + 1)]
        self._ordered = np.array([variable.ordered for variable in problem.variables.values()])
        in_use = problem.is_active(x)
        self._in_use = np.array([in_use[rows].all(0) for rows in self._members])
        self._least = np.array([x[rows].min(0) for rows in self._members])
        self._most = np.array([x[rows].max(0) for rows in self._members])
        self._low, self._high = shares_of_range(problem, self._least), shares_of_range(problem, self._most)
        self._labels, self._weights = (
            labels,
            weights * np.array(list(map(has_axis, problem.variables.values()))),
        )

    def conditions(self, k: int) -> tuple[list[Condition], list[int]]:
        """Conditions that rule out each other set across its clearest gap, and the sets that have no gap.

        A gap is clear if it is wide beside what any one set spans of that variable.
        """
        gaps = np.stack([self._low - self._high[k], self._low[k] - self._high], -1)  # (S, D, side)
        for j in np.flatnonzero(~self._ordered):
            shared = self._labels[np.isin(self._x[:, j], self._x[self._members[k], j])]
            gaps[:, j] = np.where(np.bincount(shared, minlength=len(gaps)) > 0, 0, 2)[:, None]
        gaps[~(self._in_use & self._in_use[k])] = 0
        spans = (self._high - self._low).max(0) * self._ordered
        gaps *= (self._weights / (spans + NARROW))[:, None]
        widest = gaps.reshape(len(gaps), -1).argmax(1)
        apart = gaps.max((1, 2)) > 0
        wanted = sorted(set(widest[apart].tolist()), key=lambda way: -(widest[apart] == way).sum())
        conditions = [self._against(k, apart & (widest == way), way) for way in wanted[:_MOST_CONDITIONS]]
        ruled_out = self._ruled_out(conditions)
        for condition in conditions[::-1]:
            fewer = [other for other in conditions if other is not condition]
            if (self._ruled_out(fewer) == ruled_out).all():
                conditions = fewer
        return conditions, [other for other in np.flatnonzero(~ruled_out).tolist() if other != k]

    def comparisons(self, k: int, rivals: list[int], along: Floats) -> list[str]:
        """Such as "tilt higher than in set 2", for sets that run side by side with no gap in any variable."""
        names, own = list(self._problem.variables), self._members[k]
        found: dict[str, list[str]] = {}
        for rival in rivals:
            theirs = self._members[rival]
            apart, near = Neighbours(along[theirs]).nearest(along[own])
            alike = apart[:, 0] <= max(2 * ALIKE, apart.min())
            offsets = self._shares[own[alike]] - self._shares[theirs[near[alike, 0]]]
            margins = np.stack([offsets.min(0), -offsets.max(0)], -1) * self._weights[:, None]
            margins[~(self._ordered & self._in_use[k] & self._in_use[rival])] = 0
            j, lower = divmod(int(margins.argmax()), 2)
            if margins.max() > 0:
                found.setdefault(f"{names[j]} {'lower' if lower else 'higher'}", []).append(str(rival))
        return [f"{how} than in set{'s' * (len(ids) > 1)} {listed(ids)}" for how, ids in found.items()]

    def span(self, k: int, others: list[int], along: Floats) -> str:
        """A set's range in the variable in which it differs most from others, or else follows the front.

        If it spans all of those, it is that of the variable which it pins down best.
        """
        own, spans = self._members[k], self._high[k] - self._low[k]
        for j in np.flatnonzero(~self._ordered):
            spans[j] = len(set(self._x[own, j])) / (self._problem.upper[j] + 1)
        if others:
            centres = np.array([np.median(self._shares[rows], 0) for rows in self._members])
            telling = np.abs(centres[others] - centres[k]).mean(0)
        else:
            telling = np.abs((along[own] - along[own].mean(0)).T @ self._shares[own]).max(0)
            telling /= np.abs(along[own] - along[own].mean(0)).sum(0).max() + 1e-300
        scores = self._weights * self._in_use[k] * (spans < WHOLE) * np.maximum(telling, NARROW * (1 - spans))
        if not scores.any():
            return (
                "not told from the others by any one variable" if others else "not confined in any variable"
            )
        return span_in_words(self._problem, int(scores.argmax()), self._x[own, scores.argmax()])

    def _against(self, k: int, others: Bools, way: int) -> Condition:
        j, above = divmod(way, 2)
        if not self._ordered[j]:
            return Condition(j, levels=tuple(set(self._x[self._members[k], j].tolist())))
        if above:
            return cut(self._problem, j, self._least[k, j], self._most[others, j].max())
        return cut(self._problem, j, self._most[k, j], self._least[others, j].min())

    def _ruled_out(self, conditions: list[Condition]) -> Bools:
        inside = np.ones(len(self._x), bool)
        for condition in conditions:
            inside &= condition.holds(self._x)
        return np.asarray(np.bincount(self._labels[inside], minlength=len(self._members)) == 0)
