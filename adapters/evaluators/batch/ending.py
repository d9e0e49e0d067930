"""Ends jobs whose answers nobody wants, and says what becomes of the jobs that a run leaves."""

import logging
import shlex
from collections.abc import Sequence
from pathlib import Path

import anyio

from asktell_imfwa.errors import counted

from ...study.jobs import JobRecords, Submission
from .marks import Marks
from .scheduler import BusyError, Scheduler, Stage

_PATIENCE = 30.0  # seconds, since somebody is waiting for the prompt
_NAMED_JOBS = 20

logger = logging.getLogger(__name__)


async def end_jobs(
    scheduler: Scheduler, marks: Marks, records: JobRecords, jobs: Sequence[Submission]
) -> None:
    """End jobs now, and say so. If the scheduler does not answer, they stay on record for the next try."""
    if not jobs:
        return
    for job in jobs:
        await anyio.to_thread.run_sync(marks.take_ticket, job.token)
    try:
        with anyio.fail_after(_PATIENCE):
            # By the list, and not by the ids on record, which the scheduler may have given out again.
            listed = await scheduler.list_jobs(job.job_id for job in jobs if job.job_id)
            tokens = {job.token for job in jobs}
            found = {
                t: job.job_id for t, job in listed.items() if t in tokens and job.stage is not Stage.OVER
            }
            if others := [job_id for token, job_id in found.items() if not marks.owns(token)]:
                which = in_words(scheduler.name, others)
                logger.warning("left %s alone, since this study is a copy or was moved", which)
            if job_ids := [job_id for token, job_id in found.items() if marks.owns(token)]:
                await scheduler.cancel(job_ids)
                logger.warning("ended %s", in_words(scheduler.name, job_ids))
    except (BusyError, TimeoutError) as error:
        which = in_words(scheduler.name, [job.job_id for job in jobs])
        logger.warning("could not end %s: %s", which, str(error) or "there was no answer")
        return
    await anyio.to_thread.run_sync(records.forget, *jobs)
    await anyio.to_thread.run_sync(marks.remove, tokens)


def in_words(scheduler: str, job_ids: Sequence[str | None]) -> str:
    """Such as "2 Slurm jobs (17, 18)"."""
    named = [job_id or "one whose id is not known yet" for job_id in job_ids[:_NAMED_JOBS]]
    more = ", ..." * (len(job_ids) > _NAMED_JOBS)
    return f"{counted(len(job_ids), f'{scheduler.capitalize()} job')} ({', '.join(named)}{more})"


def left_behind(jobs: Sequence[Submission], study: Path) -> str:
    which = in_words(jobs[0].scheduler, [job.job_id for job in jobs])
    cancel = shlex.join(["imfwa", "cancel", str(study), "--all"])
    return f"the next run collects {which}. To end and drop them instead: {cancel}"
