"""The table at the end of a run and in `imfwa status`: the sets, the findings and the failures."""

import math
import shutil
import sys
import textwrap
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, TextIO

from rich.cells import cell_len

from asktell_imfwa import Design, DesignSet, History, InputError, Problem, Result
from asktell_imfwa.errors import counted

from .causes import Cause, group_failures
from .ranking import rank_variables
from .wording import (
    change_against,
    cost_in_words,
    costs_by_level,
    extra_digits,
    first_few,
    in_notebook,
    list_counts,
    place_on_front,
    printable,
    shorten,
    with_error,
    write_line,
)

if TYPE_CHECKING:
    from ..study import Study

MOST_MODELLED_VARIABLES = 50
"""With more, the sensitivity takes too long to be shown unasked."""

_MOST_SETS = 30
_MOST_VARIABLES = 12
_MOST_CAUSES = 8
_DIGITS, _EXACT_DIGITS = 5, 15
_LONGEST_CELL = 40
_LOG_WIDTH = 120
_TOLERANCE = 0.01
_MOST_EXPLAINED, _MOST_DRIVERS, _MATTERS = 6, 4, 0.05
_GAP = "  "


@dataclass(frozen=True)
class Summary:
    problem: Problem
    alternatives: list[Design]  # a compromise from each set
    sets: list[DesignSet]
    variables: list[str]  # those that there is room for
    failures: list[Cause]
    findings: list[str]
    sensitivities: list[float] | None  # of the compromises
    baseline: Design | None = None
    importance: dict[str, dict[str, float]] = field(default_factory=dict)  # of the first outputs
    intervals: list[dict[str, tuple[Any, Any]]] | None = None  # of each set, in a fit

    @property
    def feasible(self) -> bool:
        return any(design.feasible for design in self.alternatives)

    def to_dict(self) -> dict[str, Any]:
        """Plain data for JSON, with nothing rounded or left out."""
        sensitivities = self.sensitivities or [math.nan] * len(self.sets)
        baseline = self.baseline
        return {
            "sets": [
                {
                    "set": int(design.set_id),
                    "size": one.size,
                    "overlaps": one.overlaps,
                    "description": one.description,
                    "id": int(design.id),
                    "params": design.params,
                    "outputs": design.outputs,
                    "errors": design.errors,
                    "measured": dict(zip(self.problem.objectives, design.f_measured.tolist(), strict=True)),
                    "sensitivity": None if math.isnan(sensitivity) else sensitivity,
                    "feasible": bool(design.feasible),
                    "intervals": self.intervals[one.id] if self.intervals else None,
                    "change": baseline and {n: v - baseline.outputs[n] for n, v in design.outputs.items()},
                }
                for design, one, sensitivity in zip(self.alternatives, self.sets, sensitivities, strict=True)
            ],
            "baseline": baseline
            and {name: getattr(baseline, name) for name in ("id", "params", "outputs", "feasible")},
            "importance": {
                name: None if _is_poor(shares) else shares for name, shares in self.importance.items()
            },
            "findings": self.findings,
            "failures": [{"cause": c.text, "count": len(c.ids), "ids": c.ids} for c in self.failures],
        }


def summarise(result: Result, history: History, sensitivity: bool = False) -> Summary:
    """The sensitivity is optional, since its models take a second or so."""
    alternatives, sensitivities = result.alternatives(), None
    if sensitivity:
        by_id = dict(zip(result.ids.tolist(), result.sensitivity(_TOLERANCE).tolist(), strict=True))
        sensitivities = [by_id[design.id] for design in alternatives]
    names = list(result.problem.variables)
    shown = sorted(rank_variables(result.problem, result.x, result.set_ids)[:_MOST_VARIABLES])
    variables, failures = [names[j] for j in shown], group_failures(history)
    outputs = [name for name in result.problem.output_names if name not in names][:_MOST_EXPLAINED]
    intervals = None
    with suppress(InputError):  # which says that this is no fit
        intervals = result.intervals()
    return Summary(
        result.problem,
        alternatives,
        result.sets,
        variables,
        failures,
        result.findings(),
        sensitivities,
        result.baseline,
        result.importance(outputs) if 1 < len(names) <= MOST_MODELLED_VARIABLES else {},
        intervals,
    )


