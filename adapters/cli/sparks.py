"""Commands that change the state of sparks by their ids."""

import re
import sys
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from asktell_imfwa.errors import InputError, SimulatorError

from ..display.wording import list_ids
from ..formats.text import decode
from .options import Folder, Json, open_study
from .terminal import announce, command_line, say

if TYPE_CHECKING:
    from ..study import Study

Ids = Annotated[
    list[str] | None,
    Argument(metavar="ID", help="Ids, and ranges such as 10-19; - for stdin.", show_default=False),
]

_RANGE = re.compile(r"(\d{1,18})(?:-(\d{1,18}))?", re.ASCII)


def fail(
    folder: Folder,
    words: Ids = None,
    reason: Annotated[str | None, Option(metavar="TEXT", help="Why there is no result.")] = None,
    replace: Annotated[bool, Option("--replace", help="Withdraw values that were told before.")] = False,
    as_json: Json = False,
) -> None:
    """Mark sparks as failed: they ran, and gave no result.

    With --replace, the search and the result forget a value that proved bogus. `retry` runs it again.

    \b
    Example:
      imfwa fail runs/rig 7 9 --reason "the sample cracked"
      imfwa fail runs/rig 4 --replace --reason "the probe was loose"
    """
    from asktell_imfwa.history import NO_REASON

    study = open_study(folder)
    ids = _read_ids(words, study)
    study.fail(ids, NO_REASON if reason is None else reason, replace=replace)
    _end_their_jobs(study)
    announce(f"Failed: {list_ids(ids)}.", {"failed": ids}, as_json)


def retry(
    folder: Folder,
    words: Ids = None,
    every: Annotated[bool, Option("--all", help="Every failed spark.")] = False,
    as_json: Json = False,
) -> None:
    """Make failed sparks pending again, at no cost.

    They keep their ids, and `pending` lists them. To let your simulator try again, use `run --retry-failed`.

    \b
    Example:
      imfwa retry runs/rig 7 9
    """
    study = open_study(folder)
    with study.transaction():
        ids = _ids_with_status("failed", words, study) if every else _read_ids(words, study)
        study.retry(ids)
    message = f"Pending again: {list_ids(ids)}. For the sheet: {command_line('pending', folder)}"
    announce(message if ids else "No spark has failed.", {"retried": ids}, as_json)


def cancel(
    folder: Folder,
    words: Ids = None,
    every: Annotated[bool, Option("--all", help="Every pending spark.")] = False,
    as_json: Json = False,
) -> None:
    """Give back sparks that will never run, and refund the budget.

    Their Slurm jobs are ended.

    \b
    Example:
      imfwa cancel runs/rig 12-15
    """
    study = open_study(folder)
    with study.transaction():
        ids = _ids_with_status("pending", words, study) if every else _read_ids(words, study)
        study.cancel(ids)
    _end_their_jobs(study)
    announce(f"Cancelled: {list_ids(ids)}." if ids else "No spark is pending.", {"cancelled": ids}, as_json)


def _end_their_jobs(study: "Study") -> None:
    from ..study.study import job_records

    if jobs := (records := job_records(study)).unwanted():
        import anyio

        from ..evaluators.batch.ending import end_jobs, in_words
        from ..evaluators.batch.marks import Marks
        from ..evaluators.slurm import Slurm, read_options

        options = (study.config.evaluate or {}).get("slurm")
        try:
            slurm = Slurm(read_options(options) if isinstance(options, dict) else {})
            anyio.run(end_jobs, slurm, Marks(study.path.resolve() / "evaluations"), records, jobs)
        except (InputError, SimulatorError) as error:
            say(f"note: could not end {in_words('Slurm', [job.job_id for job in jobs])}: {error}")


def _ids_with_status(status: str, words: list[str] | None, study: "Study") -> list[int]:
    if words:
        raise InputError("give either ids or --all, not both")
    history = study.history()
    return [int(spark) for spark in history.ids[history.status == status]]


def _read_ids(words: list[str] | None, study: "Study") -> list[int]:
    text = decode(sys.stdin.buffer.read()) if words == ["-"] else " ".join(words or [])
    ids: dict[int, None] = {}
    for word in text.replace(",", " ").split():
        match = _RANGE.fullmatch(word)
        if not match:
            raise InputError(f"{word[:40]!r} is not an id such as 7, or a range such as 10-19")
        first, last = int(match[1]), int(match[2] or match[1])
        if last < first:
            raise InputError(f"the range {word} runs backwards")
        if last > first and last - first >= (count := sum(study.counts.values())):
            raise InputError(f"the range {word} is longer than the study, which has {count:,} sparks")
        ids |= dict.fromkeys(range(first, last + 1))
    if not ids:
        raise InputError("name the sparks by their ids, such as 7 or 10-19")
    return list(ids)
