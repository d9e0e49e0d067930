"""The surrogate of one level of a fidelity, which leans on that of the level below wherever that helps."""

import copy
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple, Self

import numpy as np

from ..arrays import Bools, Floats, Ints
from ..expressions import Node
from ..geometry.front import FIRST_VALUES
from .link import Link, Shift, Task, fit_links
from .responses import FAILURE, Responses, name_node
from .sample import Sample, worst_numbers
from .surrogate import Model, Surrogate
from .tuning import FEWEST_VALUES, MOST_WEIGHT, Frame, Tuning
from .warp import Warp

MOST_BELOW = 250
"""The most evaluations in the surrogate of a cheaper level."""
ENOUGH_ALONE, BETTER_ALONE = 20, 3
"""A level's own model serves once it has so many values, if it predicts them this many times better."""


def has_cheaper_values(sample: Sample) -> bool:
    below = sample.below
    return below is not None and (below.worked.sum() >= FEWEST_VALUES or has_cheaper_values(below))


def cheaper_sample(sample: Sample, local: bool) -> Sample:
    """The evaluations of the level below that serve a sample."""
    below = sample.below
    assert below is not None
    return below.around(sample.unit, MOST_BELOW) if local and len(sample) else below.most_telling(MOST_BELOW)


def surrogate_of(
    sample: Sample, names: Sequence[str], local: bool = False, earlier: Tuning | None = None
) -> Surrogate:
    """As `Surrogate.of`, with all that the cheaper levels tell."""
    if not sample.worked.any() or not has_cheaper_values(sample):
        return Surrogate.of(sample, names, local, earlier)
    responses = Responses(sample, names)
    return CoSurrogate(
        responses, Tuning.of(responses, local, earlier), local, surrogate_below(sample, names, local)
    )


def surrogate_below(sample: Sample, names: Sequence[str], local: bool = False) -> Surrogate:
    """That of the nearest cheaper level at which a design has worked."""
    below = cheaper_sample(sample, local)
    if below.worked.any() or not has_cheaper_values(below):
        return surrogate_of(below, names, local)
    return surrogate_below(below, names, local)


class _Cube(Frame):
    """A link takes the points of the cube as they are."""

    def points(self, unit: Floats) -> Floats:
        return unit

    def unit_slopes(self, unit: Floats, slopes: Floats) -> Floats:
        return slopes


class _Source:
    """A model of the level below, with its warps made straight and its columns mixed by a matrix.

    Where the level below has failed, this one may not, so the model keeps its doubt there.
    """

    def __init__(self, model: Model, warp: Warp, mixing: Floats) -> None:
        self._process, self._frame = model.process.unbelieving(), model.frame
        self._warp, self._mixing = warp, mixing

    def mean(self, unit: Floats) -> Floats:
        return self._straight(self._process.mean(self._frame.points(unit)))

    def predict(self, unit: Floats) -> tuple[Floats, Floats]:
        mean, deviation = self._process.predict(self._frame.points(unit))
        errors = self._warp.error(mean, deviation) / self._warp.span
        return self._straight(mean), np.sqrt(errors**2 @ self._mixing**2)

    def _straight(self, warped: Floats) -> Floats:
        return self._warp.share(self._warp.undo(warped)) @ self._mixing


class _Derived:
    """What the level below makes of a node, as one column on a straight scale.

    It serves where that level models a list which has another length here, so that only its reduction is
    alike.
    """

    def __init__(self, below: Surrogate, node: Node, sign: float) -> None:
        self._below, self._node, self._sign, self.formulas = below, node, sign, below.formulas([node])
        self.straight = Warp.identity(1)

    def mean(self, unit: Floats) -> Floats:
        return self._worst(unit, doubt=False)[0]

    def predict(self, unit: Floats) -> tuple[Floats, Floats]:
        return self.mean(unit), self._worst(unit, doubt=True)[1]

    def _worst(self, unit: Floats, doubt: bool) -> tuple[Floats, Floats]:
        below, sample = self._below, self._below.sample
        [(means, deviations)] = below.through(self.formulas, unit, below.predict(unit, doubt))
        if means.shape[1] > 1:  # a constraint
            worst = worst_numbers(sample, sample.problem.output_names.index(self._node.value), means)
            means, deviations = (np.take_along_axis(part, worst, 1) for part in (means, deviations))
        # Where it has no value, it counts as bad and unknown.
        shares = self.straight.share(self._sign * means), deviations / self.straight.span
        return np.nan_to_num(shares[0], nan=1), np.fmin(shares[1], 1)


