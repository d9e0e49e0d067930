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

from threadpoolctl import ThreadpoolController

_inside: list[None] = []
_before: dict[Any, int] = {}  # the threads of each library that is limited now


@contextmanager
def one_thread() -> Iterator[None]:
    """The limit holds for the whole process, so the last of several callers to leave lifts it."""
    _inside.append(None)
    try:
        # Directly, since threadpoolctl's own `limit` takes a tenth as long as a whole `ask(1)`.
        for library in _libraries():
            if (threads := library.get_num_threads()) not in (1, None):
                _before.setdefault(library, threads)
                _set_threads(library, 1)
        yield
    finally:
        _inside.pop()
        with suppress(KeyError):  # another thread has lifted the last
            while _before and not _inside:
                library, threads = _before.popitem()
                _set_threads(library, threads)


def _set_threads(library: Any, threads: int) -> None:
    # threadpoolctl 3.8 lets the first thread that sets OpenBLAS's limit control it, and ignores all others.
    release = getattr(library, "clear_controlling_thread", lambda force: None)
    release(force=True)
    library.set_num_threads(threads)
    release(force=True)


@cache
def _libraries() -> list[Any]:
    import_module("scipy.linalg")  # It brings a BLAS of its own, which must be loaded to be found.
    return list(ThreadpoolController().select(user_api="blas").lib_controllers)
