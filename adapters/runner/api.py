"""`optimize` and `optimize_async`."""

from collections.abc import Callable
from concurrent.futures import Executor
from os import PathLike
from typing import Any, TypeAlias

from asktell_imfwa import ExtendedSettings, PaperSettings, Problem, Result
from asktell_imfwa.errors import InputError

from ..evaluators.command.settings import Command, as_table
from ..study.config import FILE_NAME, SETTINGS, read_config
from ..study.store import study_folder
from .options import RunOptions
from .progress import Progress
from .run import Run
from .simulators import Simulator
from .stopping import Stop, pass_on

Simulate: TypeAlias = Callable[[Any], Any] | Command


def optimize(
    simulate: Simulate,
    problem: Problem,
    *,
    budget: int | None = None,
    seed: int | None = None,
    archive_size: int | None = None,
    variant: str | ExtendedSettings | PaperSettings | None = None,
    tolerance: float | None = None,
    study: str | PathLike[str] | None = None,
    workers: int | None = None,
    executor: Executor | None = None,
    vectorized: bool | int = False,
    timeout: float | None = None,
    retries: int | None = None,
    retry_delay: float | None = None,
    retry_failed: bool = False,
    max_failures: int | None = None,
    max_time: float | None = None,
    reproducible: bool | None = None,
    callback: Callable[[Progress], Any] | None = None,
    progress: bool = True,
) -> Result:
    """Evaluate designs until the budget is spent or the run is stopped, and return the best.

    The first Ctrl-C lets running evaluations finish, and a second ends them; both return the result so
    far. SIGTERM ends them, saves, and then ends the program. An argument left at None comes from the
    study's study.toml if that has it.

    Args:
        simulate: A function, a coroutine function or a `Command`. It gets one design, as a 1-D array for
            `Problem.box` and otherwise as a dict, and returns the outputs in order or as a dict by name.
        budget, seed, archive_size, variant, tolerance: As for `IMFWA`.
        study: A folder that keeps every answer. Run again with it, and the search goes on.
        workers: Evaluations at a time: 1, or what the executor can take.
        executor: Evaluate on this, and not in processes of our own.
        vectorized: The function takes up to 32 designs a call, or up to this many.
        timeout: Seconds for one attempt, not counting a worker's start.
        retries: Further attempts after a failure, which cost no budget. None by default.
        retry_delay: Seconds before the first retry, doubled for each next: 0.2 for a coroutine, else 0.
        retry_failed: First run the study's failed sparks again, at no cost.
        max_failures: Stop after so many failures in a row; 0 never stops. By default 20, or more for a
            simulator that often fails.
        max_time: Start no evaluation after so many seconds.
        reproducible: Make the result independent of timing, crashes and `workers`. Workers may idle.
        callback: Gets a `Progress` whenever answers have been recorded. A true return stops the run.
        progress: Show progress, and a summary at the end.

    Raises:
        InputError: An argument is wrong. Nothing was evaluated.
        SimulatorError: The set-up is broken. Its `result` has what was found until then.
        StorageError: The study cannot be read or written.
    """
    outcome = _plan(**locals()).perform()
    if outcome.stopped == "terminate" and outcome.signal:
        pass_on(outcome.signal)
    return outcome.result


async def optimize_async(
    simulate: Simulate,
    problem: Problem,
    *,
    budget: int | None = None,
    seed: int | None = None,
    archive_size: int | None = None,
    variant: str | ExtendedSettings | PaperSettings | None = None,
    tolerance: float | None = None,
    study: str | PathLike[str] | None = None,
    workers: int | None = None,
    executor: Executor | None = None,
    vectorized: bool | int = False,
    timeout: float | None = None,
    retries: int | None = None,
    retry_delay: float | None = None,
    retry_failed: bool = False,
    max_failures: int | None = None,
    max_time: float | None = None,
    reproducible: bool | None = None,
    callback: Callable[[Progress], Any] | None = None,
    progress: bool = True,
) -> Result:
    """`optimize` on the caller's event loop, asyncio or trio.

    Signals are left to the caller. Cancelling ends the running evaluations and leaves them pending, after
    recording every answer that has arrived.
    """
    outcome = await _plan(**locals()).perform_async(Stop())
    return outcome.result


def _plan(
    simulate: Simulate,
    problem: Problem,
    study: str | PathLike[str] | None,
    executor: Executor | None,
    vectorized: bool | int,
    retry_failed: bool,
    callback: Callable[[Progress], Any] | None,
    progress: bool,
    **arguments: Any,
) -> Run:
    if callback is not None and not callable(callback):
        raise InputError(f"callback must be a function; got {type(callback).__name__}")
    folder = None if study is None else study_folder(study)
    stored = read_config(folder).evaluate if folder and (folder / FILE_NAME).is_file() else None
    options = RunOptions.of(stored or {}, arguments)
    simulator = Simulator(simulate, problem, executor, vectorized)

    # With this table in a new study, `imfwa run` can go on with it.
    table = as_table(simulate.settings, folder) if folder and isinstance(simulate, Command) else None
    if table:
        table |= options.model_dump(exclude_defaults=True, exclude={"max_time"})
    settings = {name: arguments[name] for name in (*SETTINGS, "reproducible")}
    return Run(simulator, options, folder, settings, retry_failed, progress, progress, callback, table)
