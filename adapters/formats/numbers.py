"""The one grammar of a written number, Fortran's forms included, for sheets and for programs' output."""

import re
from decimal import Decimal
from typing import Any, Literal, TypeAlias

Mark: TypeAlias = Literal["point", "comma"]

MARKS: tuple[Mark, ...] = ("point", "comma")
# Not NFKC, which would turn 10² into 102.
_PLAIN = str.maketrans(
    "−–‒‐‑﹣－＋．０１２３４５６７８９\xa0\u2009\u202f’",
    "-------+.0123456789   '",
    "\u200b\u200e\u200f\u2060",
)
_MAX_LENGTH = 400
_NOT_FINITE = re.compile(r"[-+]?(?:nan|inf|infinity)", re.IGNORECASE | re.ASCII)


def _grammar(mark: str, separators: str) -> re.Pattern[str]:
    return re.compile(
        rf"""(?P<sign>[+-]?) (?=[{mark}]?\d)
        (?P<whole> \d* | [1-9]\d{{0,2}} (?P<group>[{separators}]) \d{{3}} (?:(?P=group)\d{{3}})* )
        (?:[{mark}] (?P<fraction>\d+)?)?
        # Fortran writes D or Q for E, and drops the letter to make room for a third digit: 0.14-270.
        (?(group) | (?:(?:[edq] | (?(fraction) (?=[+-]\d{{3}}$) | (?!))) (?P<exponent>[+-]?\d{{1,4}}))?)""",
        re.ASCII | re.IGNORECASE | re.VERBOSE,
    )


_GRAMMARS = {"point": _grammar(".", ", '"), "comma": _grammar(",", ". '")}


def readings(cell: Any) -> dict[Mark, Decimal]:
    """A cell's value under each decimal mark that makes sense of it; a Decimal remembers its digits.

    `1.5` has one reading, `15` two that agree, `1,234` two that differ, and `abc` none.
    """
    if isinstance(cell, int | float | Decimal) and not isinstance(cell, bool):
        value = Decimal(repr(cell) if isinstance(cell, float) else cell)
        return dict.fromkeys(MARKS, value) if value.is_finite() else {}
    found = {mark: _parse(cell, mark) for mark in MARKS if isinstance(cell, str)}
    return {mark: Decimal(_in_python(parts)) for mark, parts in found.items() if parts}


def printed_number(text: str) -> float | None:
    """A number as programs print it, which is with a decimal point and with no mark between thousands."""
    if (parts := _parse(text, "point")) and not parts["group"]:
        return float(_in_python(parts))
    return float(text) if _NOT_FINITE.fullmatch(text) else None


def _parse(text: str, mark: Mark) -> re.Match[str] | None:
    if len(text) > _MAX_LENGTH:
        return None
    return _GRAMMARS[mark].fullmatch((text if text.isascii() else text.translate(_PLAIN)).strip())


def _in_python(parts: re.Match[str]) -> str:
    whole = parts["whole"].replace(parts["group"] or " ", "")
    return f"{parts['sign']}{whole or 0}.{parts['fraction'] or ''}e{parts['exponent'] or 0}"
