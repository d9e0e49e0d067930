"""Looks at all jobs with one request to the scheduler, and the more seldom the longer nothing happens."""

import logging
import time
from collections import defaultdict
from collections.abc import Awaitable, Callable
from typing import NamedTuple

import anyio

from ...study.jobs import JobRecords
from .marks import Marked, Marks
from .scheduler import BusyError, Listed, Scheduler

SHORTEST_PAUSE = 1.0  # seconds between two requests
LONGEST_PAUSE = 60.0  # well within the five minutes for which Slurm remembers a job by default
_PAUSE_SHARE = 0.25  # of the time for which nothing has happened

logger = logging.getLogger(__name__)


class Look(NamedTuple):
    """The scheduler's list, and the marks from just before and just after it."""

    before: defaultdict[str, Marked]
    listed: dict[str, Listed]
    after: defaultdict[str, Marked]
    unwanted: set[int]  # the sparks that were settled from outside


def pause_after(quiet: float) -> float:
    return min(max(_PAUSE_SHARE * quiet, SHORTEST_PAUSE), LONGEST_PAUSE)


class Watcher:
    """Whichever task wants a look first takes it for all. `sweep` gets each look before they do."""

    def __init__(
        self, scheduler: Scheduler, marks: Marks, jobs: JobRecords, sweep: Callable[[Look], Awaitable[None]]
    ) -> None:
        self._scheduler, self._marks, self._jobs, self._sweep = scheduler, marks, jobs, sweep
        self._lock = anyio.Lock()
        # Counted from now, so that a run which is started again and again asks no more often.
        self._answered = self._stirred = time.monotonic()
        self._last: tuple[float, Look] | None = None
        self._news: object = None
        self._is_waiting = False

    def stir(self) -> None:
        """Something has happened, so look again soon."""
        self._stirred = time.monotonic()

    async def look(self) -> Look:
        """A look that began after this call. It waits for as long as the scheduler does not answer."""
        wanted = time.monotonic()
        async with self._lock:
            while self._last is None or self._last[0] < wanted:
                await self._wait_and_look()
            return self._last[1]

    async def keep_distance(self) -> None:
        """Wait until another request is allowed."""
        await anyio.sleep(max(self._answered + SHORTEST_PAUSE - time.monotonic(), 0))

    async def _wait_and_look(self) -> None:
        await self.keep_distance()
        while True:
            began = time.monotonic()
            before, unwanted, job_ids = await anyio.to_thread.run_sync(self._read_the_disk)
            news = {token for token, marked in before.items() if marked.is_finished}, unwanted
            if news != self._news:
                self._news = news
                self.stir()
            pause = pause_after(began - self._stirred)
            if pause == SHORTEST_PAUSE or began - self._answered >= pause:
                break
            await anyio.sleep(SHORTEST_PAUSE)
        try:
            listed = await self._scheduler.list_jobs(job_ids)
        except BusyError as error:
            if not self._is_waiting:
                logger.warning("waiting for %s, which does not answer: %s", self._scheduler.name, error)
            self._is_waiting = True
            return
        finally:
            self._answered = time.monotonic()
        if self._is_waiting:
            logger.warning("%s answers again", self._scheduler.name)
        self._is_waiting = False
        look = Look(before, listed, await anyio.to_thread.run_sync(self._marks.read), unwanted)
        await self._sweep(look)
        self._last = began, look

    def _read_the_disk(self) -> tuple[defaultdict[str, Marked], set[int], list[str]]:
        job_ids = [job.job_id for job in self._jobs.outstanding().values() if job.job_id]
        return self._marks.read(), {job.spark for job in self._jobs.unwanted()}, job_ids
