"""Computed values, and with them the way from a simulator's answer to objectives and constraints."""

import math
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from itertools import permutations
from typing import Any

import numpy as np

from ..arrays import Floats
from ..errors import InputError, did_you_mean
from ..inputs.levels import is_close
from ..inputs.outputs import is_list, item_of, lists_in
from . import CONSTANTS, Expression, ExpressionError
from .evaluation import takes_lists, why_no_list
from .lists import Lists
from .names import Names, in_order, spelt


class Computed:
    """The computed values of a problem whose objectives and constraints are `outputs`.

    Attributes:
        expressions: By name, each after those that it uses.
        simulated: What the simulator must give: outputs, and then the other names in the expressions.
        known: For each name whose value follows from the design alone, the variables that it depends on.
        reduced: The simulated names under a reduction, a pick or an `interp`, which may well be lists.
    """

    def __init__(self, names: Names, texts: Mapping[str, str], outputs: Sequence[str]) -> None:
        self._names, self._outputs = names, outputs
        found = {name: self._read(name, text) for name, text in texts.items()}
        self.expressions = {name: found[name] for name in in_order(found, "a computed value")}
        used = [name for expression in found.values() for name in expression.names if name not in CONSTANTS]
        self.simulated = [
            n for n in dict.fromkeys([*outputs, *used]) if n not in found and n not in names.index
        ]
        self._refuse_wrong_case(found)
        self.reduced = self._reduced_names()
        self.known = {name: {name} for name in names.variables}
        users = {*self.simulated, *found, *names.variables}
        for name, expression in self.expressions.items():
            needs = [other for other in expression.names if other in users]
            if all(other in self.known for other in needs):
                self.known[name] = set().union(*(self.known[other] for other in needs))
            if names.may_be_text(expression.tree):
                names.texts.add(name)
            if names.may_be_list(expression.tree):
                names.lists.add(name)
        for name in outputs:
            if name in names.texts:
                raise InputError(f"{name} may be text, so it cannot be an objective or a constraint")

    def columns(self, x: Floats, wanted: Iterable[str]) -> dict[str, Any]:
        """The `known` values that are `wanted`, and those that they need, for designs (..., D)."""
        needed = set(wanted)
        for name, expression in reversed(self.expressions.items()):
            if name in needed:
                needed.update(expression.names)
        columns = self._names.columns(x, needed)
        for name, expression in self.expressions.items():
            if name in needed:
                columns[name] = expression.evaluate_column(columns, is_close)
        return columns

    def values_of(self, design: Mapping[str, Any]) -> dict[str, Any]:
        """What `design` has, the constants, and those values that can be computed from these."""
        values, unknown = {**self._names.constants, **design}, {*self.simulated, *self.expressions}
        for name, expression in self.expressions.items():
            if all(used in values or used not in unknown for used in expression.names):
                values[name] = math.nan  # so that those which use it fail too
                with suppress(InputError):
                    values[name] = self._value(name, values)
        values |= {name: numbers.tolist() for name, numbers in lists_in(values).items()}
        return {name: value for name, value in values.items() if value == value}

    def complete(
        self, design: Mapping[str, Any], given: Mapping[str, Any]
    ) -> tuple[dict[str, Any], str | None]:
        """The outputs and all computed values, from the `simulated` ones; and why not, if one is NaN.

        Any of them may be a list, which is an array of floats.
        """
        values = {**{name: given[name] for name in self.simulated}, **design}
        reasons = [reason for name in self.simulated if (reason := why_no_value(name, values[name]))]
        for name in self.expressions:
            try:
                values[name] = self._value(name, values)
            except InputError as error:
                values[name] = math.nan
                reasons.append(str(error))
        outputs = {name: v if is_list(v := values[name]) else float(v) for name in self._outputs}
        found = {name: values[name] for name in self.expressions if name not in outputs}
        return outputs | found, next(iter(reasons), None)

    def needs_simulator(self, name: str) -> bool:
        return name in self.simulated or (name in self.expressions and name not in self.known)

    def likely_lengths(self) -> dict[str, int]:
        """For each simulated name in a difference such as `curve - measured`, the length of that constant."""
        return {
            one.value: len(other.value.numbers)
            for expression in self.expressions.values()
            for node in expression.nodes()
            for one, other in permutations(node.parts if node.kind == "-" else (), 2)
            if one.kind == "name" and one.value in self.simulated and isinstance(other.value, Lists)
        }

    def refuse_misspelt_names(self, answer: Any) -> None:
        """A misspelt variable is taken for an output, which shows only when an answer lacks it."""
        if not isinstance(answer, Mapping):
            return
        given = {*answer, *(item[0] for item in map(item_of, answer) if item)}
        for name, expression in self.expressions.items():
            for node in expression.nodes():
                if node.kind == "name" and node.value in self.simulated and node.value not in given:
                    hint = did_you_mean(
                        node.value,
                        {*self._names.variables, *self._names.constants, *self.expressions, *answer} - {name},
                    )
                    cause = f"{node.value!r} is no variable, and is missing from the simulator's answer{hint}"
                    raise InputError(f"{name} cannot be computed: {expression.refusal(node, cause)}")

    def _reduced_names(self) -> set[str]:
        found: set[str] = set()
        for name, expression in reversed(self.expressions.items()):
            for node in [expression.tree] if name in found else filter(takes_lists, expression.nodes()):
                found.update(expression.names_in(node))
        return found.intersection(self.simulated)

    def _refuse_wrong_case(self, expressions: Mapping[str, Expression]) -> None:
        """No output may differ from a variable or a word by case alone, so such a name is misspelt."""
        variables = {name.casefold(): name for name in self._names.variables}
        words = {spelt(name): name for name in (*self._outputs, *expressions, *self._names.constants)}
        for name, expression in expressions.items():
            for node in expression.nodes():
                if (
                    node.kind == "name"
                    and node.value in self.simulated
                    and node.value not in self._outputs
                    and (meant := variables.get(node.value.casefold()) or words.get(spelt(node.value)))
                ):
                    cause = f"{node.value!r} is no variable (did you mean {meant!r}?)"
                    raise InputError(f"computed: {name}: {expression.refusal(node, cause)}")

    def _value(self, name: str, values: Mapping[str, Any]) -> Any:
        try:
            return self.expressions[name].evaluate(values, lambda a, b: is_close(a + 0.0, b + 0.0))
        except ExpressionError as error:
            raise InputError(f"{name} cannot be computed: {error}") from None

    def _read(self, name: str, text: str) -> Expression:
        try:
            expression = self._names.parse(text)
            self._names.check_values(expression)
            expression.check_constants()
        except InputError as error:
            raise InputError(f"computed: {name}: {error}") from None
        return expression


def why_no_value(name: str, value: Any) -> str | None:
    if np.ndim(value):
        return why_no_list(name, np.asarray(value, float))
    return None if math.isfinite(value) else f"{name} is {value}"
