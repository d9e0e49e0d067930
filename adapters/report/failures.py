"""The failures by cause, each with a sample of the places where it struck."""

from typing import Any

import numpy as np

from asktell_imfwa import History
from asktell_imfwa.errors import counted

from ..display.causes import Cause, group_failures
from ..display.ranking import rank_variables
from ..display.wording import printable
from .packing import packed, sample_of
from .table import backdrop_size, in_use

_MOST_CAUSES = 50
_LONGEST_REASON = 6000


def failures(history: History) -> dict[str, Any] | None:
    causes = group_failures(history)
    if not causes:
        return None
    if len(rare := causes[_MOST_CAUSES:]) > 1:
        ids = sorted(failure for cause in rare for failure in cause.ids)
        latest = max(rare, key=lambda cause: cause.ids[-1])
        causes[_MOST_CAUSES:] = [Cause(f"of {counted(len(rare), 'other cause')}", ids, latest.example)]

    problem, failed = history.problem, history.status == "failed"
    share = backdrop_size(problem) / failed.sum()

    def entry(cause: Cause) -> dict[str, Any]:
        # Rounded up, so that a rare cause is on the map too.
        rows = sample_of(np.searchsorted(history.ids, cause.ids), int(share * len(cause.ids)) + 1)
        return {
            "text": printable(cause.text),
            "count": len(cause.ids),
            "latest": cause.ids[-1],
            "example": _shorten_reason(cause.example),
            "ids": history.ids[rows].tolist(),
            "x": packed(in_use(problem, history.x[rows])),
        }

    answered = failed | (history.status == "told")
    return {
        "ranking": rank_variables(problem, history.x[answered], failed[answered].astype(np.int64)),
        "causes": list(map(entry, causes)),
    }


def _shorten_reason(reason: str) -> str:
    """Keep both ends: a reason begins with its cause, but a log or a traceback ends with it."""
    half = _LONGEST_REASON // 2
    lines = (
        reason if len(reason) <= _LONGEST_REASON else f"{reason[:half]}\n...\n{reason[-half:]}"
    ).splitlines()
    return "\n".join(printable(line.expandtabs()) for line in lines)
