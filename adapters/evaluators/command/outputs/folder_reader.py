"""Reads all outputs from an evaluation's folder, each from the file that the settings name for it."""

import os
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any

from asktell_imfwa.errors import InputError, did_you_mean

from ....study.storage import disk
from ..contents import Contents
from ..placeholders import Fillable, Samples
from ..settings import CommandSettings
from ..steps import STDERR, STDOUT
from .name_reader import OutputReader
from .readings import Reading
from .table_reader import read_table


class FolderReader:
    """`names` are the outputs that the program must give. Any other entry of `read` gives an extra."""

    def __init__(
        self, settings: CommandSettings, names: Sequence[str], contents: Contents, samples: Samples
    ) -> None:
        self._entries, self._names, self._contents = settings.read, list(names), contents
        self._default = Fillable(settings.output or STDOUT, samples, "output")
        self._files = {
            name: Fillable(entry.file, samples, f"read.{name}: file") if entry.file else self._default
            for name, entry in settings.read.items()
        }
        self._plain_names = [name for name in names if name not in settings.read]
        self._plain = OutputReader(self._plain_names, settings.patterns)
        self._has_patterns = bool(settings.patterns)
        for name in settings.read:
            if alike := [own for own in self._plain_names if own.casefold() == name.casefold()]:
                raise InputError(f"read: {name!r} is no output (did you mean {alike[0]!r}?)")

    def places(self, values: Mapping[str, Any]) -> list[Path]:
        """The files that will be read, within the folder."""
        files = {"output": self._default} | {f"read.{name}: file": file for name, file in self._files.items()}
        return list(dict.fromkeys(self._place(key, file, values) for key, file in files.items()))

    def read(self, folder: Path, values: Mapping[str, Any]) -> dict[str, Reading]:
        """A reading for each output and each extra. One that fails does not stop the others."""
        found: dict[str, Reading] = {}
        if self._plain_names or self._has_patterns:
            found = _from_file(folder, self._default.fill(values), self._plain_names, self._plain.read)
        for name in self._entries:
            read = partial(self._read_entry, name, values)
            found[name] = _from_file(folder, self._files[name].fill(values), [name], read)[name]
        extras = [name for name in self._entries if name not in self._names]
        for name in self._plain_names:
            if found[name].failure and (hint := did_you_mean(name, extras)):
                found[name] = Reading(failure=f"{found[name].failure}, and has no entry in read{hint}")
        return {name: found[name] for name in self._names} | found

    def _read_entry(self, name: str, values: Mapping[str, Any], path: Path) -> dict[str, Reading]:
        if self._entries[name].column is None:
            return OutputReader([name], {}).read(path)
        return {name: read_table(name, self._entries[name], path, values)}

    def _place(self, key: str, file: Fillable, values: Mapping[str, Any]) -> Path:
        place = Path(file.fill(values))
        if place.anchor or os.pardir in place.parts or not place.parts:
            raise InputError(f"{key}: expected a file inside the evaluation's own folder; got {str(place)!r}")
        if place in self._contents.templates or place == self._contents.stdin:
            raise InputError(f"{key}: {place} is a template, which could pass for an answer")
        self._contents.refuse_linked(place)
        return place


def _from_file(
    folder: Path, place: str, names: Sequence[str], read: Callable[[Path], dict[str, Reading]]
) -> dict[str, Reading]:
    path = folder / place
    try:
        # Listing the folder, unlike asking for the file, gets past what a network disk remembers.
        there = [other.name for other in path.parent.iterdir()]
        if path.name in there and not os.path.lexists(path):
            disk.open_fresh(path).close()
        if path.is_file():
            return read(path)
        failure = f"the program wrote no {place}"
        others = [other for other in there if Path(other).suffix == path.suffix and other != path.name]
        failure += did_you_mean(path.name, set(others) - {STDOUT, STDERR})
    except FileNotFoundError:
        failure = f"the program wrote no {place}"
    except OSError as error:
        failure = f"cannot read {place}: {error.strerror}"
    return {name: Reading(failure=failure) for name in names}
