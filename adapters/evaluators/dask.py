"""What a Dask cluster needs beyond the `Executor` interface."""

from collections.abc import Collection, Iterator
from concurrent.futures import Executor
from contextlib import contextmanager
from typing import Any

from asktell_imfwa.errors import InputError, SimulatorError, import_extra

_CONNECT_TIMEOUT = 30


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
