"""Reads a simulator's files from the end, since they may be far larger than the memory."""

import re
import unicodedata
from collections.abc import Iterator, Sequence
from pathlib import Path

from ...text import decode_text, unicode_encoding

_WINDOW = 4 << 20
_OVERLAP = 256 << 10  # so that what spans several lines is whole in some window
_LARGEST_JSON = 256 << 20
_HEAD = 4096
_TAIL_BYTES, _TAIL_LINES = 4096, 20
_TERMINAL_CODE = re.compile(r"\x1b\[[0-9;?]*[A-Za-z]")
_INVISIBLE = re.compile("[\0\x1a\u200b\u200e\u200f\u2060\ufeff]")


def windows(path: Path, names: Sequence[str]) -> Iterator[str]:
    """The text of a file in overlapping pieces of whole lines, the last piece first."""
    with path.open("rb") as file:
        head, size = file.read(_HEAD), path.stat().st_size
        whole = size <= _LARGEST_JSON and _is_one_json_object(decode_text(head))
        end = size
        while True:
            start = 0 if whole else _aligned(end - _WINDOW)
            file.seek(start)
            text = _decode(head, file.read(end - start), names)
            first = text.find("\n") + 1 if start else 0
            last = text.rfind("\n") if end < size else len(text)
            if "\n" in text or (start, end) == (0, size):
                yield text[first:last]
            if not start:
                return
            end = start + _OVERLAP


def _is_one_json_object(head: str) -> bool:
    """Whether a file that starts so may be a single object, and not a log with one on each line."""
    return bool(re.match(r'\s*\{\s*"', head)) and not re.search(r"[\r\n]\{", head.lstrip())


def tail(path: Path) -> str:
    """The last lines of a file, if it has any."""
    try:
        with path.open("rb") as file:
            head = file.read(_HEAD)
            file.seek(_aligned(path.stat().st_size - _TAIL_BYTES))
            lines = _decode(head, file.read(2 * _TAIL_BYTES), ()).strip("\n").rstrip().split("\n")
    except OSError:
        return ""
    return "\n".join(lines[-_TAIL_LINES:])


def _aligned(offset: int) -> int:
    """A place at which no character of UTF-16 or UTF-32 is cut."""
    return max(0, offset - offset % 4)


def _decode(head: bytes, data: bytes, names: Sequence[str]) -> str:
    """The text as a terminal would show it. `head`, the start of the file, may mark the encoding."""
    encoding = unicode_encoding(head)
    if encoding in ("utf-16", "utf-32") and not data.startswith(head):
        data = head[: 2 if encoding == "utf-16" else 4] + data
    text = decode_text(data, names).replace("\r\n", "\n").replace("\r", "\n")
    return unicodedata.normalize("NFC", _INVISIBLE.sub("", _TERMINAL_CODE.sub("", text)))
