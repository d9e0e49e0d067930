"""Judges designs by the rules, and measures how far, and in which direction, they miss."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..arrays import Bools, Floats
from ..inputs.expressions import Expression
from .clauses import Clause, Clauses, Term, joined
from .computed import Computed
from .cube import Cube
from .names import Names
from .terms import Terms

# As shares of the summed sizes of a comparison's terms.
EXACT = 1e-14
"""Sides that differ by less are equal: 0.1 + 0.2 <= 0.3 holds, and 0.1 + 0.2 > 0.3 does not."""
GIVEN = 1e-9
"""How nearly the real variables of a design from elsewhere must meet an equality."""

_PROBE = 1e-7
_FAR = 1e9


class Rules:
    """J comparisons, each of a weighted sum of terms with zero, and the clause that joins them.

    Attributes:
        strict, equality: (J,) true for "<", and for "==".
        uses: (J, D) true for the variables that a comparison depends on.
        linear: (J,) true for comparisons whose terms are all variables.
        clauses: What must all hold.
    """

    def __init__(self, rules: Sequence[Expression], names: Names, computed: Computed, cube: Cube) -> None:
        self._names, self._cube = names, cube
        reader = Clauses(names, computed)
        self._clause = joined("all", [reader.read(rule, rule.tree) for rule in rules])
        top = self._clause
        self.clauses = top.parts if isinstance(top, Clause) and top.needs == "all" else [top]
        self._has_alternatives = any(isinstance(clause, Clause) for clause in self.clauses)
        comparisons, terms = reader.comparisons, reader.terms
        # Variables that are plain numbers come first: they are taken from the designs in one go.
        plain = [key for key, term in terms.items() if self._is_plain(term)]
        others = [key for key in terms if key not in plain]
        self._plain = np.array([names.index[terms[key].node.value] for key in plain], np.int64)
        self._others = Terms([terms[key] for key in others], names, computed)
        table = np.array(
            [[c.weights.get(key, 0) for key in ["", *plain, *others]] for c in comparisons], float
        )
        self._constants, self._weights = table[:, 0], table[:, 1:]
        self.strict = np.array([comparison.sign == "<" for comparison in comparisons])
        self.equality = np.array([comparison.sign == "==" for comparison in comparisons])
        self.linear: Bools = np.asarray(~self._weights[:, len(plain) :].any(1))
        self._by_variable = np.zeros((len(comparisons), len(names.index)))
        self._by_variable[:, self._plain] = self._weights[:, : len(plain)]
        self.uses = (self._by_variable != 0) | (self._weights[:, len(plain) :] != 0) @ self._others.uses
        self.continuous = self.uses[:, cube.free][:, ~cube.discrete].any(1)
        """(J,) true for comparisons that depend on a variable without levels."""
        self._loose = self.equality & self.continuous
        self._most_slack = np.where(self.continuous, 1e300, 0.5)  # two whole numbers always differ
        self._spans, self._least_sizes = self._typical_sizes()
        self._rigid = ~self.uses[:, cube.free][:, ~cube.choice].any(1)

    def judge(self, x: Floats, tolerance: float = EXACT) -> tuple[Floats, Bools]:
        """The sums (n, J) for designs (n, D), which are NaN without a value; and which comparisons hold."""
        with np.errstate(all="ignore"):
            sums, sizes = self._sums(x)
            share = EXACT if tolerance == EXACT else np.where(self._loose, tolerance, EXACT)
            slack = np.minimum(np.maximum(sizes, self._least_sizes) * share, self._most_slack)
            holds = np.where(self.strict, sums < -slack, np.where(self.equality, abs(sums), sums) <= slack)
        return sums, holds

    def allows(self, x: Floats, tolerance: float = EXACT) -> Bools:
        return self.all_hold(self.judge(x, tolerance)[1])

    def all_hold(self, holds: Bools) -> Bools:
        return np.asarray(folded(self._clause, ~holds) == 0 if self._has_alternatives else holds.all(1))

    def violation(self, x: Floats, tolerance: float = EXACT) -> Floats:
        """(n,) how far designs miss, as shares of what each sum spans in the box; 0 exactly if allowed."""
        return folded(self._clause, self._misses(*self.judge(x, tolerance)))

    def nearest_branch(self, sums: Floats, holds: Bools) -> Bools:
        """(n, J) comparisons that together satisfy the rules: of alternatives, those that miss least."""
        chosen = np.ones(sums.shape, bool)
        if self._has_alternatives:
            misses = self._misses(sums, holds) * np.where(self._rigid, _FAR, 1)
            _choose(self._clause, misses, np.ones(len(sums), bool), chosen)
        return chosen

    def gradients(self, points: Floats, x: Floats) -> Floats:
        """(n, J, dims), or (1, J, dims) for all alike: how the sums change at points, whose designs are x."""
        cube, slopes = self._cube, self._cube.slopes(x)
        found: Floats = self._by_variable[None]
        if self._others:
            steps = np.zeros(x.shape)
            # Towards the middle, since a term may have no value beyond a bound.
            steps[:, cube.free] = slopes * np.where(points < 0.5, _PROBE, -_PROBE)
            found = found + self._others.gradients(x, steps, self._weights[:, len(self._plain) :])
        return np.asarray(found[..., cube.free] * slopes[..., None, :])

    def totals(self) -> list[Floats]:
        """(D,) the weights of the variables in each linear equality that must hold."""
        return list(self._by_variable[self._demanded_equalities()])

    def solve(self, x: Floats, unknown: list[int]) -> Floats | None:
        """Designs whose `unknown` variables meet the linear equalities; None if those leave a choice."""
        demanded = self._demanded_equalities()
        weights = self._by_variable[demanded][:, unknown]
        if not demanded or np.linalg.matrix_rank(weights) < len(unknown):
            return None
        x, inverse = x.copy(), np.linalg.pinv(weights)
        for _ in range(2):  # the second time corrects the rounding of the first
            x[:, unknown] -= self.judge(x)[0][:, demanded] @ inverse.T
        return x

    def may_hold(self, low: Floats, high: Floats) -> Bools:
        """(n,) false for boxes (n, D) in which no design is allowed; true promises nothing."""
        weights, widths = self._by_variable.T, high - low
        with np.errstate(all="ignore"):
            sums, holds = self.judge(low)
            slack = GIVEN * (abs(self._constants) + np.maximum(abs(low), abs(high)) @ abs(weights))
            least, most = sums + widths @ np.minimum(weights, 0), sums + widths @ np.maximum(weights, 0)
            beyond = self.linear & ((least > slack) | (self.equality & (most < -slack)))
        settled = (widths > 0).astype(float) @ self.uses.T == 0
        return self.all_hold(np.where(settled, holds, ~beyond))

    def _demanded_equalities(self) -> list[int]:
        return [c for c in self.clauses if isinstance(c, int) and self.equality[c] and self.linear[c]]

    def _misses(self, sums: Floats, holds: Bools) -> Floats:
        with np.errstate(all="ignore"):
            return np.where(holds, 0, np.fmin(abs(sums) / self._spans, _FAR) + GIVEN)

    def _sums(self, x: Floats) -> tuple[Floats, Floats]:
        if not self._others:
            weights = self._by_variable.T
            return x @ weights + self._constants, abs(x) @ abs(weights) + abs(self._constants)
        terms = np.concatenate([x[:, self._plain], self._others.values(x)], 1)
        lacking = np.isnan(terms)
        terms[lacking] = 0
        sums = terms @ self._weights.T + self._constants
        if lacking.any():
            sums[lacking @ (self._weights != 0).T] = np.nan
        return sums, abs(terms) @ abs(self._weights).T + abs(self._constants)

    def _typical_sizes(self) -> tuple[Floats, Floats]:
        """What each sum spans in the box; and a least size for equalities, whose terms may all near zero."""
        x = self._cube.to_designs(np.random.default_rng(0).random((32, self._cube.dims)))
        with np.errstate(all="ignore"):
            sums, sizes = self._sums(x)
            spans = np.fmax.reduce(sums) - np.fmin.reduce(sums)
        return np.where(spans > 0, spans, 1), np.where(self._loose, sizes.min(0), 0)

    def _is_plain(self, term: Term) -> bool:
        variable = self._names.variables.get(term.node.value) if term.node.kind == "name" else None
        return variable is not None and not variable.choices


def folded(clause: Clause | int, misses: Any) -> Floats:
    """(n,) how far a clause misses, from the misses (n, J) of the comparisons."""
    if isinstance(clause, int):
        return np.asarray(misses[:, clause], float)
    parts = [folded(part, misses) for part in clause.parts]
    return np.asarray((np.add if clause.needs == "all" else np.minimum).reduce(parts))


def _choose(clause: Clause | int, misses: Floats, rows: Bools, chosen: Bools) -> None:
    if isinstance(clause, int):
        chosen[:, clause] = rows
        return
    best = np.argmin([folded(part, misses) for part in clause.parts], 0) if clause.needs == "any" else None
    for i, part in enumerate(clause.parts):
        _choose(part, misses, rows if best is None else rows & (best == i), chosen)
