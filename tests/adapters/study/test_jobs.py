"""The journal knows which sparks have a batch job, however the study is opened."""

import pytest

from asktell_imfwa.adapters.runner.recording import Answer
from asktell_imfwa.adapters.study import Study, salvage
from asktell_imfwa.adapters.study.jobs import JobRecords, Submission
from asktell_imfwa.adapters.study.records import is_well_formed
from asktell_imfwa.adapters.study.store import Store

from .helpers import edit_toml, session_of


def jobs_in(folder):
    return JobRecords(Store(folder))


def job(spark, job_id=None):
    return Submission(spark, "slurm", f"imfwa-{spark}", spark, job_id)


def without_checkpoint(folder):
    (folder / "checkpoint.bin").unlink()


def with_another_seed(folder):
    edit_toml(folder, "seed = 1", "seed = 2")
    Study.open(folder).ask(1)
    without_checkpoint(folder)


def salvaged(folder):
    with (folder / "journal.jsonl").open("a") as journal:
        journal.write('{"n":1,"op":"ask","crc":"00000000"}\n' * 2)
    assert salvage(folder).original


@pytest.mark.parametrize("reproducible", [False, True])
@pytest.mark.parametrize("change", [lambda folder: None, without_checkpoint, with_another_seed, salvaged])
def test_a_job_is_outstanding_until_a_run_answers_or_forgets_it(folder, change, reproducible):
    with session_of(folder, seed=1, effort="quick", reproducible=reproducible) as session:
        session.record_and_ask([], 5)
        for spark in range(5):
            session.jobs.note(job(spark))
        session.jobs.note(job(1, "77"))
        session.record_and_ask([Answer(2, None, "diverged", 0, 1.0, 2.0)], 0)
        session.jobs.forget(job(3), job(0)._replace(token="an-earlier-one"))
    Study.open(folder).cancel(4)
    change(folder)
    assert jobs_in(folder).outstanding() == {0: job(0), 1: job(1, "77"), 4: job(4)}
    assert jobs_in(folder).unwanted() == [job(4)]


@pytest.mark.parametrize("odd", [{"token": "../x"}, {"job_id": "--me"}])
def test_a_journal_cannot_name_other_files_or_options(odd):
    record = {"op": "job", "id": 0, "x": [0.0], "scheduler": "slurm", "token": "a", "worker": 0}
    assert is_well_formed(record)
    assert not is_well_formed(record | odd)
