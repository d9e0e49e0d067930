"""What the names in a problem's expressions stand for, and the mistakes that show before any evaluation."""

import re
from collections.abc import Collection, Iterable, Mapping
from graphlib import CycleError, TopologicalSorter
from itertools import pairwise, permutations
from typing import Any

import numpy as np

from ..arrays import Floats
from ..errors import InputError
from ..variables import Variable
from .evaluation import CONSTANTS, as_value
from .expression import Expression
from .lists import REDUCTIONS, Lists
from .syntax import Node

_WORD = re.compile(r"[^\W\d_]{3,}")
_LOGIC = ("compare", "and", "or", "not")


class Names:
    """The variables and the constants, as expressions see them: a choice is its value, not its index."""

    def __init__(self, variables: Mapping[str, Variable], constants: Mapping[str, Any]) -> None:
        self.variables, self.constants = variables, constants
        self._constant_values = {name: as_value(value) for name, value in constants.items()}
        self.index = {name: i for i, name in enumerate(variables)}
        self.texts = {name for name, v in variables.items() if any(isinstance(c, str) for c in v.choices)}
        """Those that may be text."""
        self.lists: set[str] = set()
        """The computed values that constants make lists."""
        self._choices = {
            name: np.array(variable.choices, object if name in self.texts else float)
            for name, variable in variables.items()
            if variable.choices
        }

    def parse(self, text: str) -> Expression:
        return Expression(text, self._constant_values)

    def column(self, x: Floats, name: str) -> Any:
        """A variable's values in designs (..., D). Between two numbers of a list, it takes a mean."""
        entries, choices = x[..., self.index[name]], self._choices.get(name)
        if choices is None:
            return entries
        if name in self.texts:
            return choices[np.rint(entries).astype(np.int64).clip(0, len(choices) - 1)]
        return np.interp(entries, np.arange(len(choices)), choices)

    def columns(self, x: Floats, names: Iterable[str]) -> dict[str, Any]:
        return {name: self.column(x, name) for name in names if name in self.index}

    def may_be_text(self, node: Node) -> bool:
        if node.kind == "if":
            return any(map(self.may_be_text, node.parts[1:]))
        return node.value in self.texts if node.kind == "name" else isinstance(node.value, str)

    def may_be_list(self, node: Node) -> bool:
        """As far as the constants show. Any output of the simulator may turn out to be a list too."""
        if node.kind in REDUCTIONS and len(node.parts) == 1:
            return False
        if node.kind in ("pick", "interp"):
            return self.may_be_list(node.parts[node.kind == "pick"])
        if node.kind == "name":
            return node.value in self.lists
        return isinstance(node.value, Lists) or any(map(self.may_be_list, node.parts))

    def check_values(self, expression: Expression) -> None:
        """Refuse arithmetic on text, and a comparison with a value that a variable never has."""
        for node in expression.nodes():
            if node.kind != "compare":
                numbers = node.parts[:1] if node.kind == "if" else node.parts
            else:
                numbers = ()
                for sign, pair in zip(node.value, pairwise(node.parts), strict=True):
                    if sign in ("==", "!="):
                        self._check_equality(expression, pair)
                    else:
                        numbers += pair
            for part in filter(self._is_text, numbers):
                raise expression.refusal(part, "this is text, which can only be compared with == or !=")

    def read_specification(self, text: str, outputs: Collection[str], others: Iterable[str]) -> Expression:
        """A statement on the variables, some `outputs` that are numbers, and `others`. Lists may be in it."""
        expression = self.parse(text)
        self.check_statement(expression, {*self.variables, *outputs, *others}, of_outputs=True)
        if expression.tree.kind == "name" and expression.tree.value in outputs:
            raise expression.refusal(expression.tree, f"expected a comparison, such as '{text.strip()} <= 3'")
        return expression

    def check_statement(self, expression: Expression, known: Iterable[str], of_outputs: bool = False) -> None:
        """Refuse what cannot be a rule or a condition on the `known` names."""
        known = set(known)
        texts = {choice for variable in self.variables.values() for choice in variable.choices}
        for node in expression.nodes():
            if node.kind == "name" and node.value in texts - known - set(CONSTANTS):
                raise expression.refusal(node, f'a choice needs quotes, as in "{node.value}"')
        expression.check_names(sorted(known | {*self.constants}), "variable" + " or output" * of_outputs)
        self.check_values(expression)
        top = expression.tree
        if self.may_be_list(top) and not of_outputs:
            raise expression.refusal(top, "this is a list; reduce it to one number, as with min or max")
        variable = self.variables.get(top.value) if top.kind == "name" else None
        is_switch = top.kind == "name" and (variable is None or (variable.whole and not self._is_text(top)))
        if top.kind not in (*_LOGIC, "if") and not is_switch:
            raise expression.refusal(top, "expected a comparison, such as 'inner < outer'")

    def _is_text(self, node: Node) -> bool:
        if node.kind == "name" and node.value in self.variables:
            choices = self.variables[node.value].choices
            return bool(choices) and all(isinstance(choice, str) for choice in choices)
        return node.kind == "constant" and isinstance(node.value, str)

    def _check_equality(self, expression: Expression, pair: tuple[Node, Node]) -> None:
        for one, other in permutations(pair):
            variable = self.variables.get(one.value) if one.kind == "name" else None
            if other.kind != "constant" or variable is None:
                continue
            if variable.choices:
                try:
                    variable.to_number(other.value, one.value)
                except InputError as error:
                    raise expression.refusal(other, str(error)) from None
            elif isinstance(other.value, str):
                raise expression.refusal(other, f"{one.value} is a number, and never equals text")


def spelt(name: str) -> str:
    """A name without its case, except in symbols of one or two letters, such as `t` and `T`."""
    return _WORD.sub(lambda word: word[0].casefold(), name)


def in_order(expressions: Mapping[str, Expression], what: str) -> list[str]:
    """The names, each after those that its expression uses. A cycle is refused."""
    uses = {name: [used for used in e.names if used in expressions] for name, e in expressions.items()}
    try:
        return list(TopologicalSorter(uses).static_order())
    except CycleError as error:
        cycle = error.args[1][::-1]
        raise InputError(
            f"{what} must not depend on itself: {cycle[0]} uses {', which uses '.join(cycle[1:])}"
        ) from None
