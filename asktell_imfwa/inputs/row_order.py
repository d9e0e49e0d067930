"""Notices from a pandas index that the rows of answers were reordered, and their ids or designs were not.

Rows are always paired by position. An index proves little, since a table that was sorted back into the
right order keeps its shuffled index. So it is cause for a warning, and for a refusal only if the table is
also sorted by its own values.
"""

import logging
from collections.abc import Iterable
from typing import Any

import numpy as np

from ..arrays import Floats, Ints
from ..errors import InputError

_FEWEST_SORTED = 4  # different values; fewer are too often in order by chance

logger = logging.getLogger(__name__)


def check_row_order(keys: Any, ids: Ints | None, tables: Iterable[Any], outputs: Floats) -> None:
    """Compare the order of `tables`, which hold the (n, Q) `outputs`, with that of the ids or designs.

    Args:
        keys: The ids or the designs, as the caller gave them.
        ids: The ids as numbers; None for designs.
    """
    n = len(outputs)
    expected = index_order(keys, n)
    if expected is None and ids is not None and (np.diff(ids) > 0).all():
        expected = list(range(n))
    if expected is None or all(index_order(table, n) in (None, expected) for table in tables):
        return
    what = "designs" if ids is None else "ids"
    complaint = (
        f"by its index, the table of answers is in another order than the {what}, but rows are paired by "
        f"position. Take the {what} from the same table, or undo the sorting with sort_index(). "
        "If the order is right, use reset_index(drop=True)"
    )
    if any(map(_is_sorted, outputs.T)):
        raise InputError(complaint)
    logger.warning("%s", complaint)


def index_order(table: Any, n: int) -> list[int] | None:
    """The positions that sort `n` rows by their index; None unless that holds whole numbers."""
    if isinstance(table, list | tuple):
        labels = [_label_of(row) for row in table]
    else:
        labels = table.index.tolist() if hasattr(getattr(table, "index", None), "tolist") else []
    if len(labels) != n or not all(isinstance(label, int | np.integer) for label in labels):
        return None
    return sorted(range(n), key=labels.__getitem__)


def _label_of(row: Any) -> Any:
    """A row from `itertuples` or `iterrows` remembers its place in the index."""
    return getattr(row, "Index" if isinstance(row, tuple) else "name", None)


def _is_sorted(column: Floats) -> bool:
    values = column[np.isfinite(column)]
    in_order = (values[1:] >= values[:-1]).all() or (values[1:] <= values[:-1]).all()
    return bool(in_order) and len(np.unique(values)) >= _FEWEST_SORTED
