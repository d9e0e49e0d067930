"""One evaluation outside any run, for setting a simulator up. Nothing is recorded."""

import json
import logging
import shutil
import time
from collections.abc import Awaitable, Callable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, NoReturn, TypeVar

import anyio

from asktell_imfwa import Problem
from asktell_imfwa.errors import InputError, SimulatorError

from ..study.fingerprint import change_between
from ..study.storage import disk
from .cases import Case
from .command import originals
from .command.evaluator import CommandEvaluator
from .command.folders import Folders
from .command.outputs.layouts import FirstLayouts
from .command.outputs.readings import Reading
from .command.prepared_command import PreparedCommand
from .command.steps import STEPS, Ending, Job
from .protocol import EvaluationError, Evaluator, LostEvaluationError, Simulator

_NAME, _RECORD, _HANDED_ON = "try", "imfwa-try.json", "imfwa-design.json"
T = TypeVar("T")

logger = logging.getLogger(__name__)


@dataclass
class Trial:
    """What came of it. `answer` is as the simulator gave it, and None if there is a `failure`."""

    answer: Any = None
    readings: dict[str, Reading] = field(default_factory=dict)
    failure: str | None = None


class CommandTrial:
    """Runs one case of a command in the study's `evaluations/try`, where it stays until the next trial."""

    def __init__(self, command: PreparedCommand, study: Path, case: Case) -> None:
        self._command, self._folders, self._case = command, Folders.of(study), case
        self.folder, self._layouts = self._folders.root / _NAME / case.folder, FirstLayouts(study)

    def prepare(self, design: Mapping[str, Any], spark_id: int) -> Job:
        self._record: dict[str, Any] = {
            "design": design,
            "id": spark_id,
            "fingerprint": self._command.what_runs(),
        }
        self.values = self._command.values(design, spark_id, 0, self._case)
        if (self._folders.root / _NAME / _RECORD).is_file():
            self._folders.mark(_NAME)  # which earlier releases did not
        if self._case.place == 0:
            self._folders.vacate(_NAME)
        job = self._command.prepare(self.folder, self.values, 0)
        self._laid_out = self._stamps()
        return job

    def run(self, job: Job, timeout: float | None) -> tuple[Ending, float]:
        """How it ended, and after how many seconds."""
        evaluator = CommandEvaluator(self._command, self._folders, timeout)

        async def call() -> tuple[Ending, float]:
            await evaluator.run(
                replace(job, steps=[]), self.values, 0, 0
            )  # so that the worker's start is not timed
            started = time.monotonic()
            return await evaluator.run(job, self.values, 0, 0), time.monotonic() - started

        ending, seconds = _run_and_close(evaluator, call)
        outcome = ending.outcome if isinstance(ending.outcome, int) else str(ending.outcome)
        record = self._record | {"step": ending.step, "outcome": outcome}
        with disk.writing(self.folder):
            (self.folder / _RECORD).write_text(json.dumps(record), encoding="utf-8")
        return ending, seconds

    def written(self) -> list[Path]:
        """The files that the program has made or changed, unless they are empty. The latest come first."""
        now = self._stamps()
        files = [file for file in originals.changed(self._laid_out, now) if file in now and now[file][0]]
        return [file.relative_to(self.folder) for file in sorted(files, key=lambda file: -now[file][1])]

    def _stamps(self) -> originals.Stamps:
        not_written = (Path(_RECORD), Path(STEPS), *self._command.contents.links)
        return originals.stamps(self.folder, leave_out=[self.folder / place for place in not_written])

    def recall(self, problem: Problem) -> tuple[dict[str, Any], Job, Ending]:
        """The design, the job and the ending of the last trial. It warns if another would run differently."""
        try:
            record = json.loads((self.folder / _RECORD).read_bytes())
            design, spark_id, step, outcome = (record[key] for key in ("design", "id", "step", "outcome"))
        except (OSError, ValueError, KeyError, TypeError):
            raise InputError(
                f"{self.folder} holds no finished trial; leave out --reread to run one"
            ) from None
        if set(design) != set(problem.variables) or step >= len(self._command.settings.steps):
            raise InputError("the variables or the steps have changed; leave out --reread to run them")
        change = change_between(record.get("fingerprint", {}), self._command.what_runs())
        if change and self._case.place == 0:
            logger.warning("%s since this trial ran; leave out --reread to run it", change)
        self.values = self._command.values(design, spark_id, 0, self._case)
        ending = Ending(step, outcome if isinstance(outcome, int) else EvaluationError(outcome))
        return design, self._command.job(self.folder, self.values, 0), ending

    def read(self, job: Job, ending: Ending) -> Trial:
        trial = Trial()
        try:
            self._command.check(job, ending, self.values)
            if self._command.settings.parse:
                trial.answer = self._command.conclude(job, ending, self.values)
            else:
                trial.readings = self._layouts.judge(self._command.read(self.folder, self.values))
                trial.answer = self._command.answer(trial.readings)
        except EvaluationError as error:
            # Each reading has its own failure and lines, so only the logs are left to add.
            trial.failure = str(error)
            if trial.readings:
                trial.failure = f"{error.cause}\n{self._command.evidence(job, self.values)}".rstrip()
        except LostEvaluationError as loss:
            raise _no_verdict(loss) from None
        return trial


