"""What the models learn, and how the problem's formulas make its outputs from that.

A formula often has a kink just where the best designs lie, as `abs(frequency - 50)` has. What the simulator
gives is smoother. So each formula is followed down to its *responses*: the simulator's outputs, or else the
first parts of the formula that have one length in every evaluation. The list under an `rms` is a `Residual`,
which costs the same however long it is.
"""

from collections.abc import Collection, Hashable, Iterable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from ..arrays import Floats, tamed
from ..expressions import ArrayWalk, Node
from ..expressions.lists import REDUCTIONS, Lists, as_lists
from ..geometry.neighbours import Neighbours
from ..inputs.levels import is_close
from ..inputs.outputs import is_list
from ..problem import Problem, relations_of
from .sample import Sample

LONGEST_LIST = 1000
"""A longer list is not modelled number by number, but by the first part of its formula that reduces it."""
FAILURE = ("failure",)
"""The key of the response that is 1 where a design failed, and 0 where it worked."""
PLATEAU = 0.1
"""The greatest depth that `lower_plateau` gives, as a share of the usual excess."""


class Residual(NamedTuple):
    """A list of some `length` of which a formula takes only the sum of squares, as `(factor * sum) ** power`.

    `values` (n, k) are the n lists, turned so that no more than n columns are needed; `lists` are not turned.
    """

    values: Floats
    length: int
    factor: float
    power: float
    lists: Floats

    def reduced(self, norm: Floats) -> Floats:
        return np.asarray(np.sign(norm) * (self.factor * norm**2) ** self.power)


def key_of(node: Node) -> Hashable:
    return node.value if node.kind == "name" else id(node)


def name_node(name: str) -> Node:
    return Node("name", (), name, 0, 0)


class Formulas:
    """Evaluates some nodes of a problem's formulas, from the values of the parts whose keys are `given`."""

    def __init__(self, problem: Problem, nodes: Sequence[Node], given: Collection[Hashable]) -> None:
        relations, self._nodes = relations_of(problem), nodes
        self._names, self._expressions = relations.names, relations.computed.expressions
        used = set(_keys_under(nodes, given))
        for name, expression in reversed(self._expressions.items()):
            if name in used and name not in given:
                used.update(_keys_under([expression.tree], given))
        self.keys = [key for key in given if key in used]
        """Those of the given ones that it needs."""
        self.is_complete = used.isdisjoint({*relations.computed.simulated}.difference(given))
        """Whether those are all that it needs of the simulator."""
        self._computed = [name for name in self._expressions if name in used and name not in given]
        self._variables = [name for name in problem.variables if name in used]

    @property
    def needs_designs(self) -> bool:
        return bool(self._variables)

    def walk(self, x: Floats, given: Mapping[Hashable, Any]) -> ArrayWalk:
        walk = _Walk(dict(given))
        walk.known.update({name: self._names.column(x, name) for name in self._variables})
        for name in self._computed:
            walk.known[name] = walk.value(self._expressions[name].tree)
        return walk

    def evaluate(self, x: Floats, given: Mapping[Hashable, Any]) -> list[Any]:
        with np.errstate(all="ignore"):
            return list(map(self.walk(x, given).value, self._nodes))


class _Walk(ArrayWalk):
    def __init__(self, known: dict[Hashable, Any]) -> None:
        super().__init__({}, is_close)
        self.known = known

    def value(self, node: Node) -> Any:
        return self.known[key] if (key := key_of(node)) in self.known else super().value(node)


def _keys_under(nodes: Iterable[Node], given: Collection[Hashable]) -> Iterator[Hashable]:
    waiting = list(nodes)
    while waiting:
        yield (key := key_of(node := waiting.pop()))
        waiting += () if key in given else node.parts


