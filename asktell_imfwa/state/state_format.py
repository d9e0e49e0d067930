"""The container of a saved state: a JSON header and raw arrays, under one checksum.

    magic (8 bytes) | format version (4) | header's length (8) | header | arrays | SHA-256 of all before (32)

Numbers are little-endian. The header lists the arrays in order, as [name, type, shape]. Nothing is
compressed, so a state never unpacks to more than its own size, and nothing in it is code.
"""

import hashlib
import json
import math
import struct
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..errors import StorageError

FORMAT_VERSION = 3

_MAGIC = b"\x89IMFWA\r\n"
_PREFIX = struct.Struct("<8sIQ")
_DIGEST_SIZE = 32
_TYPES = ("<f8", "<i8", "|i1", "|b1")

Arrays = dict[str, NDArray[Any]]


def pack(header: Mapping[str, Any], arrays: Mapping[str, NDArray[Any]]) -> bytes:
    little = {name: a.astype(a.dtype.newbyteorder("<"), copy=False) for name, a in sorted(arrays.items())}
    listing = [[name, array.dtype.str, array.shape] for name, array in little.items()]
    text = json.dumps({**header, "arrays": listing}, separators=(",", ":")).encode()
    parts: list[bytes | memoryview] = [
        _PREFIX.pack(_MAGIC, FORMAT_VERSION, len(text)),
        text,
        *(a.ravel().data for a in little.values()),
    ]
    digest = hashlib.sha256()
    for part in parts:
        digest.update(part)
    return b"".join([*parts, digest.digest()])


def unpack(data: bytes) -> tuple[dict[str, Any], Arrays]:
    """The header, with the format's "version" in it, and the arrays.

    Senseless contents in a sound container raise what JSON or numpy raise.
    """
    if not isinstance(data, bytes | bytearray | memoryview):
        raise StorageError(f"a saved state must be the bytes that to_bytes() gave; got {type(data).__name__}")
    data = bytes(data)
    if not data.startswith(_MAGIC) or len(data) < _PREFIX.size + _DIGEST_SIZE:
        raise StorageError(f"these {len(data)} bytes are no saved state; expected what to_bytes() gave")
    _, version, length = _PREFIX.unpack_from(data)
    if version > FORMAT_VERSION:
        raise StorageError(
            f"the saved state has format version {version}, newer than this release reads "
            f"({FORMAT_VERSION}); upgrade asktell-imfwa"
        )
    body = memoryview(data)[:-_DIGEST_SIZE]
    if hashlib.sha256(body).digest() != data[-_DIGEST_SIZE:]:
        raise StorageError("the saved state is damaged or cut short: its checksum does not match")
    offset = _PREFIX.size + length
    header = json.loads(bytes(body[_PREFIX.size : offset]))
    arrays: Arrays = {}
    for name, kind, shape in header.pop("arrays"):
        if kind not in _TYPES or not all(isinstance(side, int) and side >= 0 for side in shape):
            raise ValueError(f"the array {name!r} has type {kind!r} and shape {shape}")
        arrays[name] = np.frombuffer(body, kind, math.prod(shape), offset).reshape(shape).copy()
        offset += arrays[name].nbytes
    return header | {"version": version}, arrays
