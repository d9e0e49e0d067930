"""The terms of rules that are not linear, evaluated together: a call costs more than its arithmetic."""

from collections.abc import Sequence

import numpy as np

from ..arrays import Floats
from ..inputs.expressions import CONSTANTS
from ..inputs.expressions.evaluation import ArrayWalk
from ..inputs.levels import is_close
from .clauses import Term
from .computed import Computed
from .names import Names


class Terms:
    """T terms. The caller silences numpy's warnings.

    Attributes:
        uses: (T, D) true for the variables that a term depends on.
    """

    def __init__(self, terms: Sequence[Term], names: Names, computed: Computed) -> None:
        self._nodes, self._computed = [term.node for term in terms], computed
        named = [[n for n in term.expression.names_in(term.node) if n in computed.known] for term in terms]
        self._names = set().union(*named)
        self.uses = np.zeros((len(terms), len(names.index)), bool)
        for uses, some in zip(self.uses, named, strict=True):
            uses[[names.index[variable] for name in some for variable in computed.known[name]]] = True
        # Variables that share no term can be probed at once (Curtis, Powell and Reid's grouping).
        probe = np.zeros(len(names.index), np.int64)
        for variable in np.flatnonzero(self.uses.any(0)):
            taken = set(probe[self.uses[self.uses[:, variable]].any(0)].tolist())
            probe[variable] = min(set(range(1, len(taken) + 2)) - taken)
        self._moving = probe == np.arange(1, probe.max() + 1)[:, None]

    def __len__(self) -> int:
        return len(self._nodes)

    def values(self, x: Floats) -> Floats:
        """(..., T) for designs (..., D); NaN where there is none."""
        walk = ArrayWalk({**CONSTANTS, **self._computed.columns(x, self._names)}, is_close)
        values = np.empty((*x.shape[:-1], len(self)))
        for i, node in enumerate(self._nodes):
            values[..., i] = walk.number(node)
        return values

    def gradients(self, x: Floats, steps: Floats, weights: Floats) -> Floats:
        """(n, J, D) how sums with `weights` (J, T) change with the variables, from `steps` (n, D) in them."""
        values = self.values(np.concatenate([x[None], x + self._moving[:, None] * steps]))
        changes = values[1:] - values[0]
        changes[~np.isfinite(changes)] = 0
        found = np.zeros((len(x), len(weights), x.shape[1]))
        for change, variables in zip(changes, self._moving, strict=True):
            found[..., variables] = (change[:, None] * weights) @ self.uses[:, variables]
        return np.asarray(found / np.where(steps == 0, 1, steps)[:, None])