class Responses:
    """The responses of a sample, for some `names` of outputs or computed values.

    Attributes:
        values: (n, C) NaN where a value is unknown or bogus. An objective or a constraint has the sign with
            which greater is worse, and `signs` (C,) says which.
        columns: The columns of `values` that belong to each response, by its key.
        lists: The keys of those responses that are lists.
        residuals: The other responses, by key.
        nodes: The parts of formulas that are responses, by key.
        needs: For each name, the keys of the responses from which its formula makes it.
        twofold: The computed names that are also responses themselves, for when those are easier to predict.
    """

    def __init__(self, sample: Sample, names: Sequence[str]) -> None:
        self.sample, self.names = sample, names
        with np.errstate(all="ignore"):
            reader = _Reader(sample)
            self.needs = {name: reader.needs_of_name(name) for name in names}
            self.twofold = [
                name for name in names if self.needs[name] not in ([], [name]) and reader.is_one_number(name)
            ]
        keys = dict.fromkeys([*(key for keys in self.needs.values() for key in keys), *self.twofold])
        self.residuals = {key: reader.residuals[key] for key in keys if key in reader.residuals}
        self.lists, self.nodes = reader.lists & keys.keys(), reader.nodes
        blocks = {key: reader.blocks[key] for key in keys if key in reader.blocks} | {
            FAILURE: _failures(sample)
        }
        ends = np.cumsum([block.shape[1] for block in blocks.values()]).tolist()
        self.columns = {
            key: slice(end - blocks[key].shape[1], end) for key, end in zip(blocks, ends, strict=True)
        }

        self._sides = sides = _worse_sides(sample)
        self.signs, low, high = np.repeat([[1], [-np.inf], [np.inf]], ends[-1], 1)
        for name, least, most in zip(
            sample.problem.constraints, sample.limits.low, sample.limits.high, strict=True
        ):
            if (part := self.columns.get(name, 0)) and name not in sample.problem.objectives:
                self.signs[part], low[part], high[part] = sides[name] or 1, least, most
        for name, sign in zip(sample.problem.objectives, sample.problem.signs, strict=True):
            self.signs[self.columns.get(name, slice(0))] = sign
        self.values = lower_plateau(np.hstack(list(blocks.values())), low, high, sample.points) * self.signs

    def pieces(self, name: str) -> list[Node]:
        """The parts of which an output is the worst, as `max(a, b)` is under an upper limit; or itself.

        Each is smooth where the whole has a kink.
        """
        node, expressions = name_node(name), relations_of(self.sample.problem).computed.expressions
        while node.kind == "name" and node.value in expressions:
            node = expressions[node.value].tree
        is_worst = node.kind == {1: "max", -1: "min"}.get(self._sides[name])
        return list(node.parts) if is_worst and key_of(node) not in self.columns else [name_node(name)]


class _Reader:
    """Follows formulas down to their responses, and reads the values of those in a sample."""

    def __init__(self, sample: Sample) -> None:
        problem, self._sample = sample.problem, sample
        self._computed, self._worked = relations_of(problem).computed, np.flatnonzero(sample.worked)
        self._outputs = dict(
            zip(problem.output_names, np.where(sample.bogus, np.nan, sample.outputs).T, strict=True)
        )
        self.blocks: dict[Hashable, Floats] = {}
        self.residuals: dict[Hashable, Residual] = {}
        self.lists: set[Hashable] = set()
        self.nodes: dict[Hashable, Node] = {}
        below = sample.below
        self._below = _Reader(below.take(below.first_values[:1])) if below and below.worked.any() else None
        self._simulated = {name: self._told(name) for name in self._computed.simulated}
        self._listed = {name for name, values in self._simulated.items() if isinstance(values, list)}
        self._walks = self._walks_over_data() if self._computed.expressions or self._listed else []
        self._needs: dict[str, list[Hashable] | None] = {}
        for name, expression in self._computed.expressions.items():
            self._needs[name] = self._needs_of(expression.tree)

    def needs_of_name(self, name: str) -> list[Hashable]:
        if (needs := self._needs_of(name_node(name))) is not None:
            return needs
        if name in self._outputs:  # a constraint on a list that cannot be modelled has its worst number
            self.blocks[name] = self._outputs[name][:, None]
        return [name]

    def is_one_number(self, name: str) -> bool:
        return self._add(name_node(name)) and name not in self.lists

    def _told(self, name: str) -> Floats | list[Floats]:
        """An output of the simulator in the evaluations that worked: (n,) numbers, or n lists."""
        extras, rows = self._sample.extras, self._worked.tolist()
        given = [extras[i].get(name, np.nan) for i in rows] if extras else [np.nan] * len(rows)
        if name in self._outputs:
            own = np.asarray(self._outputs[name][self._worked])
            if not any(map(is_list, given)):
                return own
            given = [value if is_list(value) else number for value, number in zip(given, own, strict=True)]
        values = [np.asarray(value, float) for value in given]
        return (
            [value.ravel() for value in values] if any(value.ndim for value in values) else np.array(values)
        )

    def _walks_over_data(self) -> list[ArrayWalk]:
        """One for all the evaluations that worked; or one for each, if the length of a list varies."""
        sample, everything = self._sample, list(map(name_node, self._computed.expressions))
        formulas = Formulas(sample.problem, everything, self._simulated)

        def walk(part: slice) -> ArrayWalk:
            given: dict[Hashable, Any] = {
                name: np.asarray(values[part]) for name, values in self._simulated.items()
            }
            return formulas.walk(
                sample.x[self._worked[part]], given | {name: Lists(given[name]) for name in self._listed}
            )

        if all(len(set(map(len, self._simulated[name]))) == 1 for name in self._listed):
            return [walk(slice(None))]
        return [walk(slice(i, i + 1)) for i in range(len(self._worked))]

    def _needs_of(self, node: Node) -> list[Hashable] | None:
        """The keys of the responses under a node, or None if it is a list that cannot be modelled."""
        if node.kind == "name" and node.value not in self._simulated:
            return self._needs.get(node.value, [])
        parts = [self._needs_of(part) for part in node.parts]
        if node.kind != "name" and all(keys == [] for keys in parts):
            return []
        if self._add_residual(node):
            return [key_of(node)]
        if node.kind not in ("name", "pick", "interp"):
            if None not in parts:
                return list(dict.fromkeys(key for keys in parts for key in keys or ()))
            if node.kind not in REDUCTIONS or len(node.parts) > 1:
                return None
        return [key_of(node)] if self._add(node) else None

    def _read(self, node: Node) -> tuple[Floats, bool] | None:
        """A node's values (n, K) in the evaluations, and whether it is a list.

        None if its length varies, or is another at a cheaper level, as that of a mesh's stresses is.
        """
        found = [walk.value(node) for walk in self._walks]
        parts = [np.atleast_2d(as_lists(value)) for value in found]
        if len({part.shape[1] for part in parts}) > 1 or any(part.dtype.kind == "O" for part in parts):
            return None
        if self._below and isinstance(found[0], Lists):
            theirs = self._below._read(node) if self._below._walks else None
            if theirs is None or theirs[0].shape[1] != parts[0].shape[1]:
                return None
        values = np.full((len(self._sample), parts[0].shape[1]), np.nan)
        values[self._worked] = tamed(np.vstack(parts))
        return values, isinstance(found[0], Lists)

    def _add(self, node: Node) -> bool:
        """Makes a node a response, if it can be one."""
        if (key := key_of(node)) in self._simulated and key in self._outputs and key not in self._listed:
            self.blocks[key] = self._outputs[node.value][:, None]  # failures may have come with it too
        elif (found := self._read(node)) and found[0].shape[1] <= LONGEST_LIST:
            self.blocks[key], self.nodes[key] = found[0], node
            self.lists |= {key} if found[1] else set()
        return key in self.blocks

    def _add_residual(self, node: Node) -> bool:
        """Knows `rms(r)`, `sum(r**2)` and `mean(r**2)`."""
        inner = node.parts[0] if len(node.parts) == 1 else node
        if node.kind in ("sum", "mean") and inner.kind == "**" and np.array_equal(inner.parts[1].value, 2):
            inner = inner.parts[0]
        elif node.kind != "rms":
            return False
        if (found := self._read(inner)) is None or not found[1]:
            return False
        lists, length = found[0], found[0].shape[1]
        known = np.isfinite(lists).all(1)
        if length > known.sum():
            lists = np.full((len(lists), known.sum()), np.nan)
            lists[known] = np.transpose(np.linalg.qr(found[0][known].T, mode="r"))
        factor, power = 1 if node.kind == "sum" else 1 / length, 0.5 if node.kind == "rms" else 1
        self.residuals[key_of(node)] = Residual(lists, length, factor, power, found[0])
        return True


