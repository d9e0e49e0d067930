"""Labels the connected sets of a result.

The designs, and near-optimal ones of the history that fill their gaps, are joined by a shortest spanning
tree. A short link holds. A long one holds only if local models find good designs all along it: the
hill-valley test, at no evaluation's cost.
"""

import numpy as np

from ..arrays import Bools, Floats, Ints
from ..geometry.front import CONE, STRICT_CONE, Front
from ..geometry.neighbours import Neighbours, thin_by_grid
from ..models.descent import descend
from ..models.local import TrainingData
from ..state.ledger import Ledger
from ..state.space import Space
from ..state.transitions import Phase

SHORT_LINK, SHORT_LINK_RANGE = 2.5, (0.025, 0.05)
"""A link holds untested if it is at most this many usual gaps of the result, clipped to this range."""
PROBES = np.array([0.2, 0.35, 0.5, 0.65, 0.8])
"""Where a long link is tested."""
HILL = 0.01
"""A probe is on a hill if it is worse than the ends of its link by this share of the front's extent."""
ENOUGH = 100
"""With fewer evaluations per variable than this, models are rough, and a hill must be that much higher."""
LARGEST_GAIN = 5
"""A probe that is this many hills better than both ends is not believed."""
BULGE = 0.3
"""A front may bulge between the ends of a link by this share of what they trade against each other."""
STRAY, SLIDE = 0.5, 0.15
"""A probe may descend by this share of its link's length, since sets curve, and by this share along it."""
SECOND_CHANCES = 4
"""The nearest designs through which each may still be joined to another piece."""
MOST_FILLERS = 1200
"""Designs of the history that may stand in the gaps of the result."""


def label_sets(ledger: Ledger, rows: Ints, front: Front) -> Ints:
    """The set of each of the told `rows`, numbered from 0 in the order of the variables."""
    space, unit = ledger.space, ledger.unit[rows]
    if len(rows) < 2 or not space.dims:
        return np.zeros(len(rows), np.int64)
    points = space.embed(unit)
    gaps, near = Neighbours(points, quick_start=True).nearest(points, 1 + SECOND_CHANCES)
    usual = np.median(gaps[:, 1])
    nodes = np.concatenate([rows, _fillers(ledger, rows, front)])
    children, parents, lengths = _spanning_tree(space, ledger.unit[nodes])
    holds = lengths <= np.clip(SHORT_LINK * usual, *SHORT_LINK_RANGE)
    choices = ledger.unit[nodes][:, space.choice]
    doubtful = (
        ~holds & (choices[children] == choices[parents]).all(1) & _leads_to(len(rows), children, parents)
    )
    if doubtful.any():
        holds[doubtful] = _no_hill_between(ledger, nodes[children[doubtful]], nodes[parents[doubtful]], front)
    labels = np.arange(len(nodes))
    for child, parent in zip(children[holds].tolist(), parents[holds].tolist(), strict=True):
        labels[child] = labels[parent]
    labels = labels[: len(rows)]
    # One poor model can cut the tree inside a set, so close neighbours across a cut are tested as well.
    alike = (choices[near] == choices[: len(rows), None]).all(-1)
    these, kth = np.nonzero((labels[near] != labels[:, None]) & (gaps <= SHORT_LINK * usual) & alike)
    those = near[these, kth]
    if len(these):
        joined = _no_hill_between(ledger, rows[these], rows[those], front)
        for this, that in zip(these[joined].tolist(), those[joined].tolist(), strict=True):
            labels[labels == labels[this]] = labels[that]
    return _numbered(labels, unit)


def _fillers(ledger: Ledger, rows: Ints, front: Front) -> Ints:
    """Other designs of the history that are as good as on a set."""
    if ledger.problem.n_objectives > 2:
        # A front with more dimensions is so sparse that designs far from any set hardly lag.
        return rows[:0]
    others = np.setdiff1d(np.flatnonzero(ledger.violation <= ledger.violation[rows].min()), rows)
    behind = front.cone_lag(front.scale.apply(ledger.cost[others]), STRICT_CONE)
    others, behind = others[behind <= HILL / 2], behind[behind <= HILL / 2]
    return others[thin_by_grid(ledger.unit[others], behind, MOST_FILLERS)]


