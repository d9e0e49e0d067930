"""Matches a table's headers to our names, in any case, spacing or order."""

import logging
import re
from collections import Counter
from collections.abc import Iterable, Sequence
from functools import lru_cache

from asktell_imfwa import Problem
from asktell_imfwa.errors import InputError, did_you_mean

from ..cells import Cell, folded, shown, text_of
from ..headers import name_and_unit
from .rows import unescape_formula

logger = logging.getLogger(__name__)

_OWN_COLUMNS = ("id", "status", "reason", "set", "lag", "feasible")
_SHOWN_HEADERS = 12


class Columns:
    """The columns of a problem's sheets. A row is a header if it names all that are `required`."""

    def __init__(self, problem: Problem, required: Iterable[str]) -> None:
        self.problem = problem
        self.required = list(required)
        self._units: dict[str, str] = {}  # by name, from the first header that gave one
        self._names = {*_OWN_COLUMNS, *problem.variables, *problem.computed, *problem.simulated_names}
        choices = (variable.choices for variable in problem.variables.values())
        # The text that a sheet may hold, and that therefore is no comment or footnote.
        self.words = {*self._names, *(word for words in choices for word in words if isinstance(word, str))}
        alike = Counter(map(_loose_form, self._names))
        self._by_folded = {folded(name): name for name in self._names}
        self._by_loose_form = {
            _loose_form(name): name for name in self._names if alike[_loose_form(name)] == 1
        }

    def name_of(self, header: Cell) -> str | None:
        """Our name for a column, or None if it is not one of ours."""
        return self._plain_name(header) or self._name_before_unit(header)

    def _name_before_unit(self, header: Cell) -> str | None:
        name = self._plain_name(name_and_unit(text_of(header))[0])
        return name if name in self.required else None

    def _plain_name(self, header: Cell) -> str | None:
        text = text_of(header)
        if text in self._names:
            return text
        text = unescape_formula(text)  # a CSV that is saved as a workbook keeps our apostrophes
        return self._by_folded.get(folded(text)) or self._by_loose_form.get(_loose_form(text))

    def names_of(self, headers: Iterable[Cell], place: str) -> list[str | None]:
        headers = list(headers)
        plain = list(map(self._plain_name, headers))
        names = plain.copy()
        for index, header in enumerate(headers):
            # Beside "loss", a column such as "loss (old)" is the user's own.
            if plain[index] is None and (name := self._name_before_unit(header)) and name not in plain:
                names[index] = name
                self._note_unit(header, name, place)
        for name, count in Counter(filter(None, names)).items():
            if count > 1:
                raise InputError(f"{place}: {count} columns are named {name!r}. Keep one of them")
        return names

    def _note_unit(self, header: Cell, name: str, place: str) -> None:
        """Files that are joined, or given together, must agree on a column's unit."""
        unit = name_and_unit(text_of(header))[1]
        if name not in self._units:
            self._units[name] = unit
            logger.warning("the column %s is read as %r; no unit is converted", shown(header), name)
        elif unit != self._units[name]:
            raise InputError(
                f"{place}: {name!r} is in {shown(unit)} here, but was in {shown(self._units[name])} before. "
                "Convert one to the other"
            )

    def missing_from(self, headers: Iterable[Cell]) -> list[str]:
        names = set(map(self.name_of, headers))
        return [name for name in self.required if name not in names]

    def refusal(self, candidates: Iterable[Sequence[Cell]]) -> InputError:
        """Explain that there is no header, from the candidate that came closest."""
        headers = min(candidates, key=lambda cells: len(self.missing_from(cells)), default=[])
        missing = self.missing_from(headers)
        found = [header for header in map(text_of, headers) if header]
        if not found:
            return InputError(f"it is empty. It needs the columns {_listed(self.required)}")
        if missing == self.required:
            return InputError(
                f"no row names the columns {_listed(self.required)}. It begins with {_listed(found)}"
            )
        unknown = [header for header in found if self.name_of(header) is None]
        return InputError(
            f"there is no column {_listed(missing)}{did_you_mean(missing[0], unknown)}. "
            f"The columns are {_listed(found)}"
        )


@lru_cache(maxsize=4096)
def _loose_form(text: str) -> str:
    """A header without case, spaces, dashes, underscores, or the # that numpy and gnuplot put first."""
    return re.sub(r"[\s_\-]", "", folded(text).lstrip("#"))


def _listed(texts: Sequence[str]) -> str:
    return ", ".join(map(shown, texts[:_SHOWN_HEADERS])) + (", ..." if len(texts) > _SHOWN_HEADERS else "")
