"""docs/api.md names every public name, with its members and their arguments."""

import inspect
import re
from importlib import import_module

import pytest

from asktell_imfwa import IMFWA, ExtendedSettings, PaperSettings
from asktell_imfwa.adapters import Study

from .repository import ROOT

PUBLIC_MODULES = [
    "asktell_imfwa",
    "asktell_imfwa.adapters",
    "asktell_imfwa.adapters.integrations.gest",
    "asktell_imfwa.adapters.integrations.optuna",
    "asktell_imfwa.adapters.integrations.pymoo",
    "asktell_imfwa.adapters.plots",
    "asktell_imfwa.adapters.report",
    "asktell_imfwa.adapters.study",
    "asktell_imfwa.benchmarks",
    "asktell_imfwa.indicators",
]
# The pages on the two searches list these classes' fields.
DESCRIBED_ELSEWHERE = (ExtendedSettings, PaperSettings)


def code_words(module):
    """The words in code type in the section that a module, or its package, heads."""
    parts = re.split(r"^## `(.*)`$", (ROOT / "docs/api.md").read_text(encoding="utf-8"), flags=re.MULTILINE)
    sections = dict(zip(parts[1::2], parts[2::2], strict=True))
    text = sections.get(module) or sections[module.rpartition(".")[0]]
    return set(re.findall(r"\w+", " ".join(re.findall(r"`([^`]+)`", text))))


def arguments_of(function):
    parameters = inspect.signature(function).parameters.values() if callable(function) else []
    return {parameter.name for parameter in parameters if parameter.kind != parameter.VAR_KEYWORD} - {"self"}


def parts_of(thing):
    """A function's arguments, or a class's own fields and members with their arguments."""
    if not inspect.isclass(thing):
        return arguments_of(thing)
    inherited = dir(IMFWA if thing is Study else thing.__base__)
    members = {name for name in vars(thing) if not name.startswith("_") and name not in inherited}
    arguments = [arguments_of(getattr(thing, name)) for name in {*members, "__init__"} & set(vars(thing))]
    return members.union(inspect.get_annotations(thing), *arguments)


@pytest.mark.parametrize("name", PUBLIC_MODULES)
def test_every_public_name_is_in_the_reference(name):
    module = import_module(name)
    public = {public: getattr(module, public) for public in module.__all__}
    expected = set(public)
    for thing in public.values():
        home = max((other for other in PUBLIC_MODULES if thing.__module__.startswith(other)), key=len)
        if home == name and thing not in DESCRIBED_ELSEWHERE:
            expected.update(part for part in parts_of(thing) if not part.startswith("_"))
    assert expected - code_words(name) == set()
