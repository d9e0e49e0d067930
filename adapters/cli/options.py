"""Arguments and options that several commands share."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

from typer import Argument, Option

if TYPE_CHECKING:
    from ..study import Study

Folder = Annotated[Path, Argument(metavar="DIR", help="The study's folder.", show_default=False)]
Changed = Annotated[
    Literal["keep", "discard"] | None,
    Option(help="What becomes of the old values if the simulator has changed.", show_default=False),
]
Where = Annotated[
    list[str] | None,
    Option(
        metavar="CONDITION",
        help='The best of the evaluations that meet this, such as "mass <= 3". May be repeated.',
        show_default=False,
    ),
]
Json = Annotated[bool, Option("--json", help="Print JSON to stdout.")]
Output = Annotated[
    Path | None,
    Option("--output", "-o", metavar="FILE", help="Write a .csv, .tsv, .json, .jsonl or .xlsx file."),
]
Sources = Annotated[
    list[str],
    Argument(
        metavar="FILE",
        help="CSV, TSV, columns split by spaces, JSON, JSON Lines or xlsx; - for stdin; "
        "or one row as NAME=VALUE words.",
        show_default=False,
    ),
]
DecimalMark = Annotated[
    Literal["point", "comma"] | None,
    Option("--decimal", help="The decimal mark, for a file that leaves it open, as 1,234 does."),
]
SheetName = Annotated[
    str | None, Option("--sheet", metavar="NAME", help="The sheet to read, if a workbook has several.")
]
KeepExtras = Annotated[
    bool, Option("--extras", help="Store the other columns with each evaluation, instead of ignoring them.")
]


def open_study(folder: Path) -> "Study":
    from ..study import Study

    return Study.open(folder)
