"""Matches a table's headers to our names, in any case, spacing or order."""

import logging
import re
from collections import Counter
from collections.abc import Container, Iterable, Mapping, Sequence
from functools import lru_cache
from typing import Self

from asktell_imfwa import Problem
from asktell_imfwa.errors import InputError, did_you_mean
from asktell_imfwa.expressions.names import spelt
from asktell_imfwa.inputs.outputs import item_name
from asktell_imfwa.variables import Variable

from ..cells import Cell, folded, shown, text_of
from ..headers import name_and_unit
from .rows import unescape_formula

logger = logging.getLogger(__name__)

_OWN_COLUMNS = ("id", "status", "reason", "set", "lag", "feasible")
_SHOWN_HEADERS = 12
_ITEM = re.compile(r"(.{1,200}?)\s*\[(\d{1,9})\](\s*[(\[].*)?")


class Columns:
    """The columns that we know in a sheet. A row is a header if it names all that are `required`.

    Args:
        outputs: The columns of measured or simulated numbers.
        others: Further names that are not the user's own.
        lists: Those outputs that may have a column for each of their numbers, as in `T[0]`.
    """

    def __init__(
        self,
        required: Iterable[str],
        outputs: Sequence[str],
        variables: Mapping[str, Variable] | None = None,
        others: Iterable[str] = (),
        lists: Container[str] = (),
    ) -> None:
        self.required, self.outputs, self.variables = list(required), outputs, variables or {}
        self._lists = lists
        self._units: dict[str, str] = {}  # by name, from the first header that gave one
        self._names = {*others, *self.variables, *outputs}
        choices = (variable.choices for variable in self.variables.values())
        # The text that a sheet may hold, and that therefore is no comment or footnote.
        self.words = {*self._names, *(word for words in choices for word in words if isinstance(word, str))}
        alike = Counter(map(_loose_form, self._names))
        same = Counter(map(folded, self._names))
        self._by_folded = {folded(name): name for name in self._names if same[folded(name)] == 1}
        self._by_spelling = {spelt(name): name for name in self._names}
        self._by_loose_form = {
            _loose_form(name): name for name in self._names if alike[_loose_form(name)] == 1
        }

    @classmethod
    def of(cls, problem: Problem, required: Iterable[str]) -> Self:
        others, lists = [*_OWN_COLUMNS, *problem.computed], problem.answer_form.may_be_lists
        return cls(required, problem.simulated_names, problem.variables, others, lists)

    def name_of(self, header: Cell) -> str | None:
        """Our name for a column or for the list that it is part of, or None if it is not one of ours."""
        item = self._item(header)
        return self._plain_name(header) or (item[0] if item else self._name_before_unit(header))

    def _item(self, header: Cell) -> tuple[str, int, str] | None:
        """The list, the index and the unit in a header such as `T[3] (K)`."""
        if self._lists and (found := _ITEM.fullmatch(text_of(header))):
            name = self._plain_name(found[1])
            if name is not None and name in self._lists:
                return name, int(found[2]), name_and_unit(f"{name}{found[3] or ''}")[1]
        return None

    def _items_among(self, headers: Mapping[int, Cell], place: str) -> dict[int, str]:
        """By their places, our names for those headers that make up lists. A lone `Mach [1]` has a unit."""
        lists: dict[str, dict[int, int]] = {}
        for column, header in headers.items():
            if item := self._item(header):
                lists.setdefault(item[0], {})[column] = item[1]
                if item[2]:
                    self._note_unit(header, item[0], item[2], place)
        names: dict[int, str] = {}
        for name, indices in lists.items():
            if list(indices.values()) == [1]:
                continue
            if gaps := set(range(len(set(indices.values())))).difference(indices.values()):
                raise InputError(
                    f"{place}: there is no column {item_name(name, min(gaps))!r}. "
                    "The columns of a list count from 0, and leave none out"
                )
            names |= {column: item_name(name, index) for column, index in indices.items()}
        return names

    def _name_before_unit(self, header: Cell) -> str | None:
        name = self._plain_name(name_and_unit(text_of(header))[0])
        return name if name in self.required else None

    def _plain_name(self, header: Cell) -> str | None:
        text = text_of(header)
        if text in self._names:
            return text
        text = unescape_formula(text)  # a CSV that is saved as a workbook keeps our apostrophes
        closely = self._by_spelling.get(spelt(text.lstrip("# "))) or self._by_folded.get(folded(text))
        return closely or self._by_loose_form.get(_loose_form(text))

    def names_of(self, headers: Iterable[Cell], place: str) -> list[str | None]:
        headers = list(headers)
        plain = list(map(self._plain_name, headers))
        unknown = {index: header for index, header in enumerate(headers) if plain[index] is None}
        names, items = plain.copy(), self._items_among(unknown, place)
        for index, header in unknown.items():
            if index in items:
                names[index] = items[index]
            # Beside "loss", a column such as "loss (old)" is the user's own.
            elif (name := self._name_before_unit(header)) and name not in plain:
                names[index] = name
                self._note_unit(header, name, name_and_unit(text_of(header))[1], place)
        names = _without_other_symbols(names, headers)
        for name, count in Counter(filter(None, names)).items():
            if count > 1:
                raise InputError(f"{place}: {count} columns are named {name!r}. Keep one of them")
        return names

    def _note_unit(self, header: Cell, name: str, unit: str, place: str) -> None:
        """Files that are joined, or given together, must agree on a column's unit."""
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


def _without_other_symbols(names: list[str | None], headers: list[Cell]) -> list[str | None]:
    """Beside a column for our `T`, one that is headed `t` is the user's own."""
    symbols = [spelt(name_and_unit(text_of(header))[0].lstrip("# ")) for header in headers]
    written = set(symbols)
    return [
        None if name and symbol != spelt(name) in written and folded(symbol) == folded(name) else name
        for name, symbol in zip(names, symbols, strict=True)
    ]


@lru_cache(maxsize=4096)
def _loose_form(text: str) -> str:
    """A header without case, spaces, dashes, underscores, or the # that numpy and gnuplot put first."""
    return re.sub(r"[\s_\-]", "", folded(text).lstrip("#"))


def _listed(texts: Sequence[str]) -> str:
    return ", ".join(map(shown, texts[:_SHOWN_HEADERS])) + (", ..." if len(texts) > _SHOWN_HEADERS else "")
