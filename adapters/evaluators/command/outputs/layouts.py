"""The evaluations of one study print alike, so each is held against the first good one.

A reader notes how each output was printed: its unit, its header, and so on. That is its layout. Outputs may
be read on any worker, so the layouts travel with the answer, and the run compares them.
"""

import json
import logging
import re
from collections.abc import Iterable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeAlias

from asktell_imfwa.errors import StorageError

from ....study.storage import disk
from .readings import Reading

Layout: TypeAlias = dict[str, str]

FILE_NAME = "layouts.json"
RULE = "rule"  # how the output is read. What was noted under another rule says nothing
END = "end"  # only where the number ends its file, with no line end: one of the next two
OPEN, SHORT = "open", "shorter than those above"

_VARYING = re.compile(
    r"""[-+]? (?<!\d)(?<!\b[a-z])(?<!\b[a-z]{2}) \d[\d.]*(?:[ed][-+]?\d+)?  # but not in a symbol, such as x2
    | \b(?: true | false | (?:mon|tue|wed|thu|fri|sat|sun)(?:\w*day)? | (?<=:\d\d\s)[ap]m
        | (?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*(?=\W{1,2}\d) )\b""",
    re.IGNORECASE | re.VERBOSE,
)
_PLURAL = re.compile(r"(\d [a-z]{3,})s\b")  # as in "1 step" and "2 steps"

logger = logging.getLogger(__name__)


class Outputs(dict[str, Any]):
    """A command's answer, which also has the reading of each output."""

    readings: Mapping[str, Reading]


def wording(line: str, choices: Iterable[str] = ()) -> str:
    """What stays of a line from one evaluation to the next: no numbers, dates or choices of the design."""
    for choice in choices:
        line = re.sub(rf"(?<!\w){re.escape(choice)}(?!\w)", "", line, flags=re.IGNORECASE)
    return " ".join(_VARYING.sub("", _PLURAL.sub(r"\1", line)).split())


class FirstLayouts:
    """The first good layout of each output. A study keeps them in its folder."""

    def __init__(self, study: Path | None = None) -> None:
        self._path = study and study / FILE_NAME
        self._first: dict[str, Layout] = {}
        if self._path and disk.exists(self._path):
            with disk.reading(self._path):
                try:
                    self._first = {name: {**one} for name, one in json.loads(self._path.read_bytes()).items()}
                except (ValueError, TypeError, AttributeError):
                    raise StorageError(f"{self._path} is damaged; delete it, and it is made anew") from None
        self._saved = self._first

    def judge(self, readings: Mapping[str, Reading]) -> dict[str, Reading]:
        """The readings, of which those fail whose layout casts doubt on them."""
        doubts = {name: self._doubt(name, one.layout) for name, one in readings.items() if one.layout}
        return {
            name: replace(one, value=None, failure=doubts[name], layout={}) if doubts.get(name) else one
            for name, one in readings.items()
        }

    def learn(self, readings: Mapping[str, Reading]) -> None:
        """Note those layouts of a good evaluation that are the first of their kind."""
        layouts = {name: one.layout for name, one in readings.items() if one.layout}
        self._first = self._first | {name: one for name, one in layouts.items() if not self._like(name, one)}
        self._save()

    def forget(self) -> None:
        self._first = {}
        self._save()

    def _doubt(self, name: str, layout: Layout) -> str | None:
        first = self._like(name, layout)
        for aspect in sorted(first.keys() & layout.keys() - {END}):
            if layout[aspect] != first[aspect]:
                return (
                    f"the {aspect} of {name!r} is {layout[aspect]!r:.300}, but was {first[aspect]!r:.300} in "
                    "the first good evaluation; if that is harmless, give it `varies = true` in `read`"
                )
        if END in layout and END not in first and (first or layout[END] == SHORT):
            return f"the output {name!r} may be cut short: the file ends in it, with no line end"
        return None

    def _like(self, name: str, layout: Layout) -> Layout:
        first = self._first.get(name, {})
        return first if first.get(RULE) == layout[RULE] else {}

    def _save(self) -> None:
        if self._path and self._first != self._saved:
            try:
                disk.replace_file(self._path, [json.dumps(self._first, indent=1).encode()])
                self._saved = self._first
            except StorageError as error:  # which must not cost the evaluation
                logger.warning("%s; that will be tried again", error)
