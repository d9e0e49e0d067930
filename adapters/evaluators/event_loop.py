"""Starts an event loop of our own, on which worker processes can be started."""

import asyncio
import sys
from collections.abc import Awaitable, Callable
from typing import TypeVar

import anyio

T = TypeVar("T")


def run_with_processes(main: Callable[[], Awaitable[T]]) -> T:
    """`anyio.run`, whatever the loop policy: on Windows, Jupyter's and Dask's cannot start processes."""
    if sys.platform == "win32":
        factory = asyncio.ProactorEventLoop
    else:
        factory = asyncio.SelectorEventLoop
    return anyio.run(main, backend_options={"loop_factory": factory})
