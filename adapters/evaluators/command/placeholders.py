"""Text with placeholders: `{{length}}`, `{{ span / 2 :10.3E}}`, `{{id}}`, and `{{"{{"}}` for plain braces.

The numbers of a list stand between spaces, or between what the format ends with in quotes: `{{t:.3f", "}}`.
"""

import math
import re
import unicodedata
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

from asktell_imfwa import Problem
from asktell_imfwa.errors import InputError, did_you_mean
from asktell_imfwa.expressions import CONSTANTS, Expression, ExpressionError
from asktell_imfwa.inputs.levels import is_close

from ..cases import Cases, sources_of

# For each name, values that stand for all that it can take.
Samples: TypeAlias = Mapping[str, Sequence[Any]]

PLACEHOLDER = re.compile(r"""\{\{\s*(?:(["'])(?P<literal>[^"'\n]*)\1\s*|(?P<field>[^{}\r\n]*))\}\}""")
_UNCLOSED = re.compile(r"\{\{\s*(\w+)")
_ESCAPE_HINT = 'for the braces themselves, write {{"{{"}}'
_BEFORE_FORMAT = re.compile(r"""(?:[^:`"']|`[^`]*`|"[^"]*"|'[^']*')*+(?=:)""")
_SEPARATOR = re.compile(r"""(["'])([^"']*)\1\Z""")
# CalculiX reads this much of a number, and drops the rest without a word.
_NUMBER_WIDTH = 20
_WIDEST_FORMAT = 1000  # characters, or decimals


def samples_of(problem: Problem, cases: Cases | None = None) -> Samples:
    """All that a placeholder may name. The user's names win over ours."""
    cases, corners = cases or Cases(None, problem), problem.to_params([problem.lower, problem.upper])
    ends = [cases.known_values(corner, case) for case in cases.each for corner in corners]
    names = dict.fromkeys([*(name for end in ends for name in end), *problem.known_from])
    samples = {name: [end[name] for end in ends if name in end] for name in names}
    samples |= {
        name: list(variable.choices) for name, variable in problem.variables.items() if variable.choices
    }
    return samples | {name: [0] for name in ("id", "worker") if name not in samples}


def unseen_variables(problem: Problem, used: Iterable[str]) -> list[str]:
    """The variables that make no difference to the outputs, if the simulator gets only the names in `used`.

    A name passes its effect on to those that it is computed from, and to those that its `when` names. A
    variable that an equality ties to the others, like the last share of a mixture, needs no placeholder.
    """
    seen = sources_of(problem, [*used, *problem.output_names])
    unseen = {name for name, v in problem.variables.items() if name not in seen and v.low != v.high}
    for rule in map(Expression, problem.rules):
        tied = unseen & {v for name in rule.names for v in problem.known_from.get(name, [name])}
        if rule.tree.kind == "compare" and set(rule.tree.value) == {"=="} and len(tied) == 1:
            unseen -= tied
    return [name for name in problem.variables if name in unseen]


@dataclass(frozen=True)
class Placeholder:
    """`source` is a name or an expression. `names` has each name that it uses, as written and as declared."""

    source: str | Expression
    spec: str
    names: Mapping[str, str]

    def value(self, values: Mapping[str, Any]) -> Any:
        if missing := [name for name in self.names.values() if name not in values]:
            raise ExpressionError(f"the computed value {missing[0]!r} is not defined for this design")
        if isinstance(self.source, str):
            return values[self.source]
        given = {written: values[name] for written, name in self.names.items()}
        # Numbers that differ by rounding alone are equal, as they are in a computed value.
        return self.source.evaluate(given, lambda a, b: is_close(a + 0.0, b + 0.0))

    def fill(self, values: Mapping[str, Any]) -> str:
        """Its text. It raises ExpressionError if it has none for these values."""
        return self.formatted(self.value(values))

    def formatted(self, value: Any) -> str:
        try:
            return _formatted(value, self.spec)
        except (ValueError, OverflowError) as error:
            raise ExpressionError(f"the format {self.spec!r} cannot show {value!r:.60}: {error}") from None

    def examples(self, samples: Samples) -> Iterator[Any]:
        """Values that it takes. Where it has none, as 1 / x at a bound of 0, only that design will fail."""
        columns = {name: samples[name] for name in self.names.values()}
        for i in range(max(map(len, columns.values()), default=1)):
            with suppress(ExpressionError):
                if all(columns.values()):
                    yield self.value({name: column[i % len(column)] for name, column in columns.items()})


