"""Reads a simulator's files from the end, since they may be far larger than the memory."""

import codecs
import os
import re
import sys
import unicodedata
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import TypeAlias

from ....text import decode_text, unicode_encoding
from .readings import UnreadableError

Place: TypeAlias = tuple[int, int]  # the number of a block, and the start of a line in its text

_WINDOW = 4 << 20
_OVERLAP = 256 << 10  # so that what spans several lines is whole in some window
_BLOCK = 1 << 20
_LARGEST_JSON = 256 << 20
_HEAD = 4096
_TAIL_BYTES, _TAIL_LINES = 4096, 20
_LINE = re.compile(r".*\n|.+")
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


class Blocks:
    """A file as numbered blocks of whole lines, which do not overlap. Block 0 is the last one."""

    def __init__(self, path: Path, names: Sequence[str]) -> None:
        self._path, self._names = path, names
        with path.open("rb") as file:
            self._head = file.read(_HEAD)
            self._bounds = [file.seek(0, os.SEEK_END)]
        encoding = with_byte_order(unicode_encoding(self._head) or "ascii", self._head)
        self._line_ends = [end.encode(encoding) for end in "\n\r"]
        self.end: Place = 0, sys.maxsize

    def backwards(self, number: int = 0) -> Iterator[tuple[int, str]]:
        """Each block's number and text, from the end of the file or a block seen before, to its start."""
        while self._bounds[number]:
            yield number, self._text(number)
            number += 1

    def lines_from(self, place: Place) -> Iterator[tuple[Place, str]]:
        """The lines from a place on, each with its own place, and with its newline if it has one."""
        first, offset = place
        for number in range(first, -1, -1):
            for line in _LINE.finditer(self._text(number), offset if number == first else 0):
                yield (number, line.start()), line[0]

    def lines_before(self, place: Place) -> Iterator[tuple[Place, str]]:
        """The lines before a place, the nearest first, each with its own place and without its newline."""
        for number, text in self.backwards(place[0]):
            end = min(place[1], len(text)) if number == place[0] else len(text)
            while end:
                start = text.rfind("\n", 0, end - 1) + 1
                yield (number, start), text[start:end].removesuffix("\n")
                end = start

    def _text(self, number: int) -> str:
        end = self._bounds[number]
        known = number + 1 < len(self._bounds)
        start = self._bounds[number + 1] if known else _aligned(end - _BLOCK)
        with self._path.open("rb") as file:
            file.seek(start)
            data = file.read(end - start)
        if not known:
            skipped = self._first_line(data) if start else 0
            self._bounds.append(start + skipped)
            data = data[skipped:]
        return _decode(self._head, data, self._names)

    def _first_line(self, data: bytes) -> int:
        """The length of the first line, whose start may lie before `data`."""
        for end in self._line_ends:
            for match in re.finditer(re.escape(end), data[: -2 * len(end)]):
                if match.start() % len(end) == 0:
                    return match.end()
        raise UnreadableError(f"has a line of more than {_BLOCK:,} bytes")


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


def with_byte_order(encoding: str, head: bytes) -> str:
    """The name under which an encoding neither adds nor removes the byte-order mark that `head` has."""
    if encoding in ("utf-16", "utf-32"):
        return encoding + ("-le" if head.startswith(codecs.BOM_UTF16_LE) else "-be")
    return encoding


def _aligned(offset: int) -> int:
    """A place at which no character of UTF-16 or UTF-32 is cut."""
    return max(0, offset - offset % 4)


def _decode(head: bytes, data: bytes, names: Sequence[str]) -> str:
    """The text as a terminal would show it. `head`, the start of the file, may mark the encoding."""
    encoding = unicode_encoding(head) or ""
    if encoding in ("utf-16", "utf-32") and not data.startswith(head):
        data = "\ufeff".encode(with_byte_order(encoding, head)) + data
    text = decode_text(data, names).replace("\r\n", "\n").replace("\r", "\n")
    return unicodedata.normalize("NFC", _INVISIBLE.sub("", _TERMINAL_CODE.sub("", text)))
