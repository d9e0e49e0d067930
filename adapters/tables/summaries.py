"""Finds rows that sum up other rows, such as a last row of means, so that none passes for a design."""

import logging
import re
from collections.abc import Sequence
from functools import cache

import numpy as np

from asktell_imfwa.arrays import Floats
from asktell_imfwa.inputs.rounding import is_rounding

from .cells import Cell, Row, folded, is_blank, shown, text_of
from .header import Columns
from .numbers import Mark, readings

logger = logging.getLogger(__name__)

_TOTAL = re.compile(
    r"(?:grand |sub-?|column )?(?:means?|averages?|avg|totals?|sums?|σ|∑|ø|⌀|mittel(?:wert)?|durchschnitt"
    r"|summe|gesamt|moyenne|somme|media|média|promedio|suma|soma|somma|totale|gemiddelde?|totaal|średnia"
    r"|razem|среднее|итого|всего|сумма|平均值?|平均値|合計|合计|总计|평균|합계)(?: values?)?[.:]?"
)
_STATISTIC = re.compile(r"(?:median|count|variance|sd|std|st(?:d|andard)?[. ]*dev\w*)[.:]?|[257][05]%")
# These also name real designs, as in the cases "min", "nominal" and "max".
_EXTREME = re.compile(r"(?:(?:min|max)(?:imum)?|best|worst)[.:]?")
_MOST_SUMMARIES = 12  # rows together
_LEAST_EVIDENCE = 6  # numbers that an unlabelled row must sum up; 1, 2, 3 is no total


def without_summaries(rows: Sequence[Row], columns: Columns) -> list[Row]:
    """The rows that stand for designs. Each other row is named in a note."""
    sheet = _Sheet(rows, columns)
    ends = range(max(len(rows) - _MOST_SUMMARIES, 1), len(rows))
    end = next((end for end in ends if sheet.ends_at(end)), len(rows))
    kept, start = [], 0
    for index, row in enumerate(rows):
        if index < end and not sheet.is_subtotal(index, start):
            kept.append(row)
            continue
        start = index + 1
        label = f" ({shown(row.lead)})" if row.lead and not readings(row.lead) else ""
        logger.warning(
            "%s%s is left out, since it looks like a summary of other rows, such as their means or totals. "
            "If it is a design, give that row by itself",
            row.place,
            label,
        )
    return kept


class _Sheet:
    def __init__(self, rows: Sequence[Row], columns: Columns) -> None:
        self._rows = rows
        self._columns = columns
        self._names = [*columns.problem.variables, *columns.problem.simulated_names]
        optional = {name for name, variable in columns.problem.variables.items() if variable.when}
        self._needed = [name for name in columns.required if name not in optional]
        self._column = cache(self._read_column)

    def ends_at(self, end: int) -> bool:
        """Whether all rows from `end` on sum up those before."""
        above = slice(0, end)
        return all(
            self._is_named(row, above)
            or self._is_labelled_total(row, end)
            # Below one summary, any statistic is likely.
            or self._is_unnamed(row, above, any_statistic=index > 0)
            for index, row in enumerate(self._rows[end:])
        )

    def is_subtotal(self, index: int, start: int) -> bool:
        """Whether a row before the end is labelled as a summary, and is one: of the rows above, or below."""
        row = self._rows[index]
        if len(self._rows) == 1 or not self._has_label(row):
            return False
        if self._is_named(row, slice(start, index)):
            return True
        block = range(index, min(index + _MOST_SUMMARIES, len(self._rows)))
        first = next((i for i in block if not self._has_label(self._rows[i])), block.stop)
        end = next((i for i in range(first, len(self._rows)) if self._has_label(self._rows[i])), None)
        return self._is_named(row, slice(first, end))

    def _has_label(self, row: Row) -> bool:
        return any(map(self._is_label, [row.lead, *row.others.values()])) and not self._answers_a_spark(row)

    def _is_named(self, row: Row, span: slice) -> bool:
        """It has a label, and either is no whole row or agrees with the rows in `span`."""
        if not self._has_label(row):
            return False
        needed = [row.cells.get(name) for name in self._needed]
        if any(is_blank(cell) or self._is_label(cell) for cell in needed):
            return self._is_label(row.lead)
        return self._evidence(row, span, any_statistic=True) > 0

    def _is_labelled_total(self, row: Row, end: int) -> bool:
        """At the end, a label that no row of data has is enough: the mean may be of some rows only."""
        return (
            self._is_label(row.lead)
            and not _EXTREME.fullmatch(folded(row.lead))
            and not self._answers_a_spark(row)
            and not any(self._is_label(other.lead) and self._is_whole(other) for other in self._rows[:end])
        )

    def _is_unnamed(self, row: Row, span: slice, *, any_statistic: bool) -> bool:
        # The variables alone prove nothing: the centre of a factorial plan is the mean of its corners.
        measured = any(readings(row.cells.get(name)) for name in self._columns.problem.simulated_names)
        chosen = any(text_of(cell) in self._columns.words for cell in row.cells.values())
        if not measured or chosen or self._answers_a_spark(row):
            return False
        return self._evidence(row, span, any_statistic=any_statistic) >= _LEAST_EVIDENCE

    def _is_whole(self, row: Row) -> bool:
        return not any(is_blank(row.cells.get(name)) for name in self._needed)

    def _is_label(self, cell: Cell) -> bool:
        if not isinstance(cell, str) or cell in self._columns.words:
            return False
        text = folded(cell)
        is_label = any(pattern.fullmatch(text) for pattern in (_TOTAL, _STATISTIC, _EXTREME))
        return is_label and text not in map(folded, self._columns.words)

    def _answers_a_spark(self, row: Row) -> bool:
        """A row that begins with its id is an answer, whatever its numbers and remarks."""
        has_id = "id" in self._columns.required and readings(row.cells.get("id"))
        return bool(has_id) and not self._is_label(row.lead)

    def _evidence(self, row: Row, span: slice, *, any_statistic: bool) -> int:
        """How many differing numbers the row sums up; 0 if one of its own numbers is no such summary."""
        count = 0
        for name in ["id", *self._names]:
            written = readings(row.cells.get(name))
            if not written:
                continue
            for mark, number in written.items():
                values = self._column(name, mark)[span]
                values = values[np.isfinite(values)]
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
