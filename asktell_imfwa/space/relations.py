"""A problem's conditions, computed values and rules, read and checked together."""

from collections.abc import Container, Iterator, Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from ..arrays import Floats
from ..errors import InputError
from ..expressions import Expression
from ..expressions.computed import Computed
from ..expressions.conditions import Conditions
from ..expressions.names import Names
from ..variables import Variable
from .cube import Cube
from .ladder import Ladder
from .region import Region
from .rules import Rules
from .sampling import Sampler


class Relations:
    """Made once for each problem. It holds no state of a search."""

    def __init__(
        self,
        variables: Mapping[str, Variable],
        constants: Mapping[str, Any],
        rules: Sequence[str],
        computed: Mapping[str, str],
        outputs: Sequence[str],
    ) -> None:
        self.names = Names(variables, constants)
        self.ladder = Ladder(variables)
        self.conditions = Conditions(self.names)
        for name, deciders in self.conditions.deciders.items():
            self._refuse_level(f"variables: {name}: when", deciders)
        self.computed = Computed(self.names, computed, outputs)
        for name in outputs:
            self._refuse_level(f"{name}, an objective or a constraint,", self.computed.known.get(name, ()))
        self._rules = [self._read(text) for text in rules]
        self.region = self._region(self._rules) if rules else None
        if self.region and not len(self.region.anchors):
            raise InputError(f"rules: {self._conflict()}")

    @cached_property
    def sampler(self) -> Sampler | None:
        return Sampler(self.region, self._cube) if self.region else None

    def violation(self, x: Floats) -> Floats:
        """(n,) how far designs (n, D) miss the rules and the bounds; 0 exactly if they meet them all."""
        beyond = self.beyond(x)
        return beyond + self.region.rules.violation(x, "given") if self.region else beyond

    def beyond(self, x: Floats) -> Floats:
        """(n,) above 0 for designs outside the bounds or off the steps: about by what share of the ranges."""
        low, high, stepped = self._bounds
        nearest = x.clip(low, high)
        for i, variable in stepped:
            nearest[:, i] = variable.nearest(nearest[:, i])
        if not (is_off := (nearest != x) & ~np.isnan(x)).any():
            return np.zeros(len(x))
        shares = abs(x / 2 - nearest / 2) / np.where(high > low, high / 2 - low / 2, abs(low) + 1)
        return np.asarray(np.where(is_off, shares.clip(1e-9, 1e9), 0).sum(1))

    @cached_property
    def _bounds(self) -> tuple[Floats, Floats, list[tuple[int, Variable]]]:
        variables = self.names.variables.values()
        low, high = np.array([[variable.low, variable.high] for variable in variables], float).T
        return (
            low,
            high,
            [(i, v) for i, v in enumerate(variables) if v.step and not (v.whole and v.step == 1)],
        )

    def each_rule(self) -> Iterator[tuple[Expression, Rules]]:
        return ((rule, Rules([rule], self.names, self.computed, self._cube)) for rule in self._rules)

    def refuse_broken_rules(self, x: Floats) -> None:
        for row in np.flatnonzero(self.violation(x))[:1].tolist():
            for rule, rules in self.each_rule():
                if not rules.allows(x[row : row + 1], "given")[0]:
                    values = self.computed.columns(x[row : row + 1], rule.names)
                    shown = [
                        f"{name} = {np.ravel(values[name]).tolist()[0]!r}"
                        for name in rule.names
                        if name in values
                    ]
                    hint = " (an equality must hold but for rounding)" * bool(
                        (rules.equality & rules.continuous).any()
                    )
                    raise InputError(
                        f"the design in row {row} breaks the rule {rule.text!r}: {', '.join(shown)}{hint}"
                    )

    @cached_property
    def _cube(self) -> Cube:
        return Cube(self.names.variables.values())

    def _region(self, rules: Sequence[Expression]) -> Region:
        return Region(rules, self.names, self.conditions, self.computed, self._cube)

    def _read(self, text: str) -> Expression:
        try:
            rule = self.names.parse(text)
            for node in rule.nodes():
                if node.kind == "name" and self.computed.needs_simulator(node.value):
                    raise rule.refusal(
                        node, f"{node.value} comes from the simulator, so only a constraint can limit it"
                    )
            self.names.check_statement(rule, self.computed.known)
            rule.check_constants()
            for name in rule.names:
                self._refuse_level(repr(text), self.computed.known.get(name, ()))
        except InputError as error:
            raise InputError(f"rules: {error}") from None
        return rule

    def _refuse_level(self, what: str, variables: Container[str]) -> None:
        if self.ladder.name in variables:
            raise InputError(
                f"{what} must not depend on the Fidelity {self.ladder.name}, which is no part of a design"
            )

    def _conflict(self) -> str:
        """Names rules that nothing satisfies together, though something does without any one of them."""
        needed = self._rules
        for rule in self._rules:
            others = [other for other in needed if other is not rule]
            if others and not len(self._region(others).anchors):
                needed = others
        *first, last = (repr(rule.text) for rule in needed)
        named = f"{', '.join(first)} and {last} together" if first else last
        rules = Rules(needed, self.names, self.computed, self._cube)
        is_hard = (rules.equality & rules.continuous & ~rules.linear).any()
        advice = "; instead of an equality that is not linear, compute one variable from the others" * bool(
            is_hard
        )
        return f"found no design within the variables' bounds that satisfies {named}{advice}"
