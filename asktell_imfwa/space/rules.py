"""Judges designs by the rules, and measures how far, and in which direction, they miss."""

from collections.abc import Sequence
from typing import Any, Literal, TypeAlias

import numpy as np

from ..arrays import Bools, Floats
from ..expressions import Expression
from ..expressions.clauses import Clause, Clauses, joined
from ..expressions.computed import Computed
from ..expressions.names import Names
from ..inputs.rounding import COARSEST, rounding_errors
from .cube import Cube
from .sums import Sums
from .terms import Terms

# As shares of the size of a comparison's sum.
_ROUNDING = 1e-14
"""Sides that differ by less are equal: 0.1 + 0.2 <= 0.3 holds, and 0.1 + 0.2 > 0.3 does not."""
_GIVEN = 1e-9
"""How nearly the real variables of a design from elsewhere must meet an equality, if they have all digits."""
_ROUGH = 1e-4
"""How nearly a candidate, which only a model judges, must meet a curved comparison."""

Precision: TypeAlias = Literal["exact", "given", "rough", "literal"]
"""For a spark, for a design from elsewhere, and for a candidate. "literal" forgives a limit no rounding."""

_FAR = 1e9


class Rules:
    """J comparisons, each of a weighted sum of terms with zero, and the clause that joins them.

    Attributes:
        strict, equality: (J,) true for "<", and for "==".
        uses: (J, D) true for the variables that a comparison depends on.
        linear: (J,) true for comparisons whose terms are all variables.
        continuous: (J,) true for comparisons that depend on a variable without levels.
        curved: (J,) true for those of them whose boundary is not flat in the cube.
        flat: Whether all sums are linear in the cube.
    """

    def __init__(self, rules: Sequence[Expression], names: Names, computed: Computed, cube: Cube) -> None:
        reader = Clauses(names, computed)
        self._clause = top = joined("all", [reader.read(rule, rule.tree) for rule in rules])
        demanded = top.parts if isinstance(top, Clause) and top.needs == "all" else [top]
        reader.find_equalities(demanded)
        self._has_alternatives = any(isinstance(clause, Clause) for clause in demanded)
        self._sums = sums = Sums(reader.comparisons, Terms(reader.terms, names, computed, cube), cube)
        self.strict = np.array([comparison.sign == "<" for comparison in reader.comparisons])
        self.equality = np.array([comparison.sign == "==" for comparison in reader.comparisons])
        self.uses, self.linear = sums.uses, sums.linear
        self.continuous: Bools = self.uses[:, cube.free][:, ~cube.discrete].any(1)
        self.curved, self.flat = self.continuous & ~sums.flat, bool(sums.flat.all())
        self._totals = [c for c in demanded if isinstance(c, int) and self.equality[c] and self.linear[c]]
        self._rigid = ~self.uses[:, cube.free][:, ~cube.choice].any(1)
        self._cube, loose = cube, self.equality & self.continuous
        exact = np.where(self.strict, -_ROUNDING, _ROUNDING)
        given, literal = (
            np.where(loose, _GIVEN, exact),
            np.where(self.continuous & ~loose, exact.clip(max=0), exact),
        )
        self._shares = {"exact": exact, "given": given, "rough": exact, "literal": literal}
        with np.errstate(all="ignore"):
            values, sizes = sums.at(cube.to_designs(np.random.default_rng(0).random((32, cube.dims))))
            spans = np.fmax.reduce(values) - np.fmin.reduce(values)
        self._spans = np.where(spans > 0, spans, 1)
        # The terms of an equality may all be near zero; and two whole numbers always differ.
        self._least_sizes = np.where(loose, sizes.min(0), 0)
        self._most_sizes = np.where(self.continuous, 1e300, 0.5 / _ROUNDING)

    def judge(self, x: Floats, precision: Precision = "exact") -> tuple[Floats, Bools]:
        """The sums (n, J) for designs (n, D), which are NaN without a value; and which comparisons hold."""
        with np.errstate(all="ignore"):
            sums, sizes = self._sums.at(x)
            holds = self._holds(sums, sizes, precision)
        if precision == "given":
            self._forgive_rounded_shares(x, sums, holds)
        return sums, holds

    def linearised(self, points: Floats, precision: Precision = "exact") -> tuple[Bools, Floats, Floats]:
        """Which comparisons hold at points of the cube; and the heights and slopes of `Sums.linearised`.

        The caller silences numpy's warnings.
        """
        sums, sizes, heights, slopes = self._sums.linearised(points)
        return self._holds(sums, sizes, precision), heights, slopes

    def allows(self, x: Floats, precision: Precision = "exact") -> Bools:
        return self.all_hold(self.judge(x, precision)[1])

    def all_hold(self, holds: Bools) -> Bools:
        return np.asarray(folded(self._clause, ~holds) == 0 if self._has_alternatives else holds.all(1))

    def violation(self, x: Floats, precision: Precision = "exact") -> Floats:
        """(n,) how far designs miss, as shares of what each sum spans in the box; 0 exactly if allowed."""
        return folded(self._clause, self._misses(*self.judge(x, precision)))

    def nearest_branch(self, points: Floats) -> Bools:
        """(n, J) comparisons that together satisfy the rules: of alternatives, those that miss least."""
        chosen = np.ones((len(points), len(self.strict)), bool)
        if self._has_alternatives:
            misses = self._misses(*self.judge(self._cube.between_levels(points)))
            _choose(self._clause, misses * np.where(self._rigid, _FAR, 1), np.ones(len(points), bool), chosen)
        return chosen

    def totals(self) -> list[Floats]:
        """(D,) the weights of the variables in each linear equality that must hold."""
        return list(self._sums.weights[self._totals])

    def solve(self, x: Floats, unknown: list[int]) -> Floats | None:
        """Designs whose `unknown` variables meet the linear equalities; None if those leave a choice."""
        weights = self._sums.weights[self._totals][:, unknown]
        if not self._totals or np.linalg.matrix_rank(weights) < len(unknown):
            return None
        x, inverse = x.copy(), np.linalg.pinv(weights)
        for _ in range(2):  # the second time corrects the rounding of the first
            x[:, unknown] -= self.judge(x)[0][:, self._totals] @ inverse.T
        return x

    def may_hold(self, low: Floats, high: Floats) -> Bools:
        """(n,) false for boxes (n, D) in which no design is allowed; true promises nothing."""
        weights, widths = self._sums.weights.T, high - low
        with np.errstate(all="ignore"):
            sums, holds = self.judge(low)
            slack = _GIVEN * (abs(self._sums.constants) + np.maximum(abs(low), abs(high)) @ abs(weights))
            least, most = sums + widths @ np.minimum(weights, 0), sums + widths @ np.maximum(weights, 0)
            beyond = self.linear & ((least > slack) | (self.equality & (most < -slack)))
        settled = (widths > 0).astype(float) @ self.uses.T == 0
        return self.all_hold(np.where(settled, holds, ~beyond))

    def _holds(self, sums: Floats, sizes: Floats, precision: Precision) -> Bools:
        slack = np.minimum(np.maximum(sizes, self._least_sizes), self._most_sizes) * self._shares[precision]
        if precision == "rough":
            slack = np.where(self.curved, _ROUGH * np.minimum(sizes, self._spans), slack)
        return np.where(self.strict, sums < slack, np.where(self.equality, abs(sums), sums) <= slack)

    def _forgive_rounded_shares(self, x: Floats, sums: Floats, holds: Bools) -> None:
        """Let a linear equality hold where the rounding of its real variables explains what it misses by."""
        cube = self._cube
        for j in np.flatnonzero(self.equality & self.linear & self.continuous & ~holds.all(0)):
            is_share = self.uses[j, cube.free] & ~cube.discrete
            shares = np.arange(x.shape[1])[cube.free][is_share]
            weights = abs(self._sums.weights[j, shares])
            ends = cube.to_designs(np.outer([0, 1], np.ones(cube.dims)))[:, shares]
            coarsest = COARSEST / 2 * (ends[1] - ends[0])
            for i in np.flatnonzero(~holds[:, j] & (abs(sums[:, j]) <= weights @ coarsest)):
                errors = np.minimum(rounding_errors(x[i, shares].tolist()), coarsest)
                holds[i, j] = abs(sums[i, j]) <= weights @ errors * (1 + _GIVEN)

    def _misses(self, sums: Floats, holds: Bools) -> Floats:
        with np.errstate(all="ignore"):
            return np.where(holds, 0, np.fmin(abs(sums) / self._spans, _FAR) + _GIVEN)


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
