"""Refuses an answer that says by itself that it belongs to another design, as the rows of a sorted table do.

A row may echo its spark's id and variables beside the outputs. But an extra may also merely share such a
name, as a measured thickness or a job's id does. So a key that differs is refused only on further evidence.
"""

from collections.abc import Callable, Mapping, Sequence
from decimal import Decimal
from typing import Any, NamedTuple

import numpy as np

from ..arrays import Bools, Floats, Ints
from ..errors import InputError
from .arguments import Extras

_SINGLE_PRECISION = 1e-6  # relative
_COARSEST_ROUNDING = 0.05  # of a variable's range: 0.0 and 1.0 show no digits to judge by


class Sparks(NamedTuple):
    """The sparks that are being told."""

    ids: Ints
    pending: Callable[[], Floats]  # the designs of all that still wait for an answer


def refuse_other_designs(
    variables: Mapping[str, Any], echoes: Sequence[Extras], x: Floats, sparks: Sparks | None
) -> None:
    """Raise an `InputError` if the rows' other keys show that they are not for the (n, D) designs `x`."""
    if not any(echoes):
        return
    ids, pending = sparks or (None, None)
    keys = {key for row in echoes for key in row}
    differing = np.zeros(x.shape, bool)
    whole = np.full(len(x), len(variables) > 1 and keys >= variables.keys())

    def refusal(i: int, name: str) -> InputError:
        whose = f"design {i}" if ids is None else f"spark {ids[i]}"
        variable = variables.get(name)
        own = variable and variable.to_values(x[i, [list(variables).index(name)]])[0]
        return InputError(
            f"the answer for {whose} says {name} = {echoes[i][name]!r}"
            + (f", but {whose} has {own!r}" if variable else "")
            + ". If the rows were sorted, give the ids or designs in their order. "
            "If another design was run, give it to add. If that key means something else, pass it in extras="
        )

    if ids is not None and "id" in keys:
        told = np.array([_number(row.get("id")) for row in echoes])
        if (told != ids).any() and (np.sort(told) == np.sort(ids)).all():
            raise refusal(int((told != ids).argmax()), "id")
    for column, (name, variable) in enumerate(variables.items()):
        if name not in keys:
            continue
        told, asked = np.array([_value(variable, row.get(name)) for row in echoes]), x[:, column]
        whole &= ~np.isnan(told)
        wrong = differing[:, column] = ~np.isnan(told) & ~_shows(variable, told, asked)
        if not wrong.any():
            continue
        # The right values in the wrong order.
        if _shows(variable, np.sort(told), np.sort(asked)).all():
            raise refusal(int(wrong.argmax()), name)
        # Another spark's value, to more digits than chance would give.
        if pending and not variable.discrete:
            theirs = (
                wrong
                & np.isin(told, pending()[:, column])
                & (_rounding(told) < _SINGLE_PRECISION * abs(told))
            )
            if theirs.any():
                raise refusal(int(theirs.argmax()), name)
    # A whole design that is not the spark's.
    for i, column in np.argwhere(differing & whole[:, None])[:1].tolist():
        raise refusal(i, list(variables)[column])


def _number(value: Any) -> float:
    return float(value) if type(value) in (int, float) and abs(value) < 1e308 else np.nan


def _value(variable: Any, value: Any) -> float:
    """A key's value as in `x`; NaN if the variable could not have it."""
    if variable.choices:
        return float(variable.choices.index(value)) if value in variable.choices else np.nan
    number = _number(value)
    return number if variable.low <= number <= variable.high else np.nan


def _shows(variable: Any, told: Floats, asked: Floats) -> Bools:
    """Whether each value is the asked one, as printing or single precision may have rounded it."""
    same: Bools = told == asked
    if variable.choices or same.all():
        return same
    coarsest = _COARSEST_ROUNDING * variable.high - _COARSEST_ROUNDING * variable.low
    slack = np.minimum(_rounding(told), coarsest) + _SINGLE_PRECISION * abs(asked)
    return np.asarray(same | (abs(told / 2 - asked / 2) <= slack / 2))


def _rounding(values: Floats) -> Floats:
    """Half a unit of each value's last digit."""
    exponents = [Decimal(repr(value)).normalize().as_tuple().exponent for value in values.tolist()]
    return np.array([0.5 * 10.0**power if isinstance(power, int) else 0.0 for power in exponents])
