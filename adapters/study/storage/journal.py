"""The journal file: whole steps are appended and read back, and anything else is torn or damaged.

A *torn* tail is what an interrupted write leaves: an unfinished step, half a line, zeros. No caller was
ever told that it was saved, so readers pass over it and the next writer cuts it off. Any other flaw is
*damage* to something that was saved, and stops everybody until the study is salvaged.
"""

import itertools
import json
import logging
import os
import re
import shlex
import zlib
from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import BinaryIO, NamedTuple

from asktell_imfwa.errors import InputError, StorageError
from asktell_imfwa.inputs.arguments import plain

from ..records import VERSION, Record, Step, is_well_formed
from . import disk

MAX_JOURNAL_BYTES = 16 << 30
MAX_LINE_BYTES = 64 << 20
CHECKSUM = re.compile(rb',"crc":"[0-9a-f]{8}"\}')

_CHECKSUM_BYTES = len(b',"crc":"00000000"}')
_STATED_VERSION = re.compile(rb'"version": ?(\d{1,9})')
_MAX_BLANK_LINES = 1000  # editors add a few
_ENDING_BYTES = 24  # enough to hold the last record's checksum
_OPENING_BYTES = 48  # enough to hold the format's version
_BLOCK_BYTES = 1 << 20
_NO_RECORD = "it is no record with a matching checksum"

_to_json = json.JSONEncoder(separators=(",", ":"), default=plain).encode
logger = logging.getLogger(__name__)


class DamageError(StorageError):
    """Something that was saved in the journal is no longer as it was written."""


class Position(NamedTuple):
    """A place between two steps, and what is needed to recognise all that comes before it."""

    offset: int = 0
    records: int = 0
    crc: int = 0
    opening: bytes = b""
    ending: bytes = b""

    def after(self, data: bytes, records: int) -> "Position":
        ending = (self.ending + data[-_ENDING_BYTES:])[-_ENDING_BYTES:]
        opening = self.opening + data[: _OPENING_BYTES - len(self.opening)]
        crc = zlib.crc32(data, self.crc)
        return Position(self.offset + len(data), self.records + records, crc, opening, ending)


BEGINNING = Position()


def _checksum_of(body: bytes) -> bytes:
    return b',"crc":"%08x"}' % zlib.crc32(body)


def encode_line(record: Record) -> bytes:
    """The record's line: ASCII JSON whose last key is the CRC-32 of all the bytes before that key's comma."""
    body = _to_json(record).encode("ascii")[:-1]
    return body + _checksum_of(body) + b"\n"


def decode_line(line: bytes) -> Record | None:
    """The record in a line, or None unless the line is exactly as it was written, line ends aside."""
    line = line.strip().removeprefix(b"\xef\xbb\xbf")
    body = line[:-_CHECKSUM_BYTES]
    if line[-_CHECKSUM_BYTES:] != _checksum_of(body):
        return None
    try:
        record: Record = json.loads(body.decode() + "}")
    except (ValueError, RecursionError):
        return None
    return record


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


def encode_step(step: Step, records_before: int) -> list[bytes]:
    """The step's lines, numbered, each but the last saying that more belongs to it."""
    lines: list[bytes] = []
    for call in step:
        for record in call:
            more = "call" if record is not call[-1] else "step" if call is not step[-1] else None
            line = encode_line(
                {"n": records_before + len(lines) + 1, **record, **({"more": more} if more else {})}
            )
            if len(line) > MAX_LINE_BYTES:
                raise InputError(f"a record may take {MAX_LINE_BYTES:,} bytes; got one of {len(line):,}")
            lines.append(line)
    return lines


