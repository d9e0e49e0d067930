"""Failures grouped by cause."""

import re
from collections import defaultdict
from dataclasses import dataclass

from asktell_imfwa import History
from asktell_imfwa.history import NO_REASON

# What changes from one failure to the next. A number in a name (x1) or after "code" tells causes apart.
_DETAIL = re.compile(
    r"""(?<![a-z\d.+])
    (?<!code\ -) (?<!code\ ) (?<!status\ ) (?<!signal\ ) (?<!errno\ ) (?<!error\ ) (?<!HTTP\ )
    ( tmp\w{8}                                     # a temporary file
    | 0x[\da-f]+                                   # an address
    | [\da-f]{8,} (?:-[\da-f]{4,})* (?![\w.])      # a digest or a UUID
    | [-+]?\d+ (?:\.\d+)? (?:[ed][-+]?\d+)?        # a number
    )""",
    re.IGNORECASE | re.VERBOSE,
)
_LONGEST_CAUSE = 300


@dataclass(frozen=True)
class Cause:
    """Failures whose reasons start with the same line, but for its details."""

    text: str  # that line, with # for each detail that varies
    ids: list[int]
    example: str  # the whole reason of the latest


def group_failures(history: History) -> list[Cause]:
    """The causes of the failures in `history`, the commonest first."""
    groups: defaultdict[tuple[str, ...], list[tuple[int, list[str]]]] = defaultdict(list)
    for row in (history.status == "failed").nonzero()[0].tolist():
        first_line = (history.reasons[row] or "").strip().partition("\n")[0].strip()
        pieces = _DETAIL.split(first_line[:_LONGEST_CAUSE] or NO_REASON)  # words and details alternate
        groups[tuple(pieces[::2])].append((row, pieces))

    causes = []
    for members in groups.values():
        rows, lines = zip(*members, strict=True)
        text = "".join(piece[0] if len(set(piece)) == 1 else "#" for piece in zip(*lines, strict=True))
        causes.append(Cause(text, history.ids[list(rows)].tolist(), history.reasons[rows[-1]] or ""))
    return sorted(causes, key=lambda cause: -len(cause.ids))
