"""Tells a number that was printed or stored with fewer digits from one that is simply another."""

import math
from collections.abc import Collection, Sequence
from decimal import Decimal
from typing import Any

_RELATIVE_ERROR = 1e-11  # Excel keeps 15 digits, and fast parsers lose a few more
_HALF_UNIT = 0.56  # of the last digit; a little more, since a value may have been rounded twice
_DISTINCTIVE_DIGITS = 3  # so many digits do not agree by chance
_SINGLE_PRECISION = 2**-23
_LARGEST_SHIFT = 0.025  # lets 0.17 stand for 1/6, but not 1 for 0.96


def is_rounding(written: Decimal, value: float, scale: float) -> bool:
    """Whether `written` is `value` with fewer digits.

    Args:
        written: The number as it stands in the sheet.
        value: The number that we hold.
        scale: The size of such numbers. 2 is a fair rounding of 1.6 among hundreds, but not among ones.
    """
    number = float(written)
    if not math.isfinite(number):
        return False
    if math.isclose(number, value, rel_tol=_RELATIVE_ERROR):
        return True
    unit = _last_digit(written)
    if unit == 1 and scale < 10:
        unit = 0.1
    if abs(number - value) <= _HALF_UNIT * unit:
        return True
    cut_off = number * value > 0 and 0 < abs(value) - abs(number) < 0.999 * unit
    return cut_off and len(written.as_tuple().digits) > _DISTINCTIVE_DIGITS


def stands_for(written: Decimal, value: float, spacing: float) -> bool:
    """Whether `written`, which a variable cannot take, is its bound or level `value` but for rounding.

    Unlike `is_rounding`, this changes the user's number, so the change must also be small, both beside the
    value and beside `spacing`, the distance to the other bound or the next level.
    """
    error = abs(float(written) - value)
    if error <= min(_SINGLE_PRECISION * abs(value), _LARGEST_SHIFT * spacing):
        return True
    if value == 0:
        return error <= _RELATIVE_ERROR * spacing
    return is_rounding(written, value, 0) and error <= _LARGEST_SHIFT * min(abs(value), spacing or math.inf)


def rounded_choices(written: Collection[Decimal], choices: Sequence[Any]) -> list[float]:
    """The choices for which any of these readings of one number may stand."""
    floats = [choice for choice in choices if isinstance(choice, float) and choice]
    return [choice for choice in floats if any(stands_for(number, choice, math.inf) for number in written)]


def _last_digit(written: Decimal) -> float:
    """What one step of the last significant digit is worth."""
    if not written:
        return 10.0 ** min(int(written.as_tuple().exponent), 0)
    exponent = int(written.as_tuple().exponent)
    if written == written.to_integral_value():
        # The zeros of 123000 may be all that is left of 1.23E+05.
        zeros = int(written.normalize().as_tuple().exponent)
        exponent = max(exponent, min(zeros, written.adjusted() + 1 - _DISTINCTIVE_DIGITS))
    return float(f"1e{exponent}")
