"""Our exceptions: one base, split by whose fault it is."""

import difflib
import importlib
from collections.abc import Iterable
from types import ModuleType
from typing import Any


class IMFWAError(Exception):
    """The base of every error that this package raises on purpose."""


class InputError(IMFWAError, ValueError):
    """The caller gave something that we cannot take. The refused call changed nothing."""


class StorageError(IMFWAError, ValueError):
    """A saved state or a study cannot be read or written."""


class SimulatorError(IMFWAError, RuntimeError):
    """The simulator's set-up is broken, so a run ended before it wasted the budget.

    Attributes:
        result: What the run had found, when `optimize` raises the error; None if it had not begun.
    """

    result: Any = None


class MissingExtraError(IMFWAError, ImportError):
    """A feature needs a package that is not installed. The message says what to install."""


def did_you_mean(word: object, known: Iterable[object]) -> str:
    """A hint to append to a message, such as " (did you mean 'loss'?)"; empty if nothing is close."""
    by_folded = {str(name).casefold(): str(name) for name in known}
    close = difflib.get_close_matches(str(word).casefold(), by_folded, n=1)
    return f" (did you mean {by_folded[close[0]]!r}?)" if close else ""


def counted(n: int, noun: str) -> str:
    """A number with its noun, such as "1 set" or "1,200 designs"."""
    return f"{n:,} {noun}{'' if n == 1 else 's'}"


def import_extra(module: str, extra: str) -> ModuleType:
    """Import an optional dependency, or say what to install."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise MissingExtraError(
            f"this needs {module.partition('.')[0]}, which the {extra!r} extra installs: "
            f'run pip install ".[{extra}]" in your clone of asktell-imfwa'
        ) from error
