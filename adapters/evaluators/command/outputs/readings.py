"""What was read for one output, and the number in a piece of a program's text."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from asktell_imfwa.inputs.outputs import MAX_LIST

from ....formats.cells import shown
from ....formats.numbers import printed_number

_SHOWN_CHARACTERS = 200
_WRAPPED = re.compile(r"""(?:np\.\w+|array|tensor)\((.*)\)|"(.*)"|'(.*)'""")


@dataclass(frozen=True)
class Reading:
    """A value, or why there is none.

    Attributes:
        value: A float or a list of floats; for an extra, anything that JSON can hold.
        source: The file, and for a table the column and the rows.
        lines: The lines that it came from, or that were looked at in vain.
        failure: One line, if there is no value.
        first_line: The number of the first line that the value depends on.
        layout: How it was printed, by aspect, such as its unit. See `layouts.py`.
        beside: The JSON object that it is in.
    """

    value: Any = None
    source: str = ""
    lines: Sequence[str] = ()
    failure: str | None = None
    first_line: int = 0
    layout: dict[str, str] = field(default_factory=dict)
    beside: dict[str, Any] = field(default_factory=dict)

    def __post_init__(self) -> None:
        lines = [line.rstrip()[:_SHOWN_CHARACTERS] for line in self.lines if line.strip()]
        object.__setattr__(self, "lines", lines)


class UnreadableError(Exception):
    """There is no number that we can be sure of. The message completes "loss ...", and `lines` show why."""

    def __init__(self, message: str, lines: Sequence[str] = ()) -> None:
        super().__init__(message)
        self.lines = lines


def quoted(lines: Sequence[str]) -> list[str]:
    """Lines of a file, set off from our own words."""
    return [f"  | {line}" for line in lines]


def spelling(name: str, any_case: bool) -> str:
    """A pattern for a name. Even with `any_case`, case matters in a symbol of one or two letters."""
    pattern = re.escape(unicodedata.normalize("NFC", name))
    return re.sub(r"[^\W\d_]{3,}", r"(?i:\g<0>)", pattern) if any_case else pattern


def check_length(n_numbers: int) -> None:
    if n_numbers > MAX_LIST:
        raise UnreadableError(f"has more than {MAX_LIST:,} numbers, which is the limit for a list")


def read_value(given: Any) -> float | list[float]:
    if not isinstance(given, list):
        return read_number(given)
    check_length(len(given))
    return [read_number(one) for one in given]


def read_number(given: Any) -> float:
    """The number in a text or a JSON value. It may be quoted or wrapped, as in `np.float64(0.3)`."""
    if isinstance(given, float):
        return given
    text = str(given).strip().rstrip(",;")
    if wrapped := _WRAPPED.fullmatch(text):
        text = wrapped[wrapped.lastindex or 0].strip()
    if (number := printed_number(text)) is None:
        raise UnreadableError(f"is no number: {'null' if given is None else shown(text)}{_hint(text[:60])}")
    return number


def _hint(text: str) -> str:
    if text.startswith("**"):
        return " (it overflowed its Fortran format)"
    if re.fullmatch(r"[-+]?[\d.]+(?:meg|[tgkmunpf])", text, re.IGNORECASE):
        return " (programs differ on what such a suffix means; have it print plain numbers)"
    if re.fullmatch(r".*\d\*?[ij]\)?|\(.*,.*\)", text):
        return " (it is complex; have the program print its parts, or its size)"
    if re.search(r"\d,[-+]?\d", text):
        return " (a comma may mark decimals, thousands or a second value; print one number, with a point)"
    return ""
