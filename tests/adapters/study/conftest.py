import pytest

from asktell_imfwa.adapters.study import Study

from .helpers import PROBLEM, live_through_everything


@pytest.fixture
def folder(tmp_path):
    return tmp_path / "study"


@pytest.fixture
def study(folder):
    """A new study."""
    return Study.create(folder, PROBLEM, budget=400, seed=1, effort="quick")


@pytest.fixture
def used(study):
    """A study with records of every kind."""
    live_through_everything(study)
    return study
