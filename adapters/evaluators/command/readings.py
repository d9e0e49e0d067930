"""What was read for one output, and from where."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Reading:
    """A value, or why there is none.

    Attributes:
        value: A float; for an extra, anything that JSON can hold.
        source: The file, and for a table the column and the rows.
        lines: The lines that it came from, or that were looked at in vain.
        failure: One line, if there is no value.
    """

    value: Any = None
    source: str = ""
    lines: Sequence[str] = ()
    failure: str | None = None


def quoted(lines: Sequence[str]) -> list[str]:
    """Lines of a file, set off from our own words."""
    return [f"  | {line}" for line in lines]
