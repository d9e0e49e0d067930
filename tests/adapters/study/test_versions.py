"""Reading leaves an old journal as it is. The first write upgrades it, and it still means what it meant."""

import shutil

import pytest

from asktell_imfwa import IMFWA, PaperSettings, StorageError
from asktell_imfwa.adapters.study import Study
from asktell_imfwa.adapters.study.storage import checkpoint
from asktell_imfwa.adapters.study.storage.journal import Journal
from asktell_imfwa.settings import VERSION_1_DEFAULTS
from asktell_imfwa.state import state_format

from ...repository import ROOT
from .helpers import PROBLEM, contents, files, records, session_of, write_records


@pytest.fixture(params=[1, 2])
def version(request, folder):
    shutil.copytree(ROOT / f"tests/fixtures/version-{request.param}/study", folder)
    return request.param


def test_reading_changes_nothing(version, folder):
    before, study = files(folder), Study.open(folder)
    study.result(), study.history(), study.to_bytes(), study.cancel([])
    assert (folder / "journal.jsonl").read_bytes() == before["journal.jsonl"]
    assert files(folder).keys() == before.keys()


@pytest.mark.parametrize("line_end", [b"\n", b"\r\n"])
def test_the_first_write_upgrades_the_journal_and_keeps_the_original(version, folder, line_end):
    journal = folder / "journal.jsonl"
    journal.write_bytes(journal.read_bytes().replace(b"\n", line_end))
    journal.chmod(0o660)
    original, first, other = journal.read_bytes(), Study.open(folder), Study.open(folder)
    first.cancel(first.pending[0])
    assert (records(folder)[0]["version"], journal.stat().st_mode & 0o777) == (3, 0o660)
    assert journal.read_bytes().partition(b"\n")[2].startswith(original.partition(b"\n")[2])
    other.ask(1)
    assert [path.read_bytes() for path in folder.glob(f"version-{version}-copy-*")] == [original]
    assert checkpoint.load(Journal(folder))
    assert contents(first) == contents(other) == contents(Study.open(folder))


def test_an_upgrade_that_cannot_be_written_leaves_the_journal_as_it_was(version, folder):
    before, study = (folder / "journal.jsonl").read_bytes(), Study.open(folder)
    (folder / ".journal.jsonl.new").mkdir()
    with pytest.raises(StorageError, match="cannot write"):
        study.budget = 1000
    assert (folder / "journal.jsonl").read_bytes() == before
    assert study.budget != 1000


def test_a_new_journal_holds_every_setting(folder):
    study = Study.create(folder, PROBLEM, seed=1, variant="paper")
    study.ask(1)
    header, start = records(folder)[:2]
    variant = PaperSettings().model_dump(mode="json")
    assert header["version"] == 3
    assert start["settings"] == {"seed": 1, "archive_size": study.archive_size, "variant": variant}


def test_what_version_1_left_out_has_the_default_of_that_time(folder, monkeypatch):
    monkeypatch.setitem(VERSION_1_DEFAULTS["paper"], "reward", 0.25)
    Study.create(folder, PROBLEM, seed=1, variant="MFWA_s")
    header = {"n": 1, "op": "study", "version": 1, "problem": PROBLEM.to_dict()}
    settings = {"seed": 1, "variant": "MFWA_s"}
    notes = [{"n": n, "op": op, "settings": settings} for n, op in [(2, "start"), (3, "file")]]
    write_records(folder, [header, *notes])
    for given in ({}, {"variant": "MFWA_s"}, {"seed": 2}):
        with session_of(folder, **given):
            in_force = Study.open(folder).settings
        assert (in_force.reward, in_force.random_sparks) == (0.25, False)

    header, arrays = state_format.unpack(IMFWA(PROBLEM, variant="paper").to_bytes())
    del header["settings"]["reward"]
    monkeypatch.setattr(state_format, "FORMAT_VERSION", 1)
    assert IMFWA.from_bytes(state_format.pack(header, arrays)).settings.reward == 0.25
