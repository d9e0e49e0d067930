"""Takes one number from a table, as an entry of [evaluate.read] says. It holds one row at a time."""

import math
import re
from collections.abc import Collection, Iterable, Iterator, Mapping
from contextlib import suppress
from decimal import Decimal
from pathlib import Path
from typing import Any

from asktell_imfwa.errors import counted
from asktell_imfwa.expressions import CONSTANTS, Expression, ExpressionError

from ....numerals import parse_numeral
from ..settings import ReadSettings, Take
from .files import Blocks
from .readings import Reading, UnreadableError, read_number
from .table_cells import Cell, Header, commas_may_be_in_numbers, may_hide_a_column, separator_of, split_row
from .table_search import Table

_COLUMN_NUMBER = re.compile(r"c([1-9]\d{0,5})", re.ASCII)
_SHOWN_CHARACTERS = 300


def read_table(name: str, settings: ReadSettings, path: Path, values: Mapping[str, Any]) -> Reading:
    """The output `name`. `values` are those that `where` may use beside the columns."""
    where = Expression(settings.where) if settings.where else None
    words = [settings.after or "", str(settings.column), *(where.names if where else ())]
    table = Table(Blocks(path, words), settings.after)
    try:
        columns = _Columns(table)
        index = columns.index(settings.column or 1)
        rows = _chosen_rows(table, columns, where, values) if where else table.rows()
        numbers = ((columns.number(row, index), row) for row in rows)
        value, row, n_rows = _take(settings.take, numbers)
        fitting = f" for which {where.text}" if where else ""
        if not n_rows:
            raise UnreadableError(f"has no row{fitting}")
        if settings.rows not in (None, table.n_rows):
            raise UnreadableError(f"has {counted(table.n_rows, 'row')}, and should have {settings.rows:,}")
        if settings.take == "only" and n_rows > 1:
            raise UnreadableError(f"has {n_rows:,} rows{fitting}, not one; choose with `where` or `take`")
    except UnreadableError as error:
        return Reading(None, path.name, table.seen, f"the table for {name!r} in {path.name} {error}")
    among = f", {settings.take} of {counted(n_rows, 'row')}" if n_rows > 1 else ""
    return Reading(value, f"{path.name}, column {index + 1}{among}", [row.rstrip()[:_SHOWN_CHARACTERS]])


class _Columns:
    """The columns are those of the first row. A later cell counts only if it is sure to be in one."""

    def __init__(self, table: Table) -> None:
        first_row = table.find()
        above = next(filter(str.strip, reversed(table.header)), "")
        self._separator = separator_of(first_row, above)
        self._first = split_row(first_row, self._separator)
        self._first_is_plain = not any(map(may_hide_a_column, self._first))
        self.header = Header(table.header, first_row, self._separator)
        self._row, self._cells = first_row, self._first
        # The columns that the row has whichever way its commas are read. A later one settles the matter.
        in_doubt = self._separator == "," and "," not in above and commas_may_be_in_numbers(first_row)
        self._doubtful = first_row.split() if in_doubt else []

    def index(self, column: int | str) -> int:
        index = column - 1 if isinstance(column, int) else self.named(column, ())
        if index is None:
            raise self.header.lacks(str(column))
        if index >= len(self._first):
            raise UnreadableError(f"has {counted(len(self._first), 'column')}, so no column {index + 1}")
        if index < len(self._doubtful):
            raise UnreadableError(
                f"has {' '.join(self._doubtful)!r}, whose commas may lie within numbers or between them"
            )
        return index

    def named(self, name: str, others: Collection[str]) -> int | None:
        """The column for a name. One of `others` gives way only to a column that is spelt exactly so."""
        index = self.header.find(name, any_case=False)
        if index is None and name not in others:
            numbered = _COLUMN_NUMBER.fullmatch(name)
            return self.index(int(numbered[1])) if numbered else self.header.find(name)
        return index

    def text(self, row: str, index: int) -> str:
        if row is not self._row:
            self._row, self._cells = row, split_row(row, self._separator)
        cells, first = self._cells, self._first
        if len(cells) != len(first):
            # A blank cell further right, as NEC-2 leaves, shifts nothing if the row keeps its places.
            n_shared = index + 1 if cells[-1].end == first[-1].end else len(first)
            if _ends(cells[:n_shared]) != _ends(first[:n_shared]) or not first[index].end or "\t" in row:
                raise UnreadableError(
                    f"is unfinished or uneven: a row has {counted(len(cells), 'cell')}, "
                    f"and the first has {len(first)}"
                )
        elif not self._first_is_plain and (hiding := next(filter(may_hide_a_column, cells[:index]), None)):
            raise UnreadableError(f"has {hiding.text!r}, which may be several numbers that ran together")
        return cells[index].text

    def number(self, row: str, index: int) -> float:
        text = self.text(row, index)
        try:
            return read_number(text)
        except UnreadableError as error:
            raise UnreadableError(f"has a cell in column {index + 1} that {error}") from None


