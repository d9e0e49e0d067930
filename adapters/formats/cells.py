"""Splits a line into cells, in a sheet or in a program's table, and gives the text of a cell."""

import re
import unicodedata
from typing import Any, TypeAlias

from .numbers import printed_number

# Text from a text file. JSON and workbooks also give None, numbers, booleans, dates, lists and dicts.
Cell: TypeAlias = Any

SPACES = " "  # as a separator, any run of spaces and tabs
WIDE_SPACES = "  "  # between aligned columns, whose cells may hold single spaces

_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f\u2060"))
_SHOWN_CHARACTERS = 60
_REAL = r"[-+]?(?:\d++\.?\d*+|\.\d++)(?:[eEdD][-+]?\d++)?"
_COMPLEX = rf"\(?{_REAL}\s*+[-+]\s*+{_REAL}\*?[ij]\)?(?!\S)|\(\s*+{_REAL}\s*+,\s*+{_REAL}\s*+\)"
_QUOTED = r'"((?:[^"]|"")*+)"(?!\S)'
_WORDS = {
    SPACES: re.compile(rf"{_QUOTED}|({_COMPLEX})|(\S+)"),
    WIDE_SPACES: re.compile(rf"{_QUOTED}|(\S+(?:[ \xa0\u202f]\S+)*)()"),
}
# Numbers, in the brackets of a vector or not. They may touch where one fills its Fortran field.
_NUMBERS = re.compile(r"[(\[]*+((?:[-+.*\d]|(?<=[\d.])[edq]|nan|inf)*+)[)\]]*+", re.IGNORECASE)
# Where 1.0E+00-2.0E-01 parts. In 0.14-270, the sign is the exponent's.
_TOUCHING = re.compile(
    r"""(?<=[\d.])(?=[-+](?:\d*+\.\d|\d++\.|nan|inf)) | (?<=[ed][-+]\d\d)(?=\d\.\d)
    | (?<=[\d.])(?=\*\*) | (?<=\*\*)(?=[-+\d])""",
    re.IGNORECASE | re.VERBOSE,
)
_START = r"(?!\d{4}-\d\d-\d\d|\d\d?[./]\d\d?[./]\d{4}(?![\d.]))[-+−]?\.?\d"  # of a number, but not of a date
_NUMBER_FIRST = re.compile(rf"""[\s|"(\[]*+{_START}(?:[-+−\d.*]|[edqEDQ](?=[-+\d]))*+(?![^\s,;|")\]])""")
_LIKE_A_NUMBER = re.compile(rf"[(\s]*+{_START}")
_NO_VALUE = re.compile(r"[-+]?(?:nan(?:\(\w*\))?|inf|infinity)|n/?a|\*{2,}|-|", re.IGNORECASE)
_PAGE_NUMBER = re.compile(r"(?:PAGE|Page) +\d+\s*$")

MAY_BE_ROW = re.compile(r"""^(?:[^\S\n]|[|"(\[])*+(?:[-+−.\d*,;]|n/?a|inf)""", re.IGNORECASE | re.MULTILINE)


def split_line(line: str, separator: str) -> list[str]:
    """Between spaces, a complex number is one cell, and each number of a vector in brackets is one."""
    if separator not in _WORDS:
        # The separators that count are those outside quotes.
        parts = re.findall(rf'((?:"[^"]*+"|[^{separator}])*+)[{separator}]', line + separator)
        return [part.strip().strip('"') for part in parts]
    cells: list[str] = []
    for quoted, whole, word in _WORDS[separator].findall(line):
        if word and (numbers := _NUMBERS.fullmatch(word)):
            cells += filter(None, _TOUCHING.split(numbers[1]))
        else:
            cells.append(whole or word or quoted.replace('""', '"'))
    return cells


def separator_of(row: str, above: str = "") -> str:
    """What splits a row of numbers. Tabs alone do if they split the line above into as many names."""
    bare = re.sub(r"\([^()]*+\)", "", row)
    is_spaced = re.search(
        r"\d\s++[-+.]?\d(?!\d?:\d\d)", bare
    )  # as two numbers are, but not a date and a time
    if not is_spaced and (mark := next((mark for mark in ";|," if mark in bare), None)):
        return mark
    is_named = 0 < row.count("\t") == above.count("\t") and all(map(str.strip, above.split("\t")))
    return "\t" if is_named and bare == row else SPACES


def unframed(line: str, separator: str) -> str:
    """Bars may frame a table. Between numbers that spaces split, they and semicolons only group columns."""
    if separator == SPACES:
        return line.replace("|", " ").replace(";", " ")
    return line.strip().strip("|") if separator == "|" else line


def row_cells(row: str, separator: str) -> list[str]:
    return split_line(unframed(row, separator), separator)


def is_word(cell: str) -> bool:
    """As opposed to a number, be it garbled or missing."""
    return not (_LIKE_A_NUMBER.match(cell) or _NO_VALUE.fullmatch(cell))


def is_row(line: str) -> bool:
    """Whether a line begins with a number. Before other numbers, that may be missing, or be like `1.5K`."""
    if _NUMBER_FIRST.match(line):
        return not _PAGE_NUMBER.search(line[-40:])
    cells = row_cells(line, separator_of(line)) if MAY_BE_ROW.match(line) else []
    if not cells or is_word(cells[0]):
        return False
    n_numbers, n_words = sum(printed_number(cell) is not None for cell in cells), sum(map(is_word, cells))
    if _NO_VALUE.fullmatch(cells[0]):
        return n_numbers >= max(n_words, 1)
    return not n_words and (n_numbers > 0 or "." in line) and "%" not in line  # unlike "10Hz 20Hz"


def are_alike(cells: list[str], others: list[str]) -> bool:
    """Whether two rows have as many cells, and neither has a word where the other has a number."""
    return len(cells) == len(others) and all(
        is_word(one) == is_word(other) or _NO_VALUE.fullmatch(one) or _NO_VALUE.fullmatch(other)
        for one, other in zip(cells, others, strict=True)
    )


def text_of(cell: Cell) -> str:
    return "" if cell is None else str(cell).translate(_INVISIBLE).strip()


def is_blank(cell: Cell) -> bool:
    return not text_of(cell)


def shown(cell: Cell) -> str:
    """A cell for a message: quoted, short and without control characters."""
    text = text_of(cell)
    return repr(text if len(text) <= _SHOWN_CHARACTERS else text[:_SHOWN_CHARACTERS] + "...")


def folded(cell: Cell) -> str:
    """Text without the differences that people do not see: case, outer spaces and Unicode's look-alikes."""
    return unicodedata.normalize("NFKC", text_of(cell)).casefold()
