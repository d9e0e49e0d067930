"""Reads a simulator's files from the end, since they may be far larger than the memory."""

import codecs
import io
import os
import re
import unicodedata
from collections.abc import Iterator, Sequence
from pathlib import Path

from ....text import decode_text, unicode_encoding
from .readings import UnreadableError

_WINDOW = 4 << 20
_OVERLAP = 256 << 10  # so that what spans several lines is whole in some window
_BLOCK = 1 << 20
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


class Blocks:
    """A file as numbered blocks of whole lines, which do not overlap. Block 0 is the last one."""

    def __init__(self, path: Path, names: Sequence[str]) -> None:
        self._path, self._names = path, names
        with path.open("rb") as file:
            self._head = file.read(_HEAD)
            self._bounds = [file.seek(0, os.SEEK_END)]
        encoding = unicode_encoding(self._head) or ""
        if encoding in ("utf-16", "utf-32"):
            encoding += "-le" if self._head.startswith(codecs.BOM_UTF16_LE) else "-be"
        self._line_ends = [end.encode(encoding or "ascii") for end in "\n\r"]

    def backwards(self) -> Iterator[tuple[int, str]]:
        """Each block's number and text, from the end of the file to its start."""
        number = 0
        while self._bounds[number]:
            yield number, self._text(number)
            number += 1

    def forwards(self, number: int, offset: int) -> Iterator[str]:
        """The lines from a place in a block that was seen before, each with its newline if it has one."""
        for current in range(number, -1, -1):
            yield from io.StringIO(self._text(current)[offset if current == number else 0 :])

    def above(self, number: int, offset: int, n_lines: int) -> list[str]:
        """The lines before such a place."""
        text = self._text(number)[:offset]
        if text.count("\n") < n_lines and self._bounds[number + 1]:
            text = self._text(number + 1) + text
        return text.rsplit("\n", n_lines + 1)[-n_lines - 1 : -1]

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