def has_choice(result: Result) -> bool:
    """Whether there are sets to choose among, so that their sensitivity is worth its time."""
    is_modelled = bool(result.problem.objectives) and result.problem.n_variables <= MOST_MODELLED_VARIABLES
    return is_modelled and any(one.overlaps for one in result.sets)


def print_summary(summary: Summary, file: TextIO | None = None) -> None:
    """Print to `file`. The default is stderr, but stdout in a notebook, where stderr looks alarming."""
    write_line(format_summary(summary), file or (sys.stdout if in_notebook() else sys.stderr))


def format_summary(summary: Summary) -> str:
    """The table of sets, folded to the terminal's width, and then the findings and the failures."""
    width, drivers = _width(), list(_drivers(summary.importance))
    if summary.intervals and summary.feasible:
        # What moves the misfit over the whole box says nothing of how well the data fix a parameter.
        drivers = ["", "95% confidence intervals:", *_wrap(list(_intervals(summary)), width)]
    elif drivers:
        drivers = ["", "What matters over the whole box:", *_wrap(drivers, width)]
    findings = ["", "Findings:", *_wrap(summary.findings, width, "- ")] if summary.findings else []
    failures = _describe_failures(summary.failures)
    return "\n".join([*_describe_sets(summary, width), *drivers, *findings, *failures])


def table(columns: list[tuple[str, list[Any]]]) -> Iterator[str]:
    """The lines of a table with these headings and values, folded as the summary's is."""
    return _fold([_column(*column) for column in columns], _width())


def paragraphs(sentences: list[str]) -> Iterator[str]:
    return _wrap(sentences, _width())


def _width() -> int:
    return shutil.get_terminal_size((_LOG_WIDTH, 0)).columns


def _drivers(importance: Mapping[str, Mapping[str, float]]) -> Iterator[str]:
    """Nothing, until there is a good model of some output."""
    if all(map(_is_poor, importance.values())):
        return
    for output, shares in importance.items():
        ranked = sorted((name for name in shares if shares[name] >= _MATTERS), key=lambda name: -shares[name])
        if _is_poor(shares):
            yield f"{output}: not known, since its model is poor"
        elif any(shares.values()):
            named = first_few([f"{name} {shares[name]:.0%}" for name in ranked], _MOST_DRIVERS)
            yield f"{output}: {named or 'no one variable'}"


def _intervals(summary: Summary) -> Iterator[str]:
    for one, found in zip(summary.sets[:_MOST_SETS], summary.intervals or [], strict=False):
        spans = [
            f"{name} {' to '.join(_cell(end, _digits(summary.problem, name)) for end in ends)}"
            for name, ends in found.items()
            if name in summary.variables
        ]
        yield f"set {one.id}: {', '.join(spans)}"


def _is_poor(shares: Mapping[str, float]) -> bool:
    return any(map(math.isnan, shares.values()))


def describe_study(study: "Study", counts: Mapping[str, int], holder: str | None) -> Iterator[str]:
    """The lines above the summary in `imfwa status`: the counts, the budget, and who is running the study."""
    spent, by_level = cost_in_words(study.spent), costs_by_level(study.spent_by_level)
    budget = "no budget" if study.budget is None else f"budget {spent} of {study.budget:,} spent"
    done = "; done" if study.done else ""
    yield printable(
        f"{study.path}: {list_counts(counts, always=['told', 'pending'])}; {budget}{by_level}{done}."
    )
    if study.focused_on:
        yield printable(f"Focus: {'; '.join(study.focused_on)}")
    if holder:
        yield printable(f"Running: {holder}")


