"""Reads an output by its name, in JSON or on a line such as `loss = 0.3`, or by a pattern.

The last place that gives it counts, whether or not it can be read.
"""

import json
import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import Any, NamedTuple

from ....formats.cells import shown
from ....formats.headers import is_unit
from .layouts import END, OPEN, wording
from .readings import Reading, UnreadableError, read_value, spelling
from .text_file import TextFile

_REACH = 200  # characters of a long line that are looked at after a name
# Only other such pairs may come before the name: "insertion loss = 3" says nothing of "loss".
_PAIR = re.compile(
    r"""[^\s=:\#]++ (?: \s*+[=:]\s*+(?:[-+−.\d*]|(?i:nan|inf)\b)[^\s,;]*+(?:\s++[^\s=:,;]++(?=[,;]))?
        | =[^\s,;]++ | \s*+=\s*+[^\s,;]++(?=[,;]) ) [\s,;]++""",
    re.VERBOSE,
)
_SIGN = re.compile(r"\s*+[=:]\s*+")
_NO_SIGN = re.compile(r"\s++(?!\S++\s*+[=:])(?=[-+−]?(?:\.?\d|nan\b|inf\b)|\*\*|\S++\s*+$)", re.IGNORECASE)
_NEXT_PAIR = re.compile(
    r"[\s,;]+(?![ed][-+]\d)\d*[^\W\d][^\s=:,;]*\s*[=:]|[,;]\s*(?=[^\W\d]|$)", re.IGNORECASE
)
# A unit or a remark may follow the number, but nothing that could be a part of it or a rival to it.
_MORE_NUMBER = re.compile(
    r"(?!\+/?-|±|1/\D)(?:\W*|(?:to|or|h|min) |x ?|[-+] ?[ij]\W*|[ed]\W*)\d", re.IGNORECASE
)
_OBJECT = re.compile(r"""\{\s*+["']""")
# What Fortran's write or Python's print make of JSON: one level deep, but with any numbers and quotes.
_FLAT_OBJECT = re.compile(r"\{[^{}]*+\}(?![^{]*+\{)")
_FLAT_PAIR = re.compile(r"""["']([^"'\n]*+)["']\s*+:\s*+((?:[^,}\n]|,(?=\d))*+)""")
_NUMBER_GOES_ON = re.compile(r"\.?\d|[edq][-+]?\d|(?<=\d),\d+(?![\d.,])", re.IGNORECASE)
_NUMBER_BEGAN = re.compile(r"(?:\d\.?|[\d.][edq][-+]?|(?<![\w.-])[-−.])\Z", re.IGNORECASE)
_WILDCARD_BEFORE_GROUP = re.compile(r"(?:^|(?<!\\)\.[*+]\??|\\[DSW][*+]\??)\((?!\?[^P])")


class _Given(NamedTuple):
    """One place that gives an output."""

    lines: range  # from the start of its JSON, if it is in any, to its own line
    name: str
    value: Any  # text, or a value from JSON
    unit: str = ""  # or whatever else follows the number
    path: str = ""  # to the JSON object that holds it, if that is nested
    beside: dict[str, Any] | None = None  # the JSON object that holds it, if that is not nested


def read_name(name: str, text: TextFile, ignore: Sequence[str]) -> Reading | None:
    for any_case in (False, True):  # Fortran and SPICE change the case of names
        places = _places(re.compile(spelling(name, any_case)), text, ignore)
        if last := next(places, None):
            # Deep in JSON it may be a setting, as in {"limits": {"loss": 2}}.
            rival = next((one for one in places if one.path != last.path), last) if last.path else last
            if str(rival.value) != str(last.value):
                lines = [text[rival.lines[-1]], text[last.lines[-1]]]
                values = f"{shown(rival.value)} or {shown(last.value)}"
                raise UnreadableError(f"may be {values}; choose one with a pattern", lines)
            return _reading(last, text)
    return None


def read_pattern(pattern: re.Pattern[str], text: TextFile, is_extra: bool) -> Reading | None:
    if not (last := text.last_match(pattern)):
        return None
    line, match = last
    group, whole = pattern.groupindex.get("value", 1), match.string
    value, (start, end) = match[group] or "", match.span(group)
    # A match that goes on after its group has said where the number ends, as in fixed columns.
    rest = whole[end : end + _REACH].partition("\n")[0] if end == match.end() else ""
    # A wildcard before the group may take the sign or the first digits, as in `loss.*([\d.]+)`.
    began = _WILDCARD_BEFORE_GROUP.search(pattern.pattern) and _NUMBER_BEGAN.search(whole[start - 3 : start])
    if (rest and _NUMBER_GOES_ON.match(whole, end)) or (began and re.match(r"\.?\d", value)):
        raise UnreadableError(f"is cut short by its pattern, to {shown(value)}", [text[line]])
    try:
        return _reading(_Given(range(line, line + 1), "", value, _NEXT_PAIR.split(rest)[0].strip()), text)
    except UnreadableError:
        if not is_extra:
            raise
        return Reading(value, text.path.name, [text[line]], first_line=line)


