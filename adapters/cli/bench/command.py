"""`imfwa bench`: problems × variants × seeds."""

import math
from collections.abc import Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from asktell_imfwa.errors import counted

from ..options import Json
from ..terminal import emit_json, emit_lines, say

if TYPE_CHECKING:
    from .scoring import Reference, Score


def bench(
    problems: Annotated[
        list[str] | None,
        Argument(
            metavar="[PROBLEM]...",
            help="Names, suites (CEC2019, IDMP), or patterns such as 'MMF1*'.  [default: all 34]",
            show_default=False,
        ),
    ] = None,
    variants: Annotated[
        list[str] | None,
        Option(
            "--variant",
            metavar="NAME",
            help="extended, paper, or an ablation such as MFWA; repeat it for several.  [default: both]",
        ),
    ] = None,
    seeds: Annotated[int, Option(min=1, max=10_000, metavar="N", help="Run seeds 1 to N.")] = 3,
    budget: Annotated[
        int | None, Option(min=1, metavar="N", help="Evaluations of a run.  [default: each problem's own]")
    ] = None,
    workers: Annotated[
        int | None, Option(min=1, max=4096, metavar="N", help="Processes.  [default: one a core]")
    ] = None,
    reference: Annotated[
        Path | None,
        Option(
            metavar="DIR",
            envvar="IMFWA_REFERENCE_DATA",
            help="The folder that holds the official sets as reference/NAME.npz.  [default: our own sets]",
        ),
    ] = None,
    as_json: Json = False,
) -> None:
    """Score the search on the CEC2019 and IDMP test problems.

    The table has medians over the seeds. IGDX and IGDF are the mean distances from the true Pareto sets and
    front to the result, so less is better; for PSP more is.

    \b
    Example:
      imfwa bench MMF1 Omni_test --variant extended --variant paper --seeds 5
    """
    from asktell_imfwa import benchmarks

    from ...display.bench import markdown_table
    from .parallel import over_seeds
    from .runs import measure, select, start
    from .scoring import Reference

    variants = list(dict.fromkeys(variants or ["extended", "paper"]))
    references = {name: Reference.load(name, reference) for name in select(problems or ["*"])}
    for variant in variants:  # Refuse a mistake before the first run.
        start(benchmarks.get("MMF1"), seed=1, variant=variant, budget=budget)
    jobs = {
        (name, variant): partial(measure, references[name], variant=variant, budget=budget)
        for name in references
        for variant in variants
    }
    scores = over_seeds(jobs, range(1, seeds + 1), workers)
    if as_json:
        runs = [_record(*key, seed, score) for key in scores for seed, score in enumerate(scores[key], 1)]
        emit_json({"reference": "official" if reference else "own", "runs": runs})
        return
    header = ["Problem", "Variant", "IGDX", "IGDF", "PSP", "Sets found"]
    emit_lines(*markdown_table(header, _rows(scores, references, variants)))
    say(f"Medians of {counted(seeds, 'seed')}, on {'the official' if reference else 'our own'} global sets.")


def _record(problem: str, variant: str, seed: int, score: "Score") -> dict[str, Any]:
    # JSON has no infinity.
    figures = {name: value if math.isfinite(value) else None for name, value in vars(score).items()}
    return {"problem": problem, "variant": variant, "seed": seed, **figures}


def _rows(
    scores: Mapping[tuple[str, str], Sequence["Score"]],
    references: Mapping[str, "Reference"],
    variants: Sequence[str],
) -> list[list[object]]:
    from .scoring import geometric_mean, median

    indicators = ("igdx", "igdf", "psp")
    rows: list[list[object]] = []
    for (name, variant), runs in scores.items():
        found = f"{median(runs, 'sets_found'):g} of {references[name].n_sets}"
        rows.append([name, variant, *(median(runs, field) for field in indicators), found])
    for variant in variants if len(references) > 1 else ():
        means = [
            geometric_mean(median(scores[name, variant], field) for name in references)
            for field in indicators
        ]
        rows.append(["Geometric mean", variant, *means, None])
    return rows
