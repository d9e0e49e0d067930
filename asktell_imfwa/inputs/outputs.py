"""The outputs of one evaluation, each of which is a number or a list of numbers.

Inside the package a list is a read-only array of floats, so that the ledger, a history and the models share
it without a copy. It stands among its evaluation's extras under its own name, and nothing else there is an
array. The table of outputs has one number for each objective and constraint, which for a list is its worst.
"""

import math
import re
import reprlib
from collections.abc import Collection, Iterable, Mapping, Sequence, Sized
from contextlib import suppress
from typing import Any, TypeAlias, TypeGuard

import numpy as np

from ..arrays import Floats
from ..errors import InputError, did_you_mean
from . import arguments
from .arguments import Extras, by_name, is_none, none_as_nan, plain
from .limits import read_limits

MAX_LIST = 100_000
"""The most numbers in a list."""
MAX_IN_LISTS = 1_000_000
"""The most numbers in all the lists of one evaluation, which must fit into one line of a journal."""

Output: TypeAlias = float | Floats

_ITEM = re.compile(r"(.+)\[(0|[1-9][0-9]{0,8})\]")


class TooLongError(InputError):
    """A list is beyond the limit."""


def is_list(value: Any) -> TypeGuard[Floats]:
    return type(value) is np.ndarray


def lists_in(values: Mapping[str, Any]) -> dict[str, Floats]:
    return {name: value for name, value in values.items() if is_list(value)}


def without_lists(values: Mapping[str, Any]) -> Extras:
    return {name: value for name, value in values.items() if not is_list(value)}


def read_only(numbers: Floats) -> Floats:
    numbers.flags.writeable = False
    return numbers


def comparable(value: Any) -> float | bytes | None:
    """An output in a form that can be hashed; None for no number. A list of one is as good as its number."""
    if is_list(value):
        if len(value) != 1:
            return np.where(np.isfinite(value), value + 0.0, np.nan).tobytes()  # -0 plus 0 is 0
        value = float(value[0])
    return value if isinstance(value, int | float) and math.isfinite(value) else None


def is_worst_of(number: Any, extra: Any) -> bool:
    """Whether an extra is the list that a constraint's number stands for, and no mere namesake."""
    return isinstance(extra, list | np.ndarray) and (number != number or number in extra)


def item_name(name: str, index: int) -> str:
    """What a table calls one number of a list."""
    return f"{name}[{index}]"


def item_of(label: Any) -> tuple[str, int] | None:
    """The list and the index that a label such as "T[0]" names."""
    found = _ITEM.fullmatch(label) if isinstance(label, str) else None
    return (found[1], int(found[2])) if found else None


def numbers_in(reading: Mapping[str, Any], names: Iterable[str]) -> dict[str, float]:
    """The outputs with these names, one number at a time, as a table would have them."""
    found: dict[str, float] = {}
    for name in names:
        if is_list(value := reading.get(name, math.nan)):
            found |= {item_name(name, index): number for index, number in enumerate(value.tolist())}
        else:
            found[name] = value
    return found


def read_output(given: Any, name: str) -> Output:
    """A number, or a list of our own. A table with one row or one column is a list too."""
    if type(given) is float:
        return given
    _refuse_long_list(name, _count(given))
    numbers = arguments.numbers(none_as_nan(given), name)
    _refuse_long_list(name, numbers.size)
    if numbers.squeeze().ndim > 1:
        raise InputError(f"{name} must be a number or a list of numbers; got shape {numbers.shape}")
    return read_only(numbers.ravel()) if numbers.ndim else float(numbers)


