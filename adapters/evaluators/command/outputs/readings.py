"""What was read for one output, and the number in a piece of a program's text."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from ....numerals import parse_numeral

_NOT_FINITE = re.compile(r"[-+]?(nan|inf|infinity)", re.IGNORECASE | re.ASCII)
_WRAPPED = re.compile(r"""(?:np\.\w+|array|tensor)\((.*)\)|\[(.*)\]|"(.*)"|'(.*)'""")
_MINUS = str.maketrans("\u2212\u2013", "--")


@dataclass(frozen=True)
class Reading:
    """A value, or why there is none.

    Attributes:
        value: A float; for an extra, anything that JSON can hold.
        source: The file, and for a table the column and the rows.
        lines: The lines that it came from, or that were looked at in vain.
        failure: One line, if there is no value.
    """

    value: Any = None
    source: str = ""
    lines: Sequence[str] = ()
    failure: str | None = None


def quoted(lines: Sequence[str]) -> list[str]:
    """Lines of a file, set off from our own words."""
    return [f"  | {line}" for line in lines]


class UnreadableError(Exception):
    """An output is there, but is no number that we can be sure of. The message completes "loss ..."."""


def read_number(given: Any) -> float:
    """The number in a text or a JSON value. It may be quoted or wrapped, as in `np.float64(0.3)`."""
    if isinstance(given, list) and len(given) == 1:
        given = given[0]
    if isinstance(given, float):
        return given
    text = str(given).strip().translate(_MINUS).rstrip(",;")
    if wrapped := _WRAPPED.fullmatch(text):
        text = wrapped[wrapped.lastindex or 0].strip()
    if _NOT_FINITE.fullmatch(text):
        return float(text)
    if numeral := parse_numeral(text):
        return float(str(numeral))
    shown = "null" if given is None else repr(text[:60])
    raise UnreadableError(f"is no number: {shown}{_hint(text)}")


def _hint(text: str) -> str:
    if text.startswith("**"):
        return " (it overflowed its Fortran format)"
    if re.fullmatch(r"[-+]?[\d.]+(?:meg|[tgkmunpf])", text, re.IGNORECASE):
        return " (programs differ on what such a suffix means; have it print plain numbers)"
    if re.search(r"\d,[-+]?\d", text):
        return " (a comma may mark decimals, thousands or a second value; print one number, with a point)"
    return ""
