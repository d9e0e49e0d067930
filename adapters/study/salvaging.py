"""Makes a sound journal out of every sound record in a damaged one.

What was lost may have given an id, or taken a value away. So ids that lost records could have given are never
given again, and a value is withdrawn if what is left of a later line still names its spark.
"""

import itertools
import json
import logging
import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from os import PathLike
from pathlib import Path

from asktell_imfwa import Problem
from asktell_imfwa.errors import InputError
from asktell_imfwa.state.carrying import kept_designs
from asktell_imfwa.state.focus import focus_on

from .config import Config, plain_settings, read_config
from .loading import load
from .records import VERSION, Record, failure_in, unnumbered
from .settings import start_record
from .storage import checkpoint, disk
from .storage.journal import BEGINNING, CHECKSUM, DamageError, Journal, encode_step, read_record, refuse_newer
from .storage.locks import WriteLock
from .store import study_folder

_RECORD_START = re.compile(rb'(?=\{"n":\d+,"op":")')
_ID = re.compile(rb'"id":(\d{1,16})')
_DESIGN = re.compile(rb"\[[-+.,\de]+\]")
_HARMLESS = re.compile(
    rb'"op":"(ask|add|job|release|enqueue|update|sheets|focus|withdrawn)"'
)  # these take no value away
_SHORTEST_RECORD = len('{"n":1,"op":"ask","id":0,"x":[0.0],"crc":"00000000"}')
_DOUBTED = "a damaged line of the journal may have corrected or withdrawn its value"

logger = logging.getLogger(__name__)


@dataclass(frozen=True)
class Salvaged:
    """What `salvage` did.

    Attributes:
        kept: How many sound records were kept.
        damaged_lines: The lines of the original journal that held anything else, counted from 1.
        original: Where the damaged journal is kept, or None if the journal was sound.
        withdrawn: The sparks whose values a damaged line may have corrected or withdrawn. They are failures
            now.
    """

    kept: int
    damaged_lines: list[int]
    original: Path | None
    withdrawn: list[int] = field(default_factory=list)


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
        remains = _Remains(journal, config)
        original = journal.free_name("damaged")
        disk.replace_file(original, journal.blocks(journal.size()))
        new_journal = _new_journal(remains, config)
        disk.replace_file(
            journal.path, (encode_step([[record]], n)[0] for n, record in enumerate(new_journal))
        )
        with suppress(OSError):
            checkpoint.path_beside(journal).replace(original.with_suffix(".bin"))
    if withdrawn := sorted(remains.doubted):
        logger.warning(
            "id %s: %s, so it is a failure now. Look at %s, and tell it again with --replace, or retry it",
            *(", ".join(map(str, withdrawn)), _DOUBTED, original.name),
        )
    return Salvaged(len(remains.records), remains.damaged_lines, original, withdrawn)


