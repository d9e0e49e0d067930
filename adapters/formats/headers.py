"""The names and units above columns, in a sheet or in a program's table."""

import re
from bisect import bisect_right
from collections.abc import Iterator, Sequence
from typing import TypeAlias

from .cells import SPACES, WIDE_SPACES, split_line, unframed
from .messages import is_warning

Span: TypeAlias = tuple[int, int]

_WITH_UNIT = re.compile(r"(.{1,200}?)\s*(?:\[([^][]{1,20})\]|\(([^()]{1,20})\))")
_SYMBOL = (
    r"(?:[fpnuµμmckMGT]?(?:m|g|s|A|K|mol|Hz|N|Nm|Pa|J|Wh?|V|F|Ω|[Oo]hms?|S|T|H|L|eV|bar|rad|B)"
    r"|dB\w{0,2}|°[CF]?|deg\w*|%|min|h|sec|rpm|in|ft|lbf?|[pk]si)(?:\^?-?\d|[²³])?"
)
_UNIT = re.compile(rf"\[[^][]*\]|\([^()]*\)|-|(?:1/)?{_SYMBOL}(?:[/*·.]{_SYMBOL})*")
_NOTE_ON_UNITS = re.compile(r"\b(?i:units?)\b(.+)|[(\[]([^()\[\]]+)[)\]]|\b(?i:in) (\S+)")
_COMMENT_MARK = re.compile(r"\s*[#%!]+")
_WORD_AND_UNIT = re.compile(r"\S+(?: ?[(\[][^()\[\]]*[)\]])?")
_LISTED = re.compile(r"\(([^(),]*,[^()]*)\)")  # as CalculiX writes: stresses (elem,point,sxx,...)
# A sentence, words that end with a colon, or L E T T E R S that are spaced out.
_TITLE = re.compile(r"\W*+[A-Z][a-z]++(?: [a-z]{2,}+){2,}+|\S++(?: \S++)*+(?<=:)|(?:[A-Z]\s++){4,}+\S*")

SETTING = re.compile(r"\s=|=\s|\w\s*+:\s++[-+(\d]")


def name_and_unit(header: str) -> tuple[str, str]:
    """`mass [kg]` and `mass (kg)` both give "mass" and "kg". The unit may be empty."""
    match = _WITH_UNIT.fullmatch(header) if header.endswith((")", "]")) else None
    return (match[1], (match[2] or match[3]).strip()) if match else (header, "")


def is_unit(text: str) -> bool:
    """Whether it is in brackets, a dash, or made of the symbols of common units."""
    return bool(_UNIT.fullmatch(text))


def units_in(line: str) -> list[str]:
    """Those that a note names, as do "stresses [MPa]", "lengths in mm" and "units: SI"."""
    found = _NOTE_ON_UNITS.findall(line)
    return [
        said or bracketed or after for said, bracketed, after in found if said or is_unit(bracketed or after)
    ]


def spans(line: str, cells: Sequence[str]) -> list[Span]:
    """Where each of its cells stands on a line."""
    found, end = [], 0
    for cell in cells:
        start = max(line.find(cell, end), end)
        found.append((start, end := start + len(cell)))
    return found


def header_above(lines: Sequence[str], row: str, separator: str) -> dict[str, dict[int, str]]:
    """Those of the lines above a row that are its header, the nearest first, each with its names by column.

    They stand together. Words with single spaces between them may be a title that has as many by chance,
    so they count only right above the row, or above its units.
    """
    header: dict[str, dict[int, str]] = {}
    is_nearest = True
    for line in reversed(lines):
        if not line.strip():
            if header:
                break
            is_nearest = is_nearest and not is_padded(row)
        elif re.search(r"[\w%]", line) and not (is_warning(line) or SETTING.search(line)):
            bare = unframed(line, separator)
            names = _names_above(bare, unframed(row, separator), separator)
            is_laid_out = len(split_line(bare, WIDE_SPACES if separator == SPACES else separator)) > 1
            is_units = all(map(is_unit, line.lstrip("#%! ").split()))
            is_sure = is_laid_out or is_units or (names and (is_nearest or _LISTED.search(line)))
            if is_sure and not _TITLE.fullmatch(line.strip()):
                header[line] = names
            is_nearest = is_nearest and is_units
    return header


def _names_above(line: str, row: str, separator: str) -> dict[int, str]:
    """The name for each column of `row`, if the names on `line` pair off with them.

    They do if there are as many names as columns, or if in a padded table each stands above one column.
    """
    if mark := _COMMENT_MARK.match(line):
        line = " " * mark.end() + line[mark.end() :]
    cells = split_line(row, separator)
    splits = list(_ways_to_split(line, separator))
    placed = []
    if separator == SPACES and is_padded(row):
        places = spans(row, cells)
        placed = [names for split in splits if (names := _by_place(split, spans(line, split), places))]
    # A unit needs no name. SPICE prints a complex number as `1.0, 2.0`, and its name fits neither part.
    named = [i for i, cell in enumerate(cells) if not (i and (is_unit(cell) or cells[i - 1].endswith(",")))]
    counted = [
        {i: name for i, name in zip(columns, split, strict=True) if not cells[i].endswith(",")}
        for columns in (range(len(cells)), named)
        for split in splits
        if len(split) == len(columns)
    ]
    # Where names stand squarely above all the columns, that says more than their number does.
    complete = [names for names in placed if len(names) == len(cells)]
    partial = [names for names in placed if 2 * len(names) > len(cells)]
    return next(iter(complete + counted + partial), {})


def is_padded(row: str) -> bool:
    """Whether spaces keep the row's cells in their places."""
    return WIDE_SPACES in row and "\t" not in row


def _ways_to_split(line: str, separator: str) -> Iterator[list[str]]:
    if separator != SPACES and separator in line:
        yield split_line(line, separator)
    for words in _WORD_AND_UNIT.findall(line), split_line(line, WIDE_SPACES), line.split():
        # The names of a vector's parts share a pair of brackets.
        yield [word.strip('",' if word.count("(") == word.count(")") else '",()') for word in words]
    if listed := _LISTED.search(line):
        yield split_line(listed[1], ",")


def _by_place(names: Sequence[str], places: Sequence[Span], columns: Sequence[Span]) -> dict[int, str]:
    """Nothing, unless each name stands above one cell, and no two above the same."""
    found = {}
    for name, (start, end) in zip(names, places, strict=True):
        first = bisect_right(columns, start, key=lambda column: column[1])
        if sum(column[0] < end for column in columns[first : first + 2]) != 1 or first in found:
            return {}
        found[first] = name
    return found
