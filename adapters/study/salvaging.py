"""Makes a sound journal out of every sound record in a damaged one."""

import itertools
import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from os import PathLike
from pathlib import Path

from asktell_imfwa import Problem
from asktell_imfwa.errors import InputError

from .config import Config, plain_settings, read_config
from .loading import load
from .records import VERSION, Record, unnumbered
from .settings import start_record
from .storage import checkpoint, disk
from .storage.journal import BEGINNING, CHECKSUM, DamageError, Journal, encode_step, read_record, refuse_newer
from .storage.locks import WriteLock
from .store import study_folder

_RECORD_START = re.compile(rb'(?=\{"n":\d+,"op":")')


@dataclass(frozen=True)
class Salvaged:
    """What `salvage` did.

    Attributes:
        kept: How many sound records were kept.
        damaged_lines: The lines of the original journal that held anything else, counted from 1.
        original: Where the damaged journal is kept, or None if the journal was sound.
    """

    kept: int
    damaged_lines: list[int]
    original: Path | None


def salvage(path: str | PathLike[str]) -> Salvaged:
    """Save every sound record of a damaged study, and keep the original journal beside the new one.

    A spark whose answer was lost is pending again, and an answer whose `ask` was lost is kept. The search
    starts anew from the saved evaluations. A sound journal only loses its torn tail, if it has one.

    Args:
        path: The study's folder.

    Returns:
        How many records were kept, which lines were damaged, and where the original is.

    Raises:
        InputError: The folder is no study, or its study.toml is invalid.
        StorageError: The folder cannot be read or written, or the journal has a newer format.
    """
    folder = study_folder(path)
    config, journal = read_config(folder), Journal(folder)
    with WriteLock(folder).held():
        with suppress(DamageError):
            loaded = load(journal)
            return Salvaged(journal.repair(loaded.position if loaded else BEGINNING).records, [], None)
        problem, records, damaged_lines = _sound_records(journal, config)
        original = journal.free_name("damaged")
        disk.replace_file(original, journal.blocks(journal.size()))
        new_journal = _new_journal(problem, records, config)
        disk.replace_file(
            journal.path, (encode_step([[record]], n)[0] for n, record in enumerate(new_journal))
        )
        with suppress(OSError):
            checkpoint.path_beside(journal).replace(original.with_suffix(".bin"))
    return Salvaged(len(records), damaged_lines, original)


def _sound_records(journal: Journal, config: Config) -> tuple[Problem, list[Record], list[int]]:
    """The problem, the sound records that fit it, and the numbers of the lines that hold anything else."""
    problem, damaged_lines = config.problem, []
    records: list[Record] = []
    seen: set[bytes] = set()
    for number, line in enumerate(journal.lines(), 1):
        if number == 1:
            refuse_newer(line, journal.path)
        is_sound = line.isspace() or read_record(line) is not None
        for piece in [line.strip()] if is_sound else _pieces(line):
            record = read_record(piece)
            if record is None or piece in seen:
                continue
            seen.add(piece)
            try:
                if record["op"] == "study" and not records:
                    problem = Problem.from_dict(record["problem"])
                _check_fit(record, problem)
                records.append(record)
            except (InputError, TypeError):
                is_sound = False
        if not is_sound:
            damaged_lines.append(number)
    return problem, records, damaged_lines


def _pieces(line: bytes) -> Iterator[bytes]:
    """What may be records inside a damaged line, as when a line end was overwritten."""
    for piece in _RECORD_START.split(line):
        if end := CHECKSUM.search(piece):
            yield piece[: end.end()]


def _check_fit(record: Record, problem: Problem) -> None:
    if "x" in record:
        problem.to_x([record["x"]])
    if "settings" in record:
        plain_settings(problem, record["settings"])
    named = list(record.get("outputs", problem.output_names))
    if named != [name for name in problem.output_names if record["op"] != "fail" or name in named]:
        raise InputError("other outputs than the problem's")


def _new_journal(problem: Problem, records: list[Record], config: Config) -> Iterator[Record]:
    """A whole journal. It ends with a start record, so that no call is replayed across a gap."""
    yield {"op": "study", "version": VERSION, "problem": problem.to_dict()}
    # study.toml stands in for lost records of the settings; those that survived come later, and win.
    settings = config.settings
    yield {"op": "file", "settings": settings}
    yield {"op": "budget", "budget": settings.get("budget"), "by": "file"}
    start = start_record(problem, settings)
    for record in _with_unique_ids(records):
        if record["op"] == "start":
            start = unnumbered(record)
        elif record["op"] not in ("study", "release"):
            yield {key: value for key, value in record.items() if key not in ("n", "more", "held")}
    yield start


def _with_unique_ids(records: list[Record]) -> Iterator[Record]:
    """Where locks failed or two copies were joined, an id may name two designs. The later gets a new id."""
    new_ids = itertools.count(max((record.get("id", 0) for record in records), default=0) + 1)
    ids_by_design: dict[int, dict[tuple[float, ...], int]] = {}
    for record in records:
        if "id" in record and "x" in record:
            ids, design = ids_by_design.setdefault(record["id"], {}), tuple(record["x"])
            if design not in ids:
                ids[design] = next(new_ids) if ids else record["id"]
            record = record | {"id": ids[design]}
        yield record
