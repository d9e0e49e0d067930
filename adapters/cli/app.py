"""Puts the commands together, and turns our errors into a message and an exit code."""

import atexit
import gc
from collections.abc import Sequence
from typing import Annotated

import typer

from asktell_imfwa import __version__
from asktell_imfwa.errors import IMFWAError, InputError, SimulatorError

from .bench.command import bench
from .deciding import predict, verify
from .folders import init, salvage
from .running import demo, run, try_
from .sheets import add, ask, enqueue, pending, tell
from .showing import show
from .sparks import cancel, fail, retry
from .steering import focus, update
from .terminal import Exit, notices_on_stderr, say
from .viewing import export, report, status

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
for command in (
    *(demo, init, try_, run, status, show, export, report),
    *(focus, update, predict, verify),
    *(ask, tell, pending, fail, retry, cancel, enqueue, add),
    *(salvage, bench),
):
    app.command(command.__name__.rstrip("_"))(command)


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"imfwa {__version__}")
        raise typer.Exit


@app.callback()
def _imfwa(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Optimise an expensive simulation or experiment, and find every set of equally good designs.

    A study is a folder with a study.toml. Either `run` calls your simulator, or you `ask` for a sheet of
    designs and `tell` it back filled in. Data goes to stdout, and messages to stderr.

    \b
    Example:
      imfwa init runs/filter
      imfwa try runs/filter
      imfwa run runs/filter --workers 4
      imfwa export runs/filter > best.csv
    """


def main(arguments: Sequence[str] | None = None) -> int:
    """Run one command, by default the one in `sys.argv`, and give its exit code."""
    if arguments is None:
        # The process is ours. Looking for garbage during imports and on exit took a fifth of `status`.
        gc.set_threshold(50_000)
        atexit.register(gc.freeze)
    try:
        with notices_on_stderr():
            app(arguments, prog_name="imfwa")
    except SystemExit as stop:
        return int(stop.code or Exit.OK)
    except OSError as error:
        say(f"error: {error.filename}: {error.strerror}" if error.filename else f"error: {error}")
        return Exit.ERROR
    except IMFWAError as error:
        say(f"error: {error}")
        if isinstance(error, SimulatorError):
            return Exit.BROKEN_SIMULATOR
        return Exit.REFUSED if isinstance(error, InputError) else Exit.ERROR
    return Exit.OK
