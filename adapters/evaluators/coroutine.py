"""Evaluates a coroutine function on the event loop of the run."""

import asyncio
import inspect
from collections.abc import Awaitable, Callable
from functools import partial
from typing import Any

import anyio

from .protocol import raised, timed_out


class CoroutineEvaluator:
    isolated = False

    def __init__(self, function: Callable[[Any], Awaitable[Any]], timeout: float | None) -> None:
        self._function = function
        self._timeout = timeout

    async def evaluate(self, spark_id: int, design: Any, slot: int) -> Any:
        with anyio.move_on_after(self._timeout):
            try:
                return await self._function(design)
            except (Exception, SystemExit) as error:
                raise raised(error) from None
            except asyncio.CancelledError as error:
                # The function may have awaited a task that someone else cancelled: that is its failure.
                if (task := asyncio.current_task()) and task.cancelling():
                    raise
                raise raised(error) from None
        raise timed_out(self._timeout)

    async def aclose(self) -> None:
        pass


def is_coroutine_function(function: Callable[..., Any]) -> bool:
    while isinstance(function, partial):
        function = function.func
    return inspect.iscoroutinefunction(function) or inspect.iscoroutinefunction(type(function).__call__)
