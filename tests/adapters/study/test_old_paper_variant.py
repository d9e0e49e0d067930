"""What ran with the paper's variant in release 0.1.0 keeps its first amplitude, and asks the same sparks."""

import json
import pickle
import shutil

import numpy as np
import pytest

from asktell_imfwa import IMFWA, PaperSettings, benchmarks
from asktell_imfwa.adapters import Study, optimize

from ...repository import ROOT
from .helpers import edit_toml

FOLDER = ROOT / "tests/fixtures/paper-0.1.0"
SPARKS = json.loads((FOLDER / "sparks.json").read_bytes())
MMF1, OLD = benchmarks.get("MMF1"), PaperSettings(first_amplitude=1)


def assert_goes_on_as_it_did(optimizer):
    while optimizer.spent < len(SPARKS):
        batch = optimizer.ask(5)
        optimizer.tell(batch, MMF1.evaluate(batch.x))
    assert optimizer.settings == OLD
    np.testing.assert_allclose(optimizer.history().x, SPARKS, atol=1e-12)


@pytest.mark.parametrize("left_out", [(), ("checkpoint.bin",)], ids=["as saved", "without its checkpoint"])
def test_a_study(folder, left_out):
    shutil.copytree(FOLDER / "study", folder, ignore=shutil.ignore_patterns(*left_out))
    assert_goes_on_as_it_did(Study.open(folder))


def test_a_saved_state():
    assert_goes_on_as_it_did(IMFWA.from_bytes((FOLDER / "state.bin").read_bytes()))


def test_a_pickled_optimiser():
    assert pickle.loads((ROOT / "tests/fixtures/pickles-0.1.0/paper.pickle").read_bytes()).settings == OLD


@pytest.mark.parametrize(
    ("variant", "amplitude"),
    [(None, 1), ("paper", 1), (OLD, 1), (PaperSettings(first_amplitude=0.03), 0.03)],
)
def test_a_program_that_runs_the_study_again_changes_only_what_it_names(folder, variant, amplitude):
    shutil.copytree(FOLDER / "study", folder)
    optimize(MMF1.evaluate, MMF1.problem, study=folder, budget=16, variant=variant, progress=False)
    assert Study.open(folder).settings.first_amplitude == amplitude


def test_the_study_takes_the_new_amplitude_when_its_file_names_it(folder):
    shutil.copytree(FOLDER / "study", folder)
    edit_toml(folder, '"paper"', '{ name = "paper", first_amplitude = 0.03 }')
    Study.open(folder).ask(1)
    assert Study.open(folder).settings == PaperSettings()
