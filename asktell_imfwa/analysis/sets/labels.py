"""Labels the sets of a result. Two groups of designs are two sets only on evidence of a hill between them.

The designs, and good ones of the history that fill their gaps, are linked by a shortest spanning tree.
`crossings` judges the longest links, and then other ways between the groups that this leaves. A link of which
the history cannot tell holds, and `wanted_probes` says which evaluations would settle it.
"""

from itertools import product

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from ...arrays import Bools, Floats, Ints
from ...geometry.hills import LEAST_HILL
from ...geometry.neighbours import spanning_tree, squared_distances
from ...models.forecast import Forecaster
from ...models.sample import Sample
from ...models.surrogate import Surrogate
from ..fit import Fit
from ..influence import FEWEST, Influence
from ..predictor import Predictor
from .crossings import Crossings, Verdict, cross
from .ground import Ground, at_an_edge
from .valleys import joined_along_valleys

LINKS_AT_ONCE = 32
"""The tree's links are judged from the longest down, this many at a time, until none of them has a hill."""
OTHER_WAYS = 3
"""In each round, a group tries this many new links to other groups."""
SIMILAR = 1.3
"""Lengths that differ by less than this factor are taken as equal."""
SIDESTEP, AROUND = 2, 8
"""A link's pace is its length over its change in the objectives. It is a sidestep if that is SIDESTEP times
the usual pace of the AROUND links of the tree that are nearest to either end."""
LONG = 3
"""A link is long if it is this many times as long as most links of the tree. With three objectives or more it
is then a sidestep too: it may join opposite corners of two sets, and so keep their pace."""
FAR = 30
"""With fewer it must be this many times as long, since their sets are thin and may wind through a gap."""
MOST_PROBES = 6
"""A link that has this many evaluations along it gets no more, even if it is still in doubt."""


def label_sets(sample: Sample, own: Ints, predictor: Predictor, roughness: Floats | None = None) -> Ints:
    """The set of each of the designs `own`, numbered from 0 in the order of the variables.

    `roughness` (M,) is the least standard deviation of the costs to reckon with, as a share of the extent.
    """
    if len(own) < 2 or not sample.space.dims:
        return np.zeros(len(own), np.int64)
    influence = None
    if predictor.is_possible and len(sample) >= FEWEST:
        sample, influence = _rounded(sample, predictor.whole), Influence(predictor.whole)
    ground = Ground(sample, own, influence, roughness, most=20_000)
    network = _Network(
        ground, most_fillers=1200, most_rounds=8, fit=None if sample.noisy else Fit.of(predictor)
    )
    labels = network.labels_of(sample.unit[own])
    if influence and sample.problem.n_objectives == 1:
        labels = joined_along_valleys(sample, own, labels, Forecaster(predictor.whole))
    return _numbered(labels, sample.unit[own])


def _rounded(sample: Sample, surrogate: Surrogate) -> Sample:
    """One objective whose minima are sharp, as in decibels, is put on the scale on which they are round."""
    problem = sample.problem
    column = surrogate.column_of(problem.output_names[0]) if problem.n_objectives == 1 else None
    if column is None or not surrogate.warps.curl[column] or problem.output_names[0] in problem.constraints:
        return sample
    outputs = sample.outputs.copy()
    outputs[:, :1] = surrogate.warps[column].apply(sample.cost) * problem.signs
    return sample.with_outputs(outputs).with_violation(sample.violation)


def wanted_probes(
    sample: Sample, own: Ints, influence: Influence | None, roughness: Floats | None, awaited: Floats
) -> Floats:
    """The points (n, dims) of the unit cube that would settle the doubtful links among the designs `own`.

    The longest link comes first. A link gets one probe at a time, and none where a design was asked before.
    """
    # The search looks often, so it looks less closely.
    network = _Network(Ground(sample, own, influence, roughness, most=3000), most_fillers=200, most_rounds=1)
    crossings, place, groups = network.crossings, network.ground.place, network.sure_groups()
    if not len(lengths := network.lengths(network.links)):
        return awaited[:0]
    # On an ordinary link where the models expect level ground, a probe would most likely change nothing.
    suspect = crossings.suspect | network.are_long(network.links)
    doubtful = np.flatnonzero((crossings.verdicts == Verdict.DOUBTFUL) & suspect)
    asked = place(np.vstack([sample.unit, awaited]))
    pending = np.arange(len(asked)) >= len(sample)
    probes: dict[frozenset[int], Floats] = {}
    for i in doubtful[np.argsort(-lengths[doubtful], kind="stable")].tolist():
        pair = frozenset(groups[network.links[i]].tolist())
        if len(pair) < 2 or pair in probes:
            continue
        apart = np.sqrt(squared_distances(place(crossings.summits[i]), asked)) / lengths[i]
        along = apart.min(0) < 1 / 8
        fresh = crossings.summits[i][apart.min(1) > 1 / 32]
        probes[pair] = fresh[: int(along.sum() < MOST_PROBES and not pending[along].any())]
    points = np.vstack([awaited[:0], *probes.values()])
    return points[np.sort(np.unique(points, axis=0, return_index=True)[1])]


