"""Rerun the claims of the IMFWA paper on our reading of it. docs/paper.md discusses the outcome.

As in the paper, scores are on the full reference sets, local sets included. Figures are medians, and
verdicts on a problem come from a two-sided rank-sum test. Each run is kept in the cache folder, so the
script goes on where it was stopped.
"""

from functools import partial
from itertools import product

import numpy as np
import peers
import quality
from scipy.stats import rankdata

from asktell_imfwa import benchmarks
from asktell_imfwa.adapters.cli.bench.parallel import over_seeds
from asktell_imfwa.adapters.cli.bench.runs import finish, select, start
from asktell_imfwa.adapters.cli.bench.scoring import Reference, geometric_mean, median
from asktell_imfwa.search.paper import PaperSearch

CEC2019 = benchmarks.names("CEC2019")
GRID = list(product((5, 10, 15, 20, 25, 30), (0.05, 0.1, 0.2, 0.4)))
GRID_SEEDS = 4
PUBLISHED = {"IMFWA": "IMFWA"}


def score(reference, algorithm, cache, seed):
    benchmark = reference.benchmark
    if algorithm == peers.OMNI:
        run = peers.run_cached(cache, peers.OMNI, benchmark, benchmark.budget, benchmark.archive_size, seed)
        return reference.score(run.answer)
    optimizer = start(benchmark, seed, variant=algorithm)
    settings = "-".join(map(str, optimizer.settings.model_dump().values()))
    path = cache / f"IMFWA-{PaperSearch.revision}" / f"{benchmark.name}-{settings}-{seed}.npz"
    stored = peers.cached(path, lambda: {"answer": finish(optimizer, benchmark.evaluate).result().x})
    return reference.score(stored["answer"])


def explosion_probabilities(seed):
    """p(1) as each explosion on MMF4 is drawn."""
    mmf4 = benchmarks.get("MMF4")
    optimizer, trace = start(mmf4, seed, variant="paper"), []
    while not optimizer.done:
        trace.append(optimizer._search.explosion_probability)  # Of no use to a user, so not public.
        batch = optimizer.ask()
        optimizer.tell(batch, mmf4.evaluate(batch.x))
    return trace[1:]


def inverse_psp(runs):
    return [1 / run.psp if run.psp else np.inf for run in runs]


def print_verdict(claim, held):
    print(f"- Claim {claim}: {'held' if held else 'did NOT hold'}", flush=True)


