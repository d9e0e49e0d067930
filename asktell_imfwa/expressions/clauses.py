"""Takes a rule apart into comparisons of sums with zero, joined by "all" and "any"."""

import math
from itertools import pairwise
from typing import Literal, NamedTuple

from . import Expression, Node
from .computed import Computed
from .names import Names

_OPPOSITES = {"<": ">=", "<=": ">", ">": "<=", ">=": "<", "==": "!=", "!=": "=="}


class Term(NamedTuple):
    """A part of a rule that is no sum: a variable, or anything that is not linear."""

    expression: Expression
    node: Node


class Comparison(NamedTuple):
    """Says that a sum is below, at most, or equal to zero."""

    sign: str
    weights: dict[str, float]
    """Of each term, by its key. The key "" stands for the number 1."""


class Clause(NamedTuple):
    """Holds if all, or any, of its parts hold. A number among them is the index of a comparison."""

    needs: Literal["all", "any"]
    parts: list["Clause | int"]


class Clauses:
    """Collects the comparisons and the terms of several rules."""

    def __init__(self, names: Names, computed: Computed) -> None:
        self._names, self._computed = names, computed
        self.comparisons: list[Comparison] = []
        self.terms: dict[str, Term] = {}

    def read(self, rule: Expression, node: Node, holds: bool = True) -> Clause | int:
        """The clause which says that `node` is true; or false, if not `holds`."""
        if node.kind == "not":
            return self.read(rule, node.parts[0], not holds)
        if node.kind in ("and", "or"):
            parts = [self.read(rule, part, holds) for part in node.parts]
            return joined("all" if (node.kind == "and") == holds else "any", parts)
        if node.kind == "if":
            # The condition stays whole. Read twice, conditions within conditions would double at each level.
            test = self._term(rule, node.parts[0])
            yes = joined("all", [self._compared("!=", test), self.read(rule, node.parts[1], holds)])
            no = joined("all", [self._compared("==", test), self.read(rule, node.parts[2], holds)])
            return joined("any", [yes, no])
        if node.kind != "compare" or any(map(self._names.may_be_text, node.parts)):
            return self._compared("!=" if holds else "==", self._term(rule, node))
        sums = [self._sum(rule, part) for part in node.parts]
        parts = [
            self._compared(sign if holds else _OPPOSITES[sign], _added(left, _scaled(right, -1)))
            for sign, (left, right) in zip(node.value, pairwise(sums), strict=True)
        ]
        return joined("all" if holds else "any", parts)

    def find_equalities(self, demanded: list[Clause | int]) -> None:
        """Of comparisons that must all hold, `a <= b` and `b <= a` become `a == b`: there is no inside."""
        limits = {
            i: self.comparisons[i].weights
            for i in demanded
            if isinstance(i, int) and self.comparisons[i].sign == "<="
        }
        opposites = {frozenset(_scaled(weights, -1).items()) for weights in limits.values()}
        for i, weights in limits.items():
            if frozenset(weights.items()) in opposites:
                self.comparisons[i] = Comparison("==", weights)

    def _compared(self, sign: str, weights: dict[str, float]) -> Clause | int:
        if sign == "!=":
            return Clause("any", [self._compared(">", weights), self._compared("<", weights)])
        self.comparisons.append(
            Comparison(sign.replace(">", "<"), _scaled(weights, -1 if ">" in sign else 1))
        )
        return len(self.comparisons) - 1

    def _sum(self, rule: Expression, node: Node) -> dict[str, float]:
        if not any(name in self._computed.known for name in rule.names_in(node)):
            value = float(rule.evaluate_arrays(dict.fromkeys(self._used(rule), 0), node=node))
            return self._term(rule, node) if math.isnan(value) else {"": value}
        if node.kind in ("+", "-", "*", "/", "negative", "positive"):
            known = dict(self.terms)
            left, right = self._sum(rule, node.parts[0]), {"": -1.0 if node.kind == "negative" else 1.0}
            right = self._sum(rule, node.parts[1]) if len(node.parts) == 2 else right
            if node.kind in ("+", "-"):
                return _added(left, _scaled(right, 1 if node.kind == "+" else -1))
            if right.keys() == {""} and (node.kind != "/" or right[""]):
                return _scaled(left, 1 / right[""] if node.kind == "/" else right[""])
            if left.keys() == {""} and node.kind == "*":
                return _scaled(right, left[""])
            self.terms = known
        return self._term(rule, node)

    def _used(self, rule: Expression) -> list[str]:
        return [name for name in rule.names if name in self._computed.known]

    def _term(self, rule: Expression, node: Node) -> dict[str, float]:
        key = f"`{node.value}`" if node.kind == "name" else rule.text[node.start : node.end]
        self.terms.setdefault(key, Term(rule, node))
        return {key: 1.0}


def joined(needs: Literal["all", "any"], parts: list[Clause | int]) -> Clause | int:
    flat: list[Clause | int] = []
    for part in parts:
        flat += part.parts if isinstance(part, Clause) and part.needs == needs else [part]
    return flat[0] if len(flat) == 1 else Clause(needs, flat)


def _scaled(weights: dict[str, float], factor: float) -> dict[str, float]:
    return {key: weight * factor for key, weight in weights.items()}


def _added(one: dict[str, float], other: dict[str, float]) -> dict[str, float]:
    return one | {key: one.get(key, 0) + weight for key, weight in other.items()}
