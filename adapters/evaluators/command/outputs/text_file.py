"""A program's file as numbered lines. It is read in blocks, since it may be far larger than the memory."""

import io
import re
import unicodedata
from bisect import bisect_right
from collections import deque
from collections.abc import Iterator, Sequence
from functools import lru_cache
from pathlib import Path

from ....formats.text import likely_encoding, unicode_form
from .readings import UnreadableError

_BLOCK = 1 << 18  # characters, and then the rest of their last line
_LONGEST_LINE = 1 << 26
_TAIL_BYTES, _TAIL_LINES = 4096, 20
# Python's csv module ends lines with CR CR LF on Windows, and progress bars end them with CR.
_LINE_END = re.compile(r"\r(?:\r?\n)?")
_UNSEEN = re.compile("\x1b\\[[0-9;?]*[A-Za-z]|[\x1a\u200b\u200e\u200f\u2060\ufeff]")


class TextFile:
    """Its lines count from 0. Those that hold any of the texts in `ignore` are left out.

    Attributes:
        ended: Whether the last line has its line end.
    """

    def __init__(self, path: Path, ignore: Sequence[str] = ()) -> None:
        self.path, self._ignore = path, ignore
        with path.open("rb") as file:
            self._encoding = likely_encoding(file.read(_BLOCK) + file.readline(_BLOCK))
        self._places, self._starts, self.ended = [0], [0], True  # of each block, in the file and as a line
        with self._open() as file:
            while block := self._read(file):
                self.ended = block.endswith("\n")
                self._places.append(file.tell())
                self._starts.append(self._starts[-1] + block.count("\n") + (not self.ended))
        self._block = lru_cache(3)(self._load)
        self._lines = lru_cache(3)(lambda number: self._block(number).split("\n"))

    def __len__(self) -> int:
        return self._starts[-1]

    def __getitem__(self, line: int) -> str:
        number = bisect_right(self._starts, line) - 1
        return self._lines(number)[line - self._starts[number]]

    def lines(self, start: int, stop: int) -> list[str]:
        return [self[line] for line in range(max(start, 0), min(stop, len(self)))]

    def find(self, pattern: re.Pattern[str], lines: range, lower: bool = False) -> Iterator[int]:
        """Those of the lines in which the pattern matches. A range that runs backwards gives them so.

        `lower` puts the text in lower case first, which is much quicker than a pattern that ignores case.
        """
        if not lines:
            return
        first, last = (bisect_right(self._starts, line) - 1 for line in (lines[0], lines[-1]))
        for number in range(first, last + lines.step, lines.step):
            block = self._block(number).lower() if lower else self._block(number)
            line, position, found = self._starts[number], 0, []
            while position < len(block) and (match := pattern.search(block, position)):
                found.append(line := line + block.count("\n", position, match.start()))
                line, position = line + 1, block.find("\n", match.start()) + 1 or len(block)
            yield from filter(lines.__contains__, found[:: lines.step])

    def ends_in(self, line: int, value: object) -> bool:
        """Whether a value on this line is the last thing in the file, without even a line end after it."""
        return line == len(self) - 1 and not self.ended and self[line].endswith(str(value))

    def last_match(self, pattern: re.Pattern[str]) -> tuple[int, re.Match[str]] | None:
        """Its line, and the match, which may span several lines."""
        for number in reversed(range(len(self._places) - 1)):
            text = self._block(number) + self._block(number + 1)
            for match in deque(pattern.finditer(text), maxlen=1):
                return self._starts[number] + text.count("\n", 0, max(match.end() - 1, 0)), match
        return None

    def _open(self) -> io.TextIOWrapper:
        return self.path.open(encoding=self._encoding, errors="replace", newline="\n")

    def _load(self, number: int) -> str:
        with self._open() as file:
            file.seek(self._places[number])
            return self._read(file)

    def _read(self, file: io.TextIOWrapper) -> str:
        while block := file.read(_BLOCK) + file.readline(_LONGEST_LINE):
            if len(block) == _BLOCK + _LONGEST_LINE:
                raise UnreadableError(f"has a line of more than {_LONGEST_LINE:,} characters")
            block = as_shown(block)
            if any(text in block for text in self._ignore):
                lines = io.StringIO(block)
                block = "".join(line for line in lines if not any(text in line for text in self._ignore))
            if block:
                break
        return block


def last_lines(path: Path) -> list[str]:
    """The end of a file, if it has any. The rest is not read."""
    try:
        with path.open("rb") as file:
            form = unicode_form(file.read(4))
            file.seek(
                max(0, path.stat().st_size - _TAIL_BYTES) // 4 * 4
            )  # where no character of UTF-32 is cut
            text = file.read(2 * _TAIL_BYTES).decode(form, "replace")
    except OSError:
        return []
    return as_shown(text).strip("\n").rstrip().split("\n")[-_TAIL_LINES:]


def tail(path: Path) -> str:
    return "\n".join(last_lines(path))


def as_shown(text: str) -> str:
    """The text as a terminal would show it."""
    if not text.isascii() or "\x1b" in text or "\x1a" in text:
        text = unicodedata.normalize("NFC", _UNSEEN.sub("", text))
    return _LINE_END.sub("\n", text) if "\r" in text else text
