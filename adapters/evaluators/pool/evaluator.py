"""Evaluates a function in worker processes, each of which can fail and be replaced alone."""

import os
from collections.abc import Callable, Mapping
from typing import Any

import anyio

from asktell_imfwa.errors import InputError, SimulatorError

from ...threads import THREAD_LIMITS
from ..protocol import EvaluationError
from .messages import pack
from .worker import Worker


class Pool:
    """Starts a worker whenever none is idle, and sends it the function once."""

    isolated = True

    def __init__(self, packed_function: bytes, timeout: float | None, threads: int | None = None) -> None:
        self._function = packed_function
        self._timeout = timeout
        self._environment = _thread_limits(threads)
        self._idle: list[Worker] = []
        self._proven = False

    async def evaluate(self, spark_id: int, design: Any) -> Any:
        worker = await self._hire(design)
        sound = True
        try:
            return await worker.call(design, self._timeout)
        except EvaluationError:
            # A worker survives an exception, unless that may have stranded processes which it started.
            sound = worker.idle and not worker.has_offspring()
            raise
        finally:
            if sound and worker.idle:
                self._idle.append(worker)
            else:
                await worker.aclose()

    async def aclose(self) -> None:
        async with anyio.create_task_group() as closing:
            while self._idle:
                closing.start_soon(self._idle.pop().aclose)

    async def _hire(self, design: Any) -> Worker:
        while self._idle:
            worker = self._idle.pop()
            if worker.idle:
                return worker
            await worker.aclose()
        try:
            worker = await Worker.spawn(self._environment)
        except OSError as error:
            raise SimulatorError(f"cannot start a worker process: {error}") from error
        try:
            await worker.load(self._function, design)
        except BaseException as error:
            await worker.aclose()
            if isinstance(error, EvaluationError) and not (error.signalled or self._proven):
                raise SimulatorError(f"a worker process cannot load the simulator: {error}") from None
            raise
        self._proven = True
        return worker


def pack_function(function: Callable[..., Any]) -> bytes:
    try:
        return pack(function)
    except Exception as error:
        raise InputError(
            f"the simulator cannot be sent to a worker process ({error}): create such objects inside the "
            "function, or keep it in this process with executor=ThreadPoolExecutor()"
        ) from error


def _thread_limits(threads: int | None) -> Mapping[str, str]:
    """What to add to a worker's environment. A limit that the user has set stays."""
    if threads is None:
        return {}
    limit = os.environ.get("OMP_NUM_THREADS", str(threads)).partition(",")[0]
    return {name: limit for name in THREAD_LIMITS if name not in os.environ}
