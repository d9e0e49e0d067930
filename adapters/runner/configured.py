"""Runs a study as the [evaluate] table of its study.toml says."""

from contextlib import ExitStack
from os import PathLike
from pathlib import Path
from typing import Any

from asktell_imfwa.errors import InputError, did_you_mean

from ..evaluators.command.settings import Command, CommandSettings
from ..evaluators.executor import dask_executor
from ..evaluators.functions import NamedFunction
from ..study.config import FILE_NAME, read_config
from ..study.store import study_folder
from .options import Batching, RunOptions
from .run import Outcome, Run
from .simulators import Simulator


def run_study(
    path: str | PathLike[str],
    *,
    budget: int | None = None,
    reproducible: bool | None = None,
    retry_failed: bool = False,
    progress: bool = True,
    **overrides: Any,
) -> Outcome:
    """Run the study in the folder `path`. `overrides` are fields of `RunOptions`, and win over the table."""
    folder = study_folder(path)
    config = read_config(folder)
    RunOptions(**overrides)  # so that a mistake in these is not blamed on the file
    if (table := config.evaluate) is None:
        raise InputError(
            f"{folder / FILE_NAME} has no [evaluate] table to name a command or a function; "
            "add one, or bring the results by `imfwa ask` and `imfwa tell`"
        )
    with ExitStack() as stack:
        try:
            _check_keys(table)
            options = RunOptions.of(table, overrides)
            simulate = _simulate(table, folder.resolve())
            address = _text(table, "scheduler")
            executor = stack.enter_context(dask_executor(address)) if address else None
            simulator = Simulator(simulate, config.problem, executor, table.get("vectorized", False))
        except InputError as error:
            raise InputError(f"{folder / FILE_NAME}: [evaluate] {error}") from None
        settings = {"budget": budget, "reproducible": reproducible}
        return Run(simulator, options, folder, settings, retry_failed, progress).perform()


def _check_keys(table: dict[str, Any]) -> None:
    common = ["scheduler", *RunOptions.model_fields]
    keys = {"command": [*CommandSettings.model_fields], "function": ["function", *Batching.model_fields]}
    known = [*keys["command"], *keys["function"], *common]
    for key in table:
        if key not in known:
            raise InputError(
                f"unknown key {key!r}{did_you_mean(key, known)}; expected one of {', '.join(known)}"
            )
    kinds = [kind for kind in keys if kind in table]
    if len(kinds) != 1:
        raise InputError(f"expected either a command or a function; got {'both' if kinds else 'neither'}")
    for key in table:
        if key not in (*keys[kinds[0]], *common):
            raise InputError(f"{key} does not go with a {kinds[0]}")


def _simulate(table: dict[str, Any], folder: Path) -> Command | NamedFunction:
    if (function := _text(table, "function")) is not None:
        return NamedFunction(function, folder)
    keywords = {key: value for key, value in table.items() if key in CommandSettings.model_fields}
    keywords["base"] = base = folder / Path(_text(table, "base") or "").expanduser()
    if (parse := _text(table, "parse")) is not None:
        keywords["parse"] = NamedFunction(parse, base.resolve())
    return Command(**keywords)


def _text(table: dict[str, Any], key: str) -> str | None:
    if not isinstance(value := table.get(key), str | None):
        raise InputError(f"{key}: expected text; got {value!r}")
    return value
