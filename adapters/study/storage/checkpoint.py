"""The checkpoint: a state, and the part of the journal that led to it. Only a shortcut, so never an error."""

import logging
from contextlib import suppress
from pathlib import Path

from asktell_imfwa import IMFWA
from asktell_imfwa.errors import StorageError
from asktell_imfwa.optimizer import ledger_of, restore

from ..records import VERSION, is_well_formed
from ..state import StudyState
from . import disk
from .journal import MAX_LINE_BYTES, Journal, Position, decode_line, encode_line

MAX_CHECKPOINT_BYTES = 4 << 30

logger = logging.getLogger(__name__)


def path_beside(journal: Journal) -> Path:
    return journal.path.with_name("checkpoint.bin")


def size(journal: Journal) -> int:
    try:
        return path_beside(journal).stat().st_size
    except OSError:
        return 0


def save(journal: Journal, state: StudyState, position: Position) -> None:
    """The caller holds the write lock, and the journal holds all of `state`, whose search is in step."""
    assert state.optimizer is not None
    header = {
        "version": VERSION,
        "journal": {"bytes": position.offset, "records": position.records, "crc": position.crc},
        "notes": list(state.notes.values()),
        "held": list(state.held.values()),
        "run_sparks": sorted(state.run_sparks),
        "jobs": list(state.jobs.values()),
    }
    try:
        _set_aside_if_ahead(path_beside(journal), position)
        disk.replace_file(path_beside(journal), [encode_line(header), state.optimizer.to_bytes()])
    except StorageError as error:
        logger.warning("every answer is saved, but the checkpoint that makes opening quick is not: %s", error)


def _set_aside_if_ahead(path: Path, position: Position) -> None:
    """If the journal was cut short or deleted, the checkpoint may be the only copy of some answers."""
    with suppress(OSError, LookupError, TypeError):
        with path.open("rb") as file:
            covered = (decode_line(file.readline(MAX_LINE_BYTES)) or {})["journal"]["records"]
        if covered > position.records:
            path.replace(path.with_stem(f"checkpoint-{int(covered)}"))


def load(journal: Journal) -> tuple[StudyState, Position] | None:
    """The saved state, if it is sound, of this very journal, and of the present search."""
    try:
        return _load(journal)
    except (OSError, ValueError, LookupError, TypeError) as error:
        logger.info("passing over %s: %s", path_beside(journal), error)
        return None


def _load(journal: Journal) -> tuple[StudyState, Position]:
    path = path_beside(journal)
    _require(path.stat().st_size <= MAX_CHECKPOINT_BYTES, "it is too large")
    with path.open("rb") as file:
        header = decode_line(file.readline(MAX_LINE_BYTES)) or {}
        _require(header.get("version") == VERSION, "it is garbled, or of another version")
        covered = header["journal"]
        if covered["bytes"] > journal.size():
            logger.warning(
                "%s is shorter than when the checkpoint was made; going by the journal", journal.path
            )
        position = journal.position_at(covered["bytes"], int(covered["records"]))
        _require((position.offset, position.crc) == (covered["bytes"], covered["crc"]), "the journal differs")
        saved = file.read()
    optimizer, goes_on = restore(IMFWA, saved)
    _require(goes_on, "it is of another revision of the search")
    records = [*header["notes"], *header["held"], *header["jobs"]]
    _require(all(map(is_well_formed, records)), "it makes no sense")
    state = StudyState(ledger_of(optimizer))
    state.take_up(optimizer)
    state.notes = {record["op"]: record for record in header["notes"]}
    state.held = {record["id"]: record for record in header["held"]}
    state.jobs = {record["id"]: record for record in header["jobs"]}
    state.run_sparks = set(header["run_sparks"])
    _require("start" in state.notes, "it makes no sense")
    return state, position


def _require(condition: bool, otherwise: str) -> None:
    if not condition:
        raise StorageError(otherwise)