class _Group(NamedTuple):
    """Responses that are linked together: some `columns` on `straight` scales, or the residual of a `key`."""

    task: Task
    rows: Bools
    columns: Ints
    straight: Warp
    key: Hashable = None


class CoSurrogate(Surrogate):
    """A response has a `Link` for its model, if the level `below` is trusted for it.

    Attributes:
        trusts: For each response that both levels have, the chance that the level below tells about it.
        shift: From this level's points to those that are like them at the level below.
    """

    def __init__(self, responses: Responses, tuning: Tuning, local: bool, below: Surrogate) -> None:
        # The many cheap evaluations know better which outputs are best modelled alone.
        super().__init__(responses, tuning, local, [name for name in below.own if name in responses.twofold])
        self.below, self.shift = below, Shift(np.empty(0, np.int64), np.empty((3, 0)))
        self.trusts: dict[Hashable, float] = {}
        if not (
            groups := [*self._groups_of_columns(), *self._derived_groups(), *self._groups_of_residuals()]
        ):
            return
        links = fit_links([group.task for group in groups], self.sample.space, self.sample.noisy)
        self._frames[None], self.shift = _Cube(self.sample, local=False, log=False), links[0].shift
        by_column = np.full(responses.values.shape[1], np.nan)
        for link, group in zip(links, groups, strict=True):
            by_column[group.columns] = link.trust
            self.trusts |= {} if group.key is None else {group.key: link.trust}
            if self._is_of_use(link, group):
                self._take(Model(link, self._frames[None], group.rows, group.columns), group)
        for key, part in responses.columns.items():
            if np.isfinite(by_column[part]).any():
                self.trusts[key] = float(np.nanmean(by_column[part]))

    @property
    def trust(self) -> float:
        return float(np.mean(list(self.trusts.values()))) if self.trusts else 0.0

    def remade(self, tuning: Tuning, own: Sequence[str]) -> Surrogate:
        below = self.below if list(own) == self.own else self.below.remade(self.below.tuning, own)
        return CoSurrogate(self.responses, tuning, self.local, below)

    def sure_below(self) -> Self:
        """The same, without the doubt that it has from the surrogate of the level below."""

        def sure(model: Model) -> Model:
            process = model.process
            return replace(model, process=process.sure_below()) if isinstance(process, Link) else model

        other = copy.copy(self)
        other.models = list(map(sure, self.models))
        other.residuals = {key: sure(model) for key, model in self.residuals.items()}
        return other

    def _groups_of_columns(self) -> Iterator[_Group]:
        """One for each model of the level below, over the responses that both levels have."""
        below, ours = self.below, np.full(self.below.responses.values.shape[1], -1)
        for key, theirs in below.responses.columns.items():
            part = self.responses.columns.get(key)
            if part and key in self._given and part.stop - part.start == len(ours[theirs]):
                ours[theirs] = np.arange(part.start, part.stop)
        # Of two models of a column, the later one counts.
        for model in below.models[::-1]:
            kept, warp = np.flatnonzero(ours[model.columns] >= 0), below.warps[model.columns]
            columns, straight = ours[model.columns[kept]], warp[kept].shaped(*np.zeros((2, len(kept))))
            ours[model.columns] = -1
            values = straight.share(self.responses.values[:, columns])
            if len(kept) and (rows := np.asarray(np.isfinite(values).all(1))).any():
                source = _Source(model, warp, np.eye(len(model.columns))[:, kept])
                judged = np.unique(np.linspace(0, len(kept) - 1, MOST_WEIGHT).astype(np.int64))
                yield _Group(self._task(source, rows, values, judged, 0), rows, columns, straight)

    def _derived_groups(self) -> Iterator[_Group]:
        below, responses = self.below, self.responses
        for key in self._given:
            part, theirs = responses.columns.get(key), below.responses.columns.get(key)
            if (
                not part
                or key in responses.lists
                or (key in below._given and theirs and key not in below.responses.lists)
            ):
                continue
            source = _Derived(
                below, responses.nodes.get(key) or name_node(str(key)), responses.signs[part.start]
            )
            if source.formulas.is_complete and (rows := np.isfinite(responses.values[:, part.start])).any():
                source.straight = Warp.over(source.mean(below.sample.unit[below.sample.worked]))
                task = self._task(
                    source, rows, source.straight.share(responses.values[:, part]), np.arange(1), 0
                )
                yield _Group(task, rows, np.array([part.start]), source.straight)

    def _groups_of_residuals(self) -> Iterator[_Group]:
        """The lists of both levels are turned onto the principal components that they have together."""
        for key, model in self.below.residuals.items():
            ours, theirs = self.responses.residuals.get(key), self.below.responses.residuals[key]
            if ours is None or ours.length != theirs.length or key not in self._given:
                continue
            if not (rows := np.asarray(np.isfinite(ours.lists).all(1))).any():
                continue
            lists = theirs.lists[model.rows]
            _, sizes, axes = np.linalg.svd(np.vstack([lists, ours.lists[rows]]), full_matrices=False)
            axes = axes[sizes > 1e-9 * sizes[0]].T
            turn = np.linalg.lstsq(model.process.targets, lists @ axes, rcond=1e-10)[0]
            source, judged = _Source(model, Warp.identity(len(turn)), turn), np.arange(axes.shape[1])
            task = self._task(source, rows, ours.lists @ axes, judged[:MOST_WEIGHT], 0.01)
            yield _Group(task, rows, judged[:0], Warp.identity(0), key)

    def _task(
        self, source: _Source | _Derived, rows: Bools, values: Floats, judged: Ints, least_spread: float
    ) -> Task:
        """A column's spread is at least a share of the greatest."""
        below = self.below.sample
        first = source.mean(below.unit[below.worked][: FIRST_VALUES[-1]])
        spread = np.maximum(first.std(0), max(least_spread, 1e-6) * first.std(0).max() + 1e-30)
        unit = self.sample.unit[rows]
        return Task(unit, values[rows], source.mean, source.predict, first.mean(0), spread, judged)

    def _is_of_use(self, link: Link, group: _Group) -> bool:
        if (n := len(link.targets)) < ENOUGH_ALONE or link.trust < 0.5:
            return n < FEWEST_VALUES or link.trust >= 0.5
        misses = link.left_out()[0] - link.targets
        if group.key is None:
            alone = np.full(self.responses.values.shape, np.nan)
            for model in self.models:
                if np.isin(model.columns, group.columns).any():
                    alone[np.ix_(model.rows, model.columns)] = model.process.left_out()[0]
            own = self.warps[group.columns].undo(alone[np.ix_(group.rows, group.columns)])
            own = group.straight.share(own) - link.targets
        elif group.key in self.residuals:
            process = self.residuals[group.key].process
            own, misses = (
                np.linalg.norm(process.left_out()[0] - process.targets, axis=1),
                np.linalg.norm(misses, axis=1),
            )
        else:
            return True
        return bool((BETTER_ALONE * np.abs(own) < np.abs(misses)).mean() <= 0.5)

    def _take(self, model: Model, group: _Group) -> None:
        if group.key is not None:
            self.residuals[group.key] = model
            return
        warps = self.warps.to_array()
        warps[:, model.columns], self._counts[model.columns] = group.straight.to_array(), FEWEST_VALUES
        self.warps = Warp(*warps)
        # A later model overrules an earlier one, and that of the failures stays last.
        others = [other for other in self.models if not np.isin(other.columns, model.columns).all()]
        at = len(others) - any(self.responses.columns[FAILURE].start in other.columns for other in others)
        self.models = [*others[:at], model, *others[at:]]