class Journal:
    """The file journal.jsonl in a folder. It is opened anew for each use, as network file systems need."""

    def __init__(self, folder: Path) -> None:
        self.path = folder / "journal.jsonl"

    def size(self) -> int:
        with disk.reading(self.path):
            try:
                with disk.open_fresh(self.path) as file:
                    size = os.fstat(file.fileno()).st_size
            except (FileNotFoundError, NotADirectoryError):
                return 0
        if size > MAX_JOURNAL_BYTES:
            raise StorageError(f"{self.path} has {size:,} bytes; the limit is {MAX_JOURNAL_BYTES:,}")
        return size

    def steps(
        self, start: Position = BEGINNING, end: Position | None = None
    ) -> Iterator[tuple[Step, Position]]:
        """Each whole step after `start`, with the position after it."""
        if start == end or self.size() <= start.offset:
            return
        with disk.reading(self.path), self.path.open("rb") as file:
            file.seek(start.offset)
            step: Step = [[]]
            taken: list[bytes] = []
            number = start.records
            for line in _lines(file):
                taken.append(line)
                if line.isspace() and len(taken) - (number - start.records) <= _MAX_BLANK_LINES:
                    continue
                number += 1
                if number == 1:
                    refuse_newer(line, self.path)
                record = read_record(line)
                if flaw := _flaw(record, number, step):
                    offset = file.tell() - len(line)
                    if record is None and _is_torn(line, number, file):
                        return
                    raise self.damage(flaw, offset)
                assert record is not None
                step[-1].append(record)
                if "more" not in record:
                    start = start.after(b"".join(taken), number - start.records)
                    yield step, start
                    if end is not None and start.records >= end.records:
                        return
                    step, taken = [[]], []
                elif record["more"] == "step":
                    step.append([])

    def records(self, end: Position | None = None) -> Iterator[Record]:
        return (record for step, _ in self.steps(end=end) for call in step for record in call)

    def records_with(self, key: str, end: Position) -> Iterator[Record]:
        """The records that have a key, among those read once already. It decodes few others."""
        word, offset = b'"%s"' % key.encode(), 0
        for line in self.lines() if end.offset else ():
            if word in line:
                if (record := decode_line(line)) is None:
                    raise self.damage(_NO_RECORD, offset)
                if key in record:
                    yield record
            if (offset := offset + len(line)) >= end.offset:
                return

    def last_record(self, op: str) -> Record | None:
        """The last sound record of a kind, even in a damaged journal. It decodes no other."""
        word, found = b'"op":"%s"' % op.encode(), None
        for line in self.lines() if self.size() else ():
            if word in line[:_OPENING_BYTES]:
                found = read_record(line) or found
        return found

    def still_has(self, position: Position) -> bool:
        """A quick look at whether the file was cut, replaced or upgraded since we got to `position`."""
        if position.offset == 0 or self.size() < position.offset:
            return position.offset == 0
        with disk.reading(self.path), self.path.open("rb", buffering=0) as file:
            opening = file.read(len(position.opening))
            file.seek(position.offset - len(position.ending))
            return (opening, file.read(len(position.ending))) == (position.opening, position.ending)

    def position_at(self, offset: int, records: int) -> Position:
        """The position after the first `offset` bytes, whose checksum vouches for every one of them."""
        position = Position(records=records)
        for block in self.blocks(offset):
            position = position.after(block, 0)
        return position

    def repair(self, end: Position) -> Position:
        """Cut off what follows the last whole step, and give the new end. Needs the write lock."""
        if self.size() == end.offset:
            return end
        with disk.writing(self.path), self.path.open("r+b") as file:
            file.seek(end.offset)
            tail = file.read(MAX_LINE_BYTES)
            if tail.isspace():
                return end.after(tail, 0)
            if torn := tail.strip(b"\0"):
                with suppress(OSError), self.path.with_name("torn.txt").open("ab") as kept:
                    kept.write(torn + b"\n")
            size = file.seek(0, os.SEEK_END)
            file.truncate(end.offset)
            disk.sync_file(file.fileno())
        logger.warning(
            "repaired %s: cut off a torn tail of %d bytes after record %d, left by an interrupted write",
            *(self.path, size - end.offset, end.records),
        )
        return end

    def append(self, steps: Sequence[Step], end: Position) -> Position:
        """Write the steps durably, or leave the records as they were. Needs the write lock."""
        lines: list[bytes] = []
        for step in steps:
            lines += encode_step(step, end.records + len(lines))
        if end.records:
            end = self._upgrade(end)
        lost_newline = b"\n" if end.offset and not end.ending.endswith(b"\n") else b""
        data = lost_newline + b"".join(lines)
        with disk.writing(self.path), self.path.open("ab", buffering=0) as file:
            if os.fstat(file.fileno()).st_size != end.offset:
                raise StorageError(
                    f"{self.path} holds records that this machine did not see under the lock, so nothing was "
                    "written. Try again; if that goes on, the file system does not share its locks"
                )
            try:
                rest = memoryview(data)
                while rest:
                    rest = rest[file.write(rest) :]
                disk.sync_file(file.fileno())
                if end.offset == 0:
                    disk.sync_folder(self.path.parent)
            except OSError:
                with suppress(OSError):
                    file.truncate(end.offset)
                raise
        return end.after(data, len(lines))

    def _upgrade(self, end: Position) -> Position:
        """Bring a journal of an earlier version to today's before anything is written to it.

        Its records keep their meaning, so only the version in the first line changes.
        """
        if b'"version":%d,' % VERSION in end.opening:
            return end
        first = next(line for line in self.lines() if not line.isspace())
        header = read_record(first)
        if header is None:
            raise self.damage("its first line has changed")
        if header["version"] == VERSION:
            return end
        original = self.free_name(f"version-{header['version']}-copy")
        disk.replace_file(original, self.blocks(end.offset))
        # The line keeps its length and its ends, so that a reader in mid-file loses nothing.
        stated = encode_line(header).strip(), encode_line(header | {"version": VERSION}).strip()
        if stated[0] not in first:
            stated = first, stated[1] + b"\n"
        disk.replace_file(
            self.path, (line.replace(*stated) if line == first else line for line in self.lines())
        )
        logger.warning(
            "%s now has format version %d, which older releases cannot open; the original is kept as %s",
            *(self.path, VERSION, original.name),
        )
        return self.position_at(self.size(), end.records)

    def free_name(self, stem: str) -> Path:
        """Where a copy of the journal may be kept."""
        names = (self.path.with_stem(f"{stem}-{number}") for number in itertools.count(1))
        return next(name for name in names if not disk.exists(name))

    def blocks(self, size: int) -> Iterator[bytes]:
        with disk.reading(self.path), self.path.open("rb", buffering=0) as file:
            while size > 0 and (block := file.read(min(size, _BLOCK_BYTES))):
                size -= len(block)
                yield block

    def lines(self) -> Iterator[bytes]:
        with disk.reading(self.path), self.path.open("rb") as file:
            yield from _lines(file)

    def damage(self, flaw: str, offset: int | None = None) -> DamageError:
        where = ""
        if offset is not None:
            line = 1 + sum(block.count(b"\n") for block in self.blocks(offset))
            where = f" at line {line}"
        return DamageError(
            f"{self.path} is damaged{where}: {flaw}. To save every sound record and keep the "
            f"original, run: imfwa salvage {shlex.quote(str(self.path.parent))}"
        )


def _lines(file: BinaryIO) -> Iterator[bytes]:
    return iter(partial(file.readline, MAX_LINE_BYTES), b"")


def _flaw(record: Record | None, number: int, step: Step) -> str | None:
    if record is None:
        return _NO_RECORD
    if record["n"] != number:
        return f"it holds record {record['n']} where record {number} belongs"
    if (record["op"] == "study") != (number == 1) or (step[-1] and step[-1][0]["op"] != record["op"]):
        return f"a record of kind {record['op']!r} is out of place there"
    return None


def _is_torn(line: bytes, number: int, rest: BinaryIO) -> bool:
    """Whether an unsound line and all after it could be the remains of one interrupted write."""
    if number == 1 and not b'{"n":1,'.startswith(line[:7].partition(b"\0")[0]):
        return False  # somebody else's file
    if not line.endswith(b"\n") and len(line) < MAX_LINE_BYTES:
        return True
    if line.rstrip().endswith(b"}") and b"\0" not in line:
        return False  # written to its end, and changed afterwards
    return all(later.isspace() or b"\0" in later for later in _lines(rest))
