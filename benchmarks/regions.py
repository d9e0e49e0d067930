"""Problems with constraints alone: whether their feasible regions are found, and counted rightly."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import quality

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


def main():
    options = quality.parser(__doc__, seeds=10)
    options.add_argument("--problems", nargs="+", choices=CASES, default=list(CASES))
    options.add_argument("--budget", type=int, default=100)
    options.add_argument("--effort", default="thorough")
    arguments, rows = options.parse_args(), []
    for name in arguments.problems:
        runs = [run(CASES[name], seed, arguments.budget, arguments.effort) for seed in arguments.seeds]
        rows.append([name, *np.mean(runs, 0)])
    header = ["Problem", "Regions found", "Runs that counted them rightly", "Feasible sparks"]
    quality.print_table(f"Constraints alone, {arguments.budget} evaluations", header, rows)
    for column in 1, 2:
        shares = [row[column] for row in rows]
        print(f"- {header[column]}: {np.mean(shares):.0%}, and {min(shares):.0%} on the worst problem")


if __name__ == "__main__":
    main()
