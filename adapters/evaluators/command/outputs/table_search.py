"""Finds a table in a solver's file, and gives its rows only if the solver finished it."""

import re
import unicodedata
from collections import deque
from collections.abc import Iterator
from itertools import chain, islice, takewhile

from .files import Blocks, Place
from .readings import UnreadableError
from .table_cells import is_row
from .table_surroundings import (
    ERROR,
    RULE_UNDER_NAMES,
    interrupts,
    is_overflowed_row,
    start_of_another_table,
    turns_the_page,
    worded,
)

_HEADER_LINES = 8
_LINES_BELOW_HEADING = 200  # in which another table's title is looked for
_SHOWN_LINES, _SHOWN_CHARACTERS = 10, 200
_BROKEN = "is broken in two by a line that is no row"


class Table:
    """The first run of rows after the last line that holds `after`, or without it the last run.

    The pages of one table count as one run.

    Attributes:
        header: The lines between the first row and any earlier table.
        n_rows: How many rows have been given.
    """

    def __init__(self, blocks: Blocks, after: str | None) -> None:
        self._blocks, self._after = blocks, after
        self.header: list[str] = []
        self.n_rows = 0
        self._start = blocks.end  # of the first row, once that is found
        self._recent: deque[str] = deque(maxlen=_SHOWN_LINES)

    @property
    def seen(self) -> list[str]:
        """The end of the header, and the last lines that were looked at, to show with a failure."""
        gap = ["..."] * (self.n_rows > _SHOWN_LINES)
        lines = [*self.header[-_SHOWN_LINES // 2 :], *gap, *self._recent]
        return [line.rstrip()[:_SHOWN_CHARACTERS] for line in lines if line.strip()]

    def find(self) -> str:
        """Look for the table, and give its first row."""
        self._start, row = self._first_page(
            *(self._run_after(self._after) if self._after else self._last_run())
        )
        self.header, follows_rows = self._lines_above(self._start)
        self._recent.clear()
        self._look_at(row)
        if not self._after and follows_rows and all(interrupts(line, row) for line in self.header):
            raise UnreadableError(_BROKEN)
        return row

    def rows(self) -> Iterator[str]:
        """Each row. It raises after the last one if the table is unfinished, so read them all."""
        self.n_rows = 0
        self._recent.clear()
        lines, last = self._without_page_breaks(), ""
        for line in lines:
            self._look_at(line)
            if not line.endswith("\n") and (is_row(line) or not line.strip("+-. \t")):
                raise UnreadableError("is unfinished: the file ends in a row, with no line end")
            if not is_row(line):
                if is_overflowed_row(line, last) and line.rstrip("\n") not in self.header:
                    raise UnreadableError("has a row of stars, whose numbers overflowed their Fortran format")
                self._check_ending(last, chain([line], lines))
                return
            self.n_rows += 1
            yield (last := line)

    def _run_after(self, after: str) -> tuple[Place, str]:
        lines = self._blocks.lines_from(self._last_heading(after))
        _, heading = next(lines)
        self._look_at(heading)
        passed = [heading.rstrip("\n")[:_SHOWN_CHARACTERS]]
        for place, line in lines:
            self._look_at(line)
            if is_row(line):
                if other := start_of_another_table(passed, line):
                    raise UnreadableError(
                        f"has no rows: the next ones come after {other.strip()!r}, and seem to be another "
                        "table's. If they are meant, take `after` from that line"
                    )
                return place, line
            if ERROR.match(line):
                raise UnreadableError("is unfinished: an error stands where its rows should be")
            if len(passed) < _LINES_BELOW_HEADING:
                passed.append(line.rstrip("\n")[:_SHOWN_CHARACTERS])
        raise UnreadableError(
            f"has no rows: no line after the last {after!r} begins with a number. "
            "Numbers that follow words on their line are read by `patterns`"
        )

    def _last_heading(self, after: str) -> Place:
        words = unicodedata.normalize("NFC", after).split()
        heading = re.compile(r"[^\S\n]+".join(map(re.escape, words)))
        hint = ""
        for number, text in self._blocks.backwards():
            for match in deque(heading.finditer(text), maxlen=1):
                return number, text.rfind("\n", 0, match.start()) + 1
            if not hint and words[0].casefold() in text.casefold():
                other = re.search(heading.pattern, text, re.IGNORECASE)
                hint = f" (did you mean {other[0]!r}?)" if other else ""
        raise self._missing(f"no line holds {after!r}{hint}")

    def _last_run(self) -> tuple[Place, str]:
        first = None
        for place, line in self._blocks.lines_before(self._blocks.end):
            if is_row(line):
                first = place, line
            elif first:
                break
        if first is None:
            raise self._missing("no line begins with a number")
        return first

    def _first_page(self, start: Place, row: str) -> tuple[Place, str]:
        """The table's first row, given that of one of its pages."""
        names = worded(self._lines_above(start)[0])
        first = earliest = start, row
        gap: list[str] = []
        for place, line in self._blocks.lines_before(start):
            if is_row(line):
                if gap and not turns_the_page(line, gap, earliest[1], names):
                    break
                earliest, gap = (place, line), []
            elif len(gap) == _HEADER_LINES:
                break
            else:
                gap.insert(0, line)
                if worded(gap) == names:
                    first = earliest
        return first

    def _without_page_breaks(self) -> Iterator[str]:
        """The lines from the first row on."""
        lines, last = (line for _, line in self._blocks.lines_from(self._start)), ""
        for line in lines:
            ahead = [line]
            if "\f" in line:
                while len(ahead) <= _HEADER_LINES and not is_row(ahead[-1]) and (more := next(lines, "")):
                    ahead.append(more)
                if turns_the_page(last, ahead[:-1], ahead[-1], worded(self.header)[-1:]):
                    del ahead[:-1]
            yield from ahead
            last = ahead[-1]

    def _lines_above(self, row: Place) -> tuple[list[str], bool]:
        """Those that may be its header, and whether a row stands right above them."""
        above = [line for _, line in islice(self._blocks.lines_before(row), _HEADER_LINES)]
        header = list(takewhile(lambda line: not is_row(line), above))
        return header[::-1], len(header) < len(above)

    def _check_ending(self, last_row: str, rest: Iterator[str]) -> None:
        headings = [_without_numbers(line) for line in worded(self.header)[-2:]]
        interrupted, n_filled, line = True, 0, ""  # by all the lines so far
        for line in filter(str.strip, rest):
            if interrupted and ERROR.match(line):
                raise self._at(line, "is unfinished: it breaks off at an error")
            if interrupted and n_filled and is_row(line):
                raise self._at(line, _BROKEN)
            n_filled += 1
            interrupted = interrupted and interrupts(line, last_row)
            if self._after and not interrupted:
                return
            # Without `after`, this may be an earlier table, if the one that was meant has no rows.
            if not self._after and _without_numbers(line) in headings:
                raise self._at(
                    line, "is followed by its header again, with no rows; say which is meant with `after`"
                )
        if n_filled > 1 and RULE_UNDER_NAMES.fullmatch(line):
            raise self._at(line, "has no rows: the file ends with a header")

    def _missing(self, why: str) -> UnreadableError:
        _, text = next(self._blocks.backwards(), (0, ""))
        self._recent.extend(text.rstrip().rsplit("\n", _SHOWN_LINES))
        return UnreadableError(f"is missing: {why}")

    def _at(self, line: str, complaint: str) -> UnreadableError:
        self._look_at(line)
        return UnreadableError(complaint)

    def _look_at(self, line: str) -> None:
        if not self._recent or self._recent[-1] is not line:
            self._recent.append(line)


def _without_numbers(line: str) -> str:
    return re.sub(r"\s+|[-+]?\d[\d.]*(?:[eE][-+]?\d+)?", "", line)
