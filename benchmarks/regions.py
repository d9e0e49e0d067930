"""Problems with constraints alone: whether their feasible regions are found, and counted rightly.

python benchmarks/regions.py [--seeds 100 110] [--budget 100] [--effort thorough] [NAME...]
"""

import argparse
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from asktell_imfwa import IMFWA, Problem

CENTRES = np.array(
    [
        [0.2, 0.25, 0.3, 0.7, 0.4],
        [0.75, 0.8, 0.6, 0.3, 0.5],
        [0.8, 0.2, 0.75, 0.6, 0.3],
        [0.3, 0.7, 0.2, 0.4, 0.7],
    ]
)


class Case(NamedTuple):
    n_variables: int
    constraints: dict[str, str]
    simulate: Callable  # from (n, D) designs to their constraints
    region_of: Callable  # from feasible designs to the numbers of their regions
    n_regions: int


def islands(n: int, n_variables: int, radius: float) -> Case:
    def distances(x):
        return np.linalg.norm(x[:, None] - CENTRES[:n, :n_variables], axis=2)

    return Case(
        n_variables, {"g": f"<= {radius}"}, lambda x: distances(x).min(1), lambda x: distances(x).argmin(1), n
    )


def ring(width: float) -> Case:
    limits = {"radius": f">= 0.3, <= {0.3 + width}"}
    return Case(2, limits, lambda x: np.linalg.norm(x - 0.5, axis=1), lambda x: np.zeros(len(x)), 1)


def himmelblau(x):
    a, b = (10 * x - 5).T
    return np.column_stack([a**2 + b - 11, a + b**2 - 7])


CASES = {
    "two islands": islands(2, 2, 0.1),
    "three islands": islands(3, 2, 0.07),
    "four small islands": islands(4, 2, 0.04),
    "three islands in 3-D": islands(3, 3, 0.12),
    "two islands in 5-D": islands(2, 5, 0.2),
    "ring": ring(0.08),
    "thin ring": ring(0.02),
    "Himmelblau's equations": Case(
        2, dict.fromkeys("ab", ">= -1, <= 1"), himmelblau, lambda x: (x > 0.5) @ [1, 2], 4
    ),
    "half of the box in 5-D": Case(5, {"g": "<= 2.5"}, lambda x: x.sum(1), lambda x: np.zeros(len(x)), 1),
}


def run(case: Case, seed: int, budget: int, effort: str) -> tuple[float, bool, float]:
    """The share of the regions found, whether the sets are those regions, and the feasible share."""
    problem = Problem(
        variables={f"x{i}": (0.0, 1.0) for i in range(case.n_variables)}, constraints=case.constraints
    )
    optimizer = IMFWA(problem, budget=budget, seed=seed, effort=effort)
    while not optimizer.done:
        batch = optimizer.ask(4)
        optimizer.tell(batch, case.simulate(batch.x))
    result = optimizer.result()
    regions = case.region_of(result.x[result.feasible]).tolist()
    pairs = set(zip(regions, result.set_ids[result.feasible].tolist(), strict=True))
    is_right = len(pairs) == len(set(regions)) == result.n_sets
    return len(set(regions)) / case.n_regions, is_right, optimizer.history().feasible.mean()


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", default=list(CASES))
    parser.add_argument("--seeds", type=int, nargs=2, default=[100, 110])
    parser.add_argument("--budget", type=int, default=100)
    parser.add_argument("--effort", default="thorough")
    args = parser.parse_args()
    for name in args.names:
        runs = [run(CASES[name], seed, args.budget, args.effort) for seed in range(*args.seeds)]
        found, right, feasible = np.mean(runs, 0)
        print(
            f"{name:24} found {found:4.0%}  counted rightly {right:4.0%}  feasible {feasible:4.0%}",
            flush=True,
        )
