"""The explosions that still wait for answers."""

from dataclasses import dataclass

import numpy as np

from ...arrays import Bools, Floats, Ints
from ..protocol import SearchState

UNASKED = -1


@dataclass(frozen=True, eq=False)
class Explosion:
    """The sparks of one firework in one generation: their rows, and which option made each."""

    firework: int
    rows: Ints
    exploded: Bools

    @property
    def asked(self) -> Ints:
        return self.rows.compress(self.rows != UNASKED)


class OpenExplosions:
    """An explosion is drawn whole and handed out in any portions, so the size of an ask does not matter."""

    def __init__(self, n_sparks: int, dims: int) -> None:
        self._n_sparks = n_sparks
        self._by_row: dict[int, Explosion] = {}
        self._newest: Explosion | None = None
        self.unasked: Floats = np.empty((0, dims))
        """The points of the newest explosion that are yet to be handed out."""

    def all(self) -> list[Explosion]:
        """Oldest first."""
        return list(dict.fromkeys(self._by_row.values()))

    def sort_out(self, rows: Ints) -> tuple[list[Explosion], Ints]:
        """The open explosions that `rows` belong to, oldest first, and the rows that belong to none."""
        owners = [self._by_row.get(row) for row in rows.tolist()]
        touched = sorted({owner for owner in owners if owner}, key=lambda explosion: explosion.rows[0])
        return touched, rows[[owner is None for owner in owners]]

    def open(self, firework: int, points: Floats, exploded: Bools) -> None:
        self._newest = Explosion(firework, np.full(self._n_sparks, UNASKED), exploded)
        self.unasked = points

    def hand_out(self, most: int, first_row: int) -> Floats:
        """Points of the newest explosion, which become the rows from `first_row` on."""
        assert self._newest is not None
        start, points = self._n_sparks - len(self.unasked), self.unasked[:most]
        rows = range(first_row, first_row + len(points))
        self._newest.rows[start : start + len(points)] = rows
        self._by_row.update(dict.fromkeys(rows, self._newest))
        self.unasked = self.unasked[most:]
        return points

    def close(self, explosion: Explosion) -> None:
        for row in explosion.rows.tolist():
            del self._by_row[row]

    def state(self) -> SearchState:
        explosions, shape = self.all(), (-1, self._n_sparks)
        return {
            "open_fireworks": np.array([one.firework for one in explosions], np.int64),
            "open_rows": np.array([one.rows for one in explosions], np.int64).reshape(shape),
            "open_exploded": np.array([one.exploded for one in explosions], bool).reshape(shape),
            "unasked": self.unasked,
        }

    def restore(self, state: SearchState, n_fireworks: int, n_rows: int) -> None:
        fireworks, rows, exploded = (state[f"open_{part}"] for part in ("fireworks", "rows", "exploded"))
        unasked = state["unasked"]
        asked, rest = np.split(rows.ravel(), [rows.size - len(unasked)])
        if not (
            [array.dtype.kind for array in (fireworks, rows, exploded, unasked)] == ["i", "i", "b", "f"]
            and rows.shape == exploded.shape == (len(fireworks), self._n_sparks)
            and fireworks.ndim == 1
            and unasked.shape[1:] == self.unasked.shape[1:]
            and len(unasked) < self._n_sparks
            and ((unasked >= 0) & (unasked <= 1)).all()
            and ((fireworks >= 0) & (fireworks < n_fireworks)).all()
            and (np.diff(asked, prepend=-1, append=n_rows) > 0).all()
            and rest.tolist() == [UNASKED] * len(unasked)
        ):
            raise ValueError("the open explosions do not fit the ledger")
        for parts in zip(fireworks.tolist(), rows.astype(np.int64), exploded, strict=True):
            self._newest = Explosion(*parts)
            self._by_row.update(dict.fromkeys(self._newest.asked.tolist(), self._newest))
        self.unasked = unasked
