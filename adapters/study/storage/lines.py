"""One JSON object as one line that carries its own checksum."""

import json
import re
import zlib
from typing import Any, TypeAlias

Record: TypeAlias = dict[str, Any]

MAX_LINE_BYTES = 64 << 20
CHECKSUM = re.compile(rb',"crc":"[0-9a-f]{8}"\}')

_CHECKSUM_BYTES = len(b',"crc":"00000000"}')
_to_json = json.JSONEncoder(separators=(",", ":")).encode


def _checksum_of(body: bytes) -> bytes:
    return b',"crc":"%08x"}' % zlib.crc32(body)


def encode_line(record: Record) -> bytes:
    """The record's line: ASCII JSON whose last key is the CRC-32 of all the bytes before that key's comma."""
    body = _to_json(record).encode("ascii")[:-1]
    return body + _checksum_of(body) + b"\n"


def decode_line(line: bytes) -> Record | None:
    """The record in a line, or None unless the line is exactly as it was written, line ends aside."""
    line = line.strip().removeprefix(b"\xef\xbb\xbf")
    body = line[:-_CHECKSUM_BYTES]
    if line[-_CHECKSUM_BYTES:] != _checksum_of(body):
        return None
    try:
        record: Record = json.loads(body.decode() + "}")
    except (ValueError, RecursionError):
        return None
    return record