def _formatted(value: Any, spec: str) -> str:
    if isinstance(value, list | np.ndarray):
        own = _SEPARATOR.search(spec)
        spec, separator = (spec[: own.start()].rstrip(), own[2].replace("\\n", "\n")) if own else (spec, " ")
        return separator.join(_formatted(float(number), spec) for number in value)
    if spec or isinstance(value, str):
        return format(value, spec)
    if isinstance(value, bool):
        return str(value).lower()  # as in study.toml and JSON
    return written_number(value)


def written_number(number: float) -> str:
    """Python's shortest exact form if that fits, and else the form that fits with the most digits."""
    if len(text := repr(number)) <= _NUMBER_WIDTH:
        return text
    for decimals in range(16, 0, -1):
        mantissa, _, exponent = f"{number:.{decimals}e}".partition("e")
        short = f"{mantissa.rstrip('0').removesuffix('.')}e{int(exponent)}"
        for text in (repr(float(short)), short if "." in short else short.replace("e", ".0e")):
            if len(text) <= _NUMBER_WIDTH and math.isfinite(float(text)):
                return text
    raise AssertionError(number)


class Fillable:
    """A text whose placeholders have been checked. `place` names it in an error."""

    def __init__(self, text: str, samples: Samples, place: str) -> None:
        self.parts = list(_split(text, samples, place))
        self.placeholders = [part for part in self.parts if isinstance(part, Placeholder)]

    def fill(self, values: Mapping[str, Any]) -> str:
        return "".join(part if isinstance(part, str) else part.fill(values) for part in self.parts)

    def filled_lines(self, values: Mapping[str, Any]) -> list[tuple[int, str]]:
        """Each line that holds a placeholder, filled in, with its number."""
        lines, numbers = [""], dict[int, None]()
        for part in self.parts:
            if isinstance(part, Placeholder):
                numbers[len(lines)] = None
            first, *more = re.split(r"\r\n?|\n", part if isinstance(part, str) else part.fill(values))
            lines[-1] += first
            lines += more
        return [(number, lines[number - 1].lstrip("\ufeff")) for number in numbers]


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
    text, _, spec = (field, "", "") if field in names else field.rpartition(":")
    if (name := text.strip()) in names:
        placeholder = Placeholder(names[name], spec, {name: names[name]})
    else:
        before = _BEFORE_FORMAT.match(field)
        text, spec = (before[0], field[before.end() + 1 :]) if before else (field, "")
        expression = _expression(text.strip(), names)
        placeholder = Placeholder(expression, spec, {n: names[n] for n in expression.names if n in names})
    if any(float(size) > _WIDEST_FORMAT for size in re.findall(r"\d+", spec)):
        raise InputError(f"has a width or a precision above {_WIDEST_FORMAT:,}")
    examples = list(placeholder.examples(samples))
    if not examples and not placeholder.names:
        placeholder.value({})  # says why it never has a value
    for value in examples:
        try:
            _formatted(value, spec)
        except (ValueError, OverflowError) as error:
            raise InputError(f"cannot show a value such as {value!r:.60}: {error}") from None
    return placeholder


def _expression(text: str, names: Mapping[str, str]) -> Expression:
    try:
        expression = Expression(text)
        expression.check_names(names, "variable")
    except ExpressionError as error:
        if not text.isidentifier() or text in CONSTANTS:
            raise InputError(f"is no variable, and no expression of them: {error}; {_ESCAPE_HINT}") from None
        known = ", ".join(names)
        raise InputError(
            f"is no variable{did_you_mean(text, names)}; expected one of {known}; {_ESCAPE_HINT}"
        ) from None
    return expression
