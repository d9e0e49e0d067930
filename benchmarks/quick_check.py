"""A sample of every kind of problem, in under 15 minutes on two cores. Run it after changing the search.

Each figure is a mean over a kind's problems and seeds. It stands beside the one in quick_check.json, and both
have the standard error that the scatter of their seeds gives. A figure is "worse" or "better" if it differs
by more than 2.5 standard errors, and the exit code is 1 if any is worse.
"""

import json
import sys
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import count_problems
import engineering
import expensive
import numpy as np
import quality
import reference
import structured
from problems import TASKS

from asktell_imfwa import IMFWA
from asktell_imfwa.adapters.cli.bench.parallel import over_seeds
from asktell_imfwa.adapters.cli.bench.runs import start
from asktell_imfwa.adapters.cli.bench.scoring import Reference

STORED = Path(__file__).with_suffix(".json")
CLEAR = 2.5
SHARES = {"sets found", "counted rightly", "within two errors"}
"""These are averaged as they are, and more is better. All others have geometric means, and less is better."""


def spend(optimizer: IMFWA, simulate: Callable, at_once: int | None = 1) -> IMFWA:
    """Spend the budget with `at_once` sparks always pending, answered in random order; None asks batches."""
    rng = np.random.default_rng(optimizer.seed)
    while not optimizer.done:
        sparks = optimizer.ask(at_once and at_once - len(optimizer.pending))
        if at_once:
            sparks = optimizer.pending[[rng.integers(len(optimizer.pending))]]
        optimizer.tell(sparks, simulate(sparks.x))
    return optimizer


def small(name, variant, seed, at_once=1):
    case = expensive.get(name)
    x = spend(IMFWA(case.problem, budget=100, seed=seed, variant=variant), case.f, at_once).history().x
    figures = {"deficit at 50": case.deficit(x[:50]), "deficit at 100": case.deficit(x)}
    return figures if case.designs is None else figures | {"sets found": case.found(x)}


def noisy(name, variant, seed):
    case = expensive.get(name)
    optimizer = IMFWA(case.problem, budget=100, seed=seed, variant=variant, noisy=True)
    result = spend(optimizer, case.noisy(0.05, seed)).result()
    covered = np.abs(result.f - case.f(result.x)) <= 2 * result.f_error
    return {"true deficit": case.deficit(result.x), "within two errors": covered.mean()}


def ordinary(name, variant, seed, budget, at_once=None, **settings):
    """The distance is IGD+, or where the front is not known, what the hypervolume lacks of its whole box."""
    task = TASKS[name]
    optimizer = IMFWA(task.problem, budget=budget, seed=seed, variant=variant, **settings)
    score = task.score(spend(optimizer, task.evaluate, at_once).result().x)
    return {"distance": score if task.indicator == "IGD+" else 1.21 - score}


