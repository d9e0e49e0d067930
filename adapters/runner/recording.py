"""Turns a run's answers into records, and decides which of them the study takes."""

import json
import logging
import os
import shlex
import tempfile
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from asktell_imfwa import Problem
from asktell_imfwa.errors import StorageError
from asktell_imfwa.history import NO_REASON
from asktell_imfwa.inputs.arguments import plain
from asktell_imfwa.inputs.outputs import AnswerForm, lists_in, without_lists
from asktell_imfwa.state.calls import rows_named
from asktell_imfwa.state.carrying import recomputed
from asktell_imfwa.state.ledger import Ledger
from asktell_imfwa.state.transitions import Phase

from ..study.records import Record, answer_fields, failure_in
from ..study.state import StudyState
from ..study.storage import disk
from ..study.storage.journal import MAX_LINE_BYTES

_MAX_REASON = 1 << 20  # characters
_MAX_EXTRAS_BYTES = MAX_LINE_BYTES // 4

logger = logging.getLogger(__name__)


@dataclass(frozen=True)
class Answer:
    """The last word on one spark, after any retries."""

    id: int
    outputs: dict[str, Any] | None  # as from `Problem.complete_answer`; None for a failure
    reason: str | None  # the cause in its first line, then any traceback or log
    worker: int
    started: float  # seconds since the epoch
    ended: float
    partial: Mapping[str, Any] | None = None  # what the simulator gave with a failure, by name


def in_terms_of(problem: Problem, before: Problem, answer: Answer, x: list[float]) -> Answer:
    """An answer that was completed under the problem `before`, with its computed values made anew."""
    (design,), reason = (
        problem.to_params(x),
        None if answer.outputs is not None else answer.reason or NO_REASON,
    )
    values, reason = recomputed(before, problem, design, answer.outputs or answer.partial or {}, reason)
    return replace(answer, outputs=None if reason else values, reason=reason, partial=values)


def as_record(answer: Answer, x: list[float], form: AnswerForm, study: Path | None) -> Record:
    timing = {
        "worker": int(answer.worker),
        "time": [round(float(t), 6) for t in (answer.started, answer.ended)],
    }
    outputs, extras = form.divide(answer.outputs or answer.partial or {})
    if study and len(json.dumps(others := without_lists(extras))) > _MAX_EXTRAS_BYTES:
        extras = _spill(others, study, answer.id) | lists_in(extras)
    given = answer_fields(outputs, extras)
    if answer.outputs is None:
        reason = (answer.reason or NO_REASON)[:_MAX_REASON]
        return {"op": "fail", "id": int(answer.id), "x": x, "reason": reason, **given, **timing}
    return {"op": "tell", "id": int(answer.id), "x": x, **given, **timing}


def _spill(extras: dict[str, Any], study: Path, spark_id: int) -> dict[str, Any]:
    """Save extras that are too large for the journal in a file, which then stands for the largest of them."""
    place = f"evaluations/{spark_id}.extras.json"
    disk.make_folder((study / place).parent)
    disk.replace_file(study / place, [json.dumps(extras).encode()])
    logger.warning("spark %d: its extras are too large for the journal, and are in %s", spark_id, place)
    share = _MAX_EXTRAS_BYTES // len(extras)
    return {name: place if len(json.dumps(value)) > share else value for name, value in extras.items()}


def record_answers(state: StudyState, records: Sequence[Record], hold: bool) -> None:
    """Record the answers that still count. With `hold`, the search is not told until their turn."""
    pending = set(state.ledger.pending_batch().ids.tolist())
    values: list[Record] = []
    for record in records:
        if record["id"] not in pending and _is_overruled(state.ledger, record):
            continue
        if record["id"] in pending and hold:
            state.perform([record | {"held": True}])
        elif record["op"] == "fail":
            state.perform([record])
        else:
            values.append(record)
    state.perform(values)


def _is_overruled(ledger: Ledger, record: Record) -> bool:
    """Whether a spark that was settled from outside just before its answer came stays as it is.

    Only a cancelled one takes a value, which was paid for after all.
    """
    if failure_in(record) is not None:
        return True
    (row,) = rows_named(ledger, record["id"])
    phase = Phase(ledger.phase[row])
    if phase is not Phase.CANCELLED:
        message = "spark %d was %s from outside while it ran; that stands, and the run's answer was %s"
        logger.warning(message, record["id"], phase.status, record["outputs"])
    return phase is not Phase.CANCELLED


def save_elsewhere(
    answers: Sequence[Answer], names: Sequence[str], study: Path | None, error: StorageError
) -> StorageError:
    """Put values that the study cannot take where `imfwa tell` can fetch them, and say where."""
    text = "".join(
        json.dumps({"id": answer.id, **{name: plain(answer.outputs[name]) for name in names}}) + "\n"
        for answer in answers
        if answer.outputs is not None
    )
    if not text:
        return error
    lead = f"{error}\nThe answers that the study could not take are"
    with suppress(OSError):
        path = _write_temporary(text)  # which is often on another disk
        command = shlex.join(["imfwa", "tell", str(study), str(path)])
        return StorageError(f"{lead} in {path}. Once it can be written to, run: {command}")
    return StorageError(f"{lead} below. Save them as a .jsonl file, and give that to `imfwa tell`.\n{text}")


def _write_temporary(text: str) -> Path:
    handle, name = tempfile.mkstemp(prefix="imfwa-answers-", suffix=".jsonl")
    try:
        with os.fdopen(handle, "w", encoding="utf-8") as file:
            file.write(text)
    except OSError:
        Path(name).unlink()
        raise
    return Path(name)
