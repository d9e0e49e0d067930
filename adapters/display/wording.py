"""Words and numbers as the views show them."""

import math
import sys
import unicodedata
from typing import TextIO

# Control codes steer a terminal, lone surrogates cannot be encoded, and the rest break the line.
_UNPRINTABLE = {"Cc", "Cs", "Zl", "Zp"}


def printable(text: str) -> str:
    """`text` on one line, with control codes spelt out, so that a simulator's log cannot steer a terminal."""
    return "".join(ascii(c)[1:-1] if unicodedata.category(c) in _UNPRINTABLE else c for c in text)


def shorten(text: str, limit: int) -> str:
    return text if len(text) <= limit else text[: limit - 3] + "..."


def counted(n: int, noun: str) -> str:
    """Such as "1 set" and "1,200 designs"."""
    return f"{n:,} {noun}{'' if n == 1 else 's'}"


def extra_digits(low: float, high: float) -> int:
    """How many leading digits tell nothing, because all of a range such as 1e9 to 1e9 + 100 shares them."""
    share = (high - low) / max(abs(low), abs(high)) if high > low else 1
    return int(-math.log10(min(max(share, 1e-12), 1)))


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
