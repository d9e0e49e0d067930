"""Recognises an evaluation that the ledger has or had, when an old script, sheet or study brings it again.

Two evaluations are the same if they have the same design and the simulator gave the same numbers. A value
that was withdrawn or corrected is also recognised when the copy has rounded it or its design.
"""

import itertools
import math
from collections.abc import Container, Iterator, Mapping
from typing import Any

import numpy as np

from ..arrays import Floats
from ..inputs.rounding import COARSEST, range_at, shows
from .ledger import Ledger, Simulated
from .transitions import Phase


class KnownEvaluations:
    """Serves one call. Where the ledger allows repeats, each evaluation stands for only one of its rows.

    Args:
        left_out: Ids whose present values stand for none.
    """

    def __init__(self, ledger: Ledger, left_out: Container[int] = ()) -> None:
        self._ledger, self._left_out = ledger, left_out
        self._claimed: set[int] = set()
        self._ids: dict[bytes, dict[Simulated, list[int]]] = {}  # by design, and then by reading
        self._withdrawn_rows = np.array(list(ledger.withdrawn), np.int64)
        self._withdrawn_points = ledger.unit[self._withdrawn_rows]

    def claim(self, design: Floats, reading: Mapping[str, Any], is_failure: bool) -> int | None:
        """The id of this evaluation, if it is known."""
        by_reading = self._ids_at(design)
        candidates = itertools.chain(
            by_reading.get(self._ledger.simulated(reading), ()),
            # A failure may be on record without its outputs.
            by_reading.get(self._ledger.simulated({}), ()) if is_failure else self.withdrawn(design, reading),
        )
        spark = next((spark for spark in candidates if spark not in self._claimed), None)
        if spark is not None and self._ledger.allows_repeats:
            self._claimed.add(spark)
        return spark

    def note(self, design: Floats, reading: Mapping[str, Any], spark: int) -> None:
        """The call enters this evaluation, so that a further row with it may be a repetition."""
        if not self._ledger.allows_repeats:
            self._ids_at(design).setdefault(self._ledger.simulated(reading), []).append(spark)

    def withdrawn(self, design: Floats, reading: Mapping[str, Any]) -> Iterator[int]:
        """The ids of the sparks from which this reading of a design was taken away."""
        if not len(self._withdrawn_rows):
            return
        ledger = self._ledger
        is_near = (abs(self._withdrawn_points - ledger.space.to_unit(design[None])) <= COARSEST).all(1)
        for row in self._withdrawn_rows[is_near].tolist():
            values = zip(
                ledger.problem.variables.values(), design.tolist(), ledger.x[row].tolist(), strict=True
            )
            if was_withdrawn(ledger, row, reading) and all(
                shows(given, own, 0 if variable.discrete else COARSEST * range_at(variable, own))
                for variable, given, own in values
            ):
                yield int(ledger.ids[row])

    def _ids_at(self, design: Floats) -> dict[Simulated, list[int]]:
        ledger, key = self._ledger, design.tobytes()
        if key not in self._ids:
            found = self._ids[key] = {}
            for row in ledger.rows_at(design).tolist() if design in ledger else ():
                spark = int(ledger.ids[row])
                if ledger.phase[row] in (Phase.TOLD, Phase.FAILED) and spark not in self._left_out:
                    found.setdefault(ledger.simulated(ledger.reading(row)), []).append(spark)
        return self._ids[key]


def has_value(ledger: Ledger, spark: int, reading: Mapping[str, Any]) -> bool:
    """Whether this reading is the value that a spark has now."""
    row = int(ledger.ids.searchsorted(spark))
    return bool(ledger.phase[row] == Phase.TOLD) and ledger.simulated(
        ledger.reading(row)
    ) == ledger.simulated(reading)


def was_withdrawn(ledger: Ledger, row: int, reading: Mapping[str, Any]) -> bool:
    """Whether a reading is one that was taken from a row, but for rounding, and that it has not got back."""
    return not has_value(ledger, int(ledger.ids[row]), reading) and any(
        all(
            _shows(reading.get(name, math.nan), old.get(name, math.nan))
            for name in ledger.problem.simulated_names
        )
        for old in ledger.withdrawn.get(row, ())
    )


def _shows(given: Any, own: Any) -> bool:
    """Whether a number or a list is our own but for rounding. The numbers of a list are printed alike."""
    given, own = np.ravel(given), np.ravel(own)
    reach = COARSEST * abs(own).max()
    return len(given) == len(own) and all(map(shows, given.tolist(), own.tolist(), itertools.repeat(reach)))
