"""study.toml: the one file of a study that people edit."""

import re
import tomllib
import unicodedata
from collections.abc import Mapping
from functools import cached_property
from pathlib import Path
from typing import Any

from pydantic import Field, PrivateAttr, StrictFloat, StrictInt

from asktell_imfwa import IMFWA, ExtendedSettings, Problem
from asktell_imfwa.errors import InputError
from asktell_imfwa.inputs.model import Model
from asktell_imfwa.settings import read_settings
from asktell_imfwa.state.calls import baseline_of

from ..formats.text import decode_unicode
from .sheet_constants import read_sheet_constants
from .storage import disk

FILE_NAME = "study.toml"
MAX_CONFIG_BYTES = 32 << 20  # room for the longest constants
OF_VARIANT = ("tolerance", "effort", "noisy")  # arguments that stand for keys of the variant's table
SETTINGS = ("budget", "seed", "archive_size", "variant", *OF_VARIANT, "baseline")


class Config(Model):
    """What study.toml says. None stands for a key that it leaves out."""

    budget: Any = None  # the optimiser checks its own settings
    seed: Any = None
    archive_size: Any = None
    variant: Any = None
    tolerance: StrictFloat | None = None
    effort: Any = None
    noisy: Any = None
    baseline: Any = None
    window: StrictInt | None = Field(default=None, ge=1, le=10**6)
    vector: bool = False
    variables: dict[str, Any]
    objectives: dict[str, Any] = Field(default_factory=dict)
    constraints: dict[str, Any] = Field(default_factory=dict)
    rules: Any = Field(default_factory=list)
    computed: dict[str, Any] = Field(default_factory=dict)
    constants: dict[str, Any] = Field(default_factory=dict)
    evaluate: dict[str, Any] | None = None

    _sheets: dict[str, dict[str, Any]] = PrivateAttr(default_factory=dict)

    @property
    def sheets(self) -> dict[str, dict[str, Any]]:
        """What was read for those `constants` that name a sheet."""
        return self._sheets

    @cached_property
    def problem(self) -> Problem:
        parts = ("variables", "objectives", "constraints", "rules", "computed", "vector")
        for table in ("variables", "objectives", "constraints", "computed", "constants"):
            misplaced = getattr(self, table).get("rules")
            if isinstance(misplaced, list) and any(sign in str(misplaced) for sign in "<=>"):
                raise InputError(f"rules stands in [{table}]; move it above the first [table]")
        constants = self.constants | {name: read["numbers"] for name, read in self._sheets.items()}
        return Problem.from_dict({part: getattr(self, part) for part in parts} | {"constants": constants})

    @cached_property
    def settings(self) -> dict[str, Any]:
        """The optimiser's arguments that the file gives."""
        return plain_settings(self.problem, {name: getattr(self, name) for name in SETTINGS})


def plain_settings(problem: Problem, settings: Mapping[str, Any]) -> dict[str, Any]:
    """Those of the optimiser's arguments that are not None, checked, as data that JSON and TOML can hold."""
    given = {name: value for name, value in settings.items() if value is not None}
    baseline = given.pop("baseline", None)
    optimizer = IMFWA(problem, **given)
    plain = {name: getattr(optimizer, name) for name in given if name not in ("variant", *OF_VARIANT)}
    if baseline is not None:
        [plain["baseline"]] = problem.to_params(baseline_of(problem, baseline, known=None))
    if isinstance(variant := given.get("variant"), str):
        plain["variant"] = variant
    elif variant is not None:
        # Only what the caller chose, so that a later change can tell it from a default.
        named = variant if isinstance(variant, Mapping) else variant.model_fields_set
        own = read_settings(variant)
        chosen = {"name", *named, *own.model_dump(exclude_defaults=True)}
        table = own.model_dump(mode="json", exclude_none=True)
        plain["variant"] = {key: value for key, value in table.items() if key in chosen}
    checked = ExtendedSettings(**{name: given[name] for name in OF_VARIANT if name in given})
    return plain | {name: getattr(checked, name) for name in OF_VARIANT if name in given}


def read_config(folder: Path) -> Config:
    path = folder / FILE_NAME
    with disk.reading(path):
        if path.is_dir() or not disk.exists(path):
            found = f"it has no {FILE_NAME}" if folder.is_dir() else "there is no such folder"
            raise InputError(f"{folder} is no study: {found}; `imfwa init` makes one")
        with disk.open_fresh(path) as file:
            data = file.read(MAX_CONFIG_BYTES + 1)
    try:
        if len(data) > MAX_CONFIG_BYTES:
            raise InputError(f"the file may have at most {MAX_CONFIG_BYTES:,} bytes")
        config = Config(**_parse(decode_unicode(data)))
        config.sheets.update(read_sheet_constants(folder, config.constants))
        _ = config.settings  # checks the problem too
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    return config


def _parse(text: str) -> dict[str, Any]:
    text = text.replace("\r\n", "\n").replace("\r", "\n")
    try:
        return tomllib.loads(text)
    except RecursionError:
        raise InputError("its lists or tables are nested too deeply") from None
    except ValueError as error:
        place = re.search(r"at line (\d+)", str(error))
        hint = _hint(text.split("\n")[int(place[1]) - 1].strip(" \t")) if place else ""
        raise InputError(f"this is no valid TOML: {error}{hint}") from None


def _hint(line: str) -> str:
    """The line at fault, and its cause if that is hard to see: text pasted from a document, or a path."""
    shown = line[:80] if line.isprintable() else repr(line[:80])
    if odd := next((c for c in line if not c.isascii() and not c.isalnum()), None):
        return f": {shown} (it holds a {unicodedata.name(odd, 'special character')}; retype the line)"
    if "\\" in line:
        return f": {shown} (put text with backslashes in 'single quotes')"
    return f": {shown}"
