"""`Command`: how to run an external program, and where to find its answer."""

import os
import re
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any, Literal, TypeAlias

from pydantic import Field, StrictBool, StrictFloat, StrictInt, field_validator, model_validator

from asktell_imfwa.errors import InputError
from asktell_imfwa.expressions import Expression
from asktell_imfwa.inputs.model import Model

from ..masking import Secrets, secrets_among, secrets_in
from ..slurm import read_options

Keep: TypeAlias = Literal["best", "failures", "all", "none"]
PathLike: TypeAlias = str | os.PathLike[str]
Take: TypeAlias = Literal["only", "first", "last", "min", "max", "max_abs", "mean", "sum", "all"]
Line: TypeAlias = str | Mapping[str, Any]
Words: TypeAlias = Sequence[PathLike | float]


class ReadSettings(Model):
    """One entry of [evaluate.read]. With no `column`, the output is looked for by its name in `file`."""

    file: str | None = None
    after: str | None = None
    before: str | None = None
    column: int | str | None = None
    where: str | None = None
    take: Take = "only"
    rows: StrictInt | None = Field(default=None, ge=1)
    varies: StrictBool = False

    @field_validator("file", mode="before")
    @classmethod
    def _read_path(cls, given: Any) -> Any:
        return _path_as_text(given)

    @field_validator("column", mode="before")
    @classmethod
    def _check_column(cls, given: Any) -> Any:
        if not (
            given is None or (isinstance(given, str) and given.strip()) or (type(given) is int and given > 0)
        ):
            raise InputError(f"expected a name in the header, or a number that counts from 1; got {given!r}")
        return given

    @field_validator("after", "before")
    @classmethod
    def _check_words(cls, text: str | None) -> str | None:
        if text is not None and len(text.strip().splitlines()) != 1:
            raise InputError(f"expected some words from one line; got {text!r}")
        return text

    @field_validator("where")
    @classmethod
    def _check_where(cls, text: str | None) -> str | None:
        if text is not None and Expression(text).tree.kind not in ("compare", "and", "or", "not", "if"):
            raise InputError(f'expected a condition, such as "alpha == 5"; got {text!r}')
        return text

    @model_validator(mode="after")
    def _check_together(self) -> "ReadSettings":
        if self.column is None and (
            self.after or self.before or self.where or self.rows or self.take != "only"
        ):
            raise InputError(
                "column is required: a name in the table's header, or a number that counts from 1"
            )
        return self


class LineSettings(Model):
    """One entry of `fail_if` or `require`: a line that has `text`, or in which `pattern` matches."""

    text: str | None = None
    pattern: str | None = None
    above: StrictFloat | None = Field(default=None, allow_inf_nan=False)
    below: StrictFloat | None = Field(default=None, allow_inf_nan=False)
    file: str | None = None

    @property
    def has_limits(self) -> bool:
        return self.above is not None or self.below is not None

    @field_validator("file", mode="before")
    @classmethod
    def _read_path(cls, given: Any) -> Any:
        return _path_as_text(given)

    @model_validator(mode="after")
    def _check_together(self) -> "LineSettings":
        if (self.text is None) == (self.pattern is None):
            raise InputError("expected either text or a pattern")
        if self.text is not None and len(self.text.strip().splitlines()) != 1:
            raise InputError(f"expected some words from one line; got {self.text!r}")
        compiled = _compile_any("pattern", self.pattern or re.escape(self.text or ""))
        if compiled.search(""):
            raise InputError(f"the pattern {self.pattern!r} matches in every line")
        if self.has_limits and compiled.groups != 1:
            raise InputError("above and below need a pattern with one group, as in 'residual = (\\S+)'")
        if self.above is not None and self.below is not None and self.below > self.above:
            raise InputError(f"every number is above {self.above:g} or below {self.below:g}")
        return self


