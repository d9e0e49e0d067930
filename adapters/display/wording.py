"""Words and numbers as the views show them."""

import math
import sys
import unicodedata
from collections.abc import Callable, Container, Mapping, Sequence
from typing import Any, TextIO

# Control codes steer a terminal, lone surrogates cannot be encoded, and the rest break the line.
_UNPRINTABLE = {"Cc", "Cs", "Zl", "Zp"}
_LISTED_IDS = 10
_AT_EACH_END = 3


def printable(text: str) -> str:
    """`text` on one line, with control codes spelt out, so that a simulator's log cannot steer a terminal."""
    return "".join(ascii(c)[1:-1] if unicodedata.category(c) in _UNPRINTABLE else c for c in text)


def shorten(text: str, limit: int) -> str:
    return text if len(text) <= limit else text[: limit - 3] + "..."


def first_few(items: Sequence[object], limit: int) -> str:
    """Such as "a, b, c, ...", with at most `limit` items."""
    return ", ".join(map(str, items[:limit])) + (", ..." if len(items) > limit else "")


def cost_in_words(cost: float) -> str:
    """Such as "1,200" and "24.35". A cost that is not 0 never shows as 0."""
    return f"{cost:.2g}" if cost < 0.01 else f"{cost:,.2f}".rstrip("0").rstrip(".")


def costs_by_level(costs: Mapping[Any, float]) -> str:
    """Such as " (4.35 at coarse, 20 at fine)", to follow their sum; nothing without levels."""
    parts = [f"{cost_in_words(cost)} at {printable(str(level))}" for level, cost in costs.items()]
    return f" ({', '.join(parts)})" if parts else ""


def list_ids(ids: Sequence[int]) -> str:
    """Such as "id 7" and "ids 7, 9"; a long list ends in "and 20 more"."""
    more = f" and {len(ids) - _LISTED_IDS:,} more" if len(ids) > _LISTED_IDS else ""
    return f"{'id' if len(ids) == 1 else 'ids'} {', '.join(map(str, ids[:_LISTED_IDS]))}{more}"


def abridged(items: Sequence[object], form: Callable[[Any], str]) -> str:
    """A list with each item in some form. Of a long one it has only both ends, and the length."""
    if len(items) <= 2 * _AT_EACH_END + 2:
        return f"[{', '.join(map(form, items))}]"
    first, last = (", ".join(map(form, end)) for end in (items[:_AT_EACH_END], items[-_AT_EACH_END:]))
    return f"[{first}, ..., {last}] ({len(items):,} in all)"


def list_counts(counts: Mapping[str, int], always: Container[str]) -> str:
    """Such as "0 told, 3 failed". A count of zero is left out, unless its name is in `always`."""
    return ", ".join(f"{count:,} {name}" for name, count in counts.items() if count or name in always)


def extra_digits(low: float, high: float) -> int:
    """How many leading digits tell nothing, because all of a range such as 1e9 to 1e9 + 100 shares them."""
    share = (high - low) / max(abs(low), abs(high)) if high > low else 1
    return int(-math.log10(min(max(share, 1e-12), 1)))


def place_on_front(overlaps: Sequence[int], n_sets: int) -> str:
    """How one of several sets relates to the others, from the ids of those that it overlaps."""
    if not overlaps:
        return "no other set covers its part of the front"
    if len(overlaps) == n_sets - 1 > 1:
        return "an alternative to every other set"
    return f"an alternative to set{'s' * (len(overlaps) > 1)} {first_few(overlaps, _LISTED_IDS)}"


def with_error(value: float, error: float) -> str:
    """Such as "12.35 +/- 0.42": the error has two digits, and the value ends at the same place."""
    if not 0 < error < math.inf:
        return f"{value:.5g}"
    above = math.floor(math.log10(abs(value) or error)) - math.floor(math.log10(error))
    return f"{float(f'{value:.{min(max(above + 2, 1), 15)}g}'):.15g} +/- {float(f'{error:.2g}'):g}"


def change_against(value: float, baseline: float) -> str:
    """Such as "-12.5%" of the baseline's size. Where a share would say little, it is the difference."""
    if abs(value - baseline) >= 10 * abs(baseline):
        return f"{value - baseline:+.3g}"
    return f"{100 * (value - baseline) / abs(baseline):+.3g}%"


def duration(seconds: float) -> str:
    """Such as "42s", "3m 05s" and "2d 04h": two units are as exact as a forecast can be."""
    minutes, second = divmod(round(seconds), 60)
    hours, minute = divmod(minutes, 60)
    days, hour = divmod(hours, 24)
    if days:
        return f"{days}d {hour:02}h"
    if hours:
        return f"{hour}h {minute:02}m"
    return f"{minute}m {second:02}s" if minute else f"{second}s"


def in_notebook() -> bool:
    """Whether we run in a Jupyter kernel. IPython in a terminal has none."""
    ipython = sys.modules.get("IPython")
    return ipython is not None and hasattr(ipython.get_ipython(), "kernel")


def write_line(text: str, file: TextIO) -> None:
    """Write at once, spelling out what the file's encoding lacks."""
    encoding = getattr(file, "encoding", None) or "utf-8"
    print(text.encode(encoding, "backslashreplace").decode(encoding), file=file, flush=True)
