"""Conditional variables: which are active in a design, and holding the others at their lower bounds."""

from typing import Any

import numpy as np

from ..arrays import Bools, Floats
from ..errors import InputError
from ..inputs.expressions import Expression, Node
from ..inputs.levels import is_close
from .names import Names, in_order


class Conditions:
    """The `when` of each variable. It is false if there are none."""

    def __init__(self, names: Names) -> None:
        self._names = names
        found = {name: Expression(v.when) for name, v in names.variables.items() if v.when is not None}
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

    def __bool__(self) -> bool:
        return bool(self._expressions)

    def active(self, x: Floats) -> Bools:
        """(n, D) true where a variable has an effect in designs (n, D)."""
        active = np.ones(x.shape, bool)
        for name, expression in self._expressions.items():
            columns = self._names.columns(x, expression.names)
            truth = self._truth(expression, expression.tree, columns, active)
            active[:, self._names.index[name]] = truth == 1
        return active

    def hold(self, x: Floats) -> Floats:
        return np.where(self.active(x), x, self._lower) if self else x

    def _truth(self, expression: Expression, node: Node, columns: dict[str, Any], active: Bools) -> Any:
        """Kleene's logic: 1, 0, or a half for a statement about an inactive variable or without a value."""
        if node.kind in ("and", "or", "not"):
            parts = [self._truth(expression, part, columns, active) for part in node.parts]
            return (
                1 - parts[0] if node.kind == "not" else (np.min if node.kind == "and" else np.max)(parts, 0)
            )
        value = expression.evaluate_arrays(columns, is_close, node)
        used = [self._names.index[name] for name in expression.names_in(node) if name in columns]
        return np.where(active[:, used].all(1) & ~np.isnan(value), value != 0, 0.5)
