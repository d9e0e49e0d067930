"""An array that grows by rows at a flat cost."""

from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray


class Column:
    """`values` is a view of the rows so far; take it anew after growing."""

    def __init__(self, fill: Any, dtype: DTypeLike = float, shape: tuple[int, ...] = ()) -> None:
        self._fill = np.array(fill, dtype)
        self._store = np.empty((16, *shape), dtype)
        self.values: NDArray[Any] = self._store[:0]

    def grow(self, length: int) -> None:
        """Make it `length` rows long; new rows hold the fill value."""
        if length > len(self.values):
            self._append(length, self._fill)

    def extend(self, rows: NDArray[Any]) -> None:
        self._append(len(self.values) + len(rows), rows)

    def _append(self, length: int, rows: NDArray[Any]) -> None:
        old = len(self.values)
        if length > len(self._store):
            self._store = np.empty((length + length // 2, *self._store.shape[1:]), self._store.dtype)
            self._store[:old] = self.values
        self._store[old:length] = rows
        self.values = self._store[:length]