class CommandSettings(Model):
    """`Command`'s arguments, checked. The names are also those of study.toml's [evaluate] table."""

    command: list[str] | list[list[str]] | str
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
    stdin: str | None = None
    env: dict[str, str] = Field(default_factory=dict)
    secrets: list[str] = Field(default_factory=list)
    read: dict[str, ReadSettings] = Field(default_factory=dict)
    ignore: list[str] = Field(default_factory=list)
    fail_if: list[LineSettings] = Field(default_factory=list)
    require: list[LineSettings] = Field(default_factory=list)
    slurm: dict[str, StrictBool | StrictInt | str] | None = None

    @property
    def steps(self) -> Sequence[list[str] | str]:
        """The command of each step."""
        if isinstance(self.command, str):
            return [self.command]
        steps = [step for step in self.command if isinstance(step, list)]
        return steps or [[str(word) for word in self.command]]

    @property
    def public_env(self) -> dict[str, str]:
        """`env`, without its secrets."""
        hidden = {*secrets_among(self.env), *self.secrets}
        return {name: text for name, text in self.env.items() if name not in hidden}

    @property
    def secret_env(self) -> dict[str, str]:
        """The secrets that the program gets as variables. One that is not set is empty."""
        names = [*self.secrets, *secrets_among(self.env)]
        return {name: self.env.get(name, os.environ.get(name, "")) for name in names}

    def all_secrets(self) -> Secrets:
        return Secrets([*self.secret_env.values(), *secrets_in(repr(self.steps))])

    @field_validator("command", mode="before")
    @classmethod
    def _read_command(cls, given: Any) -> Any:
        if not isinstance(given, list | tuple) or not any(isinstance(step, list | tuple) for step in given):
            words = _words(given)
            return given if isinstance(given, str) else words
        if odd := [step for step in given if not isinstance(step, list | tuple)]:
            raise InputError(
                f'each step must be a list, as in [["mesh", "a"], ["solve", "a"]]; got {odd[0]!r}'
            )
        return [_words(step) for step in given]

    @field_validator("base", "output", "stdin", mode="before")
    @classmethod
    def _read_path(cls, given: Any) -> Any:
        return _path_as_text(given)

    @field_validator("templates", "inputs", "links", "secrets", mode="before")
    @classmethod
    def _read_paths(cls, given: Any) -> Any:
        paths = [given] if isinstance(given, str | os.PathLike) else given
        return [_path_as_text(path) for path in paths] if isinstance(paths, list | tuple) else paths

    @field_validator("env", mode="before")
    @classmethod
    def _read_env(cls, given: Any) -> Any:
        if not isinstance(given, Mapping):
            return given
        for name, value in given.items():
            if not isinstance(name, str) or not re.fullmatch(r"[^=\0]+", name):
                raise InputError(f"{name!r} is no name for an environment variable")
            if isinstance(value, bool) or not _is_word(value):
                raise InputError(f"{name}: expected text, a path or a number; got {value!r}")
        return {name: str(value) for name, value in given.items()}

    @field_validator("read", mode="before")
    @classmethod
    def _check_entries(cls, given: Any) -> Any:
        for name, entry in given.items() if isinstance(given, Mapping) else ():
            if not isinstance(entry, Mapping | ReadSettings):
                raise InputError(
                    f'{name}: expected a table such as {{ after = "stresses", column = 3 }}; got {entry!r}'
                )
        return given

    @field_validator("ignore", mode="before")
    @classmethod
    def _read_ignore(cls, given: Any) -> Any:
        texts = [given] if isinstance(given, str) else given
        for text in texts if isinstance(texts, list | tuple) else ():
            if isinstance(text, str) and len(text.strip().splitlines()) != 1:
                raise InputError(f"expected some words from one line; got {text!r}")
        return texts

    @field_validator("fail_if", "require", mode="before")
    @classmethod
    def _read_lines(cls, given: Any) -> Any:
        entries = given if isinstance(given, list | tuple) else [given]
        return [{"text": entry} if isinstance(entry, str) else entry for entry in entries]

    @field_validator("slurm", mode="before")
    @classmethod
    def _read_slurm(cls, given: Any) -> Any:
        if not isinstance(given, Mapping | None):
            raise InputError(f"expected a table of sbatch's options, which may be empty; got {given!r}")
        return None if given is None else read_options(given)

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
        if self.parse and (self.read or self.ignore):
            raise InputError("parse reads the folder by itself, so it does not go with read or ignore")
        if any(line.has_limits for line in self.require):
            raise InputError("require takes no limits; to hold a last value to one, read it as a constraint")
        if twice := [name for name in self.read if name in self.patterns]:
            raise InputError(f"{twice[0]!r} is in both read and patterns; keep one")
        return self


def _path_as_text(given: Any) -> Any:
    return os.fspath(given) if isinstance(given, os.PathLike) else given


def _is_word(given: Any) -> bool:
    return isinstance(given, str | os.PathLike | int | float) and "\0" not in str(given)


def _words(given: Any) -> list[str]:
    words = [given] if isinstance(given, str | os.PathLike) else given
    if not isinstance(words, list | tuple) or not words or not str(words[0]).strip():
        raise InputError(f'expected a program and its arguments, such as ["sim", "in.txt"]; got {given!r}')
    for word in words:
        if not _is_word(word):
            raise InputError(f"an argument must be text, a path or a number; got {word!r}")
    return [str(word) for word in words]


def _compile_any(name: str, pattern: str) -> re.Pattern[str]:
    try:
        return re.compile(pattern, re.MULTILINE)
    except re.error as error:
        raise InputError(f"{name}: {pattern!r} is no regular expression: {error}") from None


