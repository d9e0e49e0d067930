"""Keeps linear algebra on one thread.

With another number of threads BLAS gives other last bits, and a resumed study must ask the same sparks.
Our matrices are also too small for more threads to pay.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

_inside: list[None] = []
_limits: dict[str, Any] = {}


@contextmanager
def one_thread() -> Iterator[None]:
    """The limit holds for the whole process, so the last of several callers to leave lifts it."""
    _inside.append(None)
    try:
        _limits.setdefault("first", _libraries().limit(limits=1, user_api="blas"))
        yield
    finally:
        _inside.pop()
        if not _inside and (first := _limits.pop("first", None)):
            first.restore_original_limits()


@cache
def _libraries() -> Any:
    import scipy.linalg  # noqa: F401  It brings a BLAS of its own, which must be loaded to be found.
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()
