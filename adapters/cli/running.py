"""Commands that call a simulator."""

from pathlib import Path
from typing import Annotated, Any

import typer
from typer import Argument, Option

from asktell_imfwa.errors import InputError, MissingExtraError, SimulatorError

from .options import Changed, Folder, Json, open_study
from .terminal import Exit, command_line, emit_lines, say
from .viewing import show_status

SIGNALS = {"interrupt": Exit.INTERRUPTED, "terminate": Exit.TERMINATED}


def run(
    folder: Folder,
    budget: Annotated[int | None, Option(metavar="N", help="Evaluations in all, earlier runs' too.")] = None,
    workers: Annotated[int | None, Option(metavar="N", help="Evaluations at a time.")] = None,
    timeout: Annotated[float | None, Option(metavar="SECONDS", help="The limit for one evaluation.")] = None,
    retries: Annotated[int | None, Option(metavar="N", help="Further tries after a failure.")] = None,
    max_time: Annotated[float | None, Option(metavar="SECONDS", help="Stop asking after so long.")] = None,
    max_failures: Annotated[
        int | None, Option(metavar="N", help="Stop after so many failures in a row.")
    ] = None,
    patience: Annotated[
        int | None, Option(metavar="N", help="Stop after so many evaluations without progress; 0 never.")
    ] = None,
    retry_failed: Annotated[
        bool, Option("--retry-failed", help="Run the failed sparks again first, at no cost.")
    ] = False,
    changed: Changed = None,
    reproducible: Annotated[
        bool | None,
        Option(
            "--reproducible/--no-reproducible",
            help="Make the result independent of timing, crashes and workers.",
            show_default=False,
        ),
    ] = None,
    progress: Annotated[bool, Option(help="Show progress on stderr.", show_default=False)] = True,
    as_json: Json = False,
) -> None:
    """Call the study's simulator until the budget is spent.

    It goes on where the last run stopped. Options win over study.toml. The first Ctrl-C lets running
    evaluations finish; a second ends them, and they run again next time.

    \b
    Example:
      imfwa run runs/filter --workers 8 --budget 4000
    """
    given = {
        "budget": budget,
        "workers": workers,
        "timeout": timeout,
        "retries": retries,
        "max_time": max_time,
        "max_failures": max_failures,
        "patience": patience,
        "reproducible": reproducible,
    }
    overrides = {name: value for name, value in given.items() if value is not None}
    _run(folder, as_json, retry_failed=retry_failed, changed=changed, progress=progress, **overrides)


def try_(
    folder: Folder,
    words: Annotated[
        list[str] | None,
        Argument(metavar="NAME=VALUE", help="Values that differ from the centre.", show_default=False),
    ] = None,
    spark_id: Annotated[
        int | None, Option("--id", metavar="ID", help="Take the design of this evaluation.")
    ] = None,
    reread: Annotated[
        bool, Option("--reread", help="Read the last trial's folder again, and run nothing.")
    ] = False,
    out: Annotated[
        Path | None, Option("--out", metavar="DIR", help="Keep its files in this new folder, to hand on.")
    ] = None,
    as_json: Json = False,
) -> None:
    """Run one design to check the set-up, and record nothing.

    The design is the centre of the box, unless you give one. It shows the lines that were filled in, the
    command, and each output with the line that it came from. The folder stays, in evaluations/try.

    \b
    Example:
      imfwa try runs/filter
      imfwa try runs/filter length=0.25
      imfwa try runs/filter --reread
      imfwa try runs/filter --id 37 length=0.25 --out final
    """
    from .trying import try_design

    if reread and (words or spark_id is not None):
        raise InputError("--reread takes the design of the last trial, so give no other")
    try_design(folder, words or [], spark_id, reread, out, as_json)


def demo(
    folder: Annotated[Path, Argument(metavar="DIR", help="Where to keep the study.")] = Path("runs/demo"),
) -> None:
    """Tune a stub matcher, which has four equally good solutions.

    The simulator is a small program that runs as a subprocess, on 2 workers. Stop it with Ctrl-C, and it
    goes on where it was the next time, to the same result.

    \b
    Example:
      imfwa demo
    """
    from ..report import write_report
    from .demo import INTRODUCTION, set_up

    set_up(folder)
    say(INTRODUCTION)
    _run(folder, as_json=False, reproducible=True)
    emit_lines("", f"The study is in {folder.absolute()}")
    try:
        emit_lines(f"Open its report: {write_report(open_study(folder)).absolute()}")
    except MissingExtraError as error:
        emit_lines(f"No report yet, because {error}. Then: {command_line('report', folder)}")


def _run(folder: Path, as_json: bool, **overrides: Any) -> None:
    from ..runner.api import run_study
    from ..runner.run import converged
    from ..study.fingerprint import ChangedSimulatorError

    try:
        finished = run_study(folder, **overrides)
    except ChangedSimulatorError:
        if as_json:  # so that a script can tell this refusal from a mistake
            show_status(open_study(folder), as_json, stopped="changed")
        raise
    study, stopped = open_study(folder), finished.stopped
    if as_json or not finished.fruitless:
        show_status(study, as_json, stopped=stopped)
    if finished.fruitless:
        raise SimulatorError(finished.fruitless)
    if stopped == "patience":
        say(converged(finished.patience))
    elif stopped:
        say("Stopped, and every answer is saved. The same command goes on from here.")
    elif outside := study.counts["pending"]:
        say(f"note: {outside:,} still to be told from outside: {command_line('pending', folder)}")
    if stopped in SIGNALS:
        raise typer.Exit(SIGNALS[stopped])