def _spanning_tree(space: Space, unit: Floats) -> tuple[Ints, Ints, Floats]:
    """Prim's algorithm from the first point: the others in the order joined, what to, and how far that is."""
    # Neighbouring integers touch, and different choices are out of reach.
    slack = np.where(space.discrete & ~space.choice, 1.001 / np.maximum(space.levels, 1), 0)[:, None]
    stretch = np.where(space.choice, 10.0 * space.levels * space.dims, 1)[:, None]
    columns = np.ascontiguousarray(unit.T)
    gap, nearest = np.full(len(unit), np.inf), np.zeros(len(unit), np.int64)
    outside = np.ones(len(unit), bool)
    order, squares, joined = [], [], 0
    for _ in range(len(unit) - 1):
        outside[joined], gap[joined] = False, np.inf
        offset = columns - columns[:, joined, None]
        if space.discrete.any():
            offset = np.maximum(np.abs(offset) - slack, 0) * stretch
        apart = np.einsum("dn,dn->n", offset, offset)
        closer = outside & (apart < gap)
        gap[closer], nearest[closer] = apart[closer], joined
        joined = int(gap.argmin())
        order.append(joined)
        squares.append(gap[joined])
    return np.array(order), nearest[order], np.sqrt(squares)


def _leads_to(n_wanted: int, children: Ints, parents: Ints) -> Bools:
    """Which links lead on to one of the first `n_wanted` nodes. The others need no test."""
    needed = np.arange(len(children) + 1) < n_wanted
    for child, parent in zip(children[::-1].tolist(), parents[::-1].tolist(), strict=True):
        needed[parent] |= needed[child]
    return needed[children]


def _no_hill_between(ledger: Ledger, these: Ints, those: Ints, front: Front) -> Bools:
    m, shares = ledger.problem.n_objectives, np.tile(PROBES, len(these))[:, None]
    # Without anything feasible, the constraints cannot tell sets apart.
    constraints = slice(m, None if ledger.violation[these[0]] == 0 else m)
    these, those = np.repeat(these, len(PROBES)), np.repeat(those, len(PROBES))
    link = ledger.unit[those] - ledger.unit[these]
    probes = ledger.space.snap(ledger.unit[these] + shares * link)
    here, there, moved = _model_and_descend(ledger, probes, front)

    first, last = front.scale.apply(ledger.cost[these]), front.scale.apply(ledger.cost[those])
    hill = HILL * max(1, ENOUGH * ledger.space.dims / ledger.counts[Phase.TOLD])
    most_lag = hill + np.maximum(front.cone_lag(first, CONE), front.cone_lag(last, CONE))
    traded = np.minimum((last - first).max(1), (first - last).max(1)).clip(0)
    most_height = hill + (first + shares * (last - first)).mean(1) + BULGE * traded
    # Far from any evaluation a model can swing wildly, and a probe far ahead of the front proves nothing.
    least_height = np.minimum(first.mean(1), last.mean(1)) - BULGE * traded - most_lag - LARGEST_GAIN * hill

    def is_good(outputs: Floats) -> Bools:
        height = outputs[:, :m].mean(1)
        level = (front.cone_lag(outputs[:, :m], CONE) <= most_lag) & (height <= most_height)
        return np.asarray(level & (height >= least_height) & (outputs[:, constraints] <= HILL / 10).all(1))

    # A probe that slides far along its link has only found one of the ends again.
    square = (link**2).sum(1)
    stayed = ((moved**2).sum(1) <= STRAY**2 * square) & (np.abs((moved * link).sum(1)) <= SLIDE * square)
    return np.asarray((is_good(here) | (stayed & is_good(there))).reshape(-1, len(PROBES)).all(1))


def _model_and_descend(ledger: Ledger, probes: Floats, front: Front) -> tuple[Floats, Floats, Floats]:
    """The outputs predicted at the probes, those after a descent, and how the descent moved them."""
    data = TrainingData(ledger, ledger.rows_in(Phase.TOLD), front, quick_start=True)
    here, there = np.empty((2, len(probes), data.values.shape[1]))
    reached = np.empty_like(probes)
    for part, models in data.models_in_parts(probes):
        here[part] = models.predict(probes[part, None])[0][:, 0]
        reached[part], there[part] = descend(models, probes[part])
    return here, there, reached - probes


def _numbered(labels: Ints, unit: Floats) -> Ints:
    labels = np.unique(labels, return_inverse=True)[1]
    centres = np.array([np.bincount(labels, column) for column in unit.T]) / np.bincount(labels)
    # Rounding keeps sets that stand in a row in order, whatever their noise.
    return np.argsort(np.lexsort([centres[0], *np.round(centres * 10)[::-1]]))[labels]
