"""Saving and restoring the parts of the search."""

from collections.abc import Iterator
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from ...state.column import Column
from ...state.ledger import Ledger
from ..protocol import SearchState


class Saved:
    """A part of the search whose whole state is the arrays, the columns and the further parts in `saved`."""

    saved: ClassVar[tuple[str, ...]] = ()
    ledger: Ledger

    def state(self) -> dict[str, NDArray[Any]]:
        arrays: dict[str, NDArray[Any]] = {}
        for name, held in self._held():
            if isinstance(held, Saved):
                arrays |= {f"{name}.{inner}": array for inner, array in held.state().items()}
            else:
                arrays[name] = held.values if isinstance(held, Column) else held
        return arrays

    def restore(self, state: SearchState) -> None:
        for name, held in self._held():
            if isinstance(held, Saved):
                held.restore({inner: state[f"{name}.{inner}"] for inner in held.state()})
                continue
            array, blank = state[name], held.values if isinstance(held, Column) else held
            grows = not len(blank)
            if array.dtype != blank.dtype or array.shape[grows:] != blank.shape[grows:] or not array.ndim:
                raise ValueError(f"{name} has the wrong type or shape")
            if not np.isfinite(array).all():
                raise ValueError(f"{name} is not finite")
            if isinstance(held, Column):
                held.extend(array)
            else:
                setattr(self, name, array)
        if not self.is_sound():
            raise ValueError(f"the state of {type(self).__name__} does not fit the ledger")

    def is_sound(self) -> bool:
        """Whether a restored state can be used with the ledger."""
        return True

    def are_told(self, rows: NDArray[Any]) -> bool:
        return within(rows, 0, len(self.ledger) - 1) and bool(np.isfinite(self.ledger.violation[rows]).all())

    def _held(self) -> Iterator[tuple[str, Any]]:
        return ((name, getattr(self, name)) for name in self.saved)


def within(array: NDArray[Any], low: float, high: float) -> bool:
    return bool(((array >= low) & (array <= high)).all())
