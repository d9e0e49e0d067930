"""How often the demo finds and counts its four sets, with other seeds.

It keeps a spark in flight for each worker, as the demo does, but calls the simulator directly.
"""

import numpy as np
import quality

from asktell_imfwa import IMFWA
from asktell_imfwa.adapters.cli.demo import BUDGET, PROBLEM, WORKERS, matcher


def run(seed):
    """How many sets the result holds designs of, and whether its sets are exactly those."""
    optimizer, waiting = IMFWA(PROBLEM, budget=BUDGET, seed=seed), []
    while not optimizer.done:
        while len(waiting) < WORKERS and optimizer.spent < BUDGET:
            waiting.append(optimizer.ask(1))
        batch = waiting.pop(0)
        found = np.array([matcher.reflection(load, *batch.x[0]) for load in matcher.LOADS])
        optimizer.tell(batch, [{"real": found.real, "imag": found.imag}])
    result = optimizer.result()
    # Each half wavelength from the load has a set with a short stub and one with a long stub.
    quarters = [(0.4 < d < 0.9, stub > 0.25) for d, stub in result.x]
    n_found = len(set(quarters))
    return n_found, len(set(zip(quarters, result.set_ids, strict=True))) == n_found == result.n_sets


def main():
    seeds = quality.parser(__doc__, seeds=10).parse_args().seeds
    rows = [[seed, *run(seed)] for seed in seeds]
    quality.print_table(f"The demo, {BUDGET} evaluations", ["Seed", "Sets found", "Counted rightly"], rows)
    quality.print_target(
        "Share of the runs with all four", np.mean([row[1:] == [4, True] for row in rows]), at_least=1
    )


if __name__ == "__main__":
    main()
