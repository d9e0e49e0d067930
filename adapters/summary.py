"""The table at the end of a run and in `imfwa status`: a design from each set, and why others failed."""

from __future__ import annotations

import shutil
import sys
from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, TextIO

from rich.cells import cell_len

from .display.causes import Cause, group_failures
from .display.wording import counted, in_notebook, printable, shorten, write_line

if TYPE_CHECKING:
    from asktell_imfwa import Design, History, Result

_MOST_SETS = 30
_MOST_CAUSES = 8
_LONGEST_CELL = 40
_LOG_WIDTH = 120
_GAP = "  "


@dataclass(frozen=True)
class Summary:
    alternatives: list[Design]  # a compromise from each set
    set_sizes: list[int]  # the number of designs in the set of each
    failures: list[Cause]

    @property
    def feasible(self) -> bool:
        return any(design.feasible for design in self.alternatives)

    def to_dict(self) -> dict[str, Any]:
        """Plain data for JSON, with nothing rounded or left out."""
        return {
            "sets": [
                {
                    "set": int(design.set_id),
                    "size": size,
                    "id": int(design.id),
                    "params": design.params,
                    "outputs": design.outputs,
                    "feasible": bool(design.feasible),
                }
                for design, size in zip(self.alternatives, self.set_sizes, strict=True)
            ],
            "failures": [{"cause": c.text, "count": len(c.ids), "ids": c.ids} for c in self.failures],
        }


def summarise(result: Result, history: History) -> Summary:
    alternatives = result.alternatives() if len(result) else []
    sizes = [int((result.set_ids == design.set_id).sum()) for design in alternatives]
    return Summary(alternatives, sizes, group_failures(history))


def print_summary(summary: Summary, file: TextIO | None = None) -> None:
    """Print to `file`. The default is stderr, but stdout in a notebook, where stderr looks alarming."""
    file = file or (sys.stdout if in_notebook() else sys.stderr)
    width = shutil.get_terminal_size().columns if file.isatty() else _LOG_WIDTH
    write_line("\n".join([*_describe_sets(summary, width), *_describe_failures(summary.failures)]), file)


def _describe_sets(summary: Summary, width: int) -> Iterator[str]:
    n_sets = len(summary.alternatives)
    if not n_sets:
        yield "No results yet."
        return
    if summary.feasible:
        found = f"{counted(sum(summary.set_sizes), 'design')} in {counted(n_sets, 'set')}"
        yield f"{found}. A compromise from {'each' if n_sets > 1 else 'it'}:"
    else:
        yield "No design meets the constraints yet. The closest:"

    shown = summary.alternatives[:_MOST_SETS]
    columns: dict[str, list[Any]] = {"set": [d.set_id for d in shown], "id": [d.id for d in shown]}
    columns |= {name: [d.params[name] for d in shown] for name in shown[0].params}
    columns |= {name: [d.outputs[name] for d in shown] for name in shown[0].outputs}
    yield from _fold([_column(name, values) for name, values in columns.items()], width)
    if n_sets > _MOST_SETS:
        yield f"{_GAP}and {counted(n_sets - _MOST_SETS, 'more set')}"


def _column(name: str, values: list[Any]) -> list[str]:
    """The heading, a rule and the values, all of one width."""
    texts = [name, *(f"{value:.5g}" if isinstance(value, float) else str(value) for value in values)]
    cells = [shorten(printable(text), _LONGEST_CELL) for text in texts]
    width = max(map(cell_len, cells))
    cells.insert(1, "-" * width)
    return [_GAP + " " * (width - cell_len(cell)) + cell for cell in cells]


def _fold(columns: list[list[str]], width: int) -> Iterator[str]:
    """Lines of a table. Columns that do not fit go on below, after the first column again."""
    key, *rest = columns
    blocks = [[key]]
    for column in rest:
        if len(blocks[-1]) > 1 and sum(cell_len(c[0]) for c in [*blocks[-1], column]) > width:
            blocks.append([key])
        blocks[-1].append(column)
    for block in blocks:
        yield ""
        yield from map("".join, zip(*block, strict=True))


def _describe_failures(causes: list[Cause]) -> Iterator[str]:
    if not causes:
        return
    total = sum(len(cause.ids) for cause in causes)
    digits = len(f"{total:,}")
    yield ""
    yield f"{counted(total, 'evaluation')} failed:"
    for cause in causes[:_MOST_CAUSES]:
        which = f"{'id' if len(cause.ids) == 1 else 'latest: id'} {cause.ids[-1]}"
        yield f"{_GAP}{len(cause.ids):>{digits},}{_GAP}{printable(cause.text)} ({which})"
    if rare := causes[_MOST_CAUSES:]:
        count = sum(len(cause.ids) for cause in rare)
        yield f"{_GAP}{count:>{digits},}{_GAP}of {counted(len(rare), 'other cause')}"
