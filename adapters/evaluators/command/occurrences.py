"""The places where a program's output names a value, and which of them is the answer."""

from dataclasses import dataclass, field, replace
from typing import Any, Literal

from .numbers import UnreadableError, read_number

_SHOWN_CHARACTERS = 200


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


def line_at(text: str, position: int) -> str:
    """The line around a position, or the near part of a long one."""
    before = text[max(0, position - _SHOWN_CHARACTERS // 2) : position].rpartition("\n")[2]
    return (before + text[position : position + _SHOWN_CHARACTERS].partition("\n")[0]).strip()
