"""What a worker process and its parent say to each other: pickles, each after its length."""

import io
import marshal
import struct
from enum import Enum, auto
from types import CodeType
from typing import Any

import cloudpickle

LENGTH = struct.Struct("!Q")
END_OF_REQUESTS = LENGTH.pack(0)


class Reply(Enum):
    """The first item of a worker's message, and what the second is."""

    RETURNED = auto()  # the value
    RAISED = auto()  # an EvaluationError or a SimulatorError
    DIED = auto()  # the exit code, and the stack at that moment


class _Pickler(cloudpickle.Pickler):  # type: ignore[misc]
    def reducer_override(self, item: Any) -> Any:
        if isinstance(item, CodeType):  # cloudpickle would drop the file's name, which a traceback needs
            return marshal.loads, (marshal.dumps(item),)
        return super().reducer_override(item)


def pack(message: Any) -> bytes:
    buffer = io.BytesIO()
    _Pickler(buffer).dump(message)
    return LENGTH.pack(buffer.tell()) + buffer.getbuffer()
