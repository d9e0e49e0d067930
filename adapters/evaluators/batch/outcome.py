"""What a job that is over comes to: an answer, a failure of its design, or the machine's trouble."""

import re
import signal
from collections.abc import Callable, Iterable, Mapping
from functools import partial
from itertools import takewhile
from pathlib import Path
from typing import Any, NamedTuple

from asktell_imfwa.errors import SimulatorError

from ...study.jobs import Submission
from ...study.storage import disk
from ..cases import Case
from ..command.folders import require_room
from ..command.outputs.text_file import tail
from ..command.prepared_command import PreparedCommand
from ..command.steps import STDERR, STDOUT, Ending, Job, step_under_way
from ..command.watching import GrowingFile
from ..protocol import EvaluationError, LostEvaluationError, timed_out
from .marks import Marked
from .scheduler import Listed, Scheduler, Stage

_CANNOT_START = (126, 127)
_SHELL_SIGNAL_BASE = 128


class Finished(NamedTuple):
    job: Submission
    script: Path  # in the evaluation's folder, beside the job's log
    marked: Marked
    listed: Listed | None  # None if the scheduler has forgotten it


def conclude(
    command: PreparedCommand,
    scheduler: Scheduler,
    finished: Finished,
    values: Callable[[Case], Mapping[str, Any]],
) -> Any:
    """The answer. The scheduler's word comes first, since a program that is told to stop may exit with 0."""
    job, script, marked, listed = finished
    require_room(script.parent)
    who = f"the {scheduler.name} job"
    log = tail(script.with_suffix(".log"))
    detail = f"It was job {job.job_id}.\n" * bool(job.job_id) + (
        f"--- the end of its log\n{log}\n" * bool(log)
    )
    folder, cases = script.parent, command.cases.each
    # The command may have changed since, and so may have fewer steps or cases.
    place, step = divmod(marked.ending[0], len(command.settings.steps)) if marked.ending else (None, 0)
    begun = list(takewhile(partial(has_begun, folder), cases)) if place is None else cases[: place + 1]
    last = (begun or cases[:1])[-1]
    logs = [folder / case.folder / log for case in begun for log in (STDERR, STDOUT)]
    notice = _first_match(scheduler.step_notice, logs)

    def job_of(case: Case) -> Job:
        return command.job(folder / case.folder, values(case), job.slot)

    def answer(last: Case, ending: Ending) -> Any:
        """The job went on after each case before the `last`, so those ended well."""
        good = Ending(0, command.settings.ok_codes[0])
        return command.cases.run(
            lambda case: command.conclude(
                job_of(case), ending if case.place >= last.place else good, values(case)
            )
        )

    failed = marked.ending is None or marked.ending[1] not in command.settings.ok_codes
    # Our own time-out stops a step too.
    notice = "" if marked.timeout is not None else notice
    cut = scheduler.cut_short(listed.state if listed else None, log, notice, failed)
    if marked.stopped and (cut is None or cut.on_request or cut.suspect):
        for case in begun:
            if failure := command.watch(folder / case.folder, values(case)).look(ended=True):
                return answer(case, Ending(0, failure))
        raise LostEvaluationError(f"{who} was ended for a line that is gone", detail, suspect=True)
    if cut and not cut.fails_design:
        raise LostEvaluationError(f"{who} {cut.cause}", detail + notice, cut.suspect)
    if listed and listed.stage is Stage.QUEUED:
        raise LostEvaluationError(f"{who} was requeued, as after preemption or the loss of its node", detail)
    if not marked.began:
        raise LostEvaluationError(f"{who} never began; do the nodes see {script.parent.parent}?", detail)
    if not disk.exists(script):
        raise LostEvaluationError(f"the folder of {who} is gone", detail)

    steps = job_of(last)
    if cut:
        ending = Ending(step_under_way(steps), EvaluationError(f"{who} {cut.cause}", detail))
    elif marked.ending:
        ending = Ending(step, _exit_code(steps, marked.ending[1]))
    elif marked.timeout is not None:
        ending = Ending(step_under_way(steps), timed_out(marked.timeout))
    else:
        raise LostEvaluationError(f"{who} ended and left no exit code", detail, suspect=True)
    return answer(last, ending)


def has_begun(folder: Path, case: Case) -> bool:
    return disk.exists(folder / case.folder / STDOUT)


def _first_match(pattern: re.Pattern[str], files: Iterable[Path]) -> str:
    blocks = (block for path in files for block in GrowingFile(path).new_lines())
    return next((found[0] for block in blocks if (found := pattern.search(block))), "")


def _exit_code(steps: Job, code: int) -> int:
    """From the code as a shell reports it to the code as Python does."""
    if code in steps.ok_codes:
        return code
    if code in _CANNOT_START:
        last_line = tail(steps.folder / STDERR).rpartition("\n")[2]
        if re.match(r"(env|nice|stdbuf): ", last_line):
            raise SimulatorError(f"the node cannot start the program: {last_line}")
    return _SHELL_SIGNAL_BASE - code if code - _SHELL_SIGNAL_BASE in signal.valid_signals() else code
