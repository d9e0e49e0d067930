"""`imfwa update`: carries a study over to itself, under the same ids, when study.toml has another problem.

The new journal tells each spark's story in the terms of the new problem. It replaces the old one at one
stroke, so a kill leaves either the old study or the new.
"""

from collections import Counter
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Protocol

from asktell_imfwa.errors import InputError
from asktell_imfwa.inputs.answers import Reading
from asktell_imfwa.inputs.outputs import comparable
from asktell_imfwa.state.calls import baseline_of
from asktell_imfwa.state.carrying import (
    LACKING,
    UnfitError,
    answer_for,
    given_in,
    is_trusted,
    kept_designs,
    usable,
)
from asktell_imfwa.state.ledger import DISCARDED, Ledger
from asktell_imfwa.state.transitions import Phase

from . import fingerprint
from .carrying import Translation, follow_simulator
from .config import Config
from .differences import changed_constants, differences
from .fingerprint import Changed, Fingerprint
from .loading import load
from .records import VERSION, answer_fields, unnumbered
from .settings import start_record
from .state import StudyState
from .storage import checkpoint, disk
from .storage.journal import Journal, encode_step
from .storage.locks import WriteLock, run_lock


class Folders(Protocol):
    """The folders that a study's evaluations have left, as today's settings would read them."""

    @property
    def readings(self) -> Mapping[str, Fingerprint]:
        """How each output is read."""

    @property
    def program(self) -> Fingerprint:
        """What would run today."""

    def read(self, spark: int, design: Mapping[str, Any], names: Collection[str]) -> dict[str, Any]:
        """Raises an `UnfitError` that says why, if one of these outputs is not to be had."""


@dataclass
class Revision:
    """What becomes of a study.

    Attributes:
        changes: How the problem and the reading of its outputs differ, in words.
        kept: How many evaluations have a value afterwards. Of those, some were `read` from their folders,
            some have `recovered` from a failure, some lie `outside` the bounds or the rules, and of those
            some are `unplaced`, so that the models cannot use them.
        failed: How many had a value from which a formula now gives none.
        lacking: How many lack an output, by reason. They keep all else that they had.
        left_out: How many have a design that the new variables cannot express, by reason.
        lost: How many of all those had a value before.
        remarks: On all else that changes.
        original: Where the old journal is kept, once the new one is written.
    """

    changes: list[str]
    kept: int = 0
    read: int = 0
    recovered: int = 0
    outside: int = 0
    unplaced: int = 0
    failed: int = 0
    lacking: Counter[str] = field(default_factory=Counter)
    left_out: Counter[str] = field(default_factory=Counter)
    lost: int = 0
    remarks: list[str] = field(default_factory=list)
    original: Path | None = None


def revise(
    folder: Path,
    config: Config,
    folders: Folders,
    values: Mapping[str, Any],
    changed: Changed | None,
    approve: Callable[[Revision], bool],
) -> Revision:
    """Work out the new study, and write it if `approve` agrees. It is not asked if there is nothing to do."""
    journal = Journal(folder)
    if (loaded := load(journal)) is None:
        return Revision([])
    reviser = _Reviser(loaded.state, journal, config, folders, values, changed)
    revision, reasons = reviser.revision, loaded.state.view.reasons.values()
    if not revision.changes and not any(reason.startswith(LACKING) for reason in reasons):
        return revision
    steps = reviser.new_study().unwritten
    if not (revision.changes or revision.recovered) or not approve(revision):
        return revision
    with run_lock(folder), WriteLock(folder).held():
        if next(journal.steps(loaded.position), None) is not None:
            raise InputError("another process has written to the study meanwhile; update it again")
        revision.original = journal.free_name("before-update")
        disk.replace_file(revision.original, journal.blocks(loaded.position.offset))
        with disk.writing(folder):
            checkpoint.path_beside(journal).unlink(missing_ok=True)
        lines: list[bytes] = []
        for step in steps:
            lines += encode_step(step, len(lines))
        disk.replace_file(journal.path, lines)
    return revision


