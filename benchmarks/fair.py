"""What the search earns and what the final selection earns, on CEC2019 and the IDMPs.

We choose our answer from the whole history, while pymoo returns its last population. So each peer is scored
twice: as it is, and with our selection applied to all that it evaluated. Figures are medians of IGDX, and
verdicts come from a rank-sum test. The peers' runs are slow, so they are kept in the cache folder.
"""

from functools import partial

import numpy as np
import peers
import quality

from asktell_imfwa.adapters.cli.bench.parallel import over_seeds
from asktell_imfwa.adapters.cli.bench.runs import measure, select
from asktell_imfwa.adapters.cli.bench.scoring import Reference, geometric_mean

PEERS = (peers.NSGA2, peers.OMNI)


def our_igdx(reference, variant, seed):
    return measure(reference, seed, variant=variant).igdx


def peer_igdx(reference, peer, cache, reselect, seed):
    benchmark = reference.benchmark
    run = peers.run_cached(cache, peer, benchmark, benchmark.budget, benchmark.archive_size, seed)
    x = peers.our_selection(benchmark, run.evaluated, benchmark.archive_size) if reselect else run.answer
    return reference.score(x).igdx


def main():
    options = quality.parser(__doc__)
    quality.add_suites(options)
    quality.add_settings(options)
    quality.add_peers(options)
    arguments = options.parse_args()
    references = {name: Reference.load(name, arguments.reference) for name in select(arguments.problems)}

    def column(function, seeds, *more):
        jobs = {name: partial(function, reference, *more) for name, reference in references.items()}
        return over_seeds(jobs, seeds, arguments.workers)

    ours = column(our_igdx, arguments.seeds, quality.variant(arguments))
    peer_seeds = arguments.peer_seeds or arguments.seeds
    rivals = {
        peer + " with our selection" * reselect: column(
            peer_igdx, peer_seeds, peer, arguments.cache, reselect
        )
        for peer in PEERS
        for reselect in (False, True)
    }
    for suite in dict.fromkeys(reference.benchmark.suite for reference in references.values()):
        names = [name for name, reference in references.items() if reference.benchmark.suite == suite]
        medians = np.array(
            [[np.median(scores[name]) for scores in (ours, *rivals.values())] for name in names]
        )
        verdicts = [
            quality.count_verdicts(quality.compare(ours[n], theirs[n]) for n in names)
            for theirs in rivals.values()
        ]
        quality.print_table(
            f"{suite}, IGDX, {len(arguments.seeds)} seeds of ours and {len(peer_seeds)} of each peer",
            ["Problem", "Ours", *rivals],
            [
                *([name, *row] for name, row in zip(names, medians, strict=True)),
                ["Geometric mean", *map(geometric_mean, medians.T)],
                ["We are", None, *verdicts],
            ],
        )


if __name__ == "__main__":
    main()
