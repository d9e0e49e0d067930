"""Keeps passwords, tokens and licence keys out of what a study records.

A secret is known by its name: that of its environment variable, or the label in front of it in a text.
"""

import os
import re
from collections.abc import Iterable, Mapping
from typing import Any

_MASK = "***"
_SHORTEST = 6  # characters; a shorter value, such as "1" or "false", is a switch
_LABELS = r"token|secret|pass(?:word|wd|phrase)|(?:api|access|private|licen[cs]e)[-_]?key"
_SECRET_WORD = re.compile(rf"\w*(?:{_LABELS})|key|pass|pwd|auth|credentials?|licen[cs]e", re.IGNORECASE)
_SAYS_WHERE = re.compile(r"file|path|dir|home|server|host|port|sock|url", re.IGNORECASE)
_IN_ADDRESS = re.compile(r"(://[^\s/:@]*:)(?!\$|\{\{)([^\s/@]+)@")
# As in `--token abc123`, `"password": "abc123"`, `?key=abc123` and `Bearer abc123`.
_LABELLED = re.compile(
    rf"""(?:(?:{_LABELS}|[?&]key)["']?\s*[=:]|--[\w-]{{0,30}}(?:{_LABELS})["',]*\s|\bBearer\s)"""
    r"""\s*["']?(\w[^\s"'&,;{}]*)""",
    re.IGNORECASE,
)


class Secrets:
    """Those of this process's environment, and further `values`."""

    def __init__(self, values: Iterable[str] = ()) -> None:
        self._values = {*filter(None, values)}
        for name, value in os.environ.items():
            self._values.update([value] if _is_secret(name, value) else secrets_in(value))

    def mask(self, given: Any) -> Any:
        """A text, or whatever JSON can hold, with each secret in it replaced."""
        if isinstance(given, dict):
            return {
                key: _MASK if _is_labelled(key, value) else self.mask(value) for key, value in given.items()
            }
        if isinstance(given, list):
            return [self.mask(item) for item in given]
        if isinstance(given, str):
            given = _IN_ADDRESS.sub(rf"\1{_MASK}@", given)
            for secret in sorted({*self._values, *secrets_in(given)}, key=len, reverse=True):
                given = given.replace(secret, _MASK)
        return given


def secrets_among(env: Mapping[str, str]) -> dict[str, str]:
    """Those of a command's own variables that must not be written down. Here a key's looks are enough."""
    return {
        name: value
        for name, value in env.items()
        if "{{" not in value and (_is_secret(name, value) or _looks_like_a_key(value) or secrets_in(value))
    }


def secrets_in(text: str) -> list[str]:
    """What a text itself marks as secret. After a label, a plain word or number is more likely a message."""
    labelled = [word for word in _LABELLED.findall(text) if re.search(r"\d", word) and not _is_number(word)]
    passwords = [password for _, password in _IN_ADDRESS.findall(text)]
    return [word for word in (*labelled, *passwords) if len(word) >= _SHORTEST]


def _is_secret(name: str, value: str) -> bool:
    """Whether an environment variable has a secret's name, and holds more than where to find one."""
    words = re.split(r"[\W_]+", name)
    if not any(map(_SECRET_WORD.fullmatch, words)) or _SAYS_WHERE.fullmatch(words[-1]):
        return False
    return len(value) >= _SHORTEST and not (os.sep in value and os.path.lexists(value))


def _is_labelled(key: Any, value: Any) -> bool:
    return isinstance(value, str) and secrets_in(f"{key}={value}") == [value]


def _is_number(word: str) -> bool:
    return bool(re.fullmatch(r"[\d.]+(e[-+]?\d+)?", word, re.IGNORECASE))


def _looks_like_a_key(value: str) -> bool:
    """One long word in which digits and letters keep taking turns, as they do in no name."""
    return bool(re.fullmatch(r"\w[\w+/=-]{15,}", value)) and len(re.findall(r"\d[A-Za-z]", value)) >= 3