def _failures(sample: Sample) -> Floats:
    """A failure that a broken constraint explains, as when a check skips the solver, is left to that."""
    explained = ((sample.excess > 0) & ~sample.bogus[:, sample.constrained]).any(1)
    return np.where(sample.worked, 0.0, np.where(explained, np.nan, 1.0))[:, None]


def _worse_sides(sample: Sample) -> dict[str, int]:
    """For each output: 1 if only greater values are worse, -1 if only smaller ones are, and else 0."""
    problem, limits = sample.problem, sample.limits
    of_limits = np.isfinite(limits.high).astype(int) - np.isfinite(limits.low)
    sides = dict(zip(problem.constraints, of_limits.tolist(), strict=True))
    for name, sign in zip(problem.objectives, problem.signs.astype(int).tolist(), strict=True):
        sides[name] = sign if sides.get(name, sign) == sign else 0
    return sides


def lower_plateau(values: Floats, low: Floats | float, high: Floats | float, points: Floats) -> Floats:
    """(n, K) values of constraints at (n, E) points, in which those that stop at a limit go on within it.

    On a plateau, such as that of max(0, excess), each wiggle of a model would break the constraint. So it is
    made to fall with the distance to the nearest design beyond the limit.
    """
    values, widths = values.copy(), np.broadcast_to(np.subtract(high, low), values.shape[1])
    for limits, outward in ((high, 1), (low, -1)):
        for k in np.flatnonzero((values == limits).any(0)).tolist():
            beyond = outward * (values[:, k] - np.broadcast_to(limits, len(widths))[k])
            if (beyond > 0).any() and not (beyond < 0).any():
                gaps = Neighbours(points[beyond > 0]).nearest(points[beyond == 0])[0][:, 0]
                depths = beyond[beyond > 0].mean() * np.minimum(gaps, PLATEAU)
                values[beyond == 0, k] -= outward * np.minimum(depths, widths[k] / 2)
    return values
