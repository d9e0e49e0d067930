"""The kinds of record and their fields, as in docs/formats.md. Every version must stay readable."""

import json
import math
import re
from collections.abc import Callable, Iterable
from typing import Any, TypeAlias

from asktell_imfwa.errors import StorageError
from asktell_imfwa.state.transitions import Event

from .lines import Record, decode_line

VERSION = 2

Call: TypeAlias = list[Record]  # what one call of the optimiser did, with a record for each design
Step: TypeAlias = list[Call]  # calls that count together or not at all

# Of these kinds, which concern no single design, only the latest record counts.
NOTES = ("file", "start", "budget", "run")

_REQUIRED = {
    "study": {"version", "problem"},
    "file": {"settings"},
    "start": {"settings"},
    "budget": {"budget", "by"},
    "run": {"setup", "window"},
    "enqueue": {"x"},
    "ask": {"id", "x"},
    "tell": {"id", "x", "outputs"},
    "add": {"id", "x", "outputs"},
    "fail": {"id", "x", "reason"},
    "retry": {"id", "x"},
    "cancel": {"id", "x"},
    "release": {"id"},
    "job": {"id", "x", "scheduler", "token", "worker"},
}

# The keys that each kind of record has in version 1, besides "n", "op" and "more". A journal is upgraded
# before it takes any other kind or key, so a new one needs only its line in _REQUIRED or _FIELDS.
_VERSION_1 = {
    "study": {"version", "problem"},
    "file": {"settings"},
    "start": {"settings"},
    "budget": {"budget", "by"},
    "run": {"setup", "window"},
    "enqueue": {"x"},
    "ask": {"id", "x", "by", "wanted"},
    "tell": {"id", "x", "outputs", "extras", "replace", "held", "worker", "time"},
    "add": {"id", "x", "outputs", "extras"},
    "fail": {"id", "x", "reason", "held", "worker", "time"},
    "retry": {"id", "x"},
    "cancel": {"id", "x"},
    "release": {"id"},
}
_VERSION_1_SETTINGS = {"budget", "seed", "archive_size", "variant", "tolerance"}


def _is_count(value: Any) -> bool:
    return type(value) is int and 0 <= value < 2**53


def _is_a(*kinds: type) -> Callable[[Any], bool]:
    return lambda value: type(value) in kinds


def _is_word(value: Any) -> bool:
    """Fit for a file's name, and for an argument that must not pass for an option."""
    return type(value) is str and bool(re.fullmatch(r"\w[\w.-]*", value, re.ASCII))


def _is_outputs(value: Any) -> bool:
    return type(value) is dict and all(
        type(v) is float or v in ("nan", "inf", "-inf") for v in value.values()
    )


def _is_extras(value: Any) -> bool:
    try:
        return type(json.loads(value) if type(value) is str else value) is dict
    except (ValueError, RecursionError):
        return False


_FIELDS: dict[str, Callable[[Any], bool]] = {
    "n": _is_count,
    "op": lambda value: type(value) is str and value in _REQUIRED,
    "more": lambda value: value in ("call", "step"),
    "version": lambda value: type(value) is int and 1 <= value <= VERSION,
    "problem": _is_a(dict),
    "settings": _is_a(dict),
    "given": _is_a(dict),
    "budget": lambda value: value is None or _is_count(value),
    "by": lambda value: value in ("run", "file", "call"),
    "setup": _is_a(dict),
    "window": lambda value: value is None or (_is_count(value) and value > 0),
    "id": _is_count,
    "x": lambda value: type(value) is list and {float}.issuperset(map(type, value)),
    "wanted": lambda value: value is None or _is_count(value),
    "outputs": _is_outputs,
    "extras": _is_extras,
    "reason": _is_a(str),
    "replace": _is_a(bool),
    "held": _is_a(bool),
    "worker": _is_count,
    "time": lambda value: type(value) is list and [type(part) for part in value] == [float, float],
    "scheduler": _is_a(str),
    "token": _is_word,
    "job_id": _is_word,
    "over": _is_a(bool),
}

_STATED_VERSION = re.compile(rb'"version": ?(\d{1,9})')


def is_well_formed(record: Any) -> bool:
    return (
        type(record) is dict
        and all(key in _FIELDS and _FIELDS[key](value) for key, value in record.items())
        and "op" in record
        and record.keys() >= _REQUIRED[record["op"]]
    )


def fits_version_1(record: Record) -> bool:
    keys = _VERSION_1.get(record["op"])
    return (
        keys is not None
        and record.keys() - keys <= {"n", "op", "more"}
        and _VERSION_1_SETTINGS.issuperset(record.get("settings", ()))
    )


def read_record(line: bytes) -> Record | None:
    """The record in a line, or None if its checksum or its shape is wrong."""
    record = decode_line(line)
    return record if record is not None and "n" in record and is_well_formed(record) else None


def refuse_newer(first_line: bytes, source: object) -> None:
    """Look at the version before the checksum, which a later format may compute in another way."""
    stated = _STATED_VERSION.search(first_line[:100])
    if stated and int(stated[1]) > VERSION:
        raise StorageError(
            f"{source} has format version {int(stated[1])}, which is newer than this release reads "
            f"(version {VERSION}); upgrade asktell-imfwa"
        )


def starts_anew(step: Step) -> bool:
    return any(call[0]["op"] == "start" for call in step)


def answer_fields(names: Iterable[str], values: Iterable[float], extras: dict[str, Any]) -> Record:
    """An answer as strict JSON, which lacks NaN and infinity: whatever holds one is written as text."""
    pairs = zip(names, values, strict=True)
    fields: Record = {"outputs": {name: v if math.isfinite(v) else str(v) for name, v in pairs}}
    if extras:
        try:
            json.dumps(extras, allow_nan=False)
            fields["extras"] = extras
        except ValueError:
            fields["extras"] = json.dumps(extras)
    return fields


def outputs_in(record: Record, names: Iterable[str]) -> list[float]:
    return [float(record["outputs"][name]) for name in names]


def partial_in(record: Record) -> dict[str, float]:
    """The outputs that came with a failure, which may be any of the problem's."""
    return {name: float(value) for name, value in record.get("outputs", {}).items()}


def extras_in(record: Record) -> dict[str, Any]:
    extras = record.get("extras", {})
    return dict(json.loads(extras) if isinstance(extras, str) else extras)


def event_in(record: Record) -> Event | None:
    """What a record does to its spark, in the terms of the table of transitions; None if it moves none."""
    match record["op"]:
        case "fail" if record.get("replace"):
            return Event.WITHDRAW
        case "tell" | "add" | "fail":
            return Event.TELL if failure_in(record) is None else Event.FAIL
        case "ask" | "retry":  # both leave the spark pending
            return Event.RETRY
        case "cancel":
            return Event.CANCEL
    return None


def failure_in(record: Record) -> str | None:
    """Why the answer in a record is no result; None if it is one."""
    if "reason" in record:
        return str(record["reason"])
    return next((f"{name} is {v}" for name, v in record["outputs"].items() if isinstance(v, str)), None)
