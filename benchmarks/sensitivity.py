"""How well `result.sensitivity()` ranks the designs. Target: a rank correlation of 0.8 with the truth.

The truth is the worst loss that the real function shows at all corners of the tolerance's box and at 200
random points in it. With a ripple or noise, the search sees it, and the truth is that of the smooth function.
"""

import argparse
from itertools import product

import numpy as np
import quality
from scipy.stats import spearmanr

from asktell_imfwa import IMFWA, Problem, benchmarks
from asktell_imfwa.adapters.cli.bench.runs import finish

TOLERANCE = 0.01


def valleys(x):
    """Two sets with the same front, in a wide valley and in a narrow one."""
    beside = np.minimum(4 * (x[:, 1] - 0.25) ** 2, 150 * (x[:, 1] - 0.75) ** 2) + ((x[:, 2:] - 0.5) ** 2).sum(
        1
    )
    return np.column_stack([x[:, 0] ** 2, (1 - x[:, 0]) ** 2]) + beside[:, None]


def rippled(x):
    return valleys(x) + 0.005 * np.sin(x @ np.arange(1, 2 * x.shape[1] + 1).reshape(-1, 2) * 977)


def beam(x):
    width, height = 0.2 + 0.8 * x[:, :2], 0.2 + 0.8 * x[:, 2:]
    return np.column_stack([(width * height).sum(1), (np.array([7, 1]) / (width * height**3)).sum(1)])


def zdt1(x):
    g = 1 + 9 * x[:, 1:].mean(1)
    return np.column_stack([x[:, 0], g - np.sqrt(x[:, 0] * g)])


def sphere(x):
    a, b, radius = x[:, 0] ** 2 * np.pi / 2, x[:, 1] * np.pi / 2, 1 + ((x[:, 2:] - 0.5) ** 2).sum(1)
    return np.column_stack([np.cos(a) * np.cos(b), np.cos(a) * np.sin(b), np.sin(a)]) * radius[:, None]


def cases():
    """By name: the problem, the function that the search sees, and the smooth one."""
    own = {
        "two valleys": (3, 2, valleys, valleys),
        "two valleys, 0.5% ripple": (3, 2, rippled, valleys),
        "stepped beam": (4, 2, beam, beam),
        "ZDT1": (8, 2, zdt1, zdt1),
        "sphere, 3 objectives": (5, 3, sphere, sphere),
    }
    for name, (dims, m, seen, smooth) in own.items():
        yield name, Problem.box([0] * dims, [1] * dims, n_objectives=m), seen, smooth
    for name in ("MMF1", "MMF4", "SYM_PART_rotated"):
        benchmark = benchmarks.get(name)
        yield name, benchmark.problem, benchmark.evaluate, benchmark.evaluate


def truth(result, evaluate):
    problem, dims = result.problem, result.problem.n_variables
    offsets = np.vstack(
        [list(product([-1, 1], repeat=dims)), np.random.default_rng(0).uniform(-1, 1, (200, dims))]
    )
    built = result.x[:, None] + offsets * TOLERANCE * (problem.upper - problem.lower)
    values = evaluate(built.clip(problem.lower, problem.upper).reshape(-1, dims)).reshape(
        *built.shape[:2], -1
    )
    return ((values - evaluate(result.x)[:, None]) / np.ptp(result.f, axis=0)).max((1, 2))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, nargs="+", default=[201, 202, 203])
    parser.add_argument("--budgets", type=int, nargs="+", default=[100, 300, 1000])
    parser.add_argument("--effort", default="quick", choices=["quick", "thorough"])
    arguments = parser.parse_args()
    rows = []
    for name, problem, seen, smooth in cases():
        rows.append([name])
        for budget in arguments.budgets:
            correlations = []
            for seed in arguments.seeds:
                result = finish(
                    IMFWA(problem, budget=budget, seed=seed, effort=arguments.effort), seen
                ).result()
                correlations.append(spearmanr(result.sensitivity(TOLERANCE), truth(result, smooth)).statistic)
            rows[-1].append(f"{np.median(correlations):.2f} ({min(correlations):.2f})")
    title = f"Rank correlation with the truth: median (least) of {len(arguments.seeds)} seeds"
    quality.print_table(
        title, ["Problem", *(f"{budget:,} evaluations" for budget in arguments.budgets)], rows
    )


if __name__ == "__main__":
    main()
