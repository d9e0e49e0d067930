"""What a worker process and its parent say to each other: pickles, each after its length.

Functions and classes of the user's script reach a worker by value, but `multiprocessing` sends them on by
name, as `__main__.name`. So they are put into `__main__`, in the worker and in every process that
`multiprocessing` starts from it.
"""

import io
import marshal
import pickle
import struct
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from enum import Enum, auto
from types import CodeType, FunctionType
from typing import Any

import cloudpickle

LENGTH = struct.Struct("!Q")
END_OF_REQUESTS = LENGTH.pack(0)
# A worker's replies begin after this. Python's start-up, such as a sitecustomize.py, may print before it.
GREETING = b"\0imfwa worker\0"


class Reply(Enum):
    """The first item of a worker's message, and what the second is."""

    RETURNED = auto()  # the value
    HANDLES_SIGTERM = auto()  # None; comes before the answer of a call that could have stopped early
    RAISED = auto()  # an EvaluationError or a SimulatorError
    DIED = auto()  # the exit code, and the stack at that moment (None if no supervisor was left to say)


class _Pickler(cloudpickle.Pickler):  # type: ignore[misc]
    def __init__(self, file: io.BytesIO) -> None:
        super().__init__(file)
        self.from_script: dict[str, Any] = {}

    def reducer_override(self, item: Any) -> Any:
        if isinstance(item, CodeType):  # cloudpickle would drop the file's name, which a traceback needs
            return marshal.loads, (marshal.dumps(item),)
        name = item.__name__ if isinstance(item, FunctionType | type) else None
        if name and vars(sys.modules["__main__"]).get(name) is item:
            self.from_script[name] = item
        return super().reducer_override(item)


def pack(message: Any) -> bytes:
    """A second pickle follows the message if it uses definitions of the main script, and names them."""
    buffer = io.BytesIO()
    pickler = _Pickler(buffer)
    pickler.dump(message)
    if pickler.from_script:
        pickler.dump(dict(pickler.from_script))
    return LENGTH.pack(buffer.tell()) + buffer.getbuffer()


def unpack(data: bytes) -> tuple[Any, dict[str, Any]]:
    """A message without its length, and the script's definitions that it uses."""
    stream = io.BytesIO(data)
    unpickler = pickle.Unpickler(stream)
    message = unpickler.load()
    return message, unpickler.load() if stream.tell() < len(data) else {}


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
