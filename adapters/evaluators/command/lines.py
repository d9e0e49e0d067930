"""Finds an output on lines of `name = value`, `name: value` or `name value`."""

import re
from dataclasses import dataclass, field
from typing import Any

_LONGEST_LINE = 1 << 16
# Only other such pairs may come before the name: "insertion loss = 3" says nothing of "loss".
_EARLIER_PAIRS = re.compile(
    r"\s*+(?:[^\s=:#]++\s*+[=:]\s*+[-+\u2212.\d*][^\s,;]*+(?:\s++[^\s=:,;]++(?=[,;]))?[\s,;]++)*+"
)
_ASSIGNED = re.compile(r"\s*[=:]\s*(.*)")
_SPACED = re.compile(
    r"\s+(?!\S+\s*[=:])((?:[-+\u2212]?(?:\.?\d|nan\b|inf\b|infinity\b)|\*\*).*|\S+\s*)", re.I
)
# A unit or a remark may follow the number, but nothing that could be a part of it or a rival to it.
_MORE_NUMBER = re.compile(r"\s*(?:[-+\u2212/]?\s*\.?\d(?!/)|[ed]\s*[-+]?\s*\d|[x×*·]\s*10)", re.I)
_VALUE = re.compile(r"(?:[^\s,;]|,(?=[-+]?\.?\d))*")


@dataclass(frozen=True)
class Occurrence:
    position: int
    value: Any  # text or a JSON value, or an UnreadableError
    beside: dict[str, Any] = field(default_factory=dict)  # the JSON object that it is in


def last_on_a_line(text: str, name: re.Pattern[str]) -> Occurrence | None:
    for start, end in reversed([match.span() for match in name.finditer(text)]):
        line_start = text.rfind("\n", max(0, start - _LONGEST_LINE), start) + 1
        if start - line_start > _LONGEST_LINE or not _EARLIER_PAIRS.fullmatch(text, line_start, start):
            continue
        line_end = text.find("\n", end)
        rest = text[end : None if line_end < 0 else line_end]
        first_on_line = not text[line_start:start].strip()
        if given := _ASSIGNED.fullmatch(rest) or (first_on_line and _SPACED.fullmatch(rest)):
            return Occurrence(start, _value(given[1].strip()))
    return None


def _value(rest: str) -> str:
    """The number at the start of the rest of a line; all of it, if that is in doubt."""
    value = _VALUE.match(rest)
    assert value
    if _MORE_NUMBER.match(rest[value.end() :].lstrip(",;")):
        return rest
    return re.sub(r"(?<=\d)\.$", "", value[0])  # the full stop of a sentence