def _describe_sets(summary: Summary, width: int) -> Iterator[str]:
    n_sets = len(summary.alternatives)
    if not n_sets:
        yield "No results yet."
        return
    if summary.feasible:
        found = f"{counted(sum(one.size for one in summary.sets), 'design')} in {counted(n_sets, 'set')}"
        pick = "A compromise" if summary.problem.objectives else "The design farthest within the limits,"
        yield f"{found}. {pick} from {'each' if n_sets > 1 else 'it'}:"
    else:
        yield "No design meets the constraints yet. The closest:"

    compromises, baseline = summary.alternatives[:_MOST_SETS], summary.baseline
    shown = [*compromises, baseline] if baseline else compromises
    labels = [*(d.set_id for d in compromises), "baseline"][: len(shown)]
    columns = [_column("set", labels), _column("id", [d.id for d in shown])]
    problem, sensitivities = summary.problem, (summary.sensitivities or [])[:_MOST_SETS]
    in_use = dict(zip(problem.variables, problem.is_active([d.x for d in shown]).T, strict=True))
    for name in summary.variables:
        values = [d.params[name] if used else "" for d, used in zip(shown, in_use[name], strict=True)]
        columns.append(_column(name, values, _digits(problem, name)))
    for m, name in enumerate(problem.output_names):
        if name in summary.variables:
            continue
        is_objective = m < problem.n_objectives
        cells = [with_error(d.outputs[name], d.errors[name]) for d in shown]
        for i, design in enumerate(compromises) if baseline and is_objective else ():
            cells[i] += f" ({change_against(design.f[m], shown[-1].f[m])})"
        columns.append(_column(name, cells))
    if sensitivities:
        cells = ["" if math.isnan(s) else f"{s:.2%}" for s in sensitivities]
        columns.append(_column("sensitivity", [*cells, ""][: len(shown)]))
    yield from _fold(columns, width)
    left_out = {
        "set": n_sets - len(compromises),
        "variable": summary.problem.n_variables - len(summary.variables),
    }
    if more := [counted(n, f"more {noun}") for noun, n in left_out.items() if n]:
        yield f"{_GAP}and {' and '.join(more)}"
    if notes := list(_notes(summary)):
        yield ""
        yield from _wrap(notes, width)


def _notes(summary: Summary) -> Iterator[str]:
    if len(summary.sets) > 1 and summary.feasible:
        for one in summary.sets[:_MOST_SETS]:
            place = place_on_front(one.overlaps, len(summary.sets))
            yield f"set {one.id}, {counted(one.size, 'design')}: {one.description}; {place}."
    if summary.baseline:
        breaks = "" if summary.baseline.feasible else ", which does not meet the constraints"
        yield f"In brackets is the change against the baseline{breaks}."
    if any(design.f_error.any() for design in summary.alternatives):
        yield "The outputs are estimates from noisy readings, +/- one standard error."
    if summary.sensitivities:
        is_limited = summary.problem.constraints or summary.problem.rules
        failing = ", plus the share of builds that break a limit" if is_limited else ""
        yield (
            f"Sensitivity is the worst loss, as a share of the front's extent{failing}, if each real "
            f"variable is off by up to {_TOLERANCE:.0%} of its range. It comes from models, and is blank "
            "where they are unsure."
        )


def _wrap(sentences: list[str], width: int, bullet: str = "") -> Iterator[str]:
    for sentence in sentences:
        yield from textwrap.wrap(
            printable(sentence),
            width,
            initial_indent=_GAP + bullet,
            subsequent_indent=2 * _GAP,
            break_long_words=False,
            break_on_hyphens=False,
        )


def _digits(problem: Problem, name: str) -> int:
    variable = problem.variables[name]
    return _EXACT_DIGITS if variable.discrete else _DIGITS + extra_digits(variable.low, variable.high)


def _cell(value: Any, digits: int) -> str:
    return f"{value:.{digits}g}" if isinstance(value, float) else str(value)


def _column(name: str, values: list[Any], digits: int = _DIGITS) -> list[str]:
    """The heading, a rule and the values, all of one width."""
    texts = [name, *(_cell(value, digits) for value in values)]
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
