"""Finds an output in the JSON objects of a text, which may stand among lines of log."""

import json
import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from .occurrences import Occurrence, line_at
from .readings import UnreadableError

_OPENING = re.compile(r"""\{\s*["']""")
# What Fortran's write or Python's print make of JSON: one level deep, but with any numbers and quotes.
_FLAT = re.compile(r"\{[^{}]*\}")
_FLAT_PAIR = re.compile(r"""(["'])([^"'\n]*)\1\s*:\s*((?:[^,}\n]|,(?=\d))*)""")
_END_OF_BROKEN = re.compile(r"^(?=\{)|^\}|\Z", re.MULTILINE)
_DECODER = json.JSONDecoder()


@dataclass(frozen=True)
class Found:
    position: int
    content: dict[str, Any] | str  # the text of one that is broken
    complaint: str = ""


def find_objects(text: str) -> list[Found]:
    objects, position = [], 0
    while opening := _OPENING.search(text, position):
        start = opening.start()
        try:
            content, position = _decode(text, start)
            objects.append(Found(start, content))
        except (ValueError, RecursionError) as error:
            if flat := _FLAT.match(text, start):
                pairs = {key: value.strip() for _, key, value in _FLAT_PAIR.findall(flat[0])}
                objects.append(Found(start, pairs))
                position = flat.end()
            else:
                end = _END_OF_BROKEN.search(text, start + 1)
                position = end.end() if end else len(text)
                objects.append(Found(start, text[start:position], getattr(error, "msg", str(error))))
    return objects


def _decode(text: str, start: int) -> tuple[dict[str, Any], int]:
    """The object at `start`, and its end. We decode ever more lines, as an error costs the whole length."""
    reach = 0
    while True:
        end = text.find("\n", start + reach)
        piece = text[start : None if end < 0 else end]
        try:
            content, length = _DECODER.raw_decode(piece)
        except json.JSONDecodeError as error:
            if end < 0 or error.pos < len(piece.rstrip()):
                raise
            reach = 4 * len(piece)
        else:
            return content, start + length


def in_objects(text: str, objects: list[Found], name: re.Pattern[str]) -> Iterator[Occurrence]:
    """The occurrences of a name in the `objects` of a text, the last one first."""
    quoted = re.compile(rf"""["']{name.pattern}["']""", name.flags)

    def at(found: Found, value: Any, **more: Any) -> Occurrence:
        key = quoted.search(text, found.position)
        return Occurrence(
            found.position, value, line_at(text, key.start() if key else found.position), **more
        )

    for found in reversed(objects):
        if isinstance(found.content, str):
            if quoted.search(found.content):
                yield at(found, UnreadableError(f"is in broken JSON ({found.complaint})"), form="{")
        elif own := [value for key, value in found.content.items() if name.fullmatch(key.strip())]:
            yield at(found, own[-1], form="{", beside=found.content)
        elif nested := list(_nested(found.content, name)):
            if any(value != nested[0] for value in nested[1:]):
                yield at(found, UnreadableError("has several values deep in the JSON"), form="{{")
            else:  # it may be a setting, as in {"limits": {"loss": 2}}
                yield at(found, nested[0], form="{{", doubt="some")


def _nested(content: Any, name: re.Pattern[str]) -> Iterator[Any]:
    pile = [content]
    while pile:
        item = pile.pop()
        if isinstance(item, dict):
            yield from (value for key, value in item.items() if name.fullmatch(key))
            pile.extend(item.values())
        elif isinstance(item, list):
            pile.extend(item)
