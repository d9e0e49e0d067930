"""Decides whether a comma or a point is the decimal mark of a sheet's numbers."""

from collections.abc import Collection, Iterable
from decimal import Decimal

from ..cells import Cell, text_of
from ..numbers import Mark, readings
from .rows import Notes, Row, Table, UncomputedFormula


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
        self._all_marks: dict[Mark, set[Mark]] = {}  # by the mark in the cell that is in doubt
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
        marks = set(self._marks_in(column) or self._marks_in_all(written))
        if self._table.semicolons and written == "comma":
            marks.add("comma")
        if not marks and written == "point" and not self._table.semicolons:
            return "point"
        return marks.pop() if len(marks) == 1 else None

    def _marks_in_all(self, written: Mark) -> set[Mark]:
        if written not in self._all_marks:
            marks = self._all_marks[written] = set()
            for column in self._columns:
                ours = column in self._echoed and written == "comma"
                marks |= self._marks_in(column) - ({"point"} if ours else set())
        return self._all_marks[written]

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