class _Reviser:
    def __init__(
        self,
        old: StudyState,
        journal: Journal,
        config: Config,
        folders: Folders,
        values: Mapping[str, Any],
        changed: Changed | None,
    ) -> None:
        self._old, self._config, self._folders, self._changed = old, config, folders, changed
        self._before, self._problem = before, problem = old.ledger.problem, config.problem
        self._translation = Translation(before, problem, values, keeps=changed is not None)
        self._new, self._made_by = StudyState(Ledger(problem)), fingerprint.recorded(old)
        answers = {one["id"]: one for one in journal.records() if one["op"] in ("tell", "fail")}
        self._timings = {
            spark: {key: one[key] for key in ("worker", "time")}
            for spark, one in answers.items()
            if "time" in one
        }
        """Of the sparks whose last answer came from a run. Only then does a folder belong to the answer."""
        self._stale = [
            name
            for name, parts in folders.readings.items()
            if changed is None and fingerprint.change_between(self._made_by, parts)
        ]
        changes = [*differences(before, problem), *(f"{name} is read in another way" for name in self._stale)]
        constants = [f"the constant {name!r} differs" for name in changed_constants(before, problem)]
        self.revision = Revision(changes and [*changes, *constants])

    def new_study(self) -> StudyState:
        old, new, revision = self._old, self._new, self.revision
        new.perform([{"op": "study", "version": VERSION, "problem": self._problem.to_dict()}])
        readings = {part: one[part] for one in self._folders.readings.values() for part in one}
        if self._changed:  # the next run says what the simulator is, but must read as this update has
            fingerprint.record(new, readings)
        elif self._made_by:
            self._made_by |= readings
            follow_simulator(new, self._made_by, None)
        for row, params in enumerate(self._before.to_params(old.view.x)):
            self._carry(row, params)
        new.perform([{"op": "skip", "next_id": old.ledger.next_id}])
        self._carry_settings()
        if self._changed == "discard":
            again = fingerprint.discard_all(new, "the study was updated")
            revision.remarks.append(
                f"Then every value is discarded, and the best {again:,} run again at no cost."
            )
        if refund := old.ledger.spent - new.ledger.spent:
            revision.remarks.append(
                f"{refund:,.10g} of the budget is free again."
                if refund > 0
                else f"{-refund:,.10g} more of the budget counts as spent."
            )
        return new

    def _carry(self, row: int, params: dict[str, Any]) -> None:
        old, new, ledger = self._old, self._new, self._old.view
        spark, phase = int(ledger.ids[row]), Phase(ledger.phase[row])
        try:
            design = self._translation.design(params)
        except UnfitError as reason:
            if spark in old.jobs or (phase is Phase.PENDING and spark not in old.run_sparks):
                raise InputError(
                    f"spark {spark} is under way, but {reason}; tell or cancel it first"
                ) from None
            self.revision.left_out.update([str(reason)] * (phase not in (Phase.PENDING, Phase.CANCELLED)))
            self.revision.lost += phase is Phase.TOLD
            return
        x = kept_designs(self._problem, design)
        is_allowed, own = bool(self._problem.meets_rules(x)[0]), {"id": spark, "x": x[0].tolist()}
        by_run = {"by": "run"} if spark in old.run_sparks and (is_allowed or spark in old.jobs) else {}

        def note(op: str, **fields: Any) -> None:
            new.perform([{"op": op, **own, **fields}])

        if ledger.added[row]:  # what it has is entered below, as for any other spark
            note("add", outputs=dict.fromkeys(self._problem.output_names, "nan"))
            note("retry", **by_run)
        else:
            note("ask", **by_run)
        for reading in ledger.withdrawn.get(row, ()):
            note("withdrawn", **answer_fields({}, reading))
        if spark in old.jobs:
            new.perform([unnumbered(old.jobs[spark]) | own])
        if phase is Phase.CANCELLED or (phase is Phase.PENDING and spark in old.run_sparks and not by_run):
            note("cancel")
        elif phase is not Phase.PENDING:
            self._answer(row, params, design, note)
            self._count(row, is_allowed)

    def _answer(
        self, row: int, params: dict[str, Any], design: dict[str, Any], note: Callable[..., None]
    ) -> None:
        before, problem, ledger = self._before, self._problem, self._old.view
        spark, reason, given = int(ledger.ids[row]), ledger.reasons.get(row), given_in(ledger, row)
        timing = self._timings.get(spark, {})
        # What was computed or is a variable did not come from the simulator.
        gone = {*before.computed, *(name for name in before.output_names if name in params)}
        gone.update(self._stale if timing else ())
        own = {name: value for name, value in given.items() if name not in gone}
        if is_trusted(before, params, given, reason):
            try:
                read = self._read_the_rest(spark, design, own) if timing else {}
                complete, reason = problem.complete_answer(design, answer_for(problem, own | read))
                own |= complete
                self.revision.read += bool(read) and reason is None
            except UnfitError as error:
                if reason is None or reason.startswith(LACKING):
                    reason = f"{LACKING}{error}"
        fields = answer_fields(*problem.answer_form.divide(own)) | timing
        if reason is None:
            note("tell", **fields)
            return
        note("fail", reason=reason, **fields)
        if reason.startswith(f"{DISCARDED}, "):
            note("discard", reason=reason, keeps=True)

    def _read_the_rest(self, spark: int, design: dict[str, Any], own: Reading) -> dict[str, Any]:
        """A folder counts only if today's settings read from it what is on record."""
        known = {name: usable(own, name) for name in self._problem.simulated_names}
        if not (wanted := [name for name, value in known.items() if value is None]):
            return {}
        if self._changed is None and (
            change := fingerprint.change_between(self._made_by, self._folders.program)
        ):
            raise fingerprint.refusal(change, "the folders were written")
        found = self._folders.read(spark, design, [*wanted, *(name for name in known if name not in wanted)])
        for name, value in known.items():
            if value is not None and name in found and comparable(usable(found, name)) != comparable(value):
                raise UnfitError(f"the folder has another {name} than is on record")
        return {name: found[name] for name in wanted if name in found}

    def _count(self, row: int, is_allowed: bool) -> None:
        revision, ledger, last = self.revision, self._new.ledger, len(self._new.ledger) - 1
        had_value = self._old.view.phase[row] == Phase.TOLD
        if ledger.phase[last] == Phase.TOLD:
            revision.kept += 1
            revision.recovered += not had_value
            revision.outside += not is_allowed
            revision.unplaced += ledger.unplaced[-1:] == [last]
        elif (reason := ledger.reasons[last]).startswith(LACKING):
            revision.lacking[reason.removeprefix(LACKING)] += 1
        else:
            revision.failed += bool(had_value)
        revision.lost += bool(had_value and ledger.phase[last] != Phase.TOLD)

    def _carry_settings(self) -> None:
        """Other edits of study.toml take effect when the study is next opened, as they always do."""
        old, new, remarks = self._old, self._new, self.revision.remarks
        noted = dict(old.notes.get("file", {}).get("settings", {}))
        baseline = self._config.settings.get("baseline")
        if noted.pop("baseline", None) is None and baseline is None and old.baseline:  # a script gave it
            try:
                baseline = self._translation.design(old.baseline)
                baseline_of(self._problem, baseline, new.ledger)
            except InputError as error:
                baseline = None
                remarks.append(f"The baseline is dropped: {str(error).removeprefix('baseline: ')}.")
        elif baseline:
            noted["baseline"] = baseline
        new.perform([{"op": "file", "settings": noted}])
        new.perform([{"op": "sheets", "constants": self._config.sheets}])
        for record in (old.notes[op] for op in ("budget", "run") if op in old.notes):
            new.perform([{key: value for key, value in unnumbered(record).items() if key != "setup"}])
        start = old.notes["start"]
        given = {**start["given" if "given" in start else "settings"], "baseline": baseline}
        new.perform([start_record(self._problem, given, old.settings.model_dump(mode="json"))])
        queued = self._translation.designs_that_may_be_asked(self._before.to_params(old.ledger.queued))
        new.enqueue(queued)
        if dropped := len(old.ledger.queue) - len(queued):
            remarks.append(f"{dropped:,} of the queued designs no longer fit, and are dropped.")
        try:
            new.focus(old.ledger.focused_on)
        except InputError as error:
            remarks.append(f"The focus is lifted: {str(error).removeprefix('focus: ')}.")
