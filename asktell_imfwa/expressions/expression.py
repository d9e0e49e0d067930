"""An expression: its names, and its value for one design or for many."""

import operator
from collections.abc import Collection, Iterator, Mapping
from typing import Any

import numpy as np

from ..arrays import Floats
from ..errors import did_you_mean
from .evaluation import CONSTANTS, ArrayWalk, Equality, ScalarWalk, column
from .lists import Lists
from .syntax import ExpressionError, Node, parse, refusal


class Expression:
    """A parsed expression. Every error is an `ExpressionError` that shows the cause, the place and the text.

    Attributes:
        text: As it was written.
        tree: Its top node.
        names: Each name in it once, in order, those of `CONSTANTS` included. The user's `constants` are
            no names: they stand in the tree as their values.

    Example:
        >>> Expression("2 * n if kind == 'finned' else 0").evaluate({"n": 4, "kind": "finned"})
        8
        >>> Expression("1 / `air gap`").evaluate_arrays({"air gap": np.array([2.0, 0.0])})
        array([0.5, nan])
    """

    def __init__(self, text: str, constants: Mapping[str, Any] | None = None) -> None:
        if not isinstance(text, str):
            raise ExpressionError(f"expected an expression as text; got {text!r:.60}")
        self.text = text
        self.tree = parse(text, constants or {})
        self._places: dict[str, int] = {}
        for start, name in sorted((node.start, node.value) for node in self.nodes() if node.kind == "name"):
            self._places.setdefault(name, start)
        self.names = tuple(self._places)

    def __repr__(self) -> str:
        return f"Expression({self.text!r})"

    def nodes(self, top: Node | None = None) -> Iterator[Node]:
        """A node, by default the top one, and all below it."""
        return (top or self.tree).walk()

    def names_in(self, top: Node) -> list[str]:
        return list(dict.fromkeys(node.value for node in self.nodes(top) if node.kind == "name"))

    def refusal(self, node: Node, cause: str) -> ExpressionError:
        """An error that points at a node."""
        return refusal(self.text, node.start, cause)

    def check_names(self, known: Collection[str], what: str = "known name") -> None:
        """Refuse a name that is neither `known` nor a constant, as "no `what`", and suggest another."""
        for name, place in self._places.items():
            if name not in known and name not in CONSTANTS:
                # Without backticks, a-b reads as a difference.
                whole = [k for k in known if self.text.startswith(k, place) and not k.isidentifier()]
                hint = f" (did you mean `{whole[0]}`, in backticks?)" if whole else did_you_mean(name, known)
                hint = " (write ** for a power)" if name.endswith(("²", "³")) else hint
                raise refusal(self.text, place, f"{name!r} is no {what}{hint}")

    def check_constants(self) -> None:
        """Refuse arithmetic on numbers alone that has no value, such as `9**9**9`."""
        waiting = [self.tree]
        while waiting:
            if self.names_in(node := waiting.pop()):
                waiting += node.parts
            else:
                ScalarWalk(self.text, {}, operator.eq).value(node)

    def evaluate(self, values: Mapping[str, Any], equal: Equality = operator.eq) -> Any:
        """The value, as Python would compute it: a bool, an int, a finite float, text, or an array of floats.

        Args:
            values: A number, text or a list of numbers for each name.
            equal: Says whether two numbers are equal, for all six comparisons. It gets a name's value as
                it was given, so a subclass of float can carry its precision along.
        """
        self.check_names(values)
        value = ScalarWalk(self.text, {**CONSTANTS, **values}, equal).value(self.tree)
        return value.numbers if isinstance(value, Lists) else value

    def evaluate_arrays(
        self, columns: Mapping[str, Any], equal: Equality = operator.eq, node: Node | None = None
    ) -> Floats:
        """The values for many designs, as floats: 1 is true, 0 is false, and NaN is text or no value.

        Args:
            columns: An array or a single value for each name. The result has their common shape.
            equal: As for `evaluate`, on arrays.
            node: A part to evaluate instead of the whole.
        """
        with np.errstate(all="ignore"):
            return np.asarray(self._array_walk(columns, equal).number(node or self.tree))

    def evaluate_column(self, columns: Mapping[str, Any], equal: Equality = operator.eq) -> Any:
        """As `evaluate_arrays`, but text and `Lists` stay, for other expressions to use."""
        with np.errstate(all="ignore"):
            return self._array_walk(columns, equal).value(self.tree)

    def _array_walk(self, columns: Mapping[str, Any], equal: Equality) -> ArrayWalk:
        self.check_names(columns)
        return ArrayWalk({name: column(columns[name]) for name in self.names if name in columns}, equal)
