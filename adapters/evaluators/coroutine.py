"""Evaluates a coroutine function on the event loop of the run."""

import asyncio
import inspect
from collections.abc import Awaitable, Callable
from functools import partial
from typing import Any

import anyio

from .protocol import raised, timed_out

_CLEAN_UP = 5.0  # seconds that a cancelled call has for its `finally` blocks


class CoroutineEvaluator:
    isolated = False

    def __init__(self, function: Callable[[Any], Awaitable[Any]], timeout: float | None) -> None:
        self._function = function
        self._timeout = timeout

    async def evaluate(self, spark_id: int, design: Any, slot: int) -> Any:
        with anyio.move_on_after(self._timeout):
            return await (self._call_in_task(design) if _on_asyncio() else self._call(design))
        raise timed_out(self._timeout)

    async def _call(self, design: Any) -> Any:
        try:
            return await self._function(design)
        except (Exception, SystemExit) as error:
            raise raised(error) from None

    async def _call_in_task(self, design: Any) -> Any:
        """Cancel the call once, as asyncio code expects. anyio would cancel its clean-up as well."""
        task = asyncio.create_task(self._call(design))
        try:
            await asyncio.wait([task])
        except asyncio.CancelledError:
            if not task.done():
                await _end(task)
                raise  # whatever it has returned since may be unfinished
        try:
            return task.result()
        except asyncio.CancelledError as error:  # it awaited a task that someone else cancelled
            raise raised(error) from None

    async def aclose(self) -> None:
        pass


async def _end(task: asyncio.Task[Any]) -> None:
    task.add_done_callback(lambda _: task.cancelled() or task.exception())  # or asyncio logs it
    with anyio.CancelScope(shield=True):
        for _ in ("the call", "its clean-up"):
            task.cancel()
            await asyncio.wait([task], timeout=_CLEAN_UP)


def _on_asyncio() -> bool:
    return anyio.get_cancelled_exc_class() is asyncio.CancelledError


def is_coroutine_function(function: Callable[..., Any]) -> bool:
    while isinstance(function, partial):
        function = function.func
    return inspect.iscoroutinefunction(function) or inspect.iscoroutinefunction(type(function).__call__)