class AnswerForm:
    """What one problem expects of an answer.

    Args:
        simulated: The outputs that the simulator gives, in order.
        constraints: The limits of each, as text.
        reduced: The simulated names that a formula reduces or picks from, and that may well be lists.
        likely_lengths: For those that a formula holds against a list of constants, the length of that.
    """

    def __init__(
        self,
        simulated: Sequence[str],
        objectives: Collection[str],
        constraints: Mapping[str, str],
        computed: Collection[str],
        reduced: Collection[str],
        likely_lengths: Mapping[str, int],
    ) -> None:
        self.simulated = dict.fromkeys(simulated)
        self.may_be_lists = dict.fromkeys(name for name in simulated if name not in objectives)
        self.likely_lengths = {name: n for name, n in likely_lengths.items() if name not in objectives}
        self._outputs = dict.fromkeys([*objectives, *constraints])
        self._limits = {name: read_limits(text) for name, text in constraints.items()}
        self._objectives, self._computed, self._reduced = objectives, computed, reduced

    def read(self, given: Any, names: Sequence[str] | None = None) -> tuple[dict[str, Output], Extras]:
        """The simulated outputs in one answer, or only those that `names` lists, and whatever else it has."""
        wanted = self.simulated if names is None else dict.fromkeys(names)
        given = by_name(given, wanted)
        given = self._joined(given) if isinstance(given, Mapping) else self._named(given, list(wanted))
        others = {key: value for key, value in given.items() if key not in wanted}
        for name in wanted:
            if name not in given:
                misspelt = next((key for key in others if did_you_mean(key, [name])), None)
                hint = "" if misspelt is None else f" (did you mean {name!r} for {misspelt!r}?)"
                raise InputError(f"the output {name!r} is missing{hint}; got {reprlib.repr(list(given))}")
        outputs = {name: self._output(given[name], name) for name in wanted}
        _refuse_many_numbers(sum(map(len, lists_in(outputs).values())))
        return outputs, plain(others)

    def has_lists(self, given: Any, names: Sequence[str]) -> bool:
        """Whether an answer without names has an item for each name, of which some are lists.

        A lone list needs no list around it, if the formulas show that it is one. Otherwise too many numbers
        are more likely a mistake.
        """
        is_lone = len(names) == 1 and names[0] in self._reduced and _count(given) != 1
        return is_lone or _has_list_among(given, len(names))

    def divide(self, given: Any) -> tuple[dict[str, float], Extras]:
        """An answer as the ledger holds it: a number for each objective and constraint, and the extras.

        Nothing is refused, so this also serves for what came with a failure. Computed lists are left out,
        since they can be computed again.
        """
        try:
            if not isinstance(given := by_name(given, self.simulated), Mapping):
                given = self.read(given)[0]
        except InputError:
            return {}, {}
        with suppress(InputError):
            given = self._joined(given)
        read, extras = self._read_leniently(given)
        numbers = {name: read[name] for name in self._outputs if name in read}
        worst = {name: float(self.worst(name, found)) for name, found in lists_in(numbers).items()}
        kept = {
            name: value
            for name, value in read.items()
            if name in self.simulated and (is_list(value) or name not in numbers)
        }
        return without_lists(numbers | worst), extras | kept

    def kept(self, extras: Mapping[str, Any], outputs: Mapping[str, float] | None = None) -> Extras:
        """Extras as users see them, back in the ledger's form.

        Args:
            outputs: The row's numbers as they were told, which show an extra that only shares a name.
        """
        lists = {}
        for name in filter(self.may_be_lists.__contains__, extras):
            with suppress(InputError):
                numbers = read_output(extras[name], name)
                if is_list(numbers) and is_worst_of((outputs or {}).get(name, math.nan), numbers):
                    lists[name] = numbers
        others = {
            name: value
            for name, value in extras.items()
            if name not in lists and not (name in self._computed and isinstance(value, list))
        }
        return {**plain(others), **lists}

    def worst(self, name: str, numbers: Floats) -> Floats:
        """Of each list along the last axis, the number with the largest excess over its limits."""
        low, high = self._limits[name]
        least, most = numbers.min(-1, initial=np.inf), numbers.max(-1, initial=-np.inf)
        with np.errstate(all="ignore"):
            worst = np.where(low - least > most - high, least, most)
        return np.where(np.isfinite(least) & np.isfinite(most), worst, np.nan)

    def _read_leniently(self, given: Mapping[Any, Any]) -> tuple[dict[str, Output], Extras]:
        """The outputs that can be read, and all else but for computed lists."""
        read, others, n_listed = dict[str, Output](), Extras(), 0
        for name, value in given.items():
            if name not in self._outputs and name not in self.simulated:
                others |= {} if name in self._computed and is_list(value) else {name: value}
                continue
            try:
                if is_list(output := self._output(value, name)) and name in self.simulated:
                    _refuse_many_numbers(n_listed := n_listed + len(output))
                read[name] = output
            except InputError as error:
                others[name] = str(error) if isinstance(error, TooLongError) else value
        return read, plain(others)

    def _output(self, given: Any, name: str) -> Output:
        if name not in self._objectives or type(given) is float:
            return read_output(given, name)
        if (n := _count(given)) > 1:
            raise InputError(
                f"{name} must be one number, as every objective must; got {n:,}: {reprlib.repr(given)}. "
                "To optimise a list, compute the objective from it, as with max or rms"
            )
        return arguments.number(none_as_nan(given), name)

    def _named(self, given: Any, names: list[str]) -> dict[str, Any]:
        if self.has_lists(given, names):
            return dict(zip(names, given if _has_list_among(given, len(names)) else [given], strict=True))
        values = arguments.numbers(none_as_nan(given), "the outputs")
        if values.size != len(names) or values.squeeze().ndim > 1:
            raise InputError(
                f"expected {len(names)} outputs ({', '.join(names)}); "
                f"got {values.size}: {reprlib.repr(given)}"
            )
        return dict(zip(names, values.ravel().tolist(), strict=True))

    def _joined(self, given: Mapping[Any, Any]) -> Mapping[Any, Any]:
        """An answer in which the columns of a table, "T[0]", "T[1]" and so on, have become the list T."""
        items: dict[str, dict[int, Any]] = {}
        for key in given:
            if key not in self.simulated and (item := item_of(key)) and item[0] in self.may_be_lists:
                items.setdefault(item[0], {})[item[1]] = given[key]
        for name, cells in items.items():
            if name in given and (_count(given[name]) != 1 or is_none(given[name])):
                continue
            numbers = read_output(_in_order(name, cells), name)
            if name in given:  # our own tables have a constraint's worst number beside its list
                if math.isnan(worst := arguments.number(given[name], name)) or np.isnan(numbers).all():
                    continue
                if worst not in np.asarray(numbers):
                    raise InputError(
                        f"{name} is given as {worst}, and as {item_name(name, 0)} and so on without that "
                        "number; keep the one that is meant"
                    )
            used = {item_name(name, index) for index in cells}
            given = {key: value for key, value in given.items() if key not in used} | {name: numbers}
        return given


