"""Lists the designs that rules and conditions leave of a finite space, only as far as anybody asks."""

from collections.abc import Iterator

import numpy as np

from ..arrays import Floats
from ..expressions.conditions import Conditions
from ..expressions.names import Names
from .cube import first_design, has_axis
from .rules import Rules

_BLOCK = 2048
# How many partial designs may be tried: at first, and for each design that is found.
_EFFORT, _EFFORT_PER_DESIGN = 1_000_000, 100
_MOST_FLOATS = 2**20


class Listing:
    """A search in depth that gives one variable after another its values, and drops hopeless beginnings.

    Attributes:
        designs: The allowed designs so far, each once, in a fixed order.
        complete: Whether these are all. It stays false if they are too many, or too hard to find.
    """

    def __init__(self, names: Names, conditions: Conditions, rules: Rules | None, level: int = -1) -> None:
        self._conditions, self._rules = conditions, rules
        self._variables = variables = list(names.variables.values())
        self._upper = np.array([variable.high for variable in variables], float)
        ruled = rules.uses.any(0) if rules else np.zeros(len(variables), bool)
        depths = [len(conditions.deciders.get(name, ())) for name in names.variables]
        order = sorted(range(len(variables)), key=lambda i: (depths[i], not ruled[i]))
        self._order = [i for i in order if has_axis(variables[i])]
        self._endless = [not v.discrete and v.n_values > _MOST_FLOATS for v in variables]
        self._deciders = {names.index[name] for some in conditions.deciders.values() for name in some}
        self.designs: list[Floats] = []
        self.complete = False
        self._blocks = self._search(first_design(variables, level)[None])

    def count(self, enough: int) -> int:
        """How many designs there are, or `enough` if there may be that many."""
        while len(self.designs) < enough and (block := next(self._blocks, None)) is not None:
            self.designs.extend(block)
        return min(len(self.designs), enough) if self.complete else enough

    def __iter__(self) -> Iterator[Floats]:
        given = 0
        while self.count(given + 1) > given < len(self.designs):
            yield self.designs[given]
            given += 1

    def _search(self, lower: Floats) -> Iterator[Floats]:
        # A real variable leaves the space finite only if equalities fix it, as the rest of a mixture.
        reals = [i for i in self._order if self._endless[i] and not self._variables[i].when]
        if reals and (not self._rules or self._rules.solve(lower, reals) is None):
            return
        if not self._deciders.isdisjoint(reals):
            return
        order = [i for i in self._order if i not in reals]
        effort = _EFFORT
        waiting = [(lower, 0, 0)]  # beginnings, how many variables they have, and the next one's first value
        while waiting:
            x, depth, first = waiting.pop()
            if depth == len(order):
                if reals and self._rules and (solved := self._rules.solve(x, reals)) is not None:
                    x = solved.clip(lower, self._upper)
                found = x[self._rules.allows(x)] if self._rules else x
                effort += _EFFORT_PER_DESIGN * len(found)
                yield found + 0.0
                continue
            i = order[depth]
            variable, active = self._variables[i], self._conditions.active(x)[:, i]
            if effort < 0 or (self._endless[i] and active.any()):
                return
            last = min(first + max(_BLOCK // len(x), 1), variable.n_values if active.any() else 1)
            if active.any() and last < variable.n_values:
                waiting.append((x[active], depth, last))
            longer = np.repeat(x, last - first, 0)
            longer[:, i] = np.tile([variable.nth(level) for level in range(first, last)], len(x))
            longer = longer[np.repeat(active, last - first) | (longer[:, i] == variable.low)]
            effort -= len(longer) + _BLOCK // 16  # even a small block takes its time
            if self._rules:
                upper, rest = longer.copy(), order[depth + 1 :] + reals
                upper[:, rest] = self._upper[rest]
                longer = longer[self._rules.may_hold(longer, upper)]
            if len(longer):
                waiting.append((longer, depth + 1, 0))
        self.complete = True