class _Remains:
    """What a damaged journal still says.

    Attributes:
        records: The sound records that fit the problem.
        damaged_lines: The numbers of the lines that hold anything else.
        doubted: By id, the record of each value that a damaged line may have taken away.
    """

    def __init__(self, journal: Journal, config: Config) -> None:
        self.problem = self.latest_problem = config.problem
        self.records: list[Record] = []
        self.damaged_lines: list[int] = []
        self.doubted: dict[int, Record] = {}
        self._values: dict[int, Record] = {}  # by id, the record that gave each spark its present value
        self._ids_at: dict[bytes, set[int]] = {}  # by each design as it is written
        self._seen: set[bytes] = set()
        self._damaged_bytes = 0
        for number, line in enumerate(journal.lines(), 1):
            if number == 1:
                refuse_newer(line, journal.path)
            if line.isspace() or self._take(line.strip()):
                continue
            self.damaged_lines.append(number)
            for piece in _RECORD_START.split(line):  # as when a line end was overwritten
                end = CHECKSUM.search(piece)
                self._doubt(piece[end.end() :] if end and self._take(piece[: end.end()]) else piece)

    @property
    def next_id(self) -> int:
        """An id that no record has given, not even a lost one."""
        numbers = {record["n"] for record in self.records}
        lost = max(numbers, default=0) - len(numbers) + self._damaged_bytes // _SHORTEST_RECORD
        given = (record.get("next_id", record.get("id", -1) + 1) for record in self.records)
        return int(max(given, default=0) + lost)

    def _take(self, piece: bytes) -> bool:
        if (record := read_record(piece)) is None:
            return False
        try:
            if record["op"] == "study" and not self.records:
                self.problem = self.latest_problem = Problem.from_dict(record["problem"])
            elif record["op"] == "update":
                self.latest_problem = Problem.from_dict(record["problem"])
            elif record["op"] == "focus":
                focus_on(self.latest_problem, record["expressions"])
            _check_fit(record, self.problem)
        except (InputError, TypeError):
            return False
        if piece not in self._seen:
            self._seen.add(piece)
            self.records.append(record)
            self._follow_value(record)
        return True

    def _follow_value(self, record: Record) -> None:
        if (spark := record.get("id")) is None or "x" not in record:
            return
        self._ids_at.setdefault(json.dumps(record["x"], separators=(",", ":")).encode(), set()).add(spark)
        if record["op"] in ("tell", "add") and failure_in(record) is None:
            self._values[spark] = record
            self.doubted.pop(spark, None)
        elif record["op"] == "discard" or record.get("replace"):
            self._values.pop(spark, None)
            self.doubted.pop(spark, None)

    def _doubt(self, damaged: bytes) -> None:
        """One flaw leaves either the design or the id as it was."""
        self._damaged_bytes += len(damaged)
        if _HARMLESS.search(damaged):
            return
        by_id = set(map(int, _ID.findall(damaged)))
        by_design = {spark for design in _DESIGN.findall(damaged) for spark in self._ids_at.get(design, ())}
        for spark in (by_id & by_design) or by_design or by_id:
            # After a correction with more to come, the line was only that record's repetition.
            if (value := self._values.get(spark)) and not (value.get("replace") and "more" in value):
                self.doubted[spark] = value


def _check_fit(record: Record, problem: Problem) -> None:
    if record["op"] == "enqueue":
        problem.to_x([record["x"]])
    elif "x" in record:
        kept_designs(problem, [record["x"]])
    if "settings" in record:
        plain_settings(problem, record["settings"])
    named = list(record.get("outputs", problem.output_names))
    if named != [name for name in problem.output_names if record["op"] != "fail" or name in named]:
        raise InputError("other outputs than the problem's")


def _new_journal(remains: _Remains, config: Config) -> Iterator[Record]:
    """A whole journal. It ends with a start record, so that no call is replayed across a gap."""
    problem = remains.problem
    yield {"op": "study", "version": VERSION, "problem": problem.to_dict()}
    # study.toml stands in for lost records of the settings; those that survived come later, and win.
    settings = config.settings
    yield {"op": "file", "settings": settings}
    yield {"op": "budget", "budget": settings.get("budget"), "by": "file"}
    start = start_record(problem, settings)
    withdrawals = [
        {"op": "fail", "id": spark, "x": value["x"], "reason": _DOUBTED, "replace": True}
        for spark, value in remains.doubted.items()
    ]
    for record in _with_unique_ids([*remains.records, *withdrawals], remains.next_id):
        if record["op"] == "start":
            start = unnumbered(record)
        elif record["op"] not in ("study", "release"):
            yield {key: value for key, value in record.items() if key not in ("n", "more", "held")}
    if problem.constants:  # a lost update would leave objectives of two problems side by side
        yield {"op": "update", "problem": remains.latest_problem.to_dict()}
    yield {"op": "skip", "next_id": remains.next_id}
    yield start


def _with_unique_ids(records: list[Record], next_id: int) -> Iterator[Record]:
    """Where locks failed or two copies were joined, an id may name two designs. The later gets a new id."""
    new_ids = itertools.count(next_id)
    ids_by_design: dict[int, dict[tuple[float, ...], int]] = {}
    for record in records:
        if "id" in record and "x" in record:
            ids, design = ids_by_design.setdefault(record["id"], {}), tuple(record["x"])
            if design not in ids:
                ids[design] = next(new_ids) if ids else record["id"]
            record = record | {"id": ids[design]}
        yield record
