"""Reads outputs by name or by pattern from one file. The last occurrence of each wins, readable or not."""

import heapq
import json
import re
import unicodedata
from collections import deque
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path

from asktell_imfwa.errors import InputError, did_you_mean

from .files import windows
from .json_objects import find_objects, in_objects
from .occurrences import Choosing, Occurrence, line_at, on_lines
from .readings import Reading, UnreadableError, read_number

_NUMBER_GOES_ON = re.compile(r"\.?\d|[edq][-+]?\d|(?<=\d),\d+(?![\d.,])", re.IGNORECASE)
_NUMBER_BEGAN = re.compile(r"(?:[\d.]|[\d.][edq][-+]?|(?<![\w-])[-\u2212])\Z", re.IGNORECASE)


class OutputReader:
    """A pattern under a name that is no output gives an extra, as do the other keys of a JSON object."""

    def __init__(self, names: Sequence[str], patterns: Mapping[str, re.Pattern[str]]) -> None:
        self._names, self._patterns = list(names), dict(patterns)
        self._plain_names = [name for name in names if name not in patterns]
        for name in patterns:
            if name not in names and (hint := did_you_mean(name, self._plain_names)):
                raise InputError(f"patterns: {name!r} is no output{hint}")

    def read(self, path: Path) -> dict[str, Reading]:
        """A reading for each name, and for each extra that was found."""
        found = self._search(path, self._plain_names, self._patterns, re.NOFLAG)
        # Fortran and SPICE change the case of names; but where both are there, "t" is not "T".
        if missing := [name for name in self._plain_names if name not in found]:
            found |= self._search(path, missing, {}, re.IGNORECASE)
        if not found and not self._patterns:
            found = self._bare_list(path)

        extras: dict[str, Reading] = {}
        own = {name.casefold() for name in self._names}
        for name, occurrence in found.items():
            for key, value in occurrence.beside.items():
                if key.casefold() not in own:
                    extras[key] = Reading(value, f"the JSON in {path.name}")
            if name not in self._names:
                extras[name] = self._number(name, occurrence, path)
                if extras[name].failure and isinstance(occurrence.value, str):
                    extras[name] = Reading(occurrence.value, path.name, [occurrence.line])
        return {name: self._number(name, found.get(name), path) for name in self._names} | extras

    def _number(self, name: str, occurrence: Occurrence | None, path: Path) -> Reading:
        if occurrence is None:
            if not path.stat().st_size:
                return Reading(failure=f"the output {name!r} is missing: {path.name} is empty")
            if name in self._patterns:
                return Reading(failure=f"the pattern for the output {name!r} matches nothing in {path.name}")
            return Reading(failure=f"the output {name!r} is missing from {path.name}")
        try:
            if isinstance(occurrence.value, UnreadableError):
                raise occurrence.value
            return Reading(read_number(occurrence.value), path.name, [occurrence.line])
        except UnreadableError as error:
            return Reading(None, path.name, [occurrence.line], f"the last {name!r} in {path.name} {error}")

    def _search(
        self, path: Path, names: Sequence[str], patterns: Mapping[str, re.Pattern[str]], flags: re.RegexFlag
    ) -> dict[str, Occurrence]:
        choices = {name: Choosing() for name in names}
        matched: dict[str, Occurrence] = {}
        for text in windows(path, self._names):
            wanted = {name: choice for name, choice in choices.items() if not choice.settled}
            objects = find_objects(text) if wanted else []
            for name, choice in wanted.items():
                spelling = re.compile(re.escape(unicodedata.normalize("NFC", name)), flags)
                both = in_objects(text, objects, spelling), on_lines(text, spelling)
                for occurrence in heapq.merge(*both, key=lambda one: -one.position):
                    choice.offer(occurrence)
                    if choice.settled:
                        break
            for name, pattern in patterns.items():
                if name not in matched and (last := _last_match(text, pattern)):
                    matched[name] = last
            if len(matched) == len(patterns) and all(choice.settled for choice in choices.values()):
                break
        return {name: choice.chosen for name, choice in choices.items() if choice.chosen} | matched

    def _bare_list(self, path: Path) -> dict[str, Occurrence]:
        """The outputs in order, if the file ends with a JSON list of as many."""
        text = next(windows(path, ()), "").rstrip()
        start = text.rfind("[")
        with suppress(ValueError, RecursionError):
            if start >= 0 and not text[:start].rpartition("\n")[2].strip():
                pairs = zip(self._names, json.loads(text[start:]), strict=True)
                return {name: Occurrence(start, value, line_at(text, start)) for name, value in pairs}
        return {}


def _last_match(text: str, pattern: re.Pattern[str]) -> Occurrence | None:
    for match in deque(pattern.finditer(text), maxlen=1):
        group = pattern.groupindex.get("value", 1)
        value, (start, end) = match[group] or "", match.span(group)
        line = line_at(text, start if value else match.start())
        # A match that goes on after its group has said where the number ends, as in fixed columns.
        whole = value
        if end == match.end() and _NUMBER_GOES_ON.match(text, end):
            whole += text[end : end + 30].split()[0]
        if _lost_its_start(text, pattern, start, value):
            whole = text[max(0, start - 30) : start].split()[-1] + whole
        if whole != value:
            return Occurrence(
                end, UnreadableError(f"is cut short by its pattern: {value!r} of {whole!r}"), line
            )
        return Occurrence(end, value, line)
    return None


def _lost_its_start(text: str, pattern: re.Pattern[str], start: int, value: str) -> bool:
    """Whether a wildcard before the group took the sign or the first digits, as in `loss.*([\\d.]+)`."""
    wildcard = re.search(r"(?:^|(?<!\\)\.[*+]\??|\\[DSW][*+]\??)\((?!\?[^P])", pattern.pattern)
    began = _NUMBER_BEGAN.search(text, max(0, start - 3), start)
    return bool(wildcard and began and re.match(r"\.?\d", value) and not text.endswith("..", 0, start))
