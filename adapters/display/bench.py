"""What `imfwa bench` and the scripts in benchmarks/ show: their progress, and tables of scores."""

from collections.abc import Iterable, Iterator, Sequence
from typing import TypeVar

from rich.console import Console
from rich.progress import track

Run = TypeVar("Run")


def track_runs(runs: Iterable[Run], total: int) -> Iterator[Run]:
    """Pass on `runs` as they finish, with a bar on a terminal, or a plain line at each tenth in a log."""
    console = Console(stderr=True)
    if console.is_terminal:
        yield from track(runs, f"{total} runs", total=total, console=console, transient=True)
        return
    for done, run in enumerate(runs, 1):
        yield run
        if 10 * done // total > 10 * (done - 1) // total:
            console.out(f"{done} of {total} runs done")


def markdown_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> list[str]:
    """The lines of an aligned table, with floats to four digits and None left blank."""
    cells = [
        [f"{value:.4g}" if isinstance(value, float) else "" if value is None else str(value) for value in row]
        for row in (header, *rows)
    ]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    cells.insert(1, ["-" * width for width in widths])
    return [f"| {' | '.join(map(str.ljust, row, widths))} |" for row in cells]
