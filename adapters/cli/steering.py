"""Commands that change the course of a study."""

import sys
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option, confirm

from asktell_imfwa.errors import InputError

from .folders import read_values
from .options import Changed, Folder, Json, open_study
from .terminal import announce, command_line, say

if TYPE_CHECKING:
    from ..study.revising import Revision

_MOST_REASONS = 5


def focus(
    folder: Folder,
    expressions: Annotated[
        list[str] | None,
        Argument(metavar="[EXPRESSION]...", help="All must hold. None lifts the focus.", show_default=False),
    ] = None,
    as_json: Json = False,
) -> None:
    """Say where further sparks go, also during a run.

    What is said of variables holds exactly, and what is said of outputs steers the search. A focus replaces
    the one before. The models keep every evaluation, and the result is not narrowed.

    \b
    Example:
      imfwa focus runs/filter "loss <= 0.1" "turns == 4"
      imfwa focus runs/filter
    """
    study = open_study(folder)
    with study.transaction():
        before = study.focused_on
        study.focus(*expressions or ())
    if expressions:
        message = (
            f"Further sparks go where {'; '.join(expressions)}. To lift that: {command_line('focus', folder)}"
        )
    else:
        message = f"Lifted the focus: {'; '.join(before)}." if before else "There is no focus to lift."
    announce(message, {"focus": expressions or [], "before": before}, as_json)


def update(
    folder: Folder,
    words: Annotated[
        list[str] | None,
        Option("--value", metavar="NAME=VALUE", help="What a new variable was so far. May be repeated."),
    ] = None,
    changed: Changed = None,
    dry_run: Annotated[
        bool, Option("--dry-run", help="Only say what would become of the evaluations.")
    ] = False,
    as_json: Json = False,
) -> None:
    """Take over an edited study.toml whose problem differs, under the same ids.

    It first says what becomes of the evaluations, and in a terminal asks before any loses its value. A new
    output is read from the kept folders. Designs beyond new bounds stay, as infeasible.
    The old journal is kept.

    \b
    Example:
      imfwa update runs/filter --dry-run
      imfwa update runs/filter --value wall=2.0
    """
    from ..evaluators.table import kept_folders
    from ..runner.options import RunOptions
    from ..study.config import FILE_NAME, read_config
    from ..study.revising import revise
    from ..study.store import study_folder

    path = study_folder(folder)
    config = read_config(path)
    try:
        folders = kept_folders(config.evaluate, RunOptions.model_fields, config.problem, path.resolve())
    except InputError as error:
        raise InputError(f"{path / FILE_NAME}: [evaluate] {error}") from None

    def approve(revision: "Revision") -> bool:
        say("\n".join(_plan(revision, folder)))
        if dry_run:
            return False
        if revision.lost and not revision.kept and changed != "discard":
            raise InputError(
                "no value would be left, so nothing was changed. If that is meant, give --changed discard"
            )
        return not (revision.lost and sys.stdin.isatty()) or confirm("Go on?", err=True)

    done = revise(path, config, folders, read_values(words or [], config.problem), changed, approve)
    if done.original:
        message = f"Updated. The old journal is kept as {done.original}."
    elif done.changes or done.recovered:
        message = "Nothing was changed."
    else:
        open_study(folder)  # which names whatever else is wrong
        still = [f"{count:,} still lack an output: {reason}." for reason, count in done.lacking.items()]
        message = "\n".join([*still, "The problem is the same, so there is nothing to update."])
    announce(message, vars(done) | {"original": done.original and str(done.original)}, as_json)


def _plan(revision: "Revision", folder: Path) -> Iterator[str]:
    if revision.changes:
        yield from ("The changes:", *(f"  {change}" for change in revision.changes))
    yield "The evaluations:"
    yield f"  {revision.kept:,} with a value"
    fates = {
        "of those read from their folders": revision.read,
        "of those had none before": revision.recovered,
        "of those infeasible, since a bound or a rule excludes them": revision.outside,
        "of those of no use to the models, being far outside or off a fixed variable": revision.unplaced,
        "failed, since a formula has no value": revision.failed,
        **{f"without a value, since {why}": n for why, n in revision.lacking.most_common(_MOST_REASONS)},
        "without a value, for other reasons": sum(sorted(revision.lacking.values())[:-_MOST_REASONS]),
        **{f"left out, since {why}": n for why, n in revision.left_out.items()},
    }
    yield from (f"  {count:,} {fate}" for fate, count in fates.items() if count)
    yield from revision.remarks
    if revision.unplaced:
        yield f"To go on learning from them, leave the bounds, and use: {command_line('focus', folder)} ..."
    if revision.lacking:
        yield f"To run those without a value, at no cost: {command_line('run', folder, '--retry-failed')}"
    if any(reason.endswith("is a new variable") for reason in revision.left_out):
        yield "To keep those, say what each new variable was, with --value NAME=VALUE."
