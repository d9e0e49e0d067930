"""A journal of version 1 stays one until it needs more, and means what it meant."""

import shutil

import pytest

from asktell_imfwa import IMFWA, PaperSettings
from asktell_imfwa.adapters.study import Study
from asktell_imfwa.adapters.study.storage import checkpoint
from asktell_imfwa.adapters.study.storage.journal import Journal
from asktell_imfwa.adapters.study.storage.records import fits_version_1
from asktell_imfwa.settings import VERSION_1_DEFAULTS
from asktell_imfwa.state import state_format

from .helpers import PROBLEM, contents, edit_toml, evaluate, files, records, session_of, write_records
from .test_fixtures import FIXTURES


@pytest.fixture
def old(folder):
    shutil.copytree(FIXTURES / "study", folder)
    return Study.open(folder)


def turn_noisy(study):
    edit_toml(study.path, "seed = 1", "seed = 1\nnoisy = true")
    Study.open(study.path).ask(1)


def test_reading_changes_nothing_and_old_kinds_of_record_keep_the_version(old, folder):
    old.result(), old.history(), old.to_bytes()
    assert files(folder) == files(FIXTURES / "study")
    evaluate(old, 8)
    old.fail(old.ask(1), replace=True)
    assert records(folder)[0]["version"] == 1
    assert all(map(fits_version_1, records(folder)))


@pytest.mark.parametrize("line_end", [b"\n", b"\r\n"])
@pytest.mark.parametrize(
    "call",
    [
        lambda study: study.fail(0, replace=True),
        lambda study: study.fail(16, outputs={"heat": 1}),
        turn_noisy,
    ],
)
def test_the_first_new_kind_of_record_upgrades_the_journal(old, folder, call, line_end):
    journal = folder / "journal.jsonl"
    journal.write_bytes(journal.read_bytes().replace(b"\n", line_end))
    journal.chmod(0o660)
    original, other = journal.read_bytes(), Study.open(folder)
    call(old)
    assert (records(folder)[0]["version"], journal.stat().st_mode & 0o777) == (2, 0o660)
    assert journal.read_bytes().partition(b"\n")[2].startswith(original.partition(b"\n")[2])
    other.fail(1, replace=True)
    other.ask(1)
    assert [path.read_bytes() for path in folder.glob("version-1-copy-*")] == [original]
    assert checkpoint.load(Journal(folder))
    assert contents(old) == contents(other) == contents(Study.open(folder))


def test_a_new_journal_holds_every_setting(folder):
    study = Study.create(folder, PROBLEM, seed=1, variant="paper")
    study.ask(1)
    header, start = records(folder)[:2]
    variant = PaperSettings().model_dump(mode="json")
    assert header["version"] == 2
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
