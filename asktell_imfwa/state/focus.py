"""A focus says where further sparks go. It is the user's problem with more rules and more constraints.

What follows from the variables alone becomes a rule, and so holds exactly. What needs the simulator becomes a
constraint, which the search meets as well as it can predict it. Only the search sees that problem.
"""

import math
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import Any

import numpy as np

from ..errors import InputError
from ..expressions import Expression, Node
from ..inputs.limits import read_limits
from ..problem import Problem, relations_of
from .space import Space

_MIRRORED = {"<": ">", "<=": ">=", ">": "<", ">=": "<=", "==": "=="}
_OPPOSITES = {"<": ">=", "<=": ">", ">": "<=", ">=": "<", "==": "!=", "!=": "=="}


class Focus:
    """Expressions that must all hold, as `texts`, and the narrower `problem` with its `space`."""

    def __init__(self, whole: Problem, texts: Sequence[Any]) -> None:
        try:
            self.problem = _Narrowing(whole, texts).problem()
        except InputError as error:
            raise InputError(f"focus: {str(error).removeprefix('rules: ')}") from None
        self.texts: tuple[str, ...] = tuple(texts)
        self.space = Space(self.problem)


def focus_on(problem: Problem, texts: Sequence[Any]) -> Focus | None:
    """No expressions lift the focus. Several may come in one list."""
    texts = texts[0] if len(texts) == 1 and isinstance(texts[0], list | tuple) else texts
    return Focus(problem, texts) if texts else None


class _Narrowing:
    def __init__(self, whole: Problem, texts: Sequence[Any]) -> None:
        self._whole, self._relations = whole, relations_of(whole)
        self._outputs = {*whole.computed, *whole.simulated_names}
        self._rules, self._computed = list(whole.rules), dict(whole.computed)
        self._constraints = dict(whole.constraints)
        self._unreached: set[tuple[str, float]] = set()  # the limits that are strict
        for text in texts:
            expression = self._relations.names.read_specification(text, whole.output_names, self._outputs)
            expression.check_constants()
            for part in _demands(expression.tree):
                self._demand(expression, part)

    def problem(self) -> Problem:
        changes = {"rules": self._rules, "computed": self._computed, "constraints": self._constraints}
        return Problem.from_dict(self._whole.to_dict() | changes)

    def _demand(self, expression: Expression, node: Node) -> None:
        text = expression.text
        is_rule = not any(map(self._relations.computed.needs_simulator, expression.names_in(node)))
        if limit := self._as_limit(expression, node):
            self._limit(*limit, only_check=is_rule)
        if is_rule:
            self._rules.append(_comparison(text, node) if node.start < 0 else _source(text, node))
        elif not limit:
            name = f"focus {len(self._computed)}"
            while name in self._outputs or name in self._whole.variables or name in self._whole.constants:
                name += "'"
            self._computed[name], self._constraints[name] = self._miss(text, node), "<= 0"

    def _as_limit(self, expression: Expression, node: Node) -> tuple[str, str, float] | None:
        """The name, the sign and the number of a comparison such as `dp <= 0.1`."""
        if node.kind != "compare" or node.value[0] == "!=":
            return None
        for (one, other), sign in ((node.parts, node.value[0]), (node.parts[::-1], _MIRRORED[node.value[0]])):
            names = self._relations.names
            is_number = not (
                expression.names_in(other) or names.may_be_list(other) or names.may_be_text(other)
            )
            if (
                is_number
                and one.kind == "name"
                and one.value in {*self._outputs, *self._constraints} - names.texts
            ):
                number = expression.evaluate_arrays(dict.fromkeys(expression.names, 0), node=other)
                return one.value, sign, float(number)
        return None

    def _limit(self, name: str, sign: str, number: float, only_check: bool) -> None:
        """An output's own limits are tightened, so that it needs no further model."""
        before = self._constraints.get(name)
        low, high = read_limits(before) if before else (-math.inf, math.inf)
        low, high = low if "<" in sign else max(low, number), high if ">" in sign else min(high, number)
        self._unreached |= set() if "=" in sign else {(name, number)}
        if low > high or (low == high and (name, low) in self._unreached):
            raise InputError(f"nothing can satisfy {name} {sign} {number:g}, since it must also be {before}")
        if not only_check:
            sides = ((">=", low), ("<=", high))
            self._constraints[name] = ", ".join(f"{side} {end!r}" for side, end in sides if np.isfinite(end))

    def _miss(self, text: str, node: Node, holds: bool = True) -> str:
        """An expression that is at most 0 where a node is true, or false, and grows away from there."""
        if node.kind == "not":
            return self._miss(text, node.parts[0], not holds)
        if node.kind in ("and", "or") or (node.kind == "compare" and len(node.parts) > 2):
            parts = ", ".join(self._miss(text, part, holds) for part in _parts(node))
            return f"{'max' if (node.kind != 'or') == holds else 'min'}({parts})"
        if node.kind == "compare" and not any(map(self._relations.names.may_be_text, node.parts)):
            sign = node.value[0] if holds else _OPPOSITES[node.value[0]]
            left, right = (f"({_source(text, part)})" for part in node.parts)
            if sign != "!=":
                return {"<": "{0} - {1}", ">": "{1} - {0}", "=": "abs({0} - {1})"}[sign[0]].format(
                    left, right
                )
        statement = _comparison(text, node) if node.kind == "compare" else _source(text, node)
        return f"({-1 if holds else 1} if ({statement}) else {1 if holds else -1})"


def _demands(node: Node) -> Iterator[Node]:
    """The smallest parts of an expression that must all hold."""
    if node.kind == "and" or (node.kind == "compare" and len(node.parts) > 2):
        for part in _parts(node):
            yield from _demands(part)
    else:
        yield node


def _parts(node: Node) -> Sequence[Node]:
    """Those of `a < b < c` are `a < b` and `b < c`. They have no place in the text."""
    if node.kind != "compare":
        return node.parts
    return [
        Node("compare", pair, (sign,), -1, -1)
        for sign, pair in zip(node.value, pairwise(node.parts), strict=True)
    ]


def _source(text: str, node: Node) -> str:
    return text[node.start : node.end]


def _comparison(text: str, node: Node) -> str:
    sides = (f"({_source(text, part)})" if part.parts else _source(text, part) for part in node.parts)
    return f" {node.value[0]} ".join(sides)
