"""Lets a simulator use `multiprocessing` with functions and classes of the user's script.

They reach a worker by value, but `multiprocessing` sends them on by name, as `__main__.name`. So they are
put into `__main__`, in the worker and in every process that `multiprocessing` starts from it.
"""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from .messages import unpack


@contextmanager
def loaded(packed: bytes) -> Iterator[Callable[..., Any]]:
    """The packed function, with what it uses of the script in `__main__` for the time being."""
    function, definitions = unpack(packed)
    if not definitions:
        yield function
        return
    import multiprocessing

    main = vars(sys.modules["__main__"])
    before = {name: main[name] for name in definitions if name in main}
    # A child that is spawned, and not forked, unpickles its parent's `_config` before its work.
    inherited = getattr(multiprocessing.current_process(), "_config", {})
    main.update(definitions)
    inherited[__name__] = _Inheritance(packed)
    try:
        yield function
    finally:
        inherited.pop(__name__, None)
        for name in definitions:
            main.pop(name, None)
        main.update(before)


class _Inheritance:
    def __init__(self, packed: bytes) -> None:
        self._packed = packed

    def __reduce__(self) -> tuple[Any, ...]:
        return _inherit, (self._packed,)


def _inherit(packed: bytes) -> _Inheritance:
    vars(sys.modules["__main__"]).update(unpack(packed)[1])
    return _Inheritance(packed)
