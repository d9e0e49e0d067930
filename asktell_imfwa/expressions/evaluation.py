"""Two walks over a tree: one for single values, which says why there is no result, and one for arrays.

Both follow Python, except that text can only be compared with == and !=, and that infinity is no result.
Arithmetic, comparisons and logic work on each number of a list.
"""

import math
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from ..arrays import Floats
from .lists import REDUCTIONS, Lists, as_lists, interp, lengths_of, pick, turns_back
from .operations import COMPARISONS, OPERATIONS
from .syntax import ExpressionError, Node, refusal

Equality = Callable[[Any, Any], Any]

# A user's name wins over these. Truth is spelt as in Python and as in TOML.
CONSTANTS: dict[str, Any] = {"pi": math.pi, "True": True, "true": True, "False": False, "false": False}


class _ListFound(Exception):
    """Logic has met a list, so it cannot stop at the first part that decides it."""


class ScalarWalk:
    """For one design. A list is a `Lists` of one axis."""

    def __init__(self, text: str, values: Mapping[str, Any], equal: Equality) -> None:
        self._text, self._values, self._equal = text, values, equal

    def value(self, node: Node) -> Any:
        match node.kind:
            case "constant":
                return node.value
            case "name":
                return self._named(node)
            case "if" | "not" | "and" | "or" | "compare":
                try:
                    return self._decided(node)
                except _ListFound:
                    return self._decided_for_each(node)
        parts = list(map(self.number, node.parts))
        if lengths_of(parts) or takes_lists(node):
            return self._of_lists(node, parts)
        return self._calculated(node, parts)

    def number(self, node: Node) -> Any:
        return self._as_number(node, self.value(node))

    def _as_number(self, node: Node, value: Any) -> Any:
        if isinstance(value, str):
            raise self._refusal(node, f"the text {value!r} is no number")
        return value

    def _named(self, node: Node) -> Any:
        value = self._values[node.value]
        value = value.item() if isinstance(value, np.generic) else value
        if isinstance(value := as_value(value), Lists):
            if fault := why_no_list(node.value, value.numbers):
                raise self._refusal(node, fault)
        elif not isinstance(value, str) and not (isinstance(value, int | float) and _is_finite(value)):
            raise self._refusal(node, f"{node.value} is {value!r:.40}")
        return value

    def _decided(self, node: Node) -> Any:
        if node.kind == "compare":
            return self._compared(node)
        if node.kind == "if":
            return self.value(node.parts[1 if _single(self.number(node.parts[0])) else 2])
        for part in node.parts:
            result = _single(self.number(part))
            if bool(result) == (node.kind == "or"):
                break
        return not result if node.kind == "not" else result

    def _compared(self, node: Node) -> bool:
        left = _single(self.value(node.parts[0]))
        for sign, before, after in zip(node.value, node.parts, node.parts[1:], strict=False):
            right = _single(self.value(after))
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

    def _decided_for_each(self, node: Node) -> Lists:
        """A branch may have no value for the numbers that do not take it, so the array walk reads them."""
        with np.errstate(all="ignore"):
            names = {part.value for part in node.walk() if part.kind == "name"}
            walk = ArrayWalk({name: column(as_value(self._values[name])) for name in names}, self._equal)
            parts = list(map(walk.value, node.parts))
            self._check_lengths(node, parts)
            result = Lists(np.array(as_lists(walk.combined(node, parts)), float))
        if not (finite := np.isfinite(result.numbers)).all():
            raise self._refusal(node, f"there is no result for the number [{finite.argmin()}]")
        return result

    def _of_lists(self, node: Node, parts: list[Any]) -> Any:
        if node.kind != "pick":
            self._check_lengths(node, parts[1:] if node.kind == "interp" else parts)
        with np.errstate(all="ignore"):
            result = ArrayWalk({}, self._equal).combined(node, list(map(column, parts)))
        if (finite := np.isfinite(as_lists(result))).all():
            return result if isinstance(result, Lists) else float(result)
        first = int(finite.argmin())
        numbers = [float(as_lists(part).take(first, mode="clip")) for part in parts]
        if node.kind == "pick":
            length = sum(lengths_of(parts[:1]))
            cause = f"a list of {length:,} has no [{numbers[1]:g}]" if length else "this is no list"
        elif node.kind == "interp":
            x = as_lists(parts[1])
            cause = f"interp never extrapolates, and {numbers[0]:.9g} is not from {x[0]:.9g} to {x[-1]:.9g}"
            cause = "the second list of interp must rise or fall throughout" if turns_back(x) else cause
        else:
            if not takes_lists(node):
                self._calculated(node, numbers, f" for the number [{first}]")
            cause = "the result is too large"
        raise self._refusal(node, cause)

    def _check_lengths(self, node: Node, parts: list[Any]) -> None:
        lengths = {len(as_lists(part)) for part in parts} if node.kind == "interp" else lengths_of(parts)
        if len(lengths) > 1:
            raise self._refusal(node, f"the lists differ in length: {min(lengths):,} and {max(lengths):,}")

    def _calculated(self, node: Node, numbers: list[Any], where: str = "") -> Any:
        try:
            result = OPERATIONS[node.kind].scalar(*numbers)
        except ZeroDivisionError:
            raise self._refusal(node.parts[-1], f"division by zero{where}") from None
        except OverflowError:
            result = math.inf
        except ValueError:
            shown = [f"{number:.6g}" for number in numbers]
            what = " to the power ".join(shown) if node.kind == "**" else f"{node.kind}({', '.join(shown)})"
            raise self._refusal(node, f"{what} is not defined{where}") from None
        if not _is_finite(result):
            raise self._refusal(node, f"the result is too large{where}")
        return result

    def _refusal(self, node: Node, cause: str) -> ExpressionError:
        return refusal(self._text, node.start, cause)


