"""study.toml: the one file of a study that people edit."""

import tomllib
from functools import cached_property
from pathlib import Path
from typing import Any

from pydantic import Field, StrictFloat, StrictInt

from asktell_imfwa import Problem
from asktell_imfwa.errors import InputError
from asktell_imfwa.model import Model

from ..text import decode_text
from . import disk

FILE_NAME = "study.toml"
MAX_CONFIG_BYTES = 4 << 20
SETTINGS = ("budget", "seed", "archive_size", "variant", "tolerance")


class Config(Model):
    """What study.toml says. None stands for a key that it leaves out."""

    budget: Any = None  # the optimiser checks its own settings
    seed: Any = None
    archive_size: Any = None
    variant: Any = None
    tolerance: StrictFloat | None = None
    window: StrictInt | None = Field(default=None, ge=1, le=10**6)
    vector: bool = False
    variables: dict[str, Any]
    objectives: dict[str, Any]
    constraints: dict[str, Any] = Field(default_factory=dict)
    evaluate: dict[str, Any] | None = None

    @cached_property
    def problem(self) -> Problem:
        parts = ("variables", "objectives", "constraints", "vector")
        return Problem.from_dict({part: getattr(self, part) for part in parts})

    @property
    def settings(self) -> dict[str, Any]:
        """The optimiser's arguments that the file gives."""
        return {name: getattr(self, name) for name in SETTINGS if getattr(self, name) is not None}


def read_config(folder: Path) -> Config:
    path = folder / FILE_NAME
    with disk.reading(path):
        if not path.is_file():
            found = f"it has no {FILE_NAME}" if folder.is_dir() else "there is no such folder"
            raise InputError(f"{folder} is no study: {found}; `imfwa init` makes one")
        with path.open("rb") as file:
            data = file.read(MAX_CONFIG_BYTES + 1)
    try:
        if len(data) > MAX_CONFIG_BYTES:
            raise InputError(f"the file may have at most {MAX_CONFIG_BYTES:,} bytes")
        config = Config(**_parse(decode_text(data)))
        _ = config.problem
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
        raise InputError(f"this is no valid TOML: {error}") from None
