"""Tells a number that was printed or stored with fewer digits from one that is simply another."""

import math
from collections.abc import Collection, Sequence
from decimal import Decimal
from typing import Any

_RELATIVE_ERROR = 1e-11  # Excel keeps 15 digits, and fast parsers lose a few more
_HALF_UNIT = 0.56  # of the last digit; a little more, since a value may have been rounded twice
_DISTINCTIVE_DIGITS = 3  # so many digits do not agree by chance
_SINGLE_PRECISION = 2**-23

NEGLIGIBLE = 1e-3
"""The largest share of a variable's range by which a design is ever moved."""
COARSEST = 1e-2
"""The coarsest printing by which a number is still recognised, as a share of its range or its size."""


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


def shows(printed: Decimal | float, value: float, reach: float) -> bool:
    """Whether `printed` is `value` with fewer digits or in single precision, and within `reach` of it."""
    error = abs(float(printed) - value)
    if not 0 < error <= reach:
        return error == 0
    return error <= _SINGLE_PRECISION * abs(value) or is_rounding(_as_written(printed), value, math.inf)


def range_at(variable: Any, value: float) -> float:
    """What a variable's whole range is worth near one of its values. A fixed one has its size for a range."""
    low, high = variable.low, variable.high
    return float((abs(value) * math.log(high / low) if variable.log else high - low) or abs(value))


def stands_for(written: Decimal | float, value: float, extent: float) -> bool:
    """Whether `written`, which a variable cannot take, is its bound or level `value` but for rounding.

    This moves the user's design, so the change must be negligible beside the variable's range, `extent`.
    """
    if value == 0:  # rounding leaves that as it is, but for what is lost in sums
        return abs(float(written)) <= _RELATIVE_ERROR * extent
    return shows(written, value, min(NEGLIGIBLE * extent, COARSEST * abs(value)))


def rounded_choices(written: Collection[Decimal | float], choices: Sequence[Any]) -> list[float]:
    """The choices for which any of these readings of one number may stand."""
    floats = [choice for choice in choices if isinstance(choice, float) and choice]
    extent = max(map(abs, floats), default=0.0)
    return [choice for choice in floats if any(stands_for(number, choice, extent) for number in written)]


def rounding_errors(row: Sequence[float]) -> list[float]:
    """How much rounding may have changed each of some numbers that were printed alike.

    They may have a fixed number of decimals or of digits. Zeros at the end do not show, so the finest counts.
    """
    written = [_as_written(number).normalize() for number in row]
    last = min((int(number.as_tuple().exponent) for number in written), default=0)
    digits = max((len(number.as_tuple().digits) for number in written), default=0)
    return [
        0.5 * 10.0 ** (max(last, number.adjusted() + 1 - digits) if number else last) for number in written
    ]


def _as_written(number: Decimal | float) -> Decimal:
    return number if isinstance(number, Decimal) else Decimal(str(number).removesuffix(".0"))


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
