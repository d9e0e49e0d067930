"""Turns what callers pass into checked arrays of our own, or says what is wrong with it."""

import math
import reprlib
from collections.abc import Collection, Iterable, Mapping
from typing import Annotated, Any, TypeAlias

import numpy as np
from pydantic import Field

from ..arrays import Floats, Ints
from ..errors import InputError

Extras = dict[str, Any]

MAX_COUNT = 2**53
MAX_NESTING = 32

Count: TypeAlias = Annotated[int, Field(strict=True, ge=0, le=MAX_COUNT)]
"""A whole number in stored data."""

_NO_REALS = (str, complex, np.complexfloating, np.flexible, np.datetime64, np.timedelta64)


def count(value: Any, name: str, least: int = 0, most: int = MAX_COUNT) -> int:
    """A whole number within limits; 1e4 is one, and True is not."""
    whole = isinstance(value, int | np.integer) or (isinstance(value, float) and value.is_integer())
    if not whole or isinstance(value, bool) or not least <= value <= most:
        limit = f"at least {least}" if most >= MAX_COUNT else f"from {least} to {most}"
        raise InputError(f"{name} must be a whole number, {limit}; got {reprlib.repr(value)}")
    return int(value)


def budget(value: Any) -> int | None:
    """A number of sparks, or None for no end."""
    return None if value is None else count(value, "budget")


def numbers(given: Any, name: str) -> Floats:
    """A new array of floats. Text, None, complex numbers and units are refused, where numpy would convert."""
    if type(given) is np.ndarray and given.dtype == np.float64:
        return given.copy("K")
    given = _bare(given, name)
    try:
        array = np.asarray(given)
        if array.dtype.kind == "O" and all(_is_real(cell) for cell in array.flat):
            array = array.astype(float)
    except (ValueError, TypeError, OverflowError):
        raise InputError(
            f"{name} must be numbers in rows of equal length; got {reprlib.repr(given)}"
        ) from None
    if array.dtype.kind not in "biuf":
        raise InputError(f"{name} must be real numbers; got {reprlib.repr(given)}")
    with np.errstate(over="ignore"):
        return array.astype(float)


def _bare(given: Any, name: str, depth: int = 0) -> Any:
    """Numbers without what numpy would silently drop from them. A mask becomes NaN, and a unit is refused."""
    if type(given) in (float, int, np.float64) or depth > MAX_NESTING:
        return given
    if isinstance(given, list | tuple):
        is_bare = {float, int}.issuperset(map(type, given))
        return given if is_bare else [_bare(item, name, depth + 1) for item in given]
    if unit := unit_of(given):
        raise InputError(
            f"{name} must be plain numbers; got a quantity in {unit}. "
            "Convert it to the unit that the problem means, and give its magnitude"
        )
    if isinstance(given, np.ma.MaskedArray):
        return np.where(np.ma.getmaskarray(given), np.nan, numbers(given.data, name))
    if _holds_objects(given) and np.ndim(given):
        return _bare(given.tolist(), name, depth + 1)
    return given


def _holds_objects(given: Any) -> bool:
    return getattr(getattr(given, "dtype", None), "kind", None) == "O" and hasattr(given, "tolist")


def unit_of(value: Any) -> str:
    """The unit of a quantity of pint, astropy, unyt and their like; empty for a plain number."""
    if type(value) is np.ndarray or isinstance(value, np.generic):
        return ""
    for holder in (value, getattr(value, "dtype", None)):
        for name in ("units", "unit"):
            # Not hasattr, which would take a Series' entry of that name for a unit.
            if hasattr(type(holder), name) or name in getattr(holder, "__dict__", ()):
                unit = str(getattr(holder, name))
                return "" if unit in ("None", "dimensionless") else unit
    return ""


def _is_real(cell: Any) -> bool:
    return hasattr(cell, "__float__") and not isinstance(cell, _NO_REALS)


