"""An array that grows by rows at a flat cost."""

from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray


class Column:
    """`values` is a view of the rows so far; take it anew after growing."""

    def __init__(self, fill: Any, dtype: DTypeLike = float, shape: tuple[int, ...] = ()) -> None:
        self._fill = fill
        self._store = np.empty((16, *shape), dtype)
        self.values: NDArray[Any] = self._store[:0]

    def grow(self, length: int) -> None:
        """Make it `length` rows long; new rows hold the fill value."""
        old = len(self.values)
        if length <= old:
            return
        if length > len(self._store):
            self._store = np.empty((length + length // 2, *self._store.shape[1:]), self._store.dtype)
            self._store[:old] = self.values
        self.values = self._store[:length]
        self.values[old:] = self._fill

    def extend(self, rows: NDArray[Any]) -> None:
        old = len(self.values)
        self.grow(old + len(rows))
        self.values[old:] = rows
