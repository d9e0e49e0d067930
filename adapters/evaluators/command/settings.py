"""`Command`: how to run an external program, and where to find its answer."""

import os
import re
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any, Literal, TypeAlias

from pydantic import Field, StrictBool, StrictInt, field_validator, model_validator

from asktell_imfwa.errors import InputError
from asktell_imfwa.inputs.model import Model

Keep: TypeAlias = Literal["best", "failures", "all", "none"]
PathLike: TypeAlias = str | os.PathLike[str]


class CommandSettings(Model):
    """`Command`'s arguments, checked. The names are also those of study.toml's [evaluate] table."""

    command: list[str] | str
    shell: StrictBool = False
    base: str = os.curdir
    templates: list[str] = Field(default_factory=list)
    inputs: list[str] = Field(default_factory=list)
    links: list[str] = Field(default_factory=list)
    output: str | None = None
    patterns: dict[str, re.Pattern[str]] = Field(default_factory=dict)
    parse: Callable[[Path], Any] | None = None
    ok_codes: list[StrictInt] = Field(default=[0], min_length=1)
    keep: Keep | None = None

    @field_validator("command", mode="before")
    @classmethod
    def _read_command(cls, given: Any) -> Any:
        words = [given] if isinstance(given, str | os.PathLike) else given
        if not isinstance(words, list | tuple) or not words or not str(words[0]).strip():
            raise InputError(
                f'expected a program and its arguments, such as ["sim", "in.txt"]; got {given!r}'
            )
        for word in words:
            if not isinstance(word, str | os.PathLike | int | float) or "\0" in str(word):
                raise InputError(f"an argument must be text, a path or a number; got {word!r}")
        return given if isinstance(given, str) else [str(word) for word in words]

    @field_validator("base", "output", mode="before")
    @classmethod
    def _read_path(cls, given: Any) -> Any:
        return os.fspath(given) if isinstance(given, os.PathLike) else given

    @field_validator("templates", "inputs", "links", mode="before")
    @classmethod
    def _read_paths(cls, given: Any) -> Any:
        paths = [given] if isinstance(given, str | os.PathLike) else given
        return [cls._read_path(path) for path in paths] if isinstance(paths, list | tuple) else paths

    @field_validator("patterns", mode="before")
    @classmethod
    def _compile(cls, given: Any) -> Any:
        if not isinstance(given, Mapping):
            return given
        return {name: _compile(name, pattern) for name, pattern in given.items()}

    @model_validator(mode="after")
    def _check_together(self) -> "CommandSettings":
        if self.shell and not isinstance(self.command, str):
            raise InputError("shell: the command must then be one line of text, not a list")
        if self.parse and (self.patterns or self.output):
            raise InputError("parse reads the folder by itself, so it goes with neither patterns nor output")
        return self


def _compile(name: str, pattern: Any) -> Any:
    try:
        compiled = re.compile(pattern, re.MULTILINE) if isinstance(pattern, str) else pattern
    except re.error as error:
        raise InputError(f"{name}: {pattern!r} is no regular expression: {error}") from None
    if isinstance(compiled, re.Pattern) and compiled.groups != 1 and "value" not in compiled.groupindex:
        raise InputError(
            f"{name}: expected one group around the number, as in 'loss = (\\S+)', or one named "
            f"(?P<value>...); got {compiled.groups} in {compiled.pattern!r}"
        )
    return compiled


class Command:
    """An external program as a simulator. Each evaluation runs it in a new folder.

    The keywords are also keys of the `[evaluate]` table in study.toml.

    Args:
        command: The program and its arguments, as a list or as one line. They may hold placeholders such
            as `{{length}}`.
        templates: Text files to copy into the folder with their placeholders filled in. Their encoding,
            line ends and mode stay as they are.
        inputs: Files and folders to copy into the folder. An old `output` among them is left out.
        links: Large files and folders to link into the folder. The program must not write to them.
        output: The file inside the folder to read the outputs from; stdout by default.
        patterns: A regular expression by name, for outputs that are neither in JSON nor on a line such as
            `loss = 0.3`. Each has one group around the number, or a group named `value`. A name that is
            no output gives an extra.
        parse: Instead of `output` and `patterns`, a function that gets the folder's `Path` and returns
            the outputs. In study.toml it is named like `"reader.py:read"`.
        ok_codes: The exit codes of a good run.
        keep: Which folders stay: `"best"` (those of failures and of the result's designs), `"failures"`,
            `"all"` or `"none"`. The default is `"best"` in a study, and `"none"` without one.
        shell: Give `command`, as one line, to the system's shell (`/bin/sh`).
        base: Where relative paths start: by default the current directory, or that of study.toml. A file
            below `base` keeps its relative path in the evaluation's folder, and any other only its name.

    Raises:
        InputError: An argument is wrong. Files and placeholders are checked later, by `optimize`, before
            anything is evaluated.

    Example:
        >>> from asktell_imfwa import Problem
        >>> from asktell_imfwa.adapters import Command, optimize
        >>> problem = Problem(variables={"a": [0, 1], "b": [0, 1]}, objectives={"loss": "min", "gain": "max"})
        >>> command = Command(["echo", "loss={{a}}", "gain={{b}}"])
        >>> result = optimize(command, problem, budget=5, progress=False)
        >>> bool((result.f == result.x).all())
        True
    """

    def __init__(
        self,
        command: Sequence[PathLike | float] | PathLike,
        *,
        templates: Sequence[PathLike] = (),
        inputs: Sequence[PathLike] = (),
        links: Sequence[PathLike] = (),
        output: PathLike | None = None,
        patterns: Mapping[str, str | re.Pattern[str]] | None = None,
        parse: Callable[[Path], Any] | None = None,
        ok_codes: Sequence[int] = (0,),
        keep: Keep | None = None,
        shell: bool = False,
        base: PathLike = os.curdir,
    ) -> None:
        given: dict[str, Any] = {
            "command": command,
            "templates": templates,
            "inputs": inputs,
            "links": links,
            "output": output,
            "patterns": patterns or {},
            "parse": parse,
            "ok_codes": ok_codes,
            "keep": keep,
            "shell": shell,
            "base": Path(base).expanduser().resolve(),
        }
        self.settings = CommandSettings(**given)

    def __repr__(self) -> str:
        return f"Command({self.settings.command!r})"


def as_table(settings: CommandSettings, study: Path) -> dict[str, Any] | None:
    """The [evaluate] table that says the same in the folder `study`, if a table can."""
    flags = {pattern.flags for pattern in settings.patterns.values()}
    if settings.parse or flags - {re.MULTILINE | re.UNICODE}:
        return None
    table = settings.model_dump(mode="json", exclude_defaults=True, exclude={"base"})
    try:
        base = os.path.relpath(settings.base, study.resolve())
    except ValueError:  # another drive
        base = settings.base
    return table if base == os.curdir else {**table, "base": base}