def as_value(given: Any) -> Any:
    """One design's value as the walks take it."""
    is_list = isinstance(given, list | tuple | np.ndarray) and not isinstance(given, Lists)
    return Lists(np.asarray(given, float)) if is_list else given


def why_no_list(name: str, numbers: Floats) -> str | None:
    """What keeps one design's list from being a value, if anything does."""
    if not len(numbers):
        return f"{name} is an empty list"
    first = int(np.isfinite(numbers).argmin())
    return None if math.isfinite(numbers[first]) else f"{name}[{first}] is {numbers[first]}"


def _single(value: Any) -> Any:
    if isinstance(value, Lists):
        raise _ListFound
    return value


def takes_lists(node: Node) -> bool:
    return node.kind in ("pick", "interp") or (node.kind in REDUCTIONS and len(node.parts) == 1)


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
        if node.kind == "constant":
            if isinstance(node.value, str):
                return np.array(node.value, object)
            return node.value if isinstance(node.value, Lists) else np.float64(node.value)
        if node.kind == "name":
            known = node.value in self._columns
            return self._columns[node.value] if known else np.float64(CONSTANTS[node.value])
        return self.combined(node, list(map(self.value, node.parts)))

    def number(self, node: Node) -> Floats:
        """One number for each design. A list is none."""
        value = self.value(node)
        return value.numbers[..., 0] * np.nan if isinstance(value, Lists) else _numbers(value)

    def combined(self, node: Node, parts: list[Any]) -> Any:
        """A node's value, from those of its parts."""
        if takes_lists(node):
            parts = [part if isinstance(part, Lists) else _numbers(part) for part in parts]
            if node.kind in REDUCTIONS:
                return _finite(REDUCTIONS[node.kind](as_lists(parts[0])))
            found, places = (pick(*parts), parts[1]) if node.kind == "pick" else (interp(*parts), parts[0])
            return Lists(found) if isinstance(places, Lists) else found[..., 0]
        if not (lengths := lengths_of(parts)):
            return self._for_each_number(node, parts)
        if len(lengths) > 1:
            return np.float64(np.nan)
        return Lists(_numbers(self._for_each_number(node, list(map(as_lists, parts)))))

    def _for_each_number(self, node: Node, parts: list[Any]) -> Any:
        match node.kind:
            case "if":
                return _chosen(_numbers(parts[0]), *parts[1:])
            case "not":
                return _chosen(_numbers(parts[0]), 0.0, 1.0)
            case "and" | "or":
                result, *others = map(_numbers, parts)
                for other in others:
                    result = _chosen(result, *((other, result) if node.kind == "and" else (result, other)))
                return result
            case "compare":
                result, *others = map(self._compared, node.value, parts, parts[1:])
                for other in others:
                    result = _chosen(result, other, result)
                return result
        return _finite(OPERATIONS[node.kind].array(*map(_numbers, parts)))

    def _compared(self, sign: str, left: Any, right: Any) -> Any:
        if sign in COMPARISONS:
            left, right = _numbers(left), _numbers(right)
            holds = COMPARISONS[sign](left < right, self._equal(left, right), left > right)
        else:
            has_text = left.dtype.kind == "O" or right.dtype.kind == "O"
            holds = (left == right if has_text else self._equal(left, right)) == (sign == "==")
        return np.where((left != left) | (right != right), np.nan, holds)


def column(given: Any) -> Any:
    if isinstance(given, Lists):
        return Lists(_finite(given.numbers))
    array = np.asarray(given)
    if array.dtype.kind in "OU" and not isinstance(given, int):
        return array.astype(object, copy=False)
    return _finite(array.astype(float, copy=False))


def _finite(numbers: Any) -> Any:
    """Infinity becomes NaN."""
    return numbers + 0 * numbers


def _numbers(values: Any) -> Floats:
    if values.dtype.kind == "O":
        cells = [math.nan if isinstance(cell, str) else cell for cell in values.flat]
        values = np.array(cells, float).reshape(values.shape)
    return values  # type: ignore[no-any-return]


def _chosen(condition: Any, yes: Any, no: Any) -> Any:
    return np.where(np.isnan(condition), np.nan, np.where(condition != 0, yes, no))