class Claims:
    def __init__(self, arguments):
        self.arguments = arguments

    def run(self, names, algorithms, seeds=None):
        """The scores by algorithm and problem. An algorithm is a variant of ours, or the peer."""
        references = {name: Reference.load(name, self.arguments.reference, local=True) for name in names}
        jobs = {
            (key, name): partial(score, reference, algorithm, self.arguments.cache)
            for key, algorithm in algorithms.items()
            for name, reference in references.items()
        }
        scores = over_seeds(jobs, seeds or self.arguments.seeds, self.arguments.workers)
        return {key: {name: scores[key, name] for name in names} for key in algorithms}

    def rank(self, title, runs, ours):
        """Print how the algorithms of `runs` stand in 1/PSP; give their average ranks and our verdicts."""
        values = {key: [inverse_psp(scores) for scores in by_name.values()] for key, by_name in runs.items()}
        medians = np.array([np.median(by_problem, axis=1) for by_problem in values.values()])
        ranks = dict(zip(runs, rankdata(medians, axis=0).mean(axis=1), strict=True))
        verdicts = {key: list(map(quality.compare, values[ours], values[key])) for key in runs if key != ours}
        rows = [
            [
                key,
                ranks[key],
                geometric_mean(median(scores, "igdx") for scores in runs[key].values()),
                quality.count_verdicts(verdicts[key]) if key != ours else None,
            ]
            for key in sorted(ranks, key=ranks.get)
        ]
        header = ["", "Average rank in 1/PSP", "IGDX (geometric mean)", f"In 1/PSP, {ours} is"]
        quality.print_table(f"{title}: {medians.shape[1]} problems", header, rows)
        return ranks, verdicts

    def ablations(self, title, variants):
        return self.rank(title, self.run(CEC2019, {name: name for name in variants}), "IMFWA")

    def both_additions_help(self):
        order = ["IMFWA", "MFWA_a", "MFWA_s", "MFWA"]
        ranks, _ = self.ablations("1. The special archive and the adaptive strategy", order)
        print_verdict(
            f"1, the order {', '.join(order)}", (np.diff([ranks[name] for name in order]) > 0).all()
        )

    def both_spaces_help(self):
        _, verdicts = self.ablations("2. The spaces of the special archive", ["IMFWA", "IMFWA_D", "IMFWA_O"])
        for rival, found in verdicts.items():
            print_verdict(
                f"2, more wins than losses against {rival}", found.count("better") > found.count("worse")
            )

    def best_parameters(self):
        names, seeds = CEC2019, self.arguments.seeds
        if not self.arguments.full_grid:
            names, seeds = names[::3], seeds[:GRID_SEEDS]
        grid = {(n, reward): {"name": "paper", "n_sparks": n, "reward": reward} for n, reward in GRID}
        runs = self.run(names, grid, seeds)
        ranks, _ = self.rank(f"3. Sparks and reward, {len(seeds)} seeds", runs, (20, 0.1))
        print_verdict("3, (20, 0.1) ranks first", ranks[20, 0.1] == min(ranks.values()))

    def explosions_first(self):
        traces = over_seeds({"": explosion_probabilities}, self.arguments.seeds, self.arguments.workers)[""]
        fifths = np.array([[part.mean() for part in np.array_split(trace, 5)] for trace in traces])
        header, medians = ["Fifth of the run", *"12345"], np.median(fifths, axis=0)
        quality.print_table(
            "4. The choice of option on MMF4", header, [["Probability of exploding", *medians]]
        )
        falls = quality.compare(fifths[:, -1], fifths[:, 0]) == "better"
        print_verdict("4, it falls significantly from the first fifth to the last", falls)
        print_verdict(
            "4, explosions are the majority at first, and the minority at last",
            medians[0] > 0.5 > medians[-1],
        )

    def beats_its_peers(self):
        runs = self.run(CEC2019, PUBLISHED) | self.run(
            CEC2019, {peers.OMNI: peers.OMNI}, self.arguments.peer_seeds
        )
        found = self.rank("5. Against the one of its peers that pymoo has", runs, "IMFWA")[1][peers.OMNI]
        print_verdict(
            f"5, more wins than losses against {peers.OMNI}", found.count("better") > found.count("worse")
        )
        sets = [run.sets_found for run in runs["IMFWA"]["Omni_test"]]
        print_verdict(
            f"5, all 27 sets of Omni-test (found {min(sets)} to {max(sets)})", np.median(sets) == 27
        )

    def level_with_cpdea(self):
        runs = self.run(select(["IDMP_M4*"]), PUBLISHED)["IMFWA"]
        targets = quality.targets(self.arguments.reference)
        limit, cpdea = (targets.get(column, {}) for column in ("limit_igdx", "cpdea_igdf"))
        rows = [
            [n, median(s, "igdx"), limit.get(n), median(s, "igdf"), cpdea.get(n), median(s, "sets_found")]
            for n, s in runs.items()
        ]
        header = ["Problem", "IGDX", "Practical limit", "IGDF", "CPDEA's IGDF", "Sets found, of 4"]
        quality.print_table("6. The four-objective IDMPs", header, rows)
        if cpdea:
            level = [
                median(s, "sets_found") == 4 and median(s, "igdf") <= 1.1 * cpdea[n] for n, s in runs.items()
            ]
            print_verdict("6, every set found, and IGDF within 10% of CPDEA's", all(level))
        else:
            print("- Claim 6 needs CPDEA's figures, which come with the official data")


CLAIMS = {
    1: Claims.both_additions_help,
    2: Claims.both_spaces_help,
    3: Claims.best_parameters,
    4: Claims.explosions_first,
    5: Claims.beats_its_peers,
    6: Claims.level_with_cpdea,
}


def main():
    options = quality.parser(__doc__)
    quality.add_reference(options)
    quality.add_peers(options)
    options.add_argument("--claims", nargs="+", type=int, choices=CLAIMS, default=list(CLAIMS))
    options.add_argument(
        "--full-grid",
        action="store_true",
        help=f"run claim 3 on all problems and seeds, not on every third problem with {GRID_SEEDS} seeds",
    )
    arguments = options.parse_args()
    for number in arguments.claims:
        CLAIMS[number](Claims(arguments))


if __name__ == "__main__":
    main()
