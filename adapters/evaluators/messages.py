"""What a worker process and its parent say to each other: pickles, each after its length."""

import struct
from enum import Enum, auto
from typing import Any

import cloudpickle

LENGTH = struct.Struct("!Q")
GOODBYE = LENGTH.pack(0)


class Reply(Enum):
    """The first item of a worker's message, and what the second is."""

    RETURNED = auto()  # the value
    RAISED = auto()  # an EvaluationError
    DIED = auto()  # the exit code, and the stack at that moment


def pack(message: Any) -> bytes:
    data: bytes = cloudpickle.dumps(message)
    return LENGTH.pack(len(data)) + data