def _compile(name: str, pattern: Any) -> Any:
    compiled = _compile_any(name, pattern) if isinstance(pattern, str) else pattern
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
            as `{{length}}`. A list of such lists gives several steps, which run in order in one folder.
        templates: Text files to copy into the folder with their placeholders filled in. Their encoding,
            line ends and mode stay as they are. A folder or a pattern, such as `"case/**/*Dict"`, gives
            all of its files.
        inputs: Files, folders and patterns to copy into the folder. An old `output` among them is left out.
        links: Large files and folders to link into the folder. If one changes, the run stops.
        output: The file inside the folder to read the outputs from; stdout by default.
        patterns: A regular expression by name, for outputs that are neither in JSON nor on a line such as
            `loss = 0.3`. Each has one group around the number, or a group named `value`. A name that is
            no output gives an extra.
        parse: Instead of `output` and `patterns`, a function that gets the folder's `Path` and returns
            the outputs. In study.toml it is named like `"reader.py:read"`.
        ok_codes: The exit codes of a good run.
        keep: Which folders stay: `"all"`, `"best"` (those of failures, of the result's designs and of their
            runners-up), `"failures"` or `"none"`. The default is `"all"` in a study, and else `"none"`.
        shell: Give `command`, as one line, to the system's shell (`/bin/sh`).
        base: Where relative paths start: by default the current directory, or that of study.toml. A file
            below `base` keeps its relative path in the evaluation's folder, and any other only its name.
        stdin: A file that the program reads as its standard input. It is a template, unless it is listed
            under `inputs` or `links`.
        env: Environment variables to add. Their values may hold placeholders, such as `{{worker}}`.
        secrets: Names of environment variables that must be set, and whose values are masked in all that a
            study records. Those with names such as `API_TOKEN` are masked anyway.
        read: For each output that stands in a table, a dict with the `column` (a name, or a number from 1)
            and, as needed, `file`, `after`, `before`, `where`, `take`, `rows` and `varies`.
            A name that is no output gives an extra.
        ignore: Words from lines that are harmless. Such a line reports no error, and is no part of a table.
        fail_if: Lines that end the program at once and fail its design. Each is some words, or a dict with
            `text` or a `pattern`, and as needed a `file`, and `above` or `below` for the pattern's number.
        require: Lines that the program must have written by its end, in the same form but without limits.
        slurm: Run each evaluation as a Slurm job, with these long options of `sbatch`, such as
            `{"partition": "short", "cpus-per-task": 4}`. True gives an option that takes no value.

    Raises:
        InputError: An argument is wrong. Files and placeholders are checked later, by `optimize`, before
            anything is evaluated.

    Example:
        >>> from asktell_imfwa import Problem
        >>> from asktell_imfwa.adapters import Command, optimize
        >>> problem = Problem(variables={"a": [0, 1], "b": [0, 1]}, objectives={"loss": "min", "gain": "max"})
        >>> command = Command(["echo", "loss={{a}}", "gain={{b}}"])
        >>> result = optimize(command, problem, budget=5, progress=False)
        >>> bool(abs(result.f - result.x).max() < 1e-15)
        True
    """

    def __init__(
        self,
        command: Words | Sequence[Words] | PathLike,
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
        stdin: PathLike | None = None,
        env: Mapping[str, PathLike | float] | None = None,
        secrets: Sequence[str] = (),
        read: Mapping[str, Mapping[str, Any]] | None = None,
        ignore: Sequence[str] = (),
        fail_if: Line | Sequence[Line] = (),
        require: Line | Sequence[Line] = (),
        slurm: Mapping[str, PathLike | int | bool] | None = None,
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
            "stdin": stdin,
            "env": {} if env is None else env,
            "secrets": secrets,
            "read": {} if read is None else read,
            "ignore": ignore,
            "fail_if": fail_if,
            "require": require,
            "slurm": slurm,
        }
        self.settings = CommandSettings(**given)

    def __repr__(self) -> str:
        return f"Command({self.settings.command!r})"


def as_table(settings: CommandSettings, study: Path) -> dict[str, Any] | None:
    """The [evaluate] table that says the same in the folder `study`, if a table can and holds no secret."""
    flags = {pattern.flags for pattern in settings.patterns.values()}
    if settings.parse or flags - {re.MULTILINE | re.UNICODE}:
        return None
    public = settings.model_copy(update={"env": settings.public_env, "secrets": [*settings.secret_env]})
    table = public.model_dump(mode="json", exclude_defaults=True, exclude={"base"})
    if settings.all_secrets().mask(table) != table:
        return None
    try:
        base = os.path.relpath(settings.base, study.resolve())
    except ValueError:  # another drive
        base = settings.base
    return table if base == os.curdir else {**table, "base": base}
