"""Finds rows that sum up other rows, such as a last row of means, so that none passes for a design.

A row can show that in three ways: by its label, by lacking a cell that a design needs, and by numbers that
are statistics of other rows. With two of these it is left out. With one, it is refused.
"""

import logging
import re
from collections.abc import Sequence
from functools import cache

import numpy as np

from asktell_imfwa.arrays import Floats
from asktell_imfwa.errors import InputError
from asktell_imfwa.inputs.outputs import item_of
from asktell_imfwa.inputs.rounding import is_rounding

from ..cells import Cell, folded, is_blank, shown, text_of
from ..numbers import Mark, readings
from .columns import Columns
from .rows import Row

logger = logging.getLogger(__name__)

_TOTAL = re.compile(
    r"(?:grand |sub-?|column )?(?:means?|averages?|avg|totals?|sums?|σ|∑|ø|⌀|mittel(?:wert)?|durchschnitt"
    r"|summe|gesamt|moyenne|somme|media|média|promedio|suma|soma|somma|totale|gemiddelde?|totaal|średnia"
    r"|razem|среднее|итого|всего|сумма|平均值?|平均値|合計|合计|总计|평균|합계)(?: values?)?[.:]?"
)
_STATISTIC = re.compile(r"(?:median|count|variance|sd|std|st(?:d|andard)?[. ]*dev\w*)[.:]?|[257][05]%")
# These also name real designs, as in the cases "min", "nominal" and "max".
_EXTREME = re.compile(r"(?:(?:min|max)(?:imum)?|best|worst)[.:]?")
_IF_A_DESIGN = "If it is a design, give that row by itself"
_LAST_ROWS = 12  # among which a summary may have no label
_LEAST_EVIDENCE = 6  # numbers that an unlabelled row must sum up; 1, 2, 3 is no total


def without_summaries(rows: Sequence[Row], columns: Columns) -> list[Row]:
    """The rows that stand for designs. Each other row is named in a note."""
    if len(rows) == 1:
        return list(rows)
    sheet, kept = _Sheet(rows, columns), []
    for index, row in enumerate(rows):
        if sheet.is_summary(index):
            label = f" ({shown(row.lead)})" if row.lead and not readings(row.lead) else ""
            logger.warning(
                "%s%s is left out, since it sums up other rows. %s", row.place, label, _IF_A_DESIGN
            )
        else:
            kept.append(row)
    return kept


class _Sheet:
    def __init__(self, rows: Sequence[Row], columns: Columns) -> None:
        self._rows = rows
        self._columns = columns
        items = {label: item for row in rows[:1] for label in row.cells if (item := item_of(label))}
        firsts = {name: label for label, (name, index) in items.items() if index == 0}  # of each list
        self._outputs = [*columns.outputs, *(label for label in items if label not in columns.variables)]
        self._names = [*columns.variables, *self._outputs]
        optional = {name for name, variable in columns.variables.items() if variable.when}
        self._needed = [firsts.get(name, name) for name in columns.required if name not in optional]
        self._column = cache(self._read_column)
        self._is_data = np.array([not self._is_label(row.lead) for row in rows])
        self._block_start = 0  # the first row after the last summary

    def is_summary(self, index: int) -> bool:
        """It is asked of each row in turn."""
        row, is_led = self._rows[index], not self._is_data[index]
        if "id" in self._columns.required and readings(row.cells.get("id")) and not is_led:
            return False  # an answer, whatever its numbers and remarks
        is_labelled = is_led or any(map(self._is_label, row.others.values()))
        if not is_labelled and index < len(self._rows) - _LAST_ROWS:
            return False
        lacks = any(is_blank(cell) or self._is_label(cell) for cell in map(row.cells.get, self._needed))
        agrees = self._agrees(index) if is_labelled else self._sums_up_those_above(index)
        if (is_led and lacks) or (agrees and (is_labelled or lacks)):
            self._is_data[index], self._block_start = False, index + 1
            return True
        if agrees or (is_led and not _EXTREME.fullmatch(folded(row.lead))):
            why = (
                "has the means or the sums of the rows above" if agrees else f"is labelled {shown(row.lead)}"
            )
            raise InputError(f"{row.place} {why}, and may be no design. If so, delete it. {_IF_A_DESIGN}")
        self._is_data[index] = True
        return False

    def _agrees(self, index: int) -> bool:
        """Whether a row has statistics of the block of data above it or below it, or of all above it."""
        end = len(self._rows)
        first = next((row for row in range(index + 1, end) if self._is_data[row]), end)
        stop = next((row for row in range(first, end) if not self._is_data[row]), end)
        spans = slice(self._block_start, index), slice(index), slice(first, stop)
        return any(self._evidence(self._rows[index], span, any_statistic=True) for span in spans)

    def _sums_up_those_above(self, index: int) -> bool:
        # The variables alone prove nothing: the centre of a factorial plan is the mean of its corners.
        row = self._rows[index]
        is_measured = any(readings(row.cells.get(name)) for name in self._outputs)
        has_choice = any(text_of(cell) in self._columns.words for cell in row.cells.values())
        follows_summary = 0 < self._block_start == index
        return (
            is_measured
            and not has_choice
            and (self._evidence(row, slice(index), any_statistic=follows_summary) >= _LEAST_EVIDENCE)
        )

    def _is_label(self, cell: Cell) -> bool:
        if not isinstance(cell, str) or cell in self._columns.words:
            return False
        text = folded(cell)
        is_label = any(pattern.fullmatch(text) for pattern in (_TOTAL, _STATISTIC, _EXTREME))
        return is_label and text not in map(folded, self._columns.words)

    def _evidence(self, row: Row, span: slice, *, any_statistic: bool) -> int:
        """How many differing numbers the row sums up; 0 if one of its own numbers is no such summary."""
        count = 0
        for name in ["id", *self._names]:
            written = readings(row.cells.get(name))
            if not written:
                continue
            for mark, number in written.items():
                values = self._column(name, mark)[span]
                values = values[np.isfinite(values) & self._is_data[span]]
                if any(is_rounding(number, value, 0) for value in _statistics(values, any_statistic)):
                    count += len(values) if values.min() < values.max() else 0
                    break
            else:
                return 0
        return count

    def _read_column(self, name: str, mark: Mark) -> Floats:
        numbers = (readings(row.cells.get(name)) for row in self._rows)
        return np.array([float(n.get(mark, next(iter(n.values()), "nan"))) for n in numbers])


def _statistics(values: Floats, every: bool) -> list[float]:
    if len(values) < 2:
        return []
    with np.errstate(all="ignore"):
        found = [values.mean(), values.sum()]
        if every:
            found += [*np.percentile(values, [0, 25, 50, 75, 100]), len(values)]
            found += [spread(ddof=ddof) for spread in (values.std, values.var) for ddof in (0, 1)]
    return list(map(float, found))
