"""The last resort for answers that a study cannot take, as when its disk is full."""

import json
import os
import shlex
import tempfile
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from asktell_imfwa.errors import StorageError

from .recording import Answer
from .session import Session


def save_elsewhere(answers: Sequence[Answer], session: Session, error: StorageError) -> StorageError:
    """Put the values where `imfwa tell` can fetch them, and give the error that says where."""
    names = session.problem.simulated_names
    text = "".join(
        json.dumps({"id": answer.id, **{name: answer.outputs[name] for name in names}}) + "\n"
        for answer in answers
        if answer.outputs is not None
    )
    if not text:
        return error
    lead = f"{error}\nThe answers that the study could not take are"
    with suppress(OSError):
        path = _write_temporary(text)  # which is often on another disk
        command = shlex.join(["imfwa", "tell", str(session.folder), str(path)])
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
