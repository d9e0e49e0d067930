"""Why and how urgently a run is to stop: the signals that ask for it, and too many failures in a row."""

import math
import os
import signal
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from types import FrameType
from typing import Literal, TypeAlias

Reason: TypeAlias = Literal["interrupt", "terminate", "max_time", "callback", "patience"]

# A launcher such as `timeout` passes on a Ctrl-C that we have had already. Nobody presses twice so fast.
_SAME_PRESS = 0.05
_STUCK = 10.0  # seconds after the second Ctrl-C, by when only the user's own code can be holding us up

_LEAST_LIMIT = 20
_CHANCE = 1e-6  # that scattered failures reach the limit, at any one place
_HIGHEST_RATE = 0.9
_BAD_LUCK = 0.01  # a whole run may fail with this chance, and not count as broken


class Stop:
    """Plain attributes, which a signal handler or another thread may set and the runner looks at."""

    def __init__(self) -> None:
        self.reason: Reason | None = None
        self.error: BaseException | None = None
        self.signal: int | None = None
        self.at_once = False  # end the running evaluations, instead of letting them finish
        self._interrupted_at = math.inf
        self._pid = os.getpid()

    @property
    def requested(self) -> bool:
        return self.reason is not None or self.error is not None

    def request(self, reason: Reason) -> None:
        self.reason = self.reason or reason

    def fail(self, error: BaseException) -> None:
        """Stop for an error. What is running may have cost hours, so it may still finish."""
        self.error = self.error or error

    def on_signal(self, number: int, frame: FrameType | None = None) -> None:
        if os.getpid() != self._pid:
            # A forked executor's worker inherited this handler. It ignores Ctrl-C, but no other signal.
            if number != signal.SIGINT:
                signal.signal(number, signal.SIG_DFL)
                os.kill(os.getpid(), number)
        elif number != signal.SIGINT:
            self.reason, self.signal, self.at_once = "terminate", number, True
        elif self.signal is None:
            self.reason, self.signal, self._interrupted_at = "interrupt", number, time.monotonic()
        elif not self.at_once and time.monotonic() - self._interrupted_at > _SAME_PRESS:
            self.at_once, self._interrupted_at = True, time.monotonic()
        elif time.monotonic() - self._interrupted_at > _STUCK:
            raise KeyboardInterrupt


@contextmanager
def stop_on_signals() -> Iterator[Stop]:
    """A `Stop` that Ctrl-C, SIGTERM and a closed terminal set. Only the main thread can get signals."""
    stop = Stop()
    numbers = [signal.SIGINT, signal.SIGTERM]
    if hasattr(signal, "SIGHUP") and signal.getsignal(signal.SIGHUP) is signal.SIG_DFL:  # not under nohup
        numbers.append(signal.SIGHUP)
    if threading.current_thread() is not threading.main_thread():
        numbers = []
    previous = {number: signal.signal(number, stop.on_signal) for number in numbers}
    try:
        yield stop
    finally:
        for number, handler in previous.items():
            signal.signal(number, signal.SIG_DFL if handler is None else handler)


def pass_on(number: int) -> None:
    """Let a signal that we held back end the program: by its own handler, or with exit handlers run."""
    handler = signal.getsignal(number)
    if callable(handler):
        handler(number, None)
    elif handler is not signal.SIG_IGN:
        raise SystemExit(128 + number)


class FailureLimit:
    """Tells a broken set-up, in which everything fails, from a simulator that fails here and there.

    It counts failures in a row, in the order in which the sparks were started. The order in which they end
    would mislead: a crash is often quick and a good run slow, so with many workers a long row of failures
    arrives before the first success.

    Args:
        limit: So many in a row are too many; 0 for no limit. None allows more, the more often this
            simulator has failed by chance.
    """

    def __init__(self, limit: int | None, told: int, failed: int) -> None:
        self._limit = limit
        self._told, self._failed = told, failed if told else 0
        self._earlier = told, failed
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

    def is_beyond_chance(self) -> bool:
        """For a run with no success: whether the study has no value, or its earlier runs failed far less."""
        told, failed = self._earlier
        rate = (failed + 1) / (told + failed + 2)  # Laplace's rule of succession
        return not told or rate ** (self._failed - failed) < _BAD_LUCK

    def _limit_by_chance(self, scattered: int) -> int:
        if not scattered or not self._told:
            return _LEAST_LIMIT
        rate = min(scattered / (scattered + self._told), _HIGHEST_RATE)
        return max(_LEAST_LIMIT, math.ceil(math.log(_CHANCE) / math.log(rate)))
