"""Numbers as people and programs write them, and whether a comma or a point is their decimal mark."""

from collections.abc import Collection, Iterable
from decimal import Decimal
from typing import Literal, TypeAlias

from ..numerals import Numeral, parse_numeral
from .cells import Cell, Notes, Row, Table, UncomputedFormula, text_of

Mark: TypeAlias = Literal["point", "comma"]

# Not NFKC, which would turn 10² into 102.
_PLAIN = str.maketrans("−–‒‐‑﹣－＋．０１２３４５６７８９\xa0\u2009\u202f’", "-------+.0123456789   '")
_MAX_LENGTH = 400
_MAX_EXPONENT_DIGITS = 4
# For each decimal mark, its character and those that may then separate thousands.
_NOTATIONS: dict[Mark, tuple[str, str]] = {"point": (".", ", '"), "comma": (",", ". '")}


def readings(cell: Cell) -> dict[Mark, Decimal]:
    """The cell's value under each decimal mark that makes sense of it; a Decimal remembers its digits.

    `1.5` has one reading, `15` two that agree, `1,234` two that differ, and `abc` none.
    """
    if isinstance(cell, int | float | Decimal) and not isinstance(cell, bool):
        value = Decimal(repr(cell) if isinstance(cell, float) else cell)
        return dict.fromkeys(_NOTATIONS, value) if value.is_finite() else {}
    if not isinstance(cell, str) or len(cell) > _MAX_LENGTH:
        return {}
    text = text_of(cell).translate(_PLAIN)
    values = {mark: _value(parse_numeral(text, *notation)) for mark, notation in _NOTATIONS.items()}
    return {mark: value for mark, value in values.items() if value is not None}


def _value(numeral: Numeral | None) -> Decimal | None:
    if numeral is None or len(numeral.exponent.lstrip("+-")) > _MAX_EXPONENT_DIGITS:
        return None
    # People type into cells, so Fortran's rarest forms, 1q5 and 1.-270, are more likely mistakes.
    if numeral.letter == "q" or (numeral.exponent and not numeral.letter and not numeral.fraction):
        return None
    return Decimal(str(numeral))


class NumberReader:
    """Reads a table's numbers. Where a cell could be read in two ways, the cells around it decide.

    Args:
        table: The table.
        columns: Its columns of numbers.
        decimal: The mark that the user named, if any.
        echoed: Columns that we wrote ourselves. Their points say nothing of how the user writes.
    """

    def __init__(
        self, table: Table, columns: Iterable[str], decimal: Mark | None, echoed: Collection[str] = ()
    ) -> None:
        self._table = table
        self._columns = list(columns)
        self._decimal = decimal
        self._echoed = echoed
        self._marks: dict[str, set[Mark]] = {}
        self._notes = Notes()

    def read(self, row: Row, column: str) -> Decimal:
        cell = row.cells.get(column)
        values = readings(cell)
        if not values:
            raise row.refusal(column, _why_no_number(cell))
        if self._decimal and self._decimal not in values:
            raise row.refusal(column, f"is not a number with a decimal {self._decimal}")
        if self._decimal or len(set(values.values())) == 1:
            return values[self._decimal or next(iter(values))]

        written: Mark = "comma" if "," in text_of(cell) else "point"
        mark = self._likely_mark(column, written)
        if mark is None:
            raise row.refusal(
                column,
                f"is ambiguous: it is {values['point']} with --decimal point, "
                f"and {values['comma']} with --decimal comma. Give one of these options",
            )
        if mark != written:
            self._notes.once(
                row, column, f"is read as {values[mark]}, because other cells have a decimal {mark}"
            )
        return values[mark]

    def _likely_mark(self, column: str, written: Mark) -> Mark | None:
        """The decimal mark that the column shows, or else the whole table; None if there is doubt."""
        marks = set(self._marks_in(column))
        if not marks:
            for other in self._columns:
                ours = other in self._echoed and written == "comma"
                marks |= self._marks_in(other) - ({"point"} if ours else set())
        if self._table.semicolons and written == "comma":
            marks.add("comma")
        if not marks and written == "point" and not self._table.semicolons:
            return "point"
        return marks.pop() if len(marks) == 1 else None

    def _marks_in(self, column: str) -> set[Mark]:
        if column not in self._marks:
            values = (readings(row.cells.get(column)) for row in self._table.rows)
            self._marks[column] = {next(iter(value)) for value in values if len(value) == 1}
        return self._marks[column]


def _why_no_number(cell: Cell) -> str:
    if isinstance(cell, UncomputedFormula):
        return "is a formula without a value. Open the workbook in a spreadsheet and save it"
    if not text_of(cell):
        return "is empty"
    if hasattr(cell, "isoformat"):
        return "is a date or a time, not a number. The spreadsheet may have converted what was typed"
    return "is not a number"