def _ends(cells: Iterable[Cell]) -> list[int]:
    return [cell.end for cell in cells]


class _Printed(float):
    """A number from a table, which stands for all that are within `slack` of it."""

    slack = 0.0


class _Precision:
    """How finely a column is printed. One cell cannot tell, since some formats drop trailing zeros."""

    def __init__(self) -> None:
        self._last_place, self._n_digits = math.inf, 0

    def include(self, text: str) -> None:
        if numeral := parse_numeral(text.replace("\u2212", "-").rstrip(",;")):
            with suppress(ArithmeticError):
                _, digits, last_place = Decimal(str(numeral)).as_tuple()
                self._last_place = min(self._last_place, int(last_place))
                self._n_digits = max(self._n_digits, len(digits))

    def value(self, text: str) -> _Printed | str:
        try:
            number = _Printed(read_number(text))
        except UnreadableError as error:
            if re.match(r"[-+.]*\d|\*\*", text):
                raise UnreadableError(f"has a cell for `where` that {error}") from None
            return text
        if math.isfinite(number):
            first_place = Decimal(repr(float(number))).adjusted() if number else -math.inf
            number.slack = 10.0 ** min(max(self._last_place, first_place - self._n_digits + 1), 308) / 2
        return number


def _equal_as_printed(a: float, b: float) -> bool:
    slack = max(getattr(a, "slack", 0.0), getattr(b, "slack", 0.0))
    return abs(a - b) <= slack + 2 * math.ulp(max(abs(a), abs(b)))


def _chosen_rows(
    table: Table, columns: _Columns, where: Expression, values: Mapping[str, Any]
) -> Iterator[str]:
    known = {name: value for name, value in {**CONSTANTS, **values}.items() if name in where.names}
    used: dict[str, tuple[int, _Precision]] = {}
    for name in where.names:
        if (index := columns.named(name, known)) is not None:
            used[name] = index, _Precision()
        elif name not in known:
            raise columns.header.lacks(name)
    if not used:
        raise UnreadableError(f"has no column that `where` names, so {where.text} cannot pick rows")
    for row in table.rows():
        for index, precision in used.values():
            precision.include(columns.text(row, index))
    for row in table.rows():
        cells = {name: precision.value(columns.text(row, index)) for name, (index, precision) in used.items()}
        try:
            if where.evaluate(known | cells, _equal_as_printed):
                yield row
        except ExpressionError as error:
            raise UnreadableError(f"has a row for which `where` has no value: {error}") from None


def _take(take: Take, numbers: Iterable[tuple[float, str]]) -> tuple[float, str, int]:
    """The value, the row that gave it (of a sum, the last), and the number of rows. No NaN is skipped."""
    value, source, n_rows, lost = 0.0, "", 0, 0.0
    for number, row in numbers:
        n_rows += 1
        number = abs(number) if take == "max_abs" else number
        if take in ("sum", "mean"):
            total = value + number
            if math.isfinite(total):  # Neumaier's summation, as large forces may cancel
                lost += (value - total) + number if abs(value) >= abs(number) else (number - total) + value
            value, source = total, row
        elif n_rows == 1 or take == "last" or _beats(take, number, value):
            value, source = number, row
    return (value + lost) / (n_rows if take == "mean" and n_rows else 1), source, n_rows


def _beats(take: Take, number: float, best: float) -> bool:
    if take in ("only", "first") or math.isnan(best):
        return False
    return math.isnan(number) or (number < best if take == "min" else number > best)
