"""The one grammar of a written number, Fortran's forms included, for sheets and for programs' output."""

import re
from dataclasses import dataclass
from functools import cache


@dataclass(frozen=True)
class Numeral:
    """The parts of a written number, each empty if it is absent. `str` gives it as Python writes it."""

    sign: str
    whole: str
    fraction: str
    letter: str  # before the exponent, in lower case
    exponent: str

    def __str__(self) -> str:
        return f"{self.sign}{self.whole or 0}.{self.fraction}e{self.exponent or 0}"


def parse_numeral(text: str, mark: str = ".", separators: str = "") -> Numeral | None:
    """The number that all of `text` spells, or None.

    Args:
        mark: The decimal mark.
        separators: The characters that may separate thousands, in a number without an exponent.
    """
    if (match := _pattern(mark, separators).fullmatch(text)) is None:
        return None
    parts = match.groupdict("")
    exponent = parts["exponent"] or parts["bare"]
    if (parts.get("separator") and exponent) or (parts["bare"] and match["fraction"] is None):
        return None
    whole = re.sub(r"\D", "", parts["whole"])
    return Numeral(parts["sign"], whole, parts["fraction"], parts["letter"].lower(), exponent)


@cache
def _pattern(mark: str, separators: str) -> re.Pattern[str]:
    whole = r"\d+"
    if separators:
        whole += rf"|[1-9]\d{{0,2}}(?P<separator>[{separators}])\d{{3}}(?:(?P=separator)\d{{3}})*"
    # Fortran writes D or Q for E, and drops the letter to make room for a third digit: 0.14-270.
    exponent = r"(?P<letter>[edq])(?P<exponent>[+-]?\d+)|(?P<bare>[+-]\d{3})"
    return re.compile(
        rf"(?P<sign>[+-]?)(?=[{mark}]?\d)(?P<whole>{whole})?(?:[{mark}](?P<fraction>\d*))?(?:{exponent})?",
        re.ASCII | re.IGNORECASE,
    )
