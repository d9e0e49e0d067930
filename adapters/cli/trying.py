"""`imfwa try`: one design, and all that happens to it on the way through the simulator."""

from typing import Annotated

from typer import Argument, Option

from asktell_imfwa.errors import InputError

from .options import Folder, Json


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
    """
    from .trial_screen import try_design

    if reread and (words or spark_id is not None):
        raise InputError("--reread takes the design of the last trial, so give no other")
    try_design(folder, words or [], spark_id, reread, as_json)
