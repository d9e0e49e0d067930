"""docs/api.md is what the docstrings say, and their examples run."""

import doctest
import inspect
import re
from importlib import import_module

import pytest

from docs import make_api

ENTRIES = [entry for module in make_api.PUBLIC_MODULES for entry in make_api.entries(module)]
MODULES = [make_api.Entry(name, import_module(name)) for name in make_api.PUBLIC_MODULES]


def test_the_page_is_current():
    assert make_api.PAGE.read_text(encoding="utf-8") == make_api.page(), "run `make docs`"


def test_a_study_has_all_that_the_page_describes_under_the_optimiser():
    shared = {entry.name.removeprefix("IMFWA.") for entry in ENTRIES if entry.name.startswith("IMFWA.")}
    assert {name for name in shared if not hasattr(make_api.Study, name)} == {"from_bytes", "from_history"}


def test_members_for_the_package_s_own_use_are_left_out():
    names = {entry.name for entry in ENTRIES}
    assert {"Choice.index", "IMFWA.from_bytes", "Result.params", "PaperSettings.tolerance"} <= names
    assert not names & {"Real.nth", "Choice.to_plain", "ExtendedSettings.default_archive_size"}


@pytest.mark.parametrize(
    "entry", [entry for entry in MODULES + ENTRIES if ">>>" in entry.doc], ids=lambda entry: entry.name
)
def test_an_example_gives_what_it_shows(entry, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = dict(vars(inspect.getmodule(entry.thing)))
    example = doctest.DocTestParser().get_doctest(entry.doc, names, entry.name, None, 0)
    report = []
    outcome = doctest.DocTestRunner(verbose=False, optionflags=doctest.ELLIPSIS).run(
        example, out=report.append
    )
    assert outcome.attempted and not outcome.failed, "".join(report)


@pytest.mark.parametrize("entry", ENTRIES, ids=lambda entry: entry.name)
def test_a_docstring_names_every_argument(entry):
    # Without a docstring, a dataclass or a named tuple gives its own signature as one.
    assert entry.doc and not entry.doc.startswith(f"{entry.name}(")
    lenders = re.findall(r"same arguments as `([\w.]+)`", entry.doc)
    doc = "\n".join([entry.doc, *(other.doc for other in ENTRIES if other.name in lenders)])
    labels = re.findall(r"^    ([\w*, ]+):", doc, flags=re.MULTILINE)
    named = set(re.findall(r"\w+", " ".join(labels + re.findall(r"`([^`]+)`", doc))))
    # A study comes from `open` or `create`, so its constructor is not public.
    parameters = [] if entry.name == "Study" else entry.parameters
    assert {parameter.name for parameter in parameters} - named == set()
