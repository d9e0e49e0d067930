"""Splits the lines of a solver's table into cells, and finds the columns that its header names."""

import re
import unicodedata
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from asktell_imfwa.errors import did_you_mean

from .readings import UnreadableError

_DATE = r"\d{4}-\d\d-\d\d|\d\d?\.\d\d?\.\d{4}(?![\d.])"
_NUMBER_FIRST = re.compile(
    rf"""[\s|",;]*(?!{_DATE})[-+\u2212]?\.?\d[-+\u2212\d.*edq]*(?:[\s,;|"]|nan|inf|$)""", re.IGNORECASE
)
# A row whose first number overflowed its format, or is NaN, is still a row.
_NO_NUMBER_FIRST = re.compile(
    r"[\s|]*(?:\*{2,}(?=.*(?:\d|nan))|[-+]?(?:nan|inf))(?:[-+\d.*\s,;|]|(?<=[\d.])[edq]|nan|inity|inf)*",
    re.IGNORECASE,
)
# So is one such as `1.5K 0.3` or `1.#INF 0.3`, or else the table would seem to end before it.
# Names such as `10Hz 20Hz` and `2.5% 50%` are none.
_ODD_NUMBER_FIRST = re.compile(
    rf"\s*+(?!{_DATE}|.*%)(?=.*\.)[-+]?(?:\.?\d|nan\()\S*(?:\s+[-+]?\.?\d\S*)+\s*", re.IGNORECASE
)
# Fortran's numbers touch where one fills its field: 1.0E+00-2.0E-01. In 0.14-270, the sign is the exponent's.
_TOUCHING = re.compile(
    r"(?<=[\d.])(?=[-+](?:\d*\.\d|\d+\.|nan|inf))|(?<=[ed][-+]\d\d)(?=\d\.\d)|(?<=[\d.])(?=\*\*)|(?<=\*\*)(?=[-+\d])",
    re.IGNORECASE,
)
_RUN_TOGETHER = re.compile(
    rf"\*{{2,}}|(?!{_DATE})[-+]?[\d.]*(?:\.[-+\ded]*\.|\d[ed][-+]\d+[-+]|(?<![\d.])\d+[-+]\d)[-+\d.ed]*",
    re.IGNORECASE,
)
_SPACED_NUMBERS = re.compile(r"\d\s+[-+.]?\d(?!\d?:\d\d)")  # but not a date and its time
_COMMA_IN_NUMBER = re.compile(
    r"[-+]?(?:\d+,\d+(?:e[-+]?\d+)?|[1-9]\d{0,2}(?:,\d{3})+(?:\.\d+)?)", re.IGNORECASE
)
_UNIT = re.compile(r"\s*[(\[][^()\[\]]*[)\]]$")


class Cell(NamedTuple):
    text: str
    start: int
    end: int


def is_row(line: str) -> bool:
    return bool(
        _NUMBER_FIRST.match(line) or _NO_NUMBER_FIRST.fullmatch(line) or _ODD_NUMBER_FIRST.fullmatch(line)
    )


def may_hide_a_column(cell: Cell) -> bool:
    """Whether it may be several numbers that ran together, which would shift those after it."""
    return bool(_RUN_TOGETHER.fullmatch(cell.text))


def separator_of(row: str, above: str = "") -> str | None:
    """What splits this row; None for any run of spaces and tabs. In `1,5  2,5`, the commas do not.

    Single tabs do if they split the line `above` into as many names, as a cell may be empty or hold spaces.
    """
    if mark := next((mark for mark in ";|" if mark in row), None):
        return mark
    if 0 < row.count("\t") == above.count("\t") and all(map(str.strip, above.split("\t"))):
        return "\t"
    return "," if "," in row and not _SPACED_NUMBERS.search(row) else None


def commas_may_be_in_numbers(row: str) -> bool:
    """As they may in `1,5 kg` and `1,234.5`."""
    return all(_COMMA_IN_NUMBER.fullmatch(word) for word in row.split() if "," in word)