def check_destination(out: Path, study: Path) -> None:
    """Refuse a folder for `hand_on` that holds anything, or that the study may delete."""
    with disk.reading(out):
        if out.exists() and (not out.is_dir() or any(out.iterdir())):
            raise InputError(f"--out: {out} is in use. Name a new or an empty folder")
    if out.resolve().is_relative_to(root := Folders.of(study).root):
        raise InputError(f"--out: {root} is the study's own. Name a folder outside it")


def hand_on(study: Path | None, out: Path, record: Mapping[str, Any]) -> None:
    """Copy the last trial of a study's command, with the originals of its links, and add a `record` of it."""
    with disk.writing(out):
        out.mkdir(parents=True, exist_ok=True)
        if study:
            ours = shutil.ignore_patterns(_RECORD, STEPS)
            trial = Folders.of(study).root / _NAME
            shutil.copytree(trial, out, ignore=ours, ignore_dangling_symlinks=True, dirs_exist_ok=True)
        (out / _HANDED_ON).write_text(json.dumps(record, indent=2, ensure_ascii=False), encoding="utf-8")


def try_function(simulator: Simulator, design: Any, timeout: float | None) -> tuple[Trial, float]:
    """The trial of a Python function on what it takes in one call, and the seconds that it took."""
    with simulator.open(_NoRun(), 1, timeout) as opened:

        async def call() -> tuple[Trial, float]:
            started = time.monotonic()
            try:
                trial = Trial(await opened.evaluator.evaluate(0, design, 0))
            except EvaluationError as error:
                trial = Trial(failure=str(error))
            except LostEvaluationError as loss:
                raise _no_verdict(loss) from None
            return trial, time.monotonic() - started

        return _run_and_close(opened.evaluator, call)


def _no_verdict(loss: LostEvaluationError) -> SimulatorError:
    return SimulatorError(f"{loss.cause}. That is the machine's trouble and not the design's, so try again")


class _NoRun:
    folder: Path | None = None
    reproducible, tolerance = False, 0.0

    @property
    def jobs(self) -> NoReturn:
        raise LookupError("a trial has no jobs")

    def history(self) -> NoReturn:
        raise LookupError("a trial has no history")

    def baseline_ids(self) -> list[int]:
        return []

    def asked_by_runs(self) -> set[int]:
        return set()

    def result(self) -> NoReturn:
        raise LookupError("a trial has no result")


def _run_and_close(evaluator: Evaluator, call: Callable[[], Awaitable[T]]) -> T:
    async def call_and_close() -> T:
        try:
            return await call()
        finally:
            with anyio.CancelScope(shield=True):
                await evaluator.aclose()

    return anyio.run(call_and_close)
