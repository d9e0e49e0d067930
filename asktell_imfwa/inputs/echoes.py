"""Refuses an answer that says by itself that it belongs to another design, as the rows of a sorted table do.

A row may echo its spark's id and variables beside the outputs. But an extra may also merely share such a
name, as a measured thickness or a job's id does. So a key that differs is refused only on further evidence.
"""

from collections.abc import Callable, Mapping, Sequence
from decimal import Decimal
from typing import Any

import numpy as np

from ..arrays import Bools, Floats, Ints
from ..errors import InputError
from .arguments import Extras, plain

_SINGLE_PRECISION = 1e-6  # relative
_COARSEST_ROUNDING = 0.05  # of a variable's range: 0.0 and 1.0 show no digits to judge by


class Echoes:
    """The other keys of n answers, beside the (n, D) designs `x` that they are given for, and their `ids`.

    Each kind of evidence has a method, which says in words what the first wrong row echoes, or gives None.

    Args:
        table: What the rows came from. A data frame or a Series may have such keys in its index.
    """

    def __init__(
        self, variables: Mapping[str, Any], rows: Sequence[Extras], table: Any, x: Floats, ids: Ints | None
    ) -> None:
        self._variables, self._rows, self._x, self._ids = variables, _with_index(table, rows), x, ids
        keys = dict.fromkeys(key for row in self._rows for key in row)
        self._id_keys = [key for key in keys if ids is not None and key.casefold() in ("id", "_id")]
        self._columns = {name: column for column, name in enumerate(variables) if name in keys}
        self._told = {
            name: np.array([_value(variables[name], row.get(name)) for row in self._rows])
            for name in self._columns
        }
        self._wrong = {
            name: ~np.isnan(told) & ~_shows(variables[name], told, self._asked(name))
            for name, told in self._told.items()
        }

    def confirm_order(self) -> bool:
        """Whether some key tells the rows apart, and has each row's own value."""
        columns = [told for name, told in self._told.items() if not self._wrong[name].any()]
        columns += [told for told in map(self._told_ids, self._id_keys) if (told == self._ids).all()]
        return any(len(np.unique(told)) == len(told) for told in columns)

    def reordered(self) -> str | None:
        """The right values in the wrong order."""
        for key in self._id_keys:
            told = self._told_ids(key)
            if (told != self._ids).any() and (np.sort(told) == np.sort(np.asarray(self._ids))).all():
                return self._in_words(key, told != self._ids)
        for name, told in self._told.items():
            wrong = self._wrong[name]
            if wrong.any() and _shows(self._variables[name], np.sort(told), np.sort(self._asked(name))).all():
                return self._in_words(name, wrong)
        return None

    def of_others(self, designs: Callable[[], Floats]) -> str | None:
        """The value of one of these other designs, to more digits than chance would give."""
        for name, told in self._told.items():
            variable = self._variables[name]
            if self._wrong[name].any() and not variable.discrete:
                precise = _rounding(told) < _SINGLE_PRECISION * abs(told)
                precise &= (variable.low < told) & (told < variable.high)  # a bound such as pi is anybody's
                theirs = self._wrong[name] & precise & np.isin(told, designs()[:, self._columns[name]])
                if theirs.any():
                    return self._in_words(name, theirs)
        return None

    def another_design(self) -> str | None:
        """A whole design that is not the row's own."""
        if len(self._told) == len(self._variables) > 1:
            whole = ~np.isnan(list(self._told.values())).any(0)
            for name, wrong in self._wrong.items():
                if (wrong & whole).any():
                    return self._in_words(name, wrong & whole)
        return None

    def refuse_other_designs(self, pending: Callable[[], Floats] | None) -> None:
        """Raise an `InputError` on any kind of evidence."""
        if found := self.reordered() or (pending and self.of_others(pending)) or self.another_design():
            raise InputError(
                f"{found}. If the rows were sorted, give the ids or designs in their order. If another "
                "design was run, give it to add. If that key means something else, pass it in extras="
            )

    def _asked(self, name: str) -> Floats:
        return self._x[:, self._columns[name]]

    def _told_ids(self, key: str) -> Floats:
        given = (row.get(key) for row in self._rows)
        return np.array(
            [float(id) if isinstance(id, str) and id.isdecimal() else _number(id) for id in given]
        )

    def _in_words(self, key: str, wrong: Bools) -> str:
        i = int(wrong.argmax())
        whose = f"design {i}" if self._ids is None else f"spark {self._ids[i]}"
        words = f"the answer for {whose} says {key} = {self._rows[i][key]!r}"
        if key in self._columns:
            words += f", but {whose} has {self._variables[key].to_values(self._asked(key))[i]!r}"
        return words


def _with_index(table: Any, rows: Sequence[Extras]) -> Sequence[Extras]:
    index: Any = getattr(table, "index", None)
    if not any(getattr(index, "names", ())) or len(index) != len(rows):
        return rows
    labels = index.to_frame(index=False).to_dict("records")
    return [plain(label) | row for label, row in zip(labels, rows, strict=True)]


def _number(value: Any) -> float:
    return float(value) if type(value) in (int, float) and abs(value) < 1e308 else np.nan


def _value(variable: Any, value: Any) -> float:
    """A key's value as in `x`; NaN if the variable could not have it."""
    if variable.choices:
        return float(variable.choices.index(value)) if value in variable.choices else np.nan
    number = _number(value)
    return number if variable.low <= number <= variable.high else np.nan


def _shows(variable: Any, told: Floats, asked: Floats) -> Bools:
    """Whether each value is the asked one, as printing or single precision may have rounded it."""
    same: Bools = told == asked
    if variable.choices or same.all():
        return same
    coarsest = _COARSEST_ROUNDING * variable.high - _COARSEST_ROUNDING * variable.low
    slack = np.minimum(_rounding(told), coarsest) + _SINGLE_PRECISION * abs(asked)
    return np.asarray(same | (abs(told - asked) <= slack))


def _rounding(values: Floats) -> Floats:
    """Half a unit of each value's last digit."""
    exponents = [Decimal(repr(value)).normalize().as_tuple().exponent for value in values.tolist()]
    return np.array([0.5 * 10.0**power if isinstance(power, int) else 0.0 for power in exponents])
