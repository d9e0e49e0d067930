"""Reads all outputs from an evaluation's folder, and fails those after which the program reports trouble."""

import json
import os
import re
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Any

from asktell_imfwa.errors import InputError, did_you_mean

from ....formats.cells import is_row
from ....formats.messages import STEMS, reports_divergence, reports_error
from ....study.storage import disk
from .. import originals
from ..contents import Contents
from ..placeholders import Fillable, Samples
from ..settings import CommandSettings, ReadSettings
from ..steps import STDERR, STDOUT, STEPS
from .layouts import END, RULE
from .name_reader import read_bare_list, read_name, read_pattern
from .readings import Reading, UnreadableError
from .table import Table
from .table_reader import read_table
from .text_file import TextFile, last_lines

_WILDCARD = re.compile(r"[*?[]")
_NUMBER_IN_NAME = re.compile(r"(\d+(?:\.\d+)?(?:e[-+]?\d+)?)")
_CONVERGED = re.compile(
    r"\bconverged\b|^\W*convergence\W*$|\bconvergence (?:achieved|reached)", re.IGNORECASE
)


class FolderReader:
    """`names` are the outputs that the program must give. Any other in `read` or `patterns` is an extra."""

    def __init__(
        self, settings: CommandSettings, names: Sequence[str], contents: Contents, samples: Samples
    ) -> None:
        self._settings, self._names, self._contents = settings, list(names), contents
        self._default = Fillable(settings.output or STDOUT, samples, "output")
        self._files = {
            name: Fillable(entry.file, samples, f"read.{name}: file")
            for name, entry in settings.read.items()
            if entry.file
        }
        self._plain = [name for name in names if name not in (*settings.read, *settings.patterns)]
        own = "|".join(map(re.escape, [*names, *settings.read]))
        self._own_names = re.compile(rf"""\b(?:{own})(?=["']?(?:\s*[=:]\s*|\s+)[-+.\d]+\s*(?:[,;}}]|$))""")
        for name in settings.patterns.keys() - {*names}:
            if hint := did_you_mean(name, self._plain):
                raise InputError(f"patterns: {name!r} is no output{hint}")
        for name in settings.read:
            if alike := [own for own in self._plain if own.casefold() == name.casefold()]:
                raise InputError(f"read: {name!r} is no output (did you mean {alike[0]!r}?)")

    def places(self, values: Mapping[str, Any]) -> list[Path]:
        """The files that will be read, or the patterns for them, within the folder."""
        files = {"output": self._default} | {f"read.{name}: file": file for name, file in self._files.items()}
        return list(dict.fromkeys(self.checked(key, Path(file.fill(values))) for key, file in files.items()))

    def remove_old_matches(self, folder: Path, places: Iterable[Path]) -> None:
        """A file that came along with the inputs must not pass for an answer."""
        for place in places:
            for path in self.matches(folder, place):
                path.unlink()

    def read(self, folder: Path, values: Mapping[str, Any]) -> dict[str, Reading]:
        """A reading for each output and each extra. One that fails does not stop the others."""
        settings, opened = self._settings, cache(TextFile)
        found: dict[str, Reading] = {}
        texts: dict[str, TextFile] = {}
        for name in dict.fromkeys([*self._names, *settings.read, *settings.patterns]):
            place = Path(self._files.get(name, self._default).fill(values))
            entry = settings.read.get(name, ReadSettings())
            try:
                if path := self._find(folder, place):
                    place = path.relative_to(folder)
                    texts[name] = opened(path, tuple(settings.ignore) if entry.column else ())
                    found[name] = self._read(name, entry, texts[name], values)
                else:
                    others = {path.name for path in (folder / place).parent.glob(f"*{place.suffix}")}
                    hint = did_you_mean(place.name, others - {STDOUT, STDERR, place.name})
                    found[name] = Reading(failure=f"the program wrote no {place}{hint}")
            except OSError as error:
                found[name] = Reading(failure=f"cannot read {place}: {error.strerror}")
            except UnreadableError as error:
                what = "the table for" if entry.column else "the last"
                found[name] = Reading(None, place.name, error.lines, f"{what} {name!r} in {place} {error}")

        read = {name: texts[name] for name in found if not found[name].failure}
        logs = {folder / STDOUT, folder / STDERR} - {text.path for text in read.values()}
        in_logs = self._trouble_in_logs(sorted(logs))
        for name, text in read.items():
            if trouble := self._trouble_after(found[name].first_line, text) or in_logs:
                file, line = trouble
                failure = (
                    f"the program reports trouble in {file.name}; if it is harmless, name it in `ignore`"
                )
                found[name] = Reading(None, file.name, [line], failure)
        taken = {name.casefold() for name in found}
        return found | {
            key: Reading(value, f"the JSON in {reading.source}")
            for reading in found.values()
            for key, value in reading.beside.items()
            if key.casefold() not in taken
        }

    def _read(self, name: str, entry: ReadSettings, text: TextFile, values: Mapping[str, Any]) -> Reading:
        pattern, ignore = self._settings.patterns.get(name), self._settings.ignore
        if entry.column:
            reading: Reading | None = read_table(entry, text, values)
        elif pattern:
            reading = read_pattern(pattern, text, is_extra=name not in self._names)
        elif not (reading := read_name(name, text, ignore)):
            in_order = self._plain if name in self._plain else [name]
            if not self._settings.patterns and not any(read_name(one, text, ignore) for one in in_order):
                reading = read_bare_list(in_order.index(name), len(in_order), text)
        if reading is None:
            hint = did_you_mean(name, self._settings.read.keys() - {*self._names})
            why = ", which is empty" * (not len(text)) + f", and has no entry in read{hint}" * bool(hint)
            what = (
                "the pattern for the output {!r} matches nothing in"
                if pattern
                else "the output {!r} is missing from"
            )
            return Reading(failure=f"{what.format(name)} {text.path.name}{why}")
        rule = [entry.model_dump(exclude_defaults=True), pattern and pattern.pattern, self._settings.output]
        layout = {key: value for key, value in reading.layout.items() if key == END or not entry.varies}
        return replace(reading, layout=layout | {RULE: json.dumps([*rule, ignore if entry.column else []])})

    def _trouble_after(self, first: int, text: TextFile) -> tuple[Path, str] | None:
        for number in text.find(STEMS, range(first, len(text)), lower=True):
            line = self._unless_exempt(text[number])
            if reports_error(line) or reports_divergence(line):
                # A column may be named "error".
                below = next(filter(lambda row: is_row(text[row]), range(number + 1, len(text))[:2]), None)
                if below is None or not Table(text, [range(below, below + 1)]).header.get(text[number]):
                    return text.path, text[number]
        return None

    def _trouble_in_logs(self, logs: Iterable[Path]) -> tuple[Path, str] | None:
        """A log that gave no value is judged by its end, as the order of lines in two files is unknown."""
        for log in logs:
            has_converged = False
            for line in reversed(last_lines(log)):
                bare = self._unless_exempt(line)
                if reports_error(bare) or (reports_divergence(bare) and not has_converged):
                    return log, line
                has_converged |= bool(_CONVERGED.search(line))
        return None

    def _unless_exempt(self, line: str) -> str:
        """The line, without the names of outputs that it gives, since one may be called "error"."""
        return "" if any(words in line for words in self._settings.ignore) else self._own_names.sub("", line)

    def _find(self, folder: Path, place: Path) -> Path | None:
        path = folder / place
        with suppress(FileNotFoundError):
            # Listing the folder, unlike asking for the file, gets past what a network disk remembers.
            if path.name in os.listdir(path.parent) and not os.path.lexists(path):  # noqa: PTH208
                disk.open_fresh(path).close()
        return path if path.is_file() else max(self.matches(folder, place), key=_natural_order, default=None)

    def matches(self, folder: Path, pattern: Path) -> list[Path]:
        """The files that fit a pattern, but for those that we put there."""
        ours = [*self._contents.templates, *self._contents.links, *map(Path, (STDOUT, STDERR, STEPS))]
        found = originals.find(folder, str(pattern))[1] if _WILDCARD.search(str(pattern)) else []
        return [
            path
            for path in found
            if path.is_file() and not any(path.is_relative_to(folder / own) for own in ours)
        ]

    def checked(self, key: str, place: Path) -> Path:
        """The place of a file that the program is to write."""
        if place.anchor or os.pardir in place.parts or not place.parts:
            raise InputError(f"{key}: expected a file inside the evaluation's own folder; got {str(place)!r}")
        if place in self._contents.templates or place == self._contents.stdin:
            raise InputError(f"{key}: {place} is a template, which could pass for an answer")
        self._contents.refuse_linked(place)
        return place


def _natural_order(path: Path) -> list[str | float]:
    """Numbers count by their value, so that 0.25 comes before 0.5, and 9 before 10."""
    return [float(part) if i % 2 else part for i, part in enumerate(_NUMBER_IN_NAME.split(path.as_posix()))]
