"""The lines that name an output (`name = value`, `name: value`, `name value`), and which is the answer."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Any, Literal

from .readings import UnreadableError, read_number

_SHOWN_CHARACTERS = 200
_LONGEST_LINE = 1 << 16
# Only other such pairs may come before the name: "insertion loss = 3" says nothing of "loss".
_EARLIER_PAIRS = re.compile(
    r"""\s*+(?:[^\s=:\#]++(?:
        \s*+[=:]\s*+(?:[-+\u2212.\d*]|(?i:nan|inf)\b)[^\s,;]*+(?:\s++[^\s=:,;]++(?=[,;]))?  # gain = 2 dB,
        | =[^\s,;]++ | \s*+=\s*+[^\s,;]++(?=[,;])                                           # solver=cg
    )[\s,;]++)*+""",
    re.VERBOSE,
)
_ASSIGNED = re.compile(r"\s*([=:])\s*(.*)")
_SPACED = re.compile(
    r"(\s)\s*(?!\S+\s*[=:])((?:[-+\u2212]?(?:\.?\d|nan\b|inf\b|infinity\b)|\*\*).*|\S+\s*)", re.I
)
_VALUE = re.compile(r"(?:[^\s,;]|,(?=[-+]?\.?\d))*")
# The next name may look like the rest of a number, as d2, x10 and 3dB do.
_NEXT_PAIR = re.compile(r"[\s,;]+(?![ed][-+]\d)\d*[^\W\d][^\s=:,;]*\s*[=:]", re.I)
# A unit or a remark may follow the number, but nothing that could be a part of it or a rival to it.
_MORE_NUMBER = re.compile(
    r"""[,;]*\s*(?:[-+\u2212/*×·^→]|\*\*|[-=]+>|\.\.+|to\s)?\s*[-+\u2212]?\.?\d(?!/[^\W\d])
    | \s*(?:[ed]\s*[-+]?\s*\d+(?!\w) | x\s*10 | [-+\u2212]\s*[ij]\s*\*?\s*\.?\d)""",
    re.I | re.VERBOSE,
)
_WORDS = re.compile(r"\s*%?\s+[^\W\d][^\s,;]*(?P<more>\s+\w[^\s=:]*+(?!\s*[=:]))?")


@dataclass(frozen=True)
class Occurrence:
    """One place that names an output.

    Attributes:
        value: Text or a JSON value, or an UnreadableError.
        form: How it is written. A program writes its answer the same way each time.
        doubt: "some" if it may be a message or a setting, and "prose" if it reads like a sentence.
        beside: The JSON object that it is in.
    """

    position: int
    value: Any
    line: str
    form: str = ""
    doubt: Literal["none", "some", "prose"] = "none"
    beside: dict[str, Any] = field(default_factory=dict)


class Choosing:
    """Is offered the occurrences of one name from the last to the first, until it is `settled`.

    The last one wins. If that is in doubt, it must not contradict an earlier one of another form.
    """

    def __init__(self) -> None:
        self.settled = False
        self._last: Occurrence | None = None
        self._prose: Occurrence | None = None

    def offer(self, found: Occurrence) -> None:
        if self._last is not None:
            if found.form != self._last.form and found.doubt != "prose":
                self._last, self.settled = _unless_contradicted(self._last, found), True
        elif found.doubt == "prose":
            self._prose = self._prose or found
        elif self._prose and self._prose.form[0] == found.form[0]:
            self._last, self.settled = _unless_contradicted(self._prose, found), True
        else:
            self._last, self.settled = found, found.doubt == "none"

    @property
    def chosen(self) -> Occurrence | None:
        if self._last or not self._prose:
            return self._last
        complaint = f"reads like a message: {self._prose.line!r}; if it is the answer, give a pattern for it"
        return replace(self._prose, value=UnreadableError(complaint))


def _unless_contradicted(last: Occurrence, earlier: Occurrence) -> Occurrence:
    try:
        if read_number(last.value) == read_number(earlier.value):
            return last
    except UnreadableError:
        pass
    complaint = f"may not be the answer: {last.line!r} follows {earlier.line!r}; choose one with a pattern"
    return replace(last, value=UnreadableError(complaint))


def on_lines(text: str, name: re.Pattern[str]) -> Iterator[Occurrence]:
    """The occurrences of a name, the last one first."""
    for start, end in reversed([match.span() for match in name.finditer(text)]):
        line_start = text.rfind("\n", max(0, start - _LONGEST_LINE), start) + 1
        if start - line_start > _LONGEST_LINE or not _EARLIER_PAIRS.fullmatch(text, line_start, start):
            continue
        line_end = text.find("\n", end)
        rest = text[end : None if line_end < 0 else line_end]
        first_on_line = not text[line_start:start].strip()
        if given := _ASSIGNED.fullmatch(rest) or (first_on_line and _SPACED.fullmatch(rest)):
            sign = given[1].strip() or " "
            value, n_words = _value(given[2].strip())
            yield Occurrence(
                start, value, line_at(text, start), f"{sign}{n_words}", _doubt(sign, value, n_words)
            )


def _value(rest: str) -> tuple[str, int]:
    """The number at the start of the rest of a line, and whether 0, 1, or 2 and more words follow it.

    If it is in doubt where the number ends, the value is all of the rest.
    """
    value = _VALUE.match(rest)
    assert value
    number = re.sub(r"(?<=\d)\.$", "", value[0])  # the full stop of a sentence
    if _NEXT_PAIR.match(rest, value.end()):
        return number, 0
    if _MORE_NUMBER.match(rest, value.end()):
        return rest, 0
    words = _WORDS.match(rest, value.end())
    return number, 0 if not words else 2 if words["more"] else 1


def _doubt(sign: str, value: str, n_words: int) -> Literal["none", "some", "prose"]:
    """A message may start with an output's name, and most often counts: "mass 2 elements were skipped"."""
    if sign == "=" or not n_words:
        return "none"
    if value.isdigit():
        return "prose" if n_words > 1 else "some"
    return "none" if (sign, n_words) == (":", 1) else "some"


def line_at(text: str, position: int) -> str:
    """The line around a position, or the near part of a long one."""
    before = text[max(0, position - _SHOWN_CHARACTERS // 2) : position].rpartition("\n")[2]
    return (before + text[position : position + _SHOWN_CHARACTERS].partition("\n")[0]).strip()
