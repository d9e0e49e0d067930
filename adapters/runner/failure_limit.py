"""Tells a broken set-up, in which everything fails, from a simulator that fails here and there."""

import math

_LEAST_LIMIT = 20
_CHANCE = 1e-6  # that scattered failures reach the limit, at any one place
_HIGHEST_RATE = 0.9


class FailureLimit:
    """Counts failures in a row, in the order in which the sparks were started.

    The order in which they end would mislead: a crash is often quick and a good run slow, so with many
    workers a long row of failures arrives before the first success.

    Args:
        limit: So many in a row are too many; 0 for no limit. None allows more, the more often this
            simulator has failed by chance.
    """

    def __init__(self, limit: int | None, told: int, failed: int) -> None:
        self._limit = limit
        self._told, self._failed = told, failed if told else 0
        self._last_by_first: dict[int, int] = {}
        self._first_by_last: dict[int, int] = {}

    def succeed(self) -> None:
        self._told += 1

    def fail(self, turn: int) -> int | None:
        """Note that the spark started as number `turn` failed, and give the failures in a row if too many."""
        first, last = self._first_by_last.pop(turn - 1, turn), self._last_by_first.pop(turn + 1, turn)
        self._last_by_first[first], self._first_by_last[last] = last, first
        self._failed += 1
        length = last - first + 1
        limit = self._limit_by_chance(self._failed - length) if self._limit is None else self._limit
        return length if 0 < limit <= length else None

    def _limit_by_chance(self, scattered: int) -> int:
        if not scattered or not self._told:
            return _LEAST_LIMIT
        rate = min(scattered / (scattered + self._told), _HIGHEST_RATE)
        return max(_LEAST_LIMIT, math.ceil(math.log(_CHANCE) / math.log(rate)))
