"""The rows of a sheet, whatever the format of the file that they came from, and how many it may have."""

import logging
import re
from dataclasses import dataclass, field

from asktell_imfwa.errors import InputError

from ..cells import Cell, is_blank, shown, text_of

# Each limit is far above real use; it is there to refuse a wrong file quickly.
MEGABYTE = 2**20
MAX_BYTES = 256 * MEGABYTE  # of a file, and of a workbook once it is unpacked
MAX_PACKING = 100  # real workbooks unpack to about 10 times their size
MAX_ROWS = 1_048_576  # Excel's own
MAX_COLUMNS = 16_384  # Excel's own
MAX_CELLS = 20_000_000
MAX_LINE_LENGTH = 1_000_000
MAX_NESTING = 20
MAX_TITLE_ROWS = 200

# What makes a spreadsheet take a cell for a formula, behind any apostrophes that already escape it.
_FORMULA = re.compile(r"'*(?:\s*[=+\-@＝＋－＠]|[\t\r\n])")
_FAILURE = re.compile(
    r"[+\-−]?(?:nan(?:\(\w*\))?|inf|infinity|∞)|n/?a|\*{3,}"
    r"|#(?:n/a|nv|n/d|n/b|i/t|н/д|saknas!|puuttuu!)"  # Excel translates #N/A
    r"|fail(?:ed|ure)?(?:\s*:\s*(?P<reason>.*))?",
    re.IGNORECASE | re.DOTALL,
)

logger = logging.getLogger(__name__)


@dataclass(frozen=True)
class Row:
    """One row of data: `cells` by our names for its columns, and `others` by the headers we do not know.

    `lead` is its first filled cell, under any header or none, which is where people write a label.
    """

    place: str
    cells: dict[str, Cell]
    others: dict[str, Cell] = field(default_factory=dict)
    lead: Cell = None

    def refusal(self, column: str, problem: str) -> InputError:
        cell = self.cells.get(column)
        subject = "the cell" if is_blank(cell) else shown(cell)
        return InputError(f"{self.place}, column {column!r}: {subject} {problem}")


class Notes:
    """Tells the user how cells were read, once for each column."""

    def __init__(self) -> None:
        self._noted: set[str] = set()

    def once(self, row: Row, column: str, remark: str) -> None:
        if column not in self._noted:
            self._noted.add(column)
            logger.warning("%s", row.refusal(column, remark))


@dataclass(frozen=True)
class Table:
    """The rows of a file. Spreadsheets split by `semicolons` where the decimal mark is a comma."""

    rows: list[Row]
    semicolons: bool = False


@dataclass(frozen=True)
class UncomputedFormula:
    """A workbook's formula that no spreadsheet has worked out yet: neither a value nor a blank."""

    formula: str

    def __str__(self) -> str:
        return self.formula


@dataclass(frozen=True)
class Inactive:
    """The value at which an inactive variable is held: programs get it, and people see a blank."""

    value: Cell


def check_limit(count: int, limit: int, unit: str) -> None:
    if count > limit:
        raise beyond_limit(limit, unit)


def beyond_limit(limit: int, unit: str) -> InputError:
    return InputError(f"it has more than {limit:,} {unit}, which is the limit for a table")


def check_size(size: int) -> None:
    check_limit(-(-size // MEGABYTE), MAX_BYTES // MEGABYTE, "MB")


def marks_failure(cell: Cell) -> bool:
    """Whether the cell is `nan`, `#N/A`, `failed`, `failed: why` or the like."""
    return bool(_FAILURE.fullmatch(text_of(cell)))


def failure_reason(cell: Cell, column: str) -> str | None:
    """Why its row is a failure, if the cell marks one."""
    mark = _FAILURE.fullmatch(text_of(cell))
    return (mark["reason"] or f"{column} is marked {mark[0]} in a sheet") if mark else None


def escape_formula(text: str) -> str:
    """Put an apostrophe before text that a spreadsheet would run as a formula."""
    return "'" + text if _FORMULA.match(text) else text


def unescape_formula(text: str) -> str:
    """Undo `escape_formula`."""
    return text[1:] if text.startswith("'") and _FORMULA.match(text) else text