def _in_order(name: str, cells: Mapping[int, Any]) -> list[Any]:
    """A list from its cells by index. Empty cells at the end belong to the longer lists of other rows."""
    if gaps := set(range(len(cells))) - cells.keys():
        raise InputError(
            f"{item_name(name, min(gaps))} is missing, though {item_name(name, max(cells))} is there"
        )
    length = max((index + 1 for index, cell in cells.items() if not is_none(cell)), default=0)
    return [cells[index] for index in range(length)]


def has_items(given: Any) -> bool:
    return isinstance(given, list | tuple) or (isinstance(given, np.ndarray) and given.ndim > 0)


def _has_list_among(given: Any, n: int) -> bool:
    return has_items(given) and len(given) == n and any(_count(item) != 1 for item in given)


def _length(given: Any) -> int | None:
    with suppress(TypeError):  # an array without an axis has the method, but no length
        return (
            len(given) if isinstance(given, Sized) and not isinstance(given, str | bytes | Mapping) else None
        )
    return None


def _count(given: Any) -> int:
    """How many numbers something seems to hold, without looking at each."""
    if type(given) is float:
        return 1
    size, length = getattr(given, "size", None), _length(given)
    if isinstance(size, int):
        return size
    if isinstance(given, list | tuple) and length == 1:
        return _length(given[0]) or 1
    return 1 if length is None else length


def _refuse_long_list(name: str, length: int) -> None:
    if length > MAX_LIST:
        raise TooLongError(f"a list may have {MAX_LIST:,} numbers; {name} has {length:,}")


def _refuse_many_numbers(n: int) -> None:
    if n > MAX_IN_LISTS:
        raise TooLongError(f"the lists of one evaluation may have {MAX_IN_LISTS:,} numbers in all; got {n:,}")
