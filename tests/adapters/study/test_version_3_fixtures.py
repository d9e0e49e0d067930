"""A study, a saved state and a pickle with all that format version 3 added open whole, and go on."""

import json
import pickle
import shutil

import numpy as np
import pytest

from asktell_imfwa import IMFWA, Fidelity, Problem
from asktell_imfwa.adapters import optimize
from asktell_imfwa.adapters.study import Study

from ...repository import ROOT
from .helpers import contents, files
from .test_version_2_fixtures import as_saved, salvaged, without_its_checkpoint

FIXTURES = ROOT / "tests/fixtures/version-3"

# The problem of the fixtures, so it must never change.
DECAY = Problem(
    variables={"size": (0.5, 2), "rate": (0.1, 3), "mesh": Fidelity(["coarse", "fine"], costs=[1, 4])},
    constants={"measured": [1, 0.5, 0.25]},
    computed={"misfit": "rms(curve - measured)"},
    objectives={"misfit": "min"},
    constraints={"curve": "<= 1.8"},
)
BASELINE = {"size": 1.5, "rate": 1.0, "mesh": "fine"}
WITHDRAWN = 3


def simulate(design):
    rate = design["rate"] * (1.1 if design["mesh"] == "coarse" else 1)
    return {"curve": (design["size"] * np.exp(-rate * np.arange(3))).round(6).tolist()}


def all_contents(optimizer):
    more = {"outputs": optimizer.history().outputs, "focus": optimizer.focused_on}
    return json.dumps(json.loads(contents(optimizer)) | more)


def check_whole(optimizer):
    assert all_contents(optimizer) == json.dumps(json.loads((FIXTURES / "contents.json").read_bytes()))
    assert (optimizer.problem, optimizer.baseline) == (DECAY, BASELINE)
    history = optimizer.history()
    assert history.reasons[WITHDRAWN] == "the probe was loose"
    assert history.params[-2]["size"] == 2.5 and not history.feasible[-2]
    assert {design["mesh"] for design in optimizer.result().params} == {"fine"}


@pytest.mark.parametrize("change", [as_saved, without_its_checkpoint, salvaged])
def test_the_study_opens_whole_and_reading_changes_nothing(folder, change):
    shutil.copytree(FIXTURES / "study", folder)
    change(folder)
    before = files(folder)
    check_whole(Study.open(folder))
    assert files(folder) == before


def test_the_studys_run_goes_on_within_its_focus(folder):
    shutil.copytree(FIXTURES / "study", folder)
    before = len(Study.open(folder).history())
    optimize(simulate, DECAY, study=folder, changed="keep", progress=False)
    new = Study.open(folder).history().params[before:]
    assert new and all(design["rate"] <= 2 for design in new)


@pytest.mark.parametrize(("name", "load"), [("state.bin", IMFWA.from_bytes), ("state.pickle", pickle.loads)])
def test_the_saved_state_opens_and_goes_on(name, load):
    optimizer = load((FIXTURES / name).read_bytes())
    check_whole(optimizer)
    batch = optimizer.ask(2)
    optimizer.tell(batch, [simulate(design) for design in batch.params])
    assert list(optimizer.history(batch.ids).status) == ["told"] * 2
