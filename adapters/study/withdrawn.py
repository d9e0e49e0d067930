"""The values that were withdrawn from a study, so that an old sheet or study does not bring them back."""

from collections.abc import Mapping
from pathlib import Path

from asktell_imfwa.arrays import Floats

from .records import Record, extras_in, failure_in
from .storage.journal import Journal


class WithdrawnValues:
    """Only the journal remembers them. One that has been told again since is no longer withdrawn."""

    def __init__(self, folder: Path) -> None:
        self._by_design: dict[tuple[float, ...], list[Record]] = {}
        journal = Journal(folder)
        # Few studies have any, and this spares the others the decoding of every record.
        if journal.size() and any(b'"replace"' in line for line in journal.lines()):
            self._read(journal)

    def id_of(self, x: Floats, outputs: Mapping[str, float]) -> int | None:
        """The spark from which these `outputs` of the design `x` were withdrawn, if there is one."""
        for record in self._by_design.get(tuple(x.tolist()), []):
            if outputs.items() <= (extras_in(record) | record["outputs"]).items():
                return int(record["id"])
        return None

    def _read(self, journal: Journal) -> None:
        told: dict[int, Record] = {}
        for record in journal.records():
            if record["op"] == "fail" and record.get("replace") and record["id"] in told:
                self._by_design.setdefault(tuple(record["x"]), []).append(told.pop(record["id"]))
            elif record["op"] in ("tell", "add") and failure_in(record) is None:
                told[record["id"]] = record
                if withdrawn := self._by_design.get(tuple(record["x"])):
                    withdrawn[:] = [old for old in withdrawn if old["outputs"] != record["outputs"]]
