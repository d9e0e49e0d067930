"""Numbers as programs print them, Fortran's among them."""

import re
from typing import Any

_NUMBER = re.compile(
    r"""(?P<mantissa>[-+]?(?:\d+\.?\d*|\.\d+))
        (?: [edq](?P<exponent>[-+]?\d+)
          | (?P<bare>[-+]\d{3})         # Fortran drops the letter to make room for a third digit
        )?""",
    re.VERBOSE | re.IGNORECASE | re.ASCII,
)
_NOT_FINITE = re.compile(r"[-+]?(nan|inf|infinity)", re.IGNORECASE | re.ASCII)
_WRAPPED = re.compile(r"""(?:np\.\w+|array|tensor)\((.*)\)|\[(.*)\]|"(.*)"|'(.*)'""")
_MINUS = str.maketrans("\u2212\u2013", "--")


class UnreadableError(Exception):
    """An output is there, but is no number that we can be sure of. The message completes "loss ..."."""


def read_number(given: Any) -> float:
    """The number in a text or a JSON value."""
    if isinstance(given, list) and len(given) == 1:
        given = given[0]
    if isinstance(given, float):
        return given
    text = str(given).strip().translate(_MINUS).rstrip(",;")
    if wrapped := _WRAPPED.fullmatch(text):
        text = wrapped[wrapped.lastindex or 0].strip()
    if _NOT_FINITE.fullmatch(text):
        return float(text)
    match = _NUMBER.fullmatch(text)
    if match and (not match["bare"] or "." in match["mantissa"]):
        return float(f"{match['mantissa']}e{match['exponent'] or match['bare'] or 0}")
    shown = "null" if given is None else repr(text[:60])
    raise UnreadableError(f"is no number: {shown}{_hint(text)}")


def _hint(text: str) -> str:
    if text.startswith("**"):
        return " (it overflowed its Fortran format)"
    if re.search(r"\d,[-+]?\d", text):
        return " (a comma may mark decimals, thousands or a second value; print one number, with a point)"
    return ""
