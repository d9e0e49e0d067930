"""Text with placeholders: `{{length}}`, `{{ c:10.3E }}`, `{{id}}`, and `{{"{{"}}` for plain braces."""

import re
import unicodedata
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

from asktell_imfwa.errors import InputError, did_you_mean

# For each name, values that stand for all that it can take.
Samples: TypeAlias = Mapping[str, Sequence[Any]]

PLACEHOLDER = re.compile(r"""\{\{\s*(?:(["'])(?P<literal>[^"'\n]*)\1\s*|(?P<field>[^{}\r\n]*))\}\}""")
_UNCLOSED = re.compile(r"\{\{\s*(\w+)")
_ESCAPE_HINT = 'for the braces themselves, write {{"{{"}}'


@dataclass(frozen=True)
class Placeholder:
    name: str
    spec: str

    def fill(self, values: Mapping[str, Any]) -> str:
        value = values[self.name]
        if isinstance(value, bool) and not self.spec:
            return str(value).lower()  # as in study.toml and JSON
        return format(value, self.spec)  # without a spec, a float's shortest exact form


class Fillable:
    """A text whose placeholders have been checked. `place` names it in an error."""

    def __init__(self, text: str, samples: Samples, place: str) -> None:
        self.parts = list(_split(text, samples, place))
        self.placeholders = [part for part in self.parts if isinstance(part, Placeholder)]

    def fill(self, values: Mapping[str, Any]) -> str:
        return "".join(part if isinstance(part, str) else part.fill(values) for part in self.parts)


def _split(text: str, samples: Samples, place: str) -> Iterator[str | Placeholder]:
    def refuse(position: int, complaint: str) -> InputError:
        line = len(text[: position + 1].splitlines())
        return InputError(f"{place}{f', line {line}' if len(text.splitlines()) > 1 else ''}: {complaint}")

    def plain(start: int, end: int) -> str:
        for opened in _UNCLOSED.finditer(text, start, end):
            if opened[1] in samples:
                raise refuse(opened.start(), f"{opened[0]} is not closed by }}}}; {_ESCAPE_HINT}")
        return text[start:end]

    done = 0
    for match in PLACEHOLDER.finditer(text):
        yield plain(done, match.start())
        done = match.end()
        if match["literal"] is not None:
            yield match["literal"]
            continue
        try:
            yield _read(match["field"].strip(), samples)
        except InputError as error:
            raise refuse(match.start(), f"{match[0]} {error}") from None
    yield plain(done, len(text))


def _read(field: str, samples: Samples) -> Placeholder:
    names = {unicodedata.normalize("NFC", name): name for name in samples}
    field = unicodedata.normalize("NFC", field)
    name, _, spec = (field, "", "") if field in names or ":" not in field else field.rpartition(":")
    if (name := name.strip()) not in names:
        known = ", ".join(samples)
        raise InputError(
            f"is no variable{did_you_mean(name, names)}; expected one of {known}; {_ESCAPE_HINT}"
        )
    placeholder = Placeholder(names[name], spec)
    for value in samples[placeholder.name]:
        try:
            placeholder.fill({placeholder.name: value})
        except (ValueError, OverflowError) as error:
            raise InputError(f"cannot show a value such as {value!r}: {error}") from None
    return placeholder
