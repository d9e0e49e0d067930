"""Reads all outputs from an evaluation's folder, each from the file that the settings name for it."""

import filecmp
import json
import os
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Any

from asktell_imfwa.errors import InputError, did_you_mean

from ....study.storage import disk
from .. import originals
from ..contents import Contents
from ..placeholders import Fillable, Samples
from ..settings import CommandSettings, ReadSettings
from ..steps import STDERR, STDOUT, STEPS
from .layouts import END, RULE
from .name_reader import read_bare_list, read_name, read_pattern
from .readings import Reading, UnreadableError
from .table_reader import read_table
from .text_file import TextFile
from .trouble import Trouble

_WILDCARD = re.compile(r"[*?[]")
_NUMBER_IN_NAME = re.compile(r"(\d+(?:\.\d+)?(?:e[-+]?\d+)?)")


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
        self._trouble = Trouble([*names, *settings.read], settings.ignore)
        for name in settings.patterns.keys() - {*names}:
            if hint := did_you_mean(name, self._plain):
                raise InputError(f"patterns: {name!r} is no output{hint}")
        for name in settings.read.keys() - {*names}:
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
        names = dict.fromkeys([*self._names, *self._settings.read, *self._settings.patterns])
        places = {name: Path(self._files.get(name, self._default).fill(values)) for name in names}
        opened = cache(TextFile)
        found = {name: self._read(name, folder, places[name], opened, values) for name in names}
        for log in sorted({Path(STDOUT), Path(STDERR)} - {places[name] for name in self._names}):
            if trouble := self._trouble.at_the_end_of(folder / log):
                found = {name: reading if reading.failure else trouble for name, reading in found.items()}
        taken = {name.casefold() for name in found}
        return found | {
            key: Reading(value, f"the JSON in {reading.source}")
            for reading in found.values()
            for key, value in reading.beside.items()
            if key.casefold() not in taken
        }

    def came_along(self, folder: Path, name: str, values: Mapping[str, Any]) -> bool:
        """Whether an output's file is an unchanged input, as it may be if that output was not yet wanted."""
        if (path := self._find(folder, Path(self._files.get(name, self._default).fill(values)))) is None:
            return False
        inputs = {folder / place: source for place, source in self._contents.inputs.items()}
        sources = (inputs[top] / path.relative_to(top) for top in inputs if path.is_relative_to(top))
        return any(source.is_file() and filecmp.cmp(source, path, shallow=False) for source in sources)

    def _read(
        self, name: str, folder: Path, place: Path, opened: Callable[..., TextFile], values: Mapping[str, Any]
    ) -> Reading:
        entry, pattern = self._settings.read.get(name, ReadSettings()), self._settings.patterns.get(name)
        left_out = tuple(self._settings.ignore) if entry.column else ()
        try:
            if (path := self._find(folder, place)) is None:
                others = {path.name for path in (folder / place).parent.glob(f"*{place.suffix}")}
                hint = did_you_mean(place.name, others - {STDOUT, STDERR, place.name})
                return Reading(failure=f"the program wrote no {place}{hint}")
            place, text = path.relative_to(folder), opened(path, left_out)
            reading = read_table(entry, text, values) if entry.column else self._read_line(name, text)
            if reading is None:
                return Reading(failure=self._why_missing(name, text))
            if trouble := self._trouble.after(reading.first_line, text):
                return trouble
        except OSError as error:
            return Reading(failure=f"cannot read {place}: {error.strerror}")
        except UnreadableError as error:
            what = "the table for" if entry.column else "the last"
            return Reading(None, place.name, error.lines, f"{what} {name!r} in {place} {error}")
        rule = [entry.model_dump(exclude_defaults=True), pattern and pattern.pattern, self._settings.output]
        layout = {key: value for key, value in reading.layout.items() if key == END or not entry.varies}
        return replace(reading, layout=layout | {RULE: json.dumps([*rule, *left_out])})

    def _read_line(self, name: str, text: TextFile) -> Reading | None:
        patterns, ignore = self._settings.patterns, self._settings.ignore
        if name in patterns:
            return read_pattern(patterns[name], text, is_extra=name not in self._names)
        if reading := read_name(name, text, ignore):
            return reading
        in_order = self._plain if name in self._plain else [name]
        if patterns or any(read_name(other, text, ignore) for other in in_order if other != name):
            return None
        return read_bare_list(in_order.index(name), len(in_order), text)

    def _why_missing(self, name: str, text: TextFile) -> str:
        file = text.path.name + ", which is empty" * (not len(text))
        if name in self._settings.patterns:
            return f"the pattern for the output {name!r} matches nothing in {file}"
        hint = did_you_mean(name, self._settings.read.keys() - {name, *self._names})
        return f"the output {name!r} is missing from {file}" + f", and has no entry in read{hint}" * bool(
            hint
        )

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