def split_row(line: str, separator: str | None) -> list[Cell]:
    if separator:
        return _between(line, separator)
    cells = []
    for word in re.finditer(r"[^\s|]+", line):
        start = word.start()
        for text in _TOUCHING.split(word[0]) if word[0][0] in "+-.*0123456789" else [word[0]]:
            cells.append(Cell(text, start, start := start + len(text)))
    return cells


def _between(line: str, separator: str) -> list[Cell]:
    """Cells that a mark separates have no place of their own on the line."""
    if separator == "|":
        line = line.strip().strip("|")
    if separator in "|;" and _SPACED_NUMBERS.search(line):  # the mark only groups the columns
        return [Cell(cell.text, 0, 0) for cell in split_row(line.replace(separator, " "), None)]
    parts = (
        re.split(rf'[{separator}](?=(?:[^"]*"[^"]*")*[^"]*$)', line) if '"' in line else line.split(separator)
    )
    return [Cell(part.strip().strip('"'), 0, 0) for part in parts]


class Header:
    """The lines above a table. A name counts only on a line whose names pair off with the columns."""

    def __init__(self, lines: Sequence[str], first_row: str, separator: str | None) -> None:
        self.lines = lines
        row = split_row(first_row, separator)
        padded = separator is None and "  " in first_row and "\t" not in first_row
        self._names = [names for line in reversed(lines) if (names := _names(line, row, separator, padded))]

    def find(self, name: str, any_case: bool = True) -> int | None:
        """The index of the column with this name, which may leave out a unit in brackets."""
        name = unicodedata.normalize("NFC", name)
        for fold in (str, str.casefold) if any_case else (str,):
            for names in self._names:
                for spell in (str, lambda text: _UNIT.sub("", text)):
                    found = [i for i, text in names.items() if fold(spell(text)) == fold(name)]
                    if len(found) > 1:
                        columns = ", ".join(str(i + 1) for i in found)
                        raise UnreadableError(f"has {name!r} above the columns {columns}; choose by number")
                    if found:
                        return found[0]
        return None

    def holds(self, name: str) -> bool:
        """Whether the name is there as a word, be it above a column or not."""
        return any(re.search(rf"(?<!\w){re.escape(name)}(?!\w)", line) for line in self.lines)

    def lacks(self, name: str) -> UnreadableError:
        if self.holds(name):
            return UnreadableError(f"has {name!r} in its header, but not above one column; choose by number")
        known = [text for names in self._names for text in names.values()]
        return UnreadableError(f"has no column {name!r}{did_you_mean(name, known)}")


def _names(line: str, row: Sequence[Cell], separator: str | None, padded: bool) -> dict[int, str]:
    """The name for each column that this line names."""
    line = re.sub(r"^\s*[#%!]+", lambda mark: " " * len(mark[0]), line)
    splits = list(_ways_to_split(line, separator))
    # Where names stand squarely above columns, that says more than their number does.
    placed = [names for cells in splits if padded and (names := _by_place(cells, row))]
    counted = [{i: cell.text for i, cell in enumerate(cells)} for cells in splits if len(cells) == len(row)]
    complete = [names for names in placed if len(names) == len(row)]
    return next(iter(complete + counted + placed), {})


def _ways_to_split(line: str, separator: str | None) -> Iterator[list[Cell]]:
    if separator and separator in line:
        yield _between(line, separator)
    # Words with their units; then names of several words; then single words.
    for name in (r"[^\s|]+(?: ?[(\[][^()\[\]]*[)\]])?", r"[^\s|]+(?: [^\s|]+)*", r"[^\s|]+"):
        yield [Cell(word[0].strip('",'), *word.span()) for word in re.finditer(name, line)]
    if listed := re.search(r"\(([^()]*,[^()]*)\)", line):  # as CalculiX writes: stresses (elem,point,sxx,...)
        yield _between(listed[1], ",")


def _by_place(names: Sequence[Cell], row: Sequence[Cell]) -> dict[int, str]:
    """Nothing, unless each name stands above one cell, and no two above the same."""
    found = {}
    for name in names:
        below = [i for i, cell in enumerate(row) if cell.start < name.end and name.start < cell.end]
        if len(below) != 1 or below[0] in found:
            return {}
        found[below[0]] = name.text
    return found
