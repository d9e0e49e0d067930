"""Commands that change the course of a study."""

from typing import Annotated

from typer import Argument

from .options import Folder, Json, open_study
from .terminal import announce, command_line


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