class _Network:
    """Good designs as nodes, the result's own first, and the links between them that were judged."""

    def __init__(self, ground: Ground, most_fillers: int, most_rounds: int, fit: Fit | None = None) -> None:
        self.ground, self._fit = ground, fit
        self._n_own = len(own := ground.on_sets())
        self.nodes = ground.with_fillers(own, most_fillers)
        self.points, self._kinds = ground.points[self.nodes], ground.kinds(ground.unit[self.nodes])
        self.links, self.crossings = np.empty((0, 2), np.int64), Crossings.none(ground.space.dims)

        tree = spanning_tree(np.hstack([self.points, 2.0 * ground.space.dims * self._kinds]))
        self._tree = tree[(self._kinds[tree[:, 0]] == self._kinds[tree[:, 1]]).all(1)]
        self._unjudged = self._tree[np.argsort(-self.lengths(self._tree), kind="stable")]
        for _ in range(most_rounds):
            n = min(LINKS_AT_ONCE, int((self.lengths(self._unjudged) > 0).sum()))
            links, self._unjudged = np.split(self._unjudged, [n])
            if not self._find_hills(links)[n // 4 :].any():
                break
        for _ in range(most_rounds):
            if self._find_hills(self._other_ways()).all():
                break

    def lengths(self, links: Ints) -> Floats:
        return np.asarray(np.linalg.norm(self.points[links[:, 0]] - self.points[links[:, 1]], axis=1))

    def are_long(self, links: Ints) -> Bools:
        """With the variables weighted, or without: one that matters little may still part two sets."""
        long = np.zeros(len(links), bool)
        for points in (self.points, self.ground.space.embed(self.ground.unit[self.nodes])):
            these, usual = (
                np.linalg.norm(np.diff(points[some], axis=1)[:, 0], axis=1) for some in (links, self._tree)
            )
            long |= these > LONG * np.median(usual)
        return long

    def _are_sidesteps(self, links: Ints) -> Bools:
        scaled, tree = self.ground.values[self.nodes, : self.ground.n_objectives], self._tree
        these, usual = self.lengths(links), self.lengths(tree)
        far = these > (FAR if self.ground.n_objectives <= 2 else LONG) * np.median(usual)
        paces, usual_paces = (
            lengths / (np.linalg.norm(scaled[some[:, 0]] - scaled[some[:, 1]], axis=1) + 1e-9)
            for lengths, some in ((these, links), (usual, tree))
        )
        apart = squared_distances(self.points[links], self.points[tree].mean(1))
        around = np.argpartition(apart, min(AROUND, len(tree)) - 1)[..., :AROUND]
        return np.asarray(far | (paces > SIDESTEP * np.median(usual_paces[around], 2).max(1)))

    def sure_groups(self) -> Ints:
        """A label for each node, shared by those that short or level links join."""
        sure = np.vstack([self._unjudged, self.links[self.crossings.verdicts == Verdict.LEVEL]])
        graph = coo_array((np.ones(len(sure)), sure.T), shape=(len(self.nodes), len(self.nodes)))
        return np.asarray(connected_components(graph, directed=False)[1], np.int64)

    def groups(self, wary: bool = False) -> Ints:
        """The same, but that doubtful links join their groups too.

        There are two signs that a doubtful link crosses a hill all the same: its model expects half of one,
        or another link between the same groups, which is no longer, does cross one. A link with both signs
        joins nothing. If `wary`, one sign is enough for that.
        """
        labels, lengths, verdicts = self.sure_groups(), self.lengths(self.links), self.crossings.verdicts
        doubtful = np.flatnonzero(verdicts == Verdict.DOUBTFUL)
        for i in doubtful[np.argsort(lengths[doubtful], kind="stable")].tolist():
            this, that = np.sort(labels[self.links[i]])
            hills = self.links[(verdicts == Verdict.HILL) & (lengths < SIMILAR * lengths[i])]
            signs = self.crossings.suspect[i], (np.sort(labels[hills]) == [this, that]).all(1).any()
            if not (any(signs) if wary else all(signs)):
                labels[labels == this] = that
        return labels

    def labels_of(self, unit: Floats) -> Ints:
        """For designs of the result, the group of the nearest node of the result that has their choices."""
        labels, scaled = self.groups(), self.ground.values[self.nodes, : self.ground.n_objectives]
        if self.ground.n_objectives == 2:
            labels = _continued(labels, self.points, scaled, self._kinds)
        own = np.flatnonzero(~_stray_groups(labels, scaled, self._kinds, self._n_own))
        apart = squared_distances(self.ground.place(unit), self.points[own])
        apart += 4 * self.points.shape[1] * squared_distances(self.ground.kinds(unit), self._kinds[own])
        return np.asarray(labels[own[apart.argmin(1)]])

    def _find_hills(self, links: Ints) -> Bools:
        if not len(links):
            return np.zeros(0, bool)
        crossings = cross(self.ground, self.nodes[links], self._are_sidesteps(links))
        # Models that have seen only the two ends of a long link are sure of level ground without reason.
        to_middle = squared_distances(self.points[links].mean(1), self.ground.points).min(1)
        unseen = self.are_long(links) & (to_middle > (self.lengths(links) / 4) ** 2)
        unseen &= crossings.verdicts == Verdict.LEVEL
        crossings.verdicts[unseen] = Verdict.DOUBTFUL
        crossings.summits[unseen, 0] = self.ground.space.snap(
            self.ground.unit[self.nodes[links[unseen]]].mean(1)
        )
        # The surrogate of a fit knows the whole curve, and so can tell where a model of the misfit cannot.
        doubtful = np.flatnonzero((crossings.verdicts == Verdict.DOUBTFUL) & (self.lengths(links) > 0))
        if self._fit and len(doubtful):
            parted = self._fit.are_parted(self.ground.unit[self.nodes[links[doubtful]]])
            crossings.verdicts[doubtful[parted]] = Verdict.HILL
        self.links, self.crossings = np.vstack([self.links, links]), self.crossings + crossings
        return np.asarray(crossings.verdicts == Verdict.HILL)

    def _other_ways(self) -> Ints:
        """For each group, the shortest unjudged links to other groups, which may be level or show a hill."""
        labels, found = self.groups(wary=True), set()
        for label in np.unique(labels[: self._n_own]).tolist():
            inside = np.flatnonzero(labels == label)
            outside = np.flatnonzero((labels != label) & (self._kinds == self._kinds[inside[0]]).all(1))
            squares = squared_distances(self.points[inside], self.points[outside])
            gaps, partners = squares.min(0), inside[squares.argmin(0)]
            for _ in range(OTHER_WAYS):
                if np.isfinite(gaps).any():
                    j = gaps.argmin()
                    found.add(tuple(sorted((int(partners[j]), int(outside[j])))))
                    # The next way must lead somewhere else.
                    gaps[((self.points[outside] - self.points[outside[j]]) ** 2).sum(1) <= gaps / 2] = np.inf
        found -= set(map(tuple, np.sort(self.links).tolist()))
        links = np.array(sorted(found), np.int64).reshape(-1, 2)
        return links[np.argsort(self.lengths(links), kind="stable")[: 2 * LINKS_AT_ONCE]]


def _continued(labels: Ints, points: Floats, scaled: Floats, kinds: Floats) -> Ints:
    """Joins stretches of a thin, winding set whose bend was never sampled, so that no path follows it.

    One stretch continues another if it takes up the front soon after the other ends, no farther away than
    the pace of that other would carry it, and if other designs show that the front is not broken there.
    """
    along, joined = scaled[:, 0] - scaled[:, 1], labels.copy()
    for label, sign in product(np.unique(labels).tolist(), (1, -1)):
        inside = np.flatnonzero(labels == label)
        inside = inside[np.argsort(sign * along[inside], kind="stable")]
        end, steps = inside[-1], points[inside[:: len(inside) // 24 + 1]]
        span, length = np.ptp(along[inside]), np.linalg.norm(np.diff(steps, axis=0), axis=1).sum()
        gaps, apart = sign * (along - along[end]), np.linalg.norm(points - points[end], axis=1)
        reached = (gaps < span) & (apart * span < SIMILAR**2 * length * gaps) & (kinds == kinds[end]).all(1)
        for other in np.unique(labels[reached]).tolist():
            theirs = np.flatnonzero(reached & (labels == other))
            start = theirs[gaps[theirs].argmin()]
            around = (labels == other) & (np.linalg.norm(points - points[start], axis=1) < apart[start])
            gap = gaps[around].min()
            if gap > gaps[start] / 2 and (abs(gaps - gap / 2) < gap / 4).any():
                joined[joined == joined[start]] = joined[end]
    return joined


def _stray_groups(labels: Ints, scaled: Floats, kinds: Floats, n_own: int) -> Bools:
    """Which of the first nodes are in a group at an edge of the front, which a set reaches too."""
    labels, scaled, kinds = labels[:n_own], scaled[:n_own], kinds[:n_own]
    at_edge = at_an_edge(scaled, LEAST_HILL)
    clinging = ~np.isin(labels, labels[~at_edge])
    alike = (kinds[clinging, None] == kinds[~clinging & at_edge]).all(2)
    alike &= scaled[clinging].argmin(1)[:, None] == scaled[~clinging & at_edge].argmin(1)
    return np.isin(labels, labels[clinging][alike.any(1)])


def _numbered(labels: Ints, unit: Floats) -> Ints:
    labels = np.unique(labels, return_inverse=True)[1]
    centres = np.array([np.bincount(labels, column) for column in unit.T]) / np.bincount(labels)
    # Rounding keeps sets that stand in a row in order, whatever their noise.
    return np.argsort(np.lexsort([centres[0], *np.round(centres * 10)[::-1]]))[labels]
