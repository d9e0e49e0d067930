"""What the first release wrote opens whole and goes on, whatever the search has become."""

import json
import shutil

import numpy as np
import pytest

from asktell_imfwa import IMFWA
from asktell_imfwa.adapters.study import Study

from ...repository import ROOT
from .helpers import PROBLEM, contents, evaluate, run_session, session_of

FIXTURES = ROOT / "tests/fixtures/version-1"
CONTENTS = json.dumps(json.loads((FIXTURES / "contents.json").read_bytes()))


def check_whole(optimizer):
    assert contents(optimizer) == CONTENTS
    assert optimizer.problem == PROBLEM
    assert (optimizer.archive_size, optimizer.settings.tolerance) == (20, 0.01)
    assert optimizer.result().feasible.all()


@pytest.mark.parametrize("left_out", [(), ("checkpoint.bin",)], ids=["as saved", "without its checkpoint"])
def test_the_study_opens_and_its_run_goes_on(folder, left_out):
    shutil.copytree(FIXTURES / "study", folder, ignore=shutil.ignore_patterns(*left_out))
    study = Study.open(folder)
    check_whole(study)
    with session_of(folder) as session:
        assert session.reproducible
        run_session(session, workers=2)
    assert (study.spent, len(study.queued)) == (120, 0)
    assert study.pending.ids.tolist() == [16, 21, 22]  # these are out on a rig


def test_the_saved_state_opens_and_goes_on():
    optimizer = IMFWA.from_bytes((FIXTURES / "state.bin").read_bytes())
    check_whole(optimizer)
    known = len(optimizer.history())
    evaluate(optimizer, 40)
    assert len(np.unique(optimizer.history().x, axis=0)) == known + 40
