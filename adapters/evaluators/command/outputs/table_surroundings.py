"""Judges the lines around a table's rows: another table's title, a page break, a warning or an error."""

import re
from collections.abc import Sequence

from .readings import UnreadableError, read_number
from .table_cells import is_row, separator_of, split_row

# "error = 0.003" and "Error estimates" are results.
ERROR = re.compile(
    r"\s*(?:\*+\s*error\b|error\s*:\s*[^\W\d]|error termination|fatal\b|forrtl:|fortran runtime error"
    r"|segmentation fault|traceback \(|program received signal|aborted\b|killed\b)",
    re.IGNORECASE,
)
RULE_UNDER_NAMES = re.compile(r"\s*[-=]{2,}(?:\s+[-=]{2,})+\s*")
_RULE = re.compile(r"\s*([-=*_~#])\1{2,}\s*")
_FRAMED = re.compile(r"\s*([-=*#])(?:\s?\1)+\s*(?:(?!\1\s?\1).)*\w(?:(?!\1\s?\1).)*(?:\1\s?)*\s*")
_SPACED_OUT = re.compile(r"\s*(?:\w\s+){3,}\w\s*")
_GAP = re.compile(r"\S(?:\s{2,}|\t|\s*[,;|]\s*)\S")
_NOTHING = re.compile(r"\W*(?:none|empty|nothing\b.*|(?:no|not) [^\W\d]{3,}.*?)\W*", re.IGNORECASE)
_WORD = re.compile(r"[^\W\d]{2,}")
_WARNING = re.compile(r"\W*warning\b", re.IGNORECASE)
_EMPTY_CELLS = re.compile(r"\s*[,;][\s,;]*")
_STARS = re.compile(r"\s*\*\*[\s*]*")


def worded(lines: Sequence[str]) -> list[str]:
    """Those that are neither blank nor a rule, stripped."""
    return [line.strip() for line in lines if _WORD.search(line)]


def interrupts(line: str, row: str) -> bool:
    """Whether a line between two rows is a warning, or a row that lacks its first number."""
    cells = line.split()
    if len(cells) == len(row.split()) > 2 and all(map(is_row, cells[1:])):
        return True
    return is_overflowed_row(line, row) or bool(_WARNING.match(line) or _EMPTY_CELLS.fullmatch(line))


def is_overflowed_row(line: str, row: str) -> bool:
    """Fortran fills a field with stars if its number does not fit. A rule of stars has another width."""
    return bool(_STARS.fullmatch(line)) and len(line.rstrip()) == len(row.rstrip())


def turns_the_page(above: str, gap: Sequence[str], below: str, names: Sequence[str]) -> bool:
    """Whether only a form feed and the column `names` part two rows, and the first column rises."""
    if "\f" not in "".join(gap) or len(names) != 1 or worded(gap) != names:
        return False
    try:
        return is_row(above) and is_row(below) and _first_number(above) < _first_number(below)
    except UnreadableError:
        return False


def _first_number(row: str) -> float:
    return read_number(split_row(row, separator_of(row))[0].text)


def start_of_another_table(lines: Sequence[str], row: str) -> str | None:
    """Of the lines from a heading down to the first row, the one that shows the row to be another's."""
    n_columns = len(split_row(row, separator_of(row)))
    last = max((i for i, line in enumerate(lines) if _WORD.search(line)), default=0)
    closed = False  # a rule has ended the names of the columns
    first_words: dict[str, int] = {}  # of lines that may name columns, with their paragraph
    paragraph = 0
    for i, line in enumerate(lines):
        above = lines[i - 1].strip() if i else ""
        paragraph += not line.strip()
        closed |= bool(_WORD.search(above) and RULE_UNDER_NAMES.fullmatch(line))
        if not re.search(r"[^\W\d]", line):
            continue
        may_be_names = len(line.split()) > 1 and not re.search(r"[=:]|\s[-+]?\d", line)
        if may_be_names and first_words.setdefault(line.split()[0], paragraph) < paragraph and i == last:
            return line
        if not i:
            continue
        has_gaps = bool(_GAP.search(line.strip())) and not _SPACED_OUT.fullmatch(line)
        is_names = has_gaps or (
            i == last and len(line.split()) == n_columns and not line.rstrip().endswith(":")
        )
        if (
            (closed and not above)
            or _share_a_frame_or_an_ending(lines[0], line)
            or (not is_names and _NOTHING.fullmatch(line))
            or (not is_names and not above and _styles(lines, 0) & _styles(lines, i))
        ):
            return line
    return None


def _share_a_frame_or_an_ending(heading: str, line: str) -> bool:
    """As do "--- FORCES ---" and "--- LOADS ---", or "forces at time 1" and "loads at time 1"."""
    frames = [match and match[1] for match in map(_FRAMED.fullmatch, (heading, line))]
    endings = [_WORD.findall(text)[-2:] for text in (heading, line)]
    return (frames[0] is not None and frames[0] == frames[1]) or (
        len(endings[0]) == 2 and endings[0] == endings[1]
    )


def _styles(lines: Sequence[str], i: int) -> set[str]:
    """What marks a line as a title."""
    line = lines[i].rstrip()
    indent = len(line) - len(line.lstrip())
    underline = _RULE.fullmatch(lines[i + 1]) if i + 1 < len(lines) else None
    styles = {
        f"capitals at {indent}": line.isupper() and not _FRAMED.fullmatch(line) and "=" not in line,
        f"colon at {indent}": line.endswith(":"),
        f"over {underline and underline[1]}": underline,
        "spaced out": _SPACED_OUT.fullmatch(line),
    }
    return {style for style, holds in styles.items() if holds}
