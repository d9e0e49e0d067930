"""The batch jobs that runs have submitted, and whose answers are not recorded yet."""

from typing import NamedTuple

from asktell_imfwa.state.calls import rows_named

from .records import Record
from .state import StudyState
from .store import MemoryStore, Store


class Submission(NamedTuple):
    """One attempt at a spark, as a job."""

    spark: int
    scheduler: str
    token: str  # ours, and known before the job is submitted
    slot: int
    job_id: str | None = None  # the scheduler's, once it has answered


class JobRecords:
    """A change is on the disk when its call returns. Threads may share one."""

    def __init__(self, store: Store | MemoryStore) -> None:
        self._store = store

    def outstanding(self) -> dict[int, Submission]:
        """The job of each spark that has one."""
        with self._store.reading() as state:
            return {spark: _submission_in(record) for spark, record in state.jobs.items()}

    def unwanted(self) -> list[Submission]:
        """The jobs whose sparks were cancelled, failed or told from outside."""
        with self._store.reading() as state:
            pending = _pending(state)
            return [_submission_in(record) for spark, record in state.jobs.items() if spark not in pending]

    def is_wanted(self, spark: int) -> bool:
        with self._store.reading() as state:
            return spark in _pending(state)

    def note(self, job: Submission) -> None:
        """Record a job that is about to be submitted, and again once its id is known."""
        with self._store.writing() as state:
            fields = {"scheduler": job.scheduler, "token": job.token, "worker": job.slot}
            fields |= {"job_id": job.job_id} if job.job_id else {}
            state.perform(state.records_of("job", rows_named(state.ledger, job.spark), fields))

    def forget(self, *jobs: Submission) -> None:
        """Record that no answer is to be collected from these jobs."""
        with self._store.writing() as state:
            for job in jobs:
                if (record := state.jobs.get(job.spark)) and record["token"] == job.token:
                    state.perform([record | {"over": True}])


def _pending(state: StudyState) -> set[int]:
    return set(state.ledger.pending_batch().ids.tolist()).difference(state.held)


def _submission_in(record: Record) -> Submission:
    return Submission(
        record["id"], record["scheduler"], record["token"], record["worker"], record.get("job_id")
    )
