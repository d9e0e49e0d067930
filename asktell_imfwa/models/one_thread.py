"""Keeps linear algebra on one thread.

With another number of threads BLAS gives other last bits, and a resumed study must ask the same sparks.
Our matrices are also too small for more threads to pay: while simulators keep the cores busy, the threads
wait for each other, and a fit takes many times as long.
"""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache
from importlib import import_module
from typing import Any

_inside: list[None] = []
_limits: dict[bool, Any] = {}


@contextmanager
def one_thread(scipy: bool = True) -> Iterator[None]:
    """The limit holds for the whole process, so the last of several callers to leave lifts it.

    Work that needs only numpy's linear algebra can do without `scipy`, which is slow to import.
    """
    _inside.append(None)
    try:
        _limits.setdefault(scipy, _libraries(scipy).limit(limits=1, user_api="blas"))
        yield
    finally:
        _inside.pop()
        with suppress(KeyError):  # all are lifted, perhaps by another thread
            while not _inside:
                _limits.popitem()[1].restore_original_limits()


@cache
def _libraries(scipy: bool) -> Any:
    from threadpoolctl import ThreadpoolController

    if scipy:
        import_module("scipy.linalg")  # It brings a BLAS of its own, which must be loaded to be found.
    return ThreadpoolController()
