"""A time-out for calls on the threads of a `ThreadPoolExecutor`, which hold its initializer's state."""

import threading
from collections.abc import Callable
from concurrent.futures import Executor, Future, InvalidStateError, ThreadPoolExecutor, thread
from contextlib import suppress
from typing import Any

from .protocol import timed_out

ABANDONED = "A thread cannot be stopped, so the call may still be running."


class TimedThreads(Executor):
    """A call that has run for `timeout` seconds gets an `EvaluationError` as its result."""

    def __init__(self, threads: ThreadPoolExecutor, timeout: float) -> None:
        self._threads, self._timeout = threads, timeout

    def submit(self, fn: Callable[..., Any], /, *args: Any, **kwargs: Any) -> Future[Any]:
        outcome: Future[Any] = Future()

        def call() -> Any:
            if not outcome.set_running_or_notify_cancel():
                return None
            seconds = min(self._timeout, threading.TIMEOUT_MAX)
            timer = threading.Timer(seconds, self._give_up, (outcome, threading.current_thread()))
            timer.daemon = True
            timer.start()
            try:
                return fn(*args, **kwargs)
            finally:
                timer.cancel()

        def pass_on(done: Future[Any]) -> None:
            with suppress(InvalidStateError):  # it was given up, or withdrawn
                if done.cancelled():
                    outcome.cancel()
                elif error := done.exception():
                    outcome.set_exception(error)
                else:
                    outcome.set_result(done.result())

        def hand_over() -> None:
            try:
                self._threads.submit(call).add_done_callback(pass_on)
            except Exception as error:
                refusals.append(error)

        # A thread that the pool starts now is a daemon like its starter, and cannot hold up the exit.
        refusals: list[Exception] = []
        starter = threading.Thread(target=hand_over, daemon=True)
        starter.start()
        starter.join()
        if refusals:
            raise refusals[0]
        return outcome

    def _give_up(self, outcome: Future[Any], hung: threading.Thread) -> None:
        """Make the pool forget the thread, so that it starts another and does not wait for this one."""
        pool: Any = self._threads  # which has no public way to do that
        with suppress(AttributeError, RuntimeError):
            pool._threads.discard(hung)
            vars(thread).get("_threads_queues", {}).pop(hung, None)
            while pool._idle_semaphore.acquire(blocking=False):
                pass
            pool.submit(int)
        with suppress(InvalidStateError):
            outcome.set_result(timed_out(self._timeout, ABANDONED))
