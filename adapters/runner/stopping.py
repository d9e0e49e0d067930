"""Why and how urgently a run is to stop, and the signals that ask for it."""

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
