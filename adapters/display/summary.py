"""The table at the end of a run and in `imfwa status`: a design from each set, and why others failed."""

import shutil
import sys
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, TextIO

from rich.cells import cell_len

from asktell_imfwa import Design, History, Problem, Result
from asktell_imfwa.errors import counted

from .causes import Cause, group_failures
from .ranking import rank_variables
from .wording import extra_digits, in_notebook, list_counts, printable, shorten, write_line

if TYPE_CHECKING:
    from ..study import Study

_MOST_SETS = 30
_MOST_VARIABLES = 12
_MOST_CAUSES = 8
_DIGITS, _EXACT_DIGITS = 5, 15
_LONGEST_CELL = 40
_LOG_WIDTH = 120
_GAP = "  "


@dataclass(frozen=True)
class Summary:
    problem: Problem
    alternatives: list[Design]  # a compromise from each set
    set_sizes: list[int]  # the number of designs in the set of each
    variables: list[str]  # those that there is room for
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
    alternatives = result.alternatives()
    sizes = [int((result.set_ids == design.set_id).sum()) for design in alternatives]
    names = list(result.problem.variables)
    shown = sorted(rank_variables(result.problem, result.x, result.set_ids)[:_MOST_VARIABLES])
    return Summary(result.problem, alternatives, sizes, [names[j] for j in shown], group_failures(history))


def print_summary(summary: Summary, file: TextIO | None = None) -> None:
    """Print to `file`. The default is stderr, but stdout in a notebook, where stderr looks alarming."""
    write_line(format_summary(summary), file or (sys.stdout if in_notebook() else sys.stderr))


def format_summary(summary: Summary) -> str:
    """The table of sets, folded to the terminal's width, and then the failures."""
    width = shutil.get_terminal_size((_LOG_WIDTH, 0)).columns
    return "\n".join([*_describe_sets(summary, width), *_describe_failures(summary.failures)])


def describe_study(study: "Study", counts: Mapping[str, int], holder: str | None) -> Iterator[str]:
    """The lines above the summary in `imfwa status`: the counts, the budget, and who is running the study."""
    budget = "no budget" if study.budget is None else f"budget {study.spent:,} of {study.budget:,} spent"
    done = "; done" if study.done else ""
    yield printable(f"{study.path}: {list_counts(counts, always=['told', 'pending'])}; {budget}{done}.")
    if holder:
        yield printable(f"Running: {holder}")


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
    columns = [_column("set", [d.set_id for d in shown]), _column("id", [d.id for d in shown])]
    for name in summary.variables:
        columns.append(_column(name, [d.params[name] for d in shown], _digits(summary.problem, name)))
    columns += [_column(name, [d.outputs[name] for d in shown]) for name in summary.problem.output_names]
    yield from _fold(columns, width)
    left_out = {"set": n_sets - len(shown), "variable": summary.problem.n_variables - len(summary.variables)}
    if more := [counted(n, f"more {noun}") for noun, n in left_out.items() if n]:
        yield f"{_GAP}and {' and '.join(more)}"


def _digits(problem: Problem, name: str) -> int:
    variable = problem.variables[name]
    return _EXACT_DIGITS if variable.discrete else _DIGITS + extra_digits(variable.low, variable.high)


def _column(name: str, values: list[Any], digits: int = _DIGITS) -> list[str]:
    """The heading, a rule and the values, all of one width."""
    texts = [name, *(f"{value:.{digits}g}" if isinstance(value, float) else str(value) for value in values)]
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
