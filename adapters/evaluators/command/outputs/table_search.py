"""Finds a table in a solver's file, and gives its rows only if the solver finished it."""

import re
import unicodedata
from collections import deque
from collections.abc import Iterator
from itertools import chain, islice, takewhile

from .files import Blocks
from .readings import UnreadableError
from .table_cells import is_row
from .table_headings import RULE_UNDER_NAMES, start_of_another_table

_HEADER_LINES = 8
_LINES_BELOW_HEADING = 200  # in which another table's title is looked for
_SHOWN_LINES, _SHOWN_CHARACTERS = 10, 200
# "error = 0.003" and "Error estimates" are results.
_ERROR = re.compile(
    r"\s*(?:\*+\s*error\b|error\s*:\s*[^\W\d]|error termination|fatal\b|forrtl:|fortran runtime error"
    r"|segmentation fault|traceback \(|program received signal|aborted\b|killed\b)",
    re.IGNORECASE,
)
_WARNING = re.compile(r"\W*warning\b", re.IGNORECASE)
_EMPTY_CELLS = re.compile(r"\s*[,;][\s,;]*")
_STARS = re.compile(r"\s*\*{2,}\s*")


class Table:
    """The first run of rows after the last line that holds `after`, or without it the last run.

    Attributes:
        header: The lines between the first row and any earlier table.
        n_rows: How many rows have been given.
    """

    def __init__(self, blocks: Blocks, after: str | None) -> None:
        self._blocks, self._after = blocks, after
        self.header: list[str] = []
        self.n_rows = 0
        self._recent: deque[str] = deque(maxlen=_SHOWN_LINES)

    @property
    def seen(self) -> list[str]:
        """The end of the header, and the last lines that were looked at, to show with a failure."""
        gap = ["..."] * (self.n_rows > _SHOWN_LINES)
        lines = [*self.header[-_SHOWN_LINES // 2 :], *gap, *self._recent]
        return [line.rstrip()[:_SHOWN_CHARACTERS] for line in lines if line.strip()]

    def find(self) -> str:
        """Look for the table, and give its first row."""
        self._start = self._last_run() if self._after is None else self._last_heading(self._after)
        above = deque(self._blocks.above(*self._start, _HEADER_LINES), _HEADER_LINES)
        passed: list[str] = []
        for self._skipped, line in enumerate(self._blocks.forwards(*self._start)):  # noqa: B020
            if is_row(line) and (self._skipped or self._after is None):
                break
            above.append(line.rstrip("\n"))
            if len(passed) < _LINES_BELOW_HEADING:
                passed.append(line.rstrip("\n")[:_SHOWN_CHARACTERS])
            self._look_at(line)
            if self._skipped and _ERROR.match(line):
                raise UnreadableError("is unfinished: an error stands where its rows should be")
        else:
            raise UnreadableError(f"has no rows: no line after the last {self._after!r} begins with a number")
        if other := start_of_another_table(passed, line):
            self._look_at(line)
            raise UnreadableError(
                f"has no rows: the next ones come after {other.strip()!r}, and seem to be another table's. "
                "If they are meant, take `after` from that line"
            )
        self.header = list(takewhile(lambda text: not is_row(text), reversed(above)))[::-1]
        self._recent.clear()
        self._look_at(line)
        follows_rows = self._after is None and 0 < len(self.header) < len(above)
        if follows_rows and all(_interrupts(text, line) for text in self.header):
            raise UnreadableError("is broken in two by a line that is no row")
        return line

    def rows(self) -> Iterator[str]:
        """Each row. It raises after the last one if the table is unfinished, so read them all."""
        self.n_rows = 0
        self._recent.clear()
        lines, last = islice(self._blocks.forwards(*self._start), self._skipped, None), ""
        for line in lines:
            self._look_at(line)
            if not line.endswith("\n") and (is_row(line) or not line.strip("+-. \t")):
                raise UnreadableError("is unfinished: the file ends in a row, with no line end")
            if not is_row(line):
                self._check_ending(last, chain([line], lines))
                return
            self.n_rows += 1
            yield (last := line)

    def _check_ending(self, last_row: str, rest: Iterator[str]) -> None:
        headings = [_without_numbers(line) for line in self.header if re.search(r"[^\W\d]{2}", line)][-2:]
        broken, n_filled, line = True, 0, ""
        for i, line in enumerate(filter(str.strip, rest)):
            n_filled += 1
            if i == 0 and _ERROR.match(line):
                self._look_at(line)
                raise UnreadableError("is unfinished: it breaks off at an error")
            if broken and i and is_row(line):
                self._look_at(line)
                raise UnreadableError("is broken in two by a line that is no row")
            broken = broken and _interrupts(line, last_row)
            if self._after is not None and not broken:
                return
            # Without `after`, this may be an earlier table, if the one that was meant has no rows.
            if self._after is None and _without_numbers(line) in headings:
                self._look_at(line)
                raise UnreadableError(
                    "is followed by its header again, with no rows; say which is meant with `after`"
                )
        if n_filled > 1 and RULE_UNDER_NAMES.fullmatch(line):
            self._look_at(line)
            raise UnreadableError("has no rows: the file ends with a header")

    def _last_heading(self, after: str) -> tuple[int, int]:
        words = unicodedata.normalize("NFC", after).split()
        heading = re.compile(r"[^\S\n]+".join(map(re.escape, words)))
        hint = ""
        for number, text in self._blocks.backwards():
            for match in deque(heading.finditer(text), maxlen=1):
                return number, text.rfind("\n", 0, match.start()) + 1
            if not hint and words[0].casefold() in text.casefold():
                other = re.search(heading.pattern, text, re.IGNORECASE)
                hint = f" (did you mean {other[0]!r}?)" if other else ""
        self._look_at_the_end()
        raise UnreadableError(f"is missing: no line holds {after!r}{hint}")

    def _last_run(self) -> tuple[int, int]:
        start = None
        for number, text in self._blocks.backwards():
            offset = len(text.removesuffix("\n")) + 1
            for line in reversed(text.removesuffix("\n").split("\n")):
                offset -= len(line) + 1
                if is_row(line):
                    start = number, offset
                elif start:
                    return start
        if start is None:
            self._look_at_the_end()
            raise UnreadableError("is missing: no line begins with a number")
        return start

    def _look_at_the_end(self) -> None:
        _, text = next(self._blocks.backwards(), (0, ""))
        self._recent.extend(text.rstrip().rsplit("\n", _SHOWN_LINES))

    def _look_at(self, line: str) -> None:
        if not self._recent or self._recent[-1] is not line:
            self._recent.append(line)


def _interrupts(line: str, row: str) -> bool:
    """Whether a line between two rows is a warning, or a row that lacks its first number."""
    cells = line.split()
    if _STARS.fullmatch(line):
        return len(line.rstrip()) == len(row.rstrip())
    if len(cells) == len(row.split()) > 2 and all(map(is_row, cells[1:])):
        return True
    return bool(_WARNING.match(line) or _EMPTY_CELLS.fullmatch(line))


def _without_numbers(line: str) -> str:
    return re.sub(r"\s+|[-+]?\d[\d.]*(?:[eE][-+]?\d+)?", "", line)
