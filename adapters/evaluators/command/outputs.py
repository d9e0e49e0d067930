"""Reads the outputs from a simulator's file. The last occurrence of each wins, readable or not."""

import json
import re
import unicodedata
from collections import deque
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from asktell_imfwa.errors import InputError, did_you_mean

from ..protocol import EvaluationError
from .lines import Occurrence, last_on_a_line
from .logs import windows
from .numbers import UnreadableError, read_number
from .objects import find_objects, last_in_an_object

_NUMBER_GOES_ON = re.compile(r"\.?\d|[edq][-+]?\d", re.IGNORECASE)


class OutputReader:
    """A pattern under a name that is no output gives an extra, as do the other keys of a JSON object."""

    def __init__(self, names: Sequence[str], patterns: Mapping[str, re.Pattern[str]]) -> None:
        self._names, self._patterns = list(names), dict(patterns)
        self._plain_names = [name for name in names if name not in patterns]
        for name in patterns:
            if name not in names and (hint := did_you_mean(name, self._plain_names)):
                raise InputError(f"patterns: {name!r} is no output{hint}")

    def read(self, path: Path) -> dict[str, Any]:
        found = self._search(path, self._plain_names, self._patterns, re.NOFLAG)
        # Fortran and SPICE change the case of names; but where both are there, "t" is not "T".
        if missing := [name for name in self._plain_names if name not in found]:
            found |= self._search(path, missing, {}, re.IGNORECASE)
        if not found and not self._patterns:
            found = self._bare_list(path)

        answer: dict[str, Any] = {}
        own = {name.casefold() for name in self._names}
        for name, occurrence in found.items():
            answer |= {key: value for key, value in occurrence.beside.items() if key.casefold() not in own}
            if name not in self._names:
                answer[name] = occurrence.value if isinstance(occurrence.value, str) else None
                with suppress(UnreadableError):
                    answer[name] = read_number(occurrence.value)
        return answer | {name: self._number(name, found.get(name), path) for name in self._names}

    def _number(self, name: str, occurrence: Occurrence | None, path: Path) -> float:
        if occurrence is None:
            if not path.stat().st_size:
                raise EvaluationError(f"the output {name!r} is missing: {path.name} is empty")
            if name in self._patterns:
                raise EvaluationError(f"the pattern for the output {name!r} matches nothing in {path.name}")
            raise EvaluationError(f"the output {name!r} is missing from {path.name}")
        try:
            if isinstance(occurrence.value, UnreadableError):
                raise occurrence.value
            return read_number(occurrence.value)
        except UnreadableError as error:
            raise EvaluationError(f"the last {name!r} in {path.name} {error}") from None

    def _search(
        self, path: Path, names: Sequence[str], patterns: Mapping[str, re.Pattern[str]], flags: re.RegexFlag
    ) -> dict[str, Occurrence]:
        found: dict[str, Occurrence] = {}
        for text in windows(path, self._names):
            wanted = [name for name in names if name not in found]
            objects = find_objects(text) if wanted else []
            for name in wanted:
                spelling = re.compile(re.escape(unicodedata.normalize("NFC", name)), flags)
                both = last_in_an_object(objects, spelling), last_on_a_line(text, spelling)
                if last := max(filter(None, both), key=lambda one: one.position, default=None):
                    found[name] = last
            for name, pattern in patterns.items():
                if name not in found and (last := _last_match(text, pattern)):
                    found[name] = last
            if len(found) == len(names) + len(patterns):
                break
        return found

    def _bare_list(self, path: Path) -> dict[str, Occurrence]:
        """The outputs in order, if the file ends with a JSON list of as many."""
        text = next(windows(path, ()), "").rstrip()
        start = text.rfind("[")
        with suppress(ValueError, RecursionError):
            if start >= 0 and not text[:start].rpartition("\n")[2].strip():
                values = json.loads(text[start:])
                return {name: Occurrence(start, v) for name, v in zip(self._names, values, strict=True)}
        return {}


def _last_match(text: str, pattern: re.Pattern[str]) -> Occurrence | None:
    for match in deque(pattern.finditer(text), maxlen=1):
        group = pattern.groupindex.get("value", 1)
        value, end = match[group] or "", match.end(group)
        # A match that goes on after its group has said where the number ends, as in fixed columns.
        if end == match.end() and _NUMBER_GOES_ON.match(text, end):
            whole = value + text[end : end + 30].split()[0]
            return Occurrence(end, UnreadableError(f"is cut short by its pattern: {value!r} of {whole!r}"))
        return Occurrence(end, value)
    return None