def number(given: Any, name: str) -> float:
    if type(given) is float:
        return given
    array = numbers(given, name)
    if array.size != 1:
        raise InputError(f"{name} must be one number; got {reprlib.repr(given)}")
    return float(array.item())


def ids(given: Any) -> Ints:
    """The ids of a batch, of sparks, or as given: one or several."""
    if np.ma.is_masked(given):
        raise InputError("ids must not be masked; give only the sparks that are meant")
    given = getattr(given, "ids", given)
    if not isinstance(given, np.ndarray):
        several = isinstance(given, Iterable) and not isinstance(given, str | bytes)
        given = [getattr(one, "id", one) for one in (given if several else [given])]
    elif given.dtype.kind in "iu" and given.ndim <= 1:
        return given.astype(np.int64).reshape(-1)
    else:
        given = np.atleast_1d(given).tolist()
    return np.array([count(one, "an id", least=0) for one in given], np.int64)


def named_rows(given: Any, names: Collection[str] = ()) -> list[Any] | None:
    """The rows of a data frame, of one dict, or of a list with dicts in it; None if no row has names."""
    if hasattr(given, "columns") and hasattr(given, "to_dict"):
        columns = list(given.columns)
        if twice := [name for name in names if columns.count(name) > 1]:
            raise InputError(
                f"the data frame has more than one column {twice[0]!r}; keep the one that is meant"
            )
        return list(given.to_dicts() if hasattr(type(given), "to_dicts") else given.to_dict("records"))
    if isinstance(given, np.ndarray) and given.dtype.names:
        given = list(given.ravel())
    given = by_name(given, names)
    rows = [by_name(row, names) for row in given] if isinstance(given, list | tuple) else [given]
    return rows if any(isinstance(row, Mapping) for row in rows) else None


def by_name(row: Any, names: Collection[str]) -> Any:
    """A named tuple, a numpy record or a pandas Series as a dict, if it has all the names.

    One that lacks some is left to be read by position, which its other labels must then fit.
    """
    if isinstance(row, Mapping):
        return row
    if hasattr(row, "_asdict"):
        labelled, labels = row._asdict(), row._fields
    elif isinstance(row, np.void):
        labelled, labels = row, row.dtype.names or ()
    elif hasattr(row, "keys"):
        labelled, labels = row, row.keys()
    else:
        return row
    if set(names) <= set(labels):
        return {label: labelled[label] for label in labels}
    ours = {name.casefold(): name for name in names}
    for label, name in zip(labels, names, strict=False):
        if label != name and ours.get(str(label).casefold(), name) != name:
            raise InputError(f"{label!r} stands where {name!r} belongs; use the names {', '.join(names)}")
    return row


def none_as_nan(given: Any, depth: int = 2) -> Any:
    """Outputs in which None, a simulator's usual word for no value, has become NaN."""
    if _holds_objects(given) and not unit_of(given):
        given = given.tolist()
    if isinstance(given, list | tuple) and depth:
        return [item if type(item) is float else none_as_nan(item, depth - 1) for item in given]
    return math.nan if is_none(given) else given


def is_none(value: Any) -> bool:
    """None, or pandas' own word for it."""
    return value is None or type(value).__name__ == "NAType"


def plain(value: Any, depth: int = 0) -> Any:
    """A copy that JSON can hold. What has no such form becomes text: an extra never costs an answer."""
    if isinstance(value, np.ndarray | np.generic):
        if unit_of(value):
            return str(value)
        if type(value) is np.ndarray and value.dtype == np.float64:
            return value.tolist()
        value = (value if isinstance(value, np.ma.MaskedArray) else np.asarray(value)).tolist()
    if isinstance(value, bool | float | str):
        return value
    if is_none(value):
        return None
    if isinstance(value, int):
        return value if value.bit_length() <= 4096 else hex(value)  # json cannot write longer ones
    if depth >= MAX_NESTING:
        return reprlib.repr(value)
    if isinstance(value, Mapping):
        return {str(key): plain(item, depth + 1) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item, depth + 1) for item in value]
    return str(value)
