"""The terms of the rules' sums, evaluated together: a call costs more than its arithmetic."""

from collections.abc import Mapping

import numpy as np

from ..arrays import Floats
from ..expressions import ArrayWalk
from ..expressions.clauses import Term
from ..expressions.computed import Computed
from ..expressions.names import Names
from ..inputs.levels import is_close
from .cube import Cube

_PROBE = 1e-7


class Terms:
    """T terms. The caller silences numpy's warnings.

    Attributes:
        keys: Theirs, in order. Variables that are plain numbers come first.
        plain: The indices of those variables.
        uses: (T, D) true for the variables that a term depends on.
    """

    def __init__(self, terms: Mapping[str, Term], names: Names, computed: Computed, cube: Cube) -> None:
        self._computed, self._cube = computed, cube
        plain = {key: term.node.value for key, term in terms.items() if _is_plain(term, names)}
        others = {key: term.node for key, term in terms.items() if key not in plain}
        self.keys, self._nodes = [*plain, *others], list(others.values())
        self.plain = np.array([names.index[name] for name in plain.values()], np.int64)
        named = [
            [n for n in rule.names_in(node) if n in computed.known]
            for rule, node in map(terms.__getitem__, self.keys)
        ]
        self._names = set().union(*named[len(plain) :])
        self.uses = np.zeros((len(terms), len(names.index)), bool)
        for uses, some in zip(self.uses, named, strict=True):
            uses[[names.index[variable] for name in some for variable in computed.known[name]]] = True
        self._uses_axis = self.uses[:, cube.free]
        # Axes that share no term can be probed at once (Curtis, Powell and Reid's grouping).
        self._probe = probe = np.zeros(cube.dims, np.int64)
        for axis in np.flatnonzero(self._uses_axis.any(0)):
            taken = set(probe[self._uses_axis[self._uses_axis[:, axis]].any(0)].tolist())
            probe[axis] = min(set(range(1, len(taken) + 2)) - taken)
        self._moving = ((probe == np.arange(probe.max(initial=0) + 1)[:, None]) & (probe > 0))[:, None]

    def values(self, x: Floats) -> Floats:
        """(..., T) for designs (..., D); NaN where there is none."""
        if not self._nodes:
            return x.take(self.plain, -1)
        walk = ArrayWalk(self._computed.columns(x, self._names), is_close)
        values = np.empty((*x.shape[:-1], len(self.keys)))
        values[..., : len(self.plain)] = x.take(self.plain, -1)
        for i, node in enumerate(self._nodes, len(self.plain)):
            values[..., i] = walk.number(node)
        return values

    def with_slopes(self, points: Floats) -> tuple[Floats, Floats]:
        """The values (n, T) at points (n, dims) of the cube, and their slopes (n, T, dims), or else 0."""
        # Towards the middle, since a term may have no value beyond a bound.
        steps = np.copysign(_PROBE, 0.5 - points)
        values = self.values(self._cube.between_levels(points + self._moving * steps))
        changes = values - values[0]
        changes[np.isnan(changes)] = 0
        return values[0], changes.transpose(1, 2, 0).take(self._probe, -1) * self._uses_axis / steps[:, None]


def _is_plain(term: Term, names: Names) -> bool:
    variable = names.variables.get(term.node.value) if term.node.kind == "name" else None
    return variable is not None and not variable.choices
