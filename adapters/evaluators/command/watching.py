"""Watches what a program writes for the lines of `fail_if` and `require`.

The run does the watching, on the evaluation's folder, so it works alike for a process and for a batch job.
When the program has ended, all is looked through once more, so the verdict does not depend on timing.
"""

import codecs
import math
import os
import re
from collections.abc import AsyncIterator, Callable, Coroutine, Iterator
from contextlib import asynccontextmanager, suppress
from pathlib import Path
from typing import Any

import anyio

from asktell_imfwa.errors import StorageError

from ...formats.text import likely_encoding
from ...study.storage import disk
from ..protocol import EvaluationError
from .outputs.readings import UnreadableError, read_number
from .outputs.text_file import as_shown
from .settings import CommandSettings, LineSettings

_PAUSE = 0.5  # seconds between two looks at a running program
_BLOCK = 1 << 20  # bytes; and a longer line counts as several
_SHOWN_AROUND = 200  # characters


class GrowingFile:
    """A text file of which each part is read once."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._start_over()

    def _start_over(self) -> None:
        self._position, self.open_line = 0, ""  # the last line, for as long as it has no end
        self._decoder: codecs.IncrementalDecoder | None = None

    def new_lines(self) -> Iterator[str]:
        """The whole lines that have been added since the last call, in blocks."""
        with (
            disk.reading(self._path),
            suppress(FileNotFoundError, IsADirectoryError, NotADirectoryError),
            disk.open_fresh(self._path) as file,
        ):
            if file.seek(0, os.SEEK_END) < self._position:
                self._start_over()
            file.seek(self._position)
            while data := file.read(_BLOCK):
                self._position += len(data)
                if self._decoder is None:
                    # A first block may end inside a character, so it is judged without its last line.
                    encoding = likely_encoding(data.rpartition(b"\n")[0] or data)
                    self._decoder = codecs.getincrementaldecoder(encoding)("replace")
                text = as_shown(self.open_line + self._decoder.decode(data))
                end = len(text) if len(text) > 2 * _BLOCK else text.rfind("\n") + 1
                self.open_line = text[end:]
                yield text[:end]


class Watch:
    """The watch over one job's folder.

    Args:
        find: Gives the files there are now for the `file` of a line, or for None the usual ones.
    """

    def __init__(
        self, settings: CommandSettings, folder: Path, find: Callable[[str | None], list[Path]]
    ) -> None:
        self._settings, self._folder, self._find = settings, folder, find
        self._files: dict[Path, GrowingFile] = {}
        self._missing = list(settings.require)

    async def until_failure(self, has_ended: Callable[[], bool] = lambda: False) -> EvaluationError | None:
        """Wait until a line of `fail_if` appears, or until the program has ended without one."""
        if not self._settings.fail_if:
            await anyio.sleep_forever()
        while True:
            await anyio.sleep(_PAUSE)
            # The program may be holding or replacing a file. Trouble that lasts shows in the look at its end.
            with suppress(OSError, StorageError):
                ended = await anyio.to_thread.run_sync(has_ended, abandon_on_cancel=True)
                failure = await anyio.to_thread.run_sync(self.look, ended, abandon_on_cancel=True)
                if failure or ended:
                    return failure

    def look(self, ended: bool = False) -> EvaluationError | None:
        """The failure, if what is new has a line of `fail_if`. Its cause is that line."""
        lines = [*self._settings.fail_if, *self._settings.require]
        paths = {file: self._find(file) for file in dict.fromkeys(line.file for line in lines)}
        for path in dict.fromkeys(path for found in paths.values() for path in found):
            files = {file for file in paths if path in paths[file]}
            for text, is_whole in _texts(self._files.setdefault(path, GrowingFile(path)), ended):
                # In a line that is still being written, a pattern might find half a number.
                fatal = [
                    one for one in self._settings.fail_if if one.file in files and (is_whole or one.text)
                ]
                if found := [first for one in fatal if (first := self._first_line(one, text))]:
                    place = path.relative_to(self._folder)
                    return EvaluationError(min(found)[1], f"That line of {place} meets fail_if.\n")
                self._missing = [
                    one for one in self._missing if one.file not in files or not self._first_line(one, text)
                ]
        return None

    def missing(self) -> EvaluationError | None:
        """The failure, if the looks so far have not found every line of `require`."""
        if not self._missing:
            return None
        line = self._missing[0]
        where = f" to {line.file}" if line.file else ""
        return EvaluationError(f"the program never wrote {line.text or line.pattern!r}{where}, as it must")

    def _first_line(self, wanted: LineSettings, text: str) -> tuple[int, str] | None:
        """The place and the words of the first line that is as wanted. Of a long one, they are a part."""
        for match in re.finditer(wanted.pattern or re.escape(wanted.text or ""), text, re.MULTILINE):
            if not wanted.has_limits or (match[1] is not None and _is_beyond_limits(wanted, match[1])):
                start = text.rfind("\n", 0, match.start()) + 1
                end = text.find("\n", match.start()) + 1 or len(text)
                if not any(harmless in text[start:end] for harmless in self._settings.ignore):
                    start = max(start, match.start() - _SHOWN_AROUND)
                    return match.start(), text[start : min(end, match.start() + _SHOWN_AROUND)].strip()
        return None


def _texts(file: GrowingFile, ended: bool) -> Iterator[tuple[str, bool]]:
    """What is new in a file, and whether its lines are whole."""
    yield from ((text, True) for text in file.new_lines())
    yield file.open_line, ended


def _is_beyond_limits(wanted: LineSettings, printed: str) -> bool:
    """NaN is beyond every limit, and so is what is no number, such as Fortran's stars."""
    try:
        number = read_number(printed)
    except UnreadableError:
        return True
    low = -math.inf if wanted.below is None else wanted.below
    high = math.inf if wanted.above is None else wanted.above
    return not low <= number <= high


@asynccontextmanager
async def meanwhile(task: Callable[[anyio.CancelScope], Coroutine[Any, Any, None]]) -> AsyncIterator[None]:
    """Run a task for as long as the block does. It gets a scope with which it can end the block."""
    is_done = False
    try:
        async with anyio.create_task_group() as tasks:
            tasks.start_soon(task, tasks.cancel_scope)
            yield
            is_done = True
            tasks.cancel_scope.cancel()
    except ExceptionGroup as errors:
        raise errors.exceptions[0] from None
    except anyio.get_cancelled_exc_class():
        if not is_done:  # or else the block has an answer, and the next wait is cancelled instead
            raise
