"""Runs a study as the [evaluate] table of its study.toml says."""

from contextlib import ExitStack
from os import PathLike
from typing import Any

from asktell_imfwa.errors import InputError

from ..evaluators.table import check_keys, simulator_in
from ..study.config import FILE_NAME, read_config
from ..study.store import study_folder
from .options import RunOptions
from .run import FinishedRun, Run


def run_study(
    path: str | PathLike[str],
    *,
    budget: int | None = None,
    reproducible: bool | None = None,
    retry_failed: bool = False,
    progress: bool = True,
    **overrides: Any,
) -> FinishedRun:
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
            check_keys(table, RunOptions.model_fields)
            options = RunOptions.of(table, overrides)
            simulator = stack.enter_context(simulator_in(table, config.problem, folder.resolve()))
        except InputError as error:
            raise InputError(f"{folder / FILE_NAME}: [evaluate] {error}") from None
        settings = {"budget": budget, "reproducible": reproducible}
        return Run(simulator, options, folder, settings, retry_failed, progress).perform()
