"""Conditional variables: which are active in a design, and holding the others at their lower bounds."""

from functools import reduce
from typing import Any

import numpy as np

from ..arrays import Bools, Floats
from ..errors import InputError
from ..inputs.levels import is_close
from . import ArrayWalk, Expression, Node
from .names import Names, in_order


class Conditions:
    """The `when` of each variable. It is false if there are none."""

    def __init__(self, names: Names) -> None:
        self._names = names
        found = {name: names.parse(v.when) for name, v in names.variables.items() if v.when is not None}
        for name, expression in found.items():
            try:
                names.check_statement(expression, names.variables)
                expression.check_constants()
            except InputError as error:
                raise InputError(f"variables: {name}: when: {error}") from None
        self._expressions = {name: found[name] for name in in_order(found, "a variable's condition")}
        self._lower = np.array([variable.low for variable in names.variables.values()], float)
        self.deciders: dict[str, set[str]] = {}
        """For each conditional variable, all those that have a say in whether it is active."""
        for name, expression in self._expressions.items():
            used = [other for other in expression.names if other in names.index]
            self.deciders[name] = set(used).union(*(self.deciders.get(other, ()) for other in used))
        self._used = set().union(*self.deciders.values())

    def __bool__(self) -> bool:
        return bool(self._expressions)

    def active(self, x: Floats) -> Bools:
        """(n, D) true where a variable has an effect in designs (n, D)."""
        active = np.ones(x.shape, bool)
        if self:
            walk = ArrayWalk(self._names.columns(x, self._used), is_close)
            with np.errstate(all="ignore"):
                for name, expression in self._expressions.items():
                    active[:, self._names.index[name]] = (
                        self._truth(expression, expression.tree, walk, active) == 1
                    )
        return active

    def hold(self, x: Floats) -> Floats:
        return np.where(self.active(x), x, self._lower) if self else x

    def _truth(self, expression: Expression, node: Node, walk: ArrayWalk, active: Bools) -> Any:
        """Kleene's logic: 1, 0, or a half for a statement about an inactive variable or without a value."""
        if node.kind in ("and", "or", "not"):
            parts = [self._truth(expression, part, walk, active) for part in node.parts]
            if node.kind == "not":
                return 1 - parts[0]
            return reduce(np.minimum if node.kind == "and" else np.maximum, parts)
        value = walk.number(node)
        known = value == value
        for name in expression.names_in(node):
            if name in self._expressions:
                known = known & active[:, self._names.index[name]]
        return np.where(known, value != 0, 0.5)
