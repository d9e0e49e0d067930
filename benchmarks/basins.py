"""How many separate sets the search finds as the number of variables grows.

Each problem has four round basins at random places, each with the same short Pareto set in its middle.
A set is found if a design of the result lies within 0.08 of its centre.
"""

from functools import partial

import numpy as np
import quality

from asktell_imfwa import IMFWA, Problem
from asktell_imfwa.adapters.cli.bench.parallel import over_seeds
from asktell_imfwa.adapters.cli.bench.runs import finish

BASINS, BUDGET = 4, 10_000
VARIABLES = (4, 6, 8, 10, 15, 20)


def sets_found(n_variables, seed):
    centres = np.random.default_rng(seed).uniform(0.2, 0.8, (BASINS, n_variables))
    half = np.full(n_variables, 0.1 / np.sqrt(n_variables))

    def evaluate(x):
        offsets = x[:, None] - centres
        z = offsets[np.arange(len(x)), (offsets**2).sum(-1).argmin(1)]
        return np.column_stack([((z - half) ** 2).sum(1), ((z + half) ** 2).sum(1)])

    problem = Problem.box([0] * n_variables, [1] * n_variables, n_objectives=2)
    x = finish(IMFWA(problem, budget=BUDGET, seed=seed), evaluate).result().x
    return int((np.linalg.norm(x[:, None] - centres, axis=-1).min(0) < 0.08).sum())


def main():
    arguments = quality.parser(__doc__, seeds=5).parse_args()
    found = over_seeds({n: partial(sets_found, n) for n in VARIABLES}, arguments.seeds, arguments.workers)
    title = f"Sets found of {BASINS}, in {BUDGET:,} evaluations, {len(arguments.seeds)} seeds"
    quality.print_table(
        title, ["Variables", "Median", "Fewest"], [[n, np.median(k), min(k)] for n, k in found.items()]
    )


if __name__ == "__main__":
    main()