def read_bare_list(index: int, n_outputs: int, text: TextFile) -> Reading | None:
    """A JSON list that ends a file gives the outputs in order. A lone output may be all of it."""
    with suppress(StopIteration, ValueError, RecursionError):
        lines = _document(text, next(text.find(re.compile(r"\S"), range(len(text))[::-1])))
        document = "\n".join(text.lines(lines.start, lines.stop))
        values = json.loads(document[document.rfind("\n", 0, document.rindex("[")) + 1 :])
        if isinstance(values, list) and n_outputs in (1, len(values)):
            return _reading(
                _Given(lines[-1:], "", values[index] if n_outputs == len(values) else values), text
            )
    return None


def _reading(given: _Given, text: TextFile) -> Reading:
    line = text[given.lines[-1]]
    lines = [line[max(0, line.find(given.name) - _REACH // 2) :].strip()]
    try:
        value = read_value(given.value)
    except UnreadableError as error:
        raise UnreadableError(str(error), lines) from None
    layout = {"name": given.name, "unit": wording(given.unit)}
    if text.ends_in(given.lines[-1], given.value):
        layout[END] = OPEN
    return Reading(value, text.path.name, lines, None, given.lines[0], layout, given.beside or {})


def _places(name: re.Pattern[str], text: TextFile, ignore: Sequence[str]) -> Iterator[_Given]:
    """The last one first."""
    key, unread = re.compile(rf"""["']{name.pattern}["']\s*:"""), len(text)
    for number in text.find(name, range(len(text))[::-1]):
        yield from _on_line(name, number, text[number], ignore)
        if number < unread and key.search(text[number]):
            lines = _document(text, number)
            document, unread = "\n".join(text.lines(lines.start, lines.stop)), lines.start
            opening = min(number, unread + document.partition("{")[0].count("\n"))
            for content in reversed(_objects(document, text[number])):
                yield from _in_object(name, range(opening, number + 1), content)


def _on_line(name: re.Pattern[str], number: int, line: str, ignore: Sequence[str]) -> Iterator[_Given]:
    starts = [len(line) - len(line.lstrip())]
    while pair := _PAIR.match(line, starts[-1]):
        starts.append(pair.end())
    for named in filter(None, (name.match(line, start) for start in reversed(starts))):
        is_first = named.start() == starts[0]
        if sign := _SIGN.match(line, named.end()) or (is_first and _NO_SIGN.match(line, named.end())):
            value, unit = _value_and_unit(line, sign.end())
            # A message may start with an output's name, and most often counts: "mass 2 elements".
            if (
                "=" in sign[0]
                or not unit
                or all(map(is_unit, unit.split()))
                or not (" " in unit or str(value).isdigit())
            ):
                yield _Given(range(number, number + 1), named[0], value, unit)
            elif not any(words in line for words in ignore):
                raise UnreadableError(
                    "may be a message; read it with a pattern, or name it in `ignore`", [line]
                )


def _value_and_unit(line: str, start: int) -> tuple[Any, str]:
    """If it is in doubt where the value ends, it is all the rest."""
    with suppress(ValueError, RecursionError):
        if line.startswith("[", start):
            values, end = json.JSONDecoder().raw_decode(line, start)
            return values, _NEXT_PAIR.split(line[end : end + _REACH])[0].strip()
    rest = _NEXT_PAIR.split(line[start : start + _REACH])[0].strip()
    value, unit = [*re.sub(r"(?<=\w)\.$", "", rest).split(maxsplit=1), "", ""][:2]  # without a full stop
    return (rest, "") if _MORE_NUMBER.match(unit) and unit[0] not in "([" else (value, unit)


def _document(text: TextFile, line: int) -> range:
    """The lines around one that may be in the same JSON, whose lines break only beside punctuation."""

    def is_start(number: int) -> bool:
        above, below = text[number - 1].rstrip(), text[number].lstrip()
        return bool(above and below) and above[-1] not in "{[,:" and below[0] not in "}],"

    start = next(filter(is_start, range(line, 0, -1)), 0)
    return range(start, next(filter(is_start, range(line + 1, len(text))), len(text)))


def _objects(document: str, line: str) -> list[dict[str, Any]]:
    objects: list[dict[str, Any]] = []
    position = 0
    while opening := _OBJECT.search(document, position):
        try:
            content, position = json.JSONDecoder().raw_decode(document, opening.start())
        except (ValueError, RecursionError):
            if flat := _FLAT_OBJECT.match(document, opening.start()):
                return [*objects, {key: value.strip() for key, value in _FLAT_PAIR.findall(flat[0])}]
            objects = []
            break
        objects.append(content)
    if not objects:
        raise UnreadableError("is in broken JSON", [line])
    return objects


def _in_object(name: re.Pattern[str], lines: range, content: dict[str, Any]) -> Iterator[_Given]:
    """The outermost first."""
    waiting: list[tuple[str, Any]] = [("", content)]
    for path, item in waiting:
        for key, value in item.items() if isinstance(item, dict) else enumerate(item):
            if isinstance(key, str) and name.fullmatch(key):
                unit = str(item.get(f"{key}_unit", item.get("unit", item.get("units", ""))))
                yield _Given(lines, key, value, unit, path, None if path else item)
            elif isinstance(value, dict | list):
                waiting.append((f"{path}/{key}", value))