def published(name, variant, seed):
    official = Reference.load(name, reference.folder())
    benchmark = official.benchmark
    optimizer = start(benchmark, seed, variant=variant, effort="quick", budget=benchmark.budget // 2)
    result = spend(optimizer, benchmark.evaluate, None).result()
    right = result.n_sets == count_problems.published(name).touched(result.x)
    return {"IGDX": official.score(result.x).igdx, "counted rightly": right}


def far_sets(name, variant, seed, n_variables=10):
    case = getattr(expensive, name)(n_variables)
    optimizer = IMFWA(case.problem, budget=10_000, seed=seed, variant=variant, effort="quick")
    result = spend(optimizer, case.f, None).result()
    return {"sets found": case.found(result.x), "counted rightly": result.n_sets == 4}


def counts(name, variant, seed):
    rng = np.random.default_rng(seed)
    case = count_problems.OWN[name](rng)
    evaluate = case.rippled(0.005 * (seed % 2), rng).evaluate
    result = spend(IMFWA(case.problem, budget=250, seed=seed, variant=variant), evaluate, None).result()
    touched = case.touched(result.x)
    return {"sets found": touched / (case.labels.max() + 1), "counted rightly": result.n_sets == touched}


def composed(name, variant, seed):
    given, case = structured.get(name)
    x = spend(IMFWA(given.problem, budget=100, seed=seed, variant=variant), given.simulate).history().x
    figures = {"deficit at 100": case.deficit(x)}
    return figures if case.designs is None else figures | {"sets found": case.found(x)}


def fits(name, variant, seed, at_once=1):
    case = engineering.get(name)
    optimizer = IMFWA(case.problem, budget=100, seed=seed, variant=variant)
    return fit_figures(case, spend(optimizer, case.simulate, at_once))


def fit_figures(case, optimizer):
    x, result = optimizer.history().x, optimizer.result()
    found = case.found(result.x)
    return {
        "misfit at 30": case.best(x[:30]),
        "misfit at 100": case.best(x),
        "sets found": found,
        "counted rightly": result.n_sets == round(found * len(case.solutions)),
    }


def large(name, variant, seed, at_once=1):
    case = engineering.get(name)
    optimizer = IMFWA(case.problem, budget=case.budget, seed=seed, variant=variant)
    return {"deficit": case.deficit(spend(optimizer, case.simulate, at_once).history().x)}


@dataclass(frozen=True)
class Kind:
    run: Callable[..., dict[str, float]]
    problems: Sequence[str]
    seeds: int


KINDS = {
    "small": Kind(small, [*expensive.FRONTS, *expensive.SETS], 4),
    "pending": Kind(partial(small, at_once=8), ["branin_currin", "dtlz2_6", "sym_part", "basins_3"], 3),
    "noise": Kind(noisy, ["branin_currin", "dtlz2_6", "matcher", "truss"], 4),
    "constraints": Kind(partial(ordinary, budget=80), ["TNK", "OSY", "welded_beam", "cantilever"], 3),
    "rough": Kind(
        partial(ordinary, budget=200), ["WFG4", "WFG9", "ZDT3_10", "ZDT4_10_shifted", "mixed_ZDT1"], 3
    ),
    "variables": Kind(partial(ordinary, budget=200), ["ZDT1_30_shifted", "DTLZ2_30_rotated"], 3),
    "quick": Kind(
        partial(ordinary, budget=300, effort="quick"),
        [
            "ZDT2_10_shifted",
            "ZDT3_10",
            "ZDT1_10_rotated",
            "DTLZ2_10_rotated",
            "ZDT1_30_shifted",
            "mixed_ZDT1",
            "TNK",
        ],
        8,
    ),
    "long": Kind(
        partial(ordinary, budget=5000, effort="quick"),
        [
            "ZDT2_30_shifted",
            "ZDT3_10",
            "ZDT4_10_shifted",
            "ZDT6_10",
            "ZDT1_10_rotated",
            "DTLZ2_30_rotated",
            "OSY",
        ],
        4,
    ),
    "published": Kind(
        published,
        [
            "MMF1",
            "MMF2",
            "MMF4",
            "MMF5",
            "MMF14_a",
            "SYM_PART_rotated",
            "Omni_test",
            "IDMP_M2_T4",
            "IDMP_M3_T4",
        ],
        4,
    ),
    "far_sets": Kind(far_sets, ["basins", "polygons"], 4),
    # Half the budget that basins.py gives it, so that sets which are found late show.
    "late_sets": Kind(partial(far_sets, n_variables=20), ["polygons"], 12),
    "counts": Kind(counts, list(count_problems.OWN), 2),
    "composed": Kind(composed, list(structured.COMPOSED), 3),
    "fits": Kind(fits, [*engineering.FITS, *(engineering.MEASURED if reference.folder() else ())], 3),
    "large": Kind(large, ["g7", "g10", "bridge_41"], 2),
}


def timed(run, name, variant, seed):
    began = time.process_time()
    return run(name, variant, seed) | {"seconds": time.process_time() - began}


def summary(runs: dict[str, list[dict[str, float]]]) -> dict[str, dict[str, list[float]]]:
    """For each figure and problem, the mean and its standard error; of logarithms, unless it is a share."""
    figures: dict[str, dict[str, list[float]]] = {}
    for problem, rows in runs.items():
        for figure in rows[0]:
            values = np.array([row[figure] for row in rows], float)
            values = values if figure in SHARES else np.log(values)
            error = values.std(ddof=1) / len(values) ** 0.5 if len(values) > 1 else 0
            figures.setdefault(figure, {})[problem] = [round(values.mean(), 4), round(error, 4)]
    return figures


def compared(figure: str, ours: dict[str, list[float]], stored: dict[str, list[float]]) -> list[str]:
    """Both figures in words, over the problems that were run, and the verdict."""

    def pooled(problems):
        means, errors = np.array([problems[name] for name in ours]).T
        mean, error = means.mean(), np.linalg.norm(errors) / len(errors)
        return (
            mean,
            error,
            f"{mean:.0%} ± {100 * error:.0f}" if figure in SHARES else f"{np.exp(mean):.3g} ± {error:.0%}",
        )

    now, error, words = pooled(ours)
    if not ours.keys() <= stored.keys():
        return [words, "", ""]
    before, old_error, old_words = pooled(stored)
    loss = before - now if figure in SHARES else now - before
    # Times depend on the machine, so they get no verdict.
    is_clear = abs(loss) > CLEAR * np.hypot(error, old_error) and figure != "seconds"
    return [words, old_words, ("worse" if loss > 0 else "better") if is_clear else ""]


def main():
    options = quality.parser(__doc__)
    options.set_defaults(seeds=None)
    quality.add_reference(options)
    quality.add_settings(options)
    options.add_argument("--kinds", nargs="+", choices=KINDS, default=list(KINDS))
    options.add_argument("--problems", nargs="+", help="only these")
    options.add_argument("--each", action="store_true", help="show each problem's figures too")
    options.add_argument("--store", action="store_true", help="keep these figures as the stored ones")
    arguments = options.parse_args()
    stored, rows = json.loads(STORED.read_text()) if STORED.exists() else {}, []
    for name in arguments.kinds:
        kind, variant = KINDS[name], quality.variant(arguments)
        problems = [problem for problem in kind.problems if problem in (arguments.problems or kind.problems)]
        jobs = {problem: partial(timed, kind.run, problem, variant) for problem in problems}
        figures = summary(over_seeds(jobs, arguments.seeds or range(1, kind.seeds + 1), arguments.workers))
        for figure, ours in figures.items():
            before = stored.get(name, {}).get(figure, {})
            rows.append([name, figure, *compared(figure, ours, before)])
            if arguments.each and figure != "seconds":
                rows += [
                    ["", problem, *compared(figure, {problem: ours[problem]}, before)] for problem in ours
                ]
            stored.setdefault(name, {})[figure] = before | ours
        if arguments.store:
            STORED.write_text(
                "{\n" + ",\n".join(f'"{k}": {json.dumps(v)}' for k, v in stored.items()) + "\n}\n"
            )
    quality.print_table("Quick check", ["Kind", "Figure", "Now", "Stored", ""], rows)
    sys.exit(any(row[0] and row[-1] == "worse" for row in rows))


if __name__ == "__main__":
    main()
