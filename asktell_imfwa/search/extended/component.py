"""Saving and restoring the components of the search."""

from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from ...state.column import Column
from ...state.ledger import Ledger
from ..protocol import State


class SavedComponent:
    """A component of the search whose whole state is the arrays and columns that `saved` names."""

    saved: ClassVar[tuple[str, ...]]
    ledger: Ledger

    def state(self) -> dict[str, NDArray[Any]]:
        held = {name: getattr(self, name) for name in self.saved}
        return {name: array.values if isinstance(array, Column) else array for name, array in held.items()}

    def restore(self, state: State) -> None:
        for name, blank in self.state().items():
            array, held = state[name], getattr(self, name)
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
        raise NotImplementedError

    def are_told(self, rows: NDArray[Any]) -> bool:
        return bool(
            ((rows >= 0) & (rows < len(self.ledger))).all() and np.isfinite(self.ledger.violation[rows]).all()
        )


def within(array: NDArray[Any], low: float, high: float) -> bool:
    return bool(((array >= low) & (array <= high)).all())
