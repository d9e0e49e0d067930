"""A study and a saved state with all that format version 2 added open whole, and go on."""

import json
import shutil

import pytest

from asktell_imfwa import IMFWA, Choice, Integer, Problem, Real
from asktell_imfwa.adapters import optimize
from asktell_imfwa.adapters.study import Study, salvage
from asktell_imfwa.adapters.study.jobs import JobRecords, Submission
from asktell_imfwa.adapters.study.store import Store

from ...repository import ROOT
from .helpers import contents, files

FIXTURES = ROOT / "tests/fixtures/version-2"

# The problem of the fixtures, so it must never change.
TUBE = Problem(
    variables={
        "inner": Real(5, 40),
        "outer": Choice([10, 12, 16, 20, 25, 32, 40], ordered=True),
        "length": Real(50, 200, step=2.5),
        "kind": Choice(["plain", "finned"]),
        "fins": Integer(2, 64, log=True, when='kind == "finned"'),
    },
    rules=["outer - inner >= 2"],
    computed={"volume": "pi / 4 * (outer**2 - inner**2) * length", "miss": "abs(frequency - 50)"},
    objectives={"volume": "min", "miss": "min"},
    constraints={"temperature": "<= 95"},
)
READINGS, WITHDRAWN, PARTIAL, ON_A_RIG, IN_A_JOB = [12, 13, 15], 16, 17, 20, 21


def simulate(design):
    return {"temperature": 100.0 - design["fins"], "frequency": 200 * design["outer"] / design["length"]}


def all_contents(optimizer):
    return json.dumps(json.loads(contents(optimizer)) | {"outputs": optimizer.history().outputs})


def check_whole(optimizer):
    assert all_contents(optimizer) == json.dumps(json.loads((FIXTURES / "contents.json").read_bytes()))
    assert optimizer.problem == TUBE
    settings = optimizer.settings
    assert (optimizer.archive_size, settings.effort, settings.noisy) == (20, "thorough", True)
    history = optimizer.history()
    assert [history.outputs[spark]["frequency"] for spark in READINGS] == [40.0, 40.5, 39.5]
    assert (history.reasons[WITHDRAWN], history.outputs[WITHDRAWN]) == ("the probe was loose", {})
    assert (history.status[PARTIAL], history.outputs[PARTIAL]["frequency"]) == ("failed", 47.0)
    assert WITHDRAWN not in optimizer.result().ids


def as_saved(folder):
    pass


def without_its_checkpoint(folder):
    (folder / "checkpoint.bin").unlink()


def salvaged(folder):
    with (folder / "journal.jsonl").open("a") as journal:
        journal.write('{"n":1,"op":"ask","crc":"00000000"}\n' * 2)
    assert salvage(folder).original


@pytest.mark.parametrize("change", [as_saved, without_its_checkpoint, salvaged])
def test_the_study_opens_whole_and_reading_changes_nothing(folder, change):
    shutil.copytree(FIXTURES / "study", folder)
    change(folder)
    before = files(folder)
    check_whole(Study.open(folder))
    job = Submission(IN_A_JOB, "slurm", "imfwa-21", 0, "721")
    assert JobRecords(Store(folder)).outstanding() == {IN_A_JOB: job}
    assert files(folder) == before


def test_the_studys_run_goes_on(folder):
    shutil.copytree(FIXTURES / "study", folder)
    JobRecords(Store(folder)).forget(Submission(IN_A_JOB, "slurm", "imfwa-21", 0))
    optimize(simulate, TUBE, study=folder, effort="quick", progress=False)
    study = Study.open(folder)
    assert (study.spent, len(study.queued), study.pending.ids.tolist()) == (40, 0, [ON_A_RIG])


def test_the_saved_state_opens_and_goes_on():
    optimizer = IMFWA.from_bytes((FIXTURES / "state.bin").read_bytes())
    check_whole(optimizer)
    batch = optimizer.ask(3)
    optimizer.tell(batch, [simulate(design) for design in batch.params])
    assert batch.params[0]["length"] == 102.5  # from the queue
    assert list(optimizer.history(batch.ids).status) == ["told"] * 3
