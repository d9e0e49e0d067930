"""Two walks over a tree: one for single values, which says why there is no result, and one for arrays.

Both follow Python, except that text can only be compared with == and !=, and that infinity is no result.
"""

import math
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from ..arrays import Floats
from .operations import COMPARISONS, OPERATIONS
from .syntax import ExpressionError, Node, refusal

Equality = Callable[[Any, Any], Any]

# A user's name wins over these. Truth is spelt as in Python and as in TOML.
CONSTANTS: dict[str, Any] = {"pi": math.pi, "True": True, "true": True, "False": False, "false": False}


class ScalarWalk:
    def __init__(self, text: str, values: Mapping[str, Any], equal: Equality) -> None:
        self._text, self._values, self._equal = text, values, equal

    def value(self, node: Node) -> Any:
        match node.kind:
            case "constant":
                return node.value
            case "name":
                return self._named(node)
            case "if":
                return self.value(node.parts[1 if self.number(node.parts[0]) else 2])
            case "not":
                return not self.number(node.parts[0])
            case "and" | "or":
                for part in node.parts:
                    result = self.number(part)
                    if bool(result) == (node.kind == "or"):
                        break
                return result
            case "compare":
                return self._compared(node)
        return self._calculated(node, list(map(self.number, node.parts)))

    def number(self, node: Node) -> Any:
        return self._as_number(node, self.value(node))

    def _as_number(self, node: Node, value: Any) -> Any:
        if isinstance(value, str):
            raise self._refusal(node, f"the text {value!r} is no number")
        return value

    def _named(self, node: Node) -> Any:
        value = self._values[node.value]
        value = value.item() if isinstance(value, np.generic) else value
        if not isinstance(value, str) and not (isinstance(value, int | float) and _is_finite(value)):
            raise self._refusal(node, f"{node.value} is {value!r:.40}")
        return value

    def _compared(self, node: Node) -> bool:
        left = self.value(node.parts[0])
        for sign, before, after in zip(node.value, node.parts, node.parts[1:], strict=False):
            right = self.value(after)
            has_text = isinstance(left, str) or isinstance(right, str)
            equal = bool(left == right if has_text else self._equal(left, right))
            if sign in COMPARISONS:
                left, right = self._as_number(before, left), self._as_number(after, right)
                holds = COMPARISONS[sign](left < right, equal, left > right)
            else:
                holds = equal == (sign == "==")
            if not holds:
                return False
            left = right
        return True

    def _calculated(self, node: Node, numbers: list[Any]) -> Any:
        try:
            result = OPERATIONS[node.kind].scalar(*numbers)
        except ZeroDivisionError:
            raise self._refusal(node.parts[-1], "division by zero") from None
        except OverflowError:
            result = math.inf
        except ValueError:
            shown = [f"{number:.6g}" for number in numbers]
            what = " to the power ".join(shown) if node.kind == "**" else f"{node.kind}({', '.join(shown)})"
            raise self._refusal(node, f"{what} is not defined") from None
        if not _is_finite(result):
            raise self._refusal(node, "the result is too large")
        return result

    def _refusal(self, node: Node, cause: str) -> ExpressionError:
        return refusal(self._text, node.start, cause)


def _is_finite(number: float) -> bool:
    try:
        return math.isfinite(number)
    except OverflowError:  # a whole number beyond all floats
        return False


class ArrayWalk:
    """Truth is 1 or 0, no result is NaN, and text comes in arrays of objects.

    The columns are as `column` makes them. The caller silences numpy.
    """

    def __init__(self, columns: Mapping[str, Any], equal: Equality) -> None:
        self._columns, self._equal = columns, equal

    def value(self, node: Node) -> Any:
        match node.kind:
            case "constant":
                return np.array(node.value, object) if isinstance(node.value, str) else np.float64(node.value)
            case "name":
                return (
                    self._columns[node.value]
                    if node.value in self._columns
                    else np.float64(CONSTANTS[node.value])
                )
            case "if":
                return _chosen(self.number(node.parts[0]), *map(self.value, node.parts[1:]))
            case "not":
                return _chosen(self.number(node.parts[0]), 0.0, 1.0)
            case "and" | "or":
                result, *others = map(self.number, node.parts)
                for other in others:
                    result = _chosen(result, *((other, result) if node.kind == "and" else (result, other)))
                return result
            case "compare":
                sides = list(map(self.value, node.parts))
                result, *others = map(self._compared, node.value, sides, sides[1:])
                for other in others:
                    result = _chosen(result, other, result)
                return result
        result = OPERATIONS[node.kind].array(*map(self.number, node.parts))
        return result + 0 * result  # infinity becomes NaN

    def number(self, node: Node) -> Floats:
        return _numbers(self.value(node))

    def _compared(self, sign: str, left: Any, right: Any) -> Any:
        if sign in COMPARISONS:
            left, right = _numbers(left), _numbers(right)
            holds = COMPARISONS[sign](left < right, self._equal(left, right), left > right)
        else:
            has_text = left.dtype.kind == "O" or right.dtype.kind == "O"
            holds = (left == right if has_text else self._equal(left, right)) == (sign == "==")
        return np.where((left != left) | (right != right), np.nan, holds)


def column(given: Any) -> Any:
    array = np.asarray(given)
    if array.dtype.kind in "OU" and not isinstance(given, int):
        return array.astype(object, copy=False)
    array = array.astype(float, copy=False)
    return array + 0 * array


def _numbers(values: Any) -> Floats:
    if values.dtype.kind == "O":
        cells = [math.nan if isinstance(cell, str) else cell for cell in values.flat]
        values = np.array(cells, float).reshape(values.shape)
    return values  # type: ignore[no-any-return]


def _chosen(condition: Any, yes: Any, no: Any) -> Any:
    return np.where(np.isnan(condition), np.nan, np.where(condition != 0, yes, no))
