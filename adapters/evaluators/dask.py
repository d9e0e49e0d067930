"""What a Dask cluster needs beyond the `Executor` interface."""

import threading
from collections.abc import Collection, Iterator
from concurrent.futures import Executor, Future
from contextlib import contextmanager, suppress
from typing import Any

from asktell_imfwa.errors import InputError, SimulatorError, import_extra

_CONNECT_TIMEOUT = 30
_WATCH = 10.0  # seconds between looks at whether Dask still knows a task


def client_of(executor: Executor) -> Any:
    """The Dask client behind an executor, or None."""
    client = getattr(executor, "_client", None)
    return client if hasattr(client, "call_stack") else None


def waiting_keys(client: Any, keys: Collection[str]) -> set[str]:
    """The tasks that are neither running nor finished. Their futures never show as running."""
    try:
        running = {key for stacks in client.call_stack(keys=list(keys)).values() for key in stacks}
        states = client.sync(client.scheduler.get_task_status, keys=list(keys))
    except Exception:  # a scheduler that is gone cancels its futures anyway
        return set()
    return {key for key in keys if key not in running and states.get(key) not in ("memory", "erred")}


def wait_while_known(client: Any, key: str, future: Future[Any], settled: threading.Event) -> None:
    """Wait for `settled`, or until Dask has dropped the task without settling its future.

    On a restart, the client cancels its futures without a lock, and misses some if a thread submits just
    then. And if fetching a result raises, as when the restart comes between, nothing passes that on.
    """
    before = None
    while not settled.wait(_WATCH):
        # Seen twice, since a task or a result that is on its way looks the same.
        if (state := _state_of(client, key)) == before:
            if state == "forgotten":
                return
            if state == "memory":
                with suppress(Exception):  # then we look again
                    future.set_result(import_extra("distributed", "dask").Future(key, client).result(_WATCH))
        before = state


def _state_of(client: Any, key: str) -> str:
    if key not in client.futures:
        return "forgotten"
    try:
        states = client.sync(client.scheduler.get_task_status, keys=[key], callback_timeout=_WATCH)
    except Exception:
        return "unknown"
    return states.get(key) or "forgotten"


@contextmanager
def dask_executor(address: str) -> Iterator[Executor]:
    distributed = import_extra("distributed", "dask")
    try:
        client = distributed.Client(address, timeout=_CONNECT_TIMEOUT, set_as_default=False)
    except ValueError as error:
        raise InputError(f'scheduler: expected an address such as "tcp://host:8786": {error}') from None
    except OSError as error:
        raise SimulatorError(f"cannot reach the Dask scheduler: {error}") from None
    with client:
        yield client.get_executor(pure=False)
