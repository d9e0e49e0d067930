"""Rerun the eight claims of the IMFWA paper on our reading of it. docs/paper.md discusses the outcome.

As in the paper, scores are on the full reference sets, local sets included. A figure is the geometric mean
over the problems of the median over the seeds, and a verdict on a problem comes from a two-sided rank-sum
test. Each run is kept in the cache folder, so the script goes on where it was stopped.
"""

import csv
from itertools import product
from pathlib import Path

import numpy as np
import quality
from paper import pictures
from paper.ranking import mean_of_medians, print_ranking, significant_wins, verdicts, wins_more_than_it_loses
from paper.runs import ALGORITHMS, imfwa, run_all

from asktell_imfwa import PaperSettings, benchmarks
from asktell_imfwa.adapters.cli.bench.runs import select
from asktell_imfwa.adapters.cli.bench.scoring import geometric_mean, median

CEC2019 = benchmarks.names("CEC2019")
GRID, GRID_SEEDS = list(product((5, 10, 15, 20, 25, 30), (0.05, 0.1, 0.2, 0.4))), 5
OUR_PEERS = ["MO_Ring_PSO_SCD", "DN-NSGA-II"]
PEERS = [*OUR_PEERS, "Omni-optimizer"]
GRAFTS = {"MFWA": "IMFWA", "MO_Ring_PSO_SCD": "IMO_Ring_PSO_SCD", "MODE": "IMODE"}
PICTURED = ["MMF4", "Omni_test", "IDMP_M3_T1"]


def print_verdict(claim, held):
    print(f"- Claim {claim}: {'held' if held else 'did NOT hold'}", flush=True)


class Claims:
    def __init__(self, arguments):
        self.arguments = arguments

    def run(self, algorithms, names=CEC2019, seeds=None):
        """The runs by algorithm and problem, of a list of names from ALGORITHMS or a dict of one's own."""
        if not isinstance(algorithms, dict):
            algorithms = {key: ALGORITHMS[key] for key in algorithms}
        return run_all(algorithms, names, seeds or self.arguments.seeds, self.arguments)

    def both_additions_help(self):
        order = ["IMFWA", "MFWA_a", "MFWA_s", "MFWA"]
        ranks = print_ranking("1. The special archive and the adaptive strategy", self.run(order))
        print_verdict(f"1, the order {', '.join(order)}", (np.diff([ranks[key] for key in order]) > 0).all())

    def both_spaces_help(self):
        runs = self.run(["IMFWA", "IMFWA_D", "IMFWA_O"])
        print_ranking("2. The spaces of the special archive", runs)
        self.print_wins(2, runs, ["IMFWA_D", "IMFWA_O"])

    def best_parameters(self):
        seeds = self.arguments.seeds[: None if self.arguments.full_grid else GRID_SEEDS]
        runs = self.run({(n, reward): imfwa(n_sparks=n, reward=reward) for n, reward in GRID}, seeds=seeds)
        wins = significant_wins(runs)
        ranks = print_ranking(f"3. Sparks and reward, {len(seeds)} seeds", runs, (20, 0.1), Wins=wins)
        print_verdict("3, (20, 0.1) ranks first", ranks[20, 0.1] == min(ranks.values()))
        print_verdict("3, (20, 0.1) wins the most tests", wins[20, 0.1] == max(wins.values()))

    def explosions_first(self):
        readings = {"The default": imfwa(), 'reward_rule="separate"': imfwa(reward_rule="separate")}
        runs = self.run(readings, ["MMF4"])
        courses = {key: np.array([run.probabilities for run in runs[key]["MMF4"]]) for key in runs}
        fifths = {
            key: np.array([part.mean(axis=1) for part in np.array_split(course, 5, axis=1)])
            for key, course in courses.items()
        }
        rows = [[key, *np.median(means, axis=1)] for key, means in fifths.items()]
        quality.print_table("4. The probability of exploding on MMF4", ["Fifth of the run", *"12345"], rows)
        for key, (first, *_, last) in fifths.items():
            print_verdict(f"4, it falls significantly ({key})", quality.compare(last, first) == "better")
            print_verdict(f"4, from above a half to below ({key})", np.median(first) > 0.5 > np.median(last))
        explosions = np.arange(courses["The default"].shape[1])
        spent = benchmarks.get("MMF4").archive_size + PaperSettings().n_sparks * explosions
        pictures.draw_probabilities(courses, spent, self.arguments.pictures / "paper-probabilities.png")

    def beats_its_peers(self):
        runs = self.run(["IMFWA", *PEERS])
        print_ranking("5. Against its peers", runs)
        self.print_wins(5, runs, PEERS)
        for key, by_problem in runs.items():
            sets = [run.sets_found for run in by_problem["Omni_test"]]
            print(f"- {key} finds {min(sets)} to {max(sets)} sets of Omni-test, all in {sets.count(27)} runs")
        print_verdict("5, all 27 sets of Omni-test", median(runs["IMFWA"]["Omni_test"], "sets_found") == 27)
        if self.arguments.published:
            self.check_peers(runs)
        pictures.draw_sets(
            self.run(["IMFWA", *OUR_PEERS], PICTURED), self.arguments.pictures / "paper-sets.png"
        )

    def check_peers(self, runs):
        with self.arguments.published.open() as file:
            theirs = {(row["algorithm"], row["problem"]): float(row["igdx"]) for row in csv.DictReader(file)}
        for key in OUR_PEERS:
            ratio = mean_of_medians(runs[key]) / geometric_mean(theirs[key, name] for name in CEC2019)
            quality.print_target(
                f"IGDX of our {key} over the public code's", ratio, at_least=0.8, at_most=1.2
            )

    def level_with_cpdea(self):
        runs = self.run(["IMFWA"], select(["IDMP_M4*"]))["IMFWA"]
        targets = quality.targets(self.arguments.reference)
        limit, cpdea = (targets.get(column, {}) for column in ("limit_igdx", "cpdea_igdf"))
        rows = [
            [
                *(name, median(some, "igdx"), limit.get(name), median(some, "igdf")),
                *(min(run.igdf for run in some), cpdea.get(name), median(some, "sets_found")),
            ]
            for name, some in runs.items()
        ]
        header = ["Problem", "IGDX", "Practical limit", "IGDF", "Best run's", "CPDEA's", "Sets found, of 4"]
        quality.print_table("6. The four-objective IDMPs", header, rows)
        if cpdea:
            level = [
                median(s, "sets_found") == 4 and median(s, "igdf") <= 1.1 * cpdea[n] for n, s in runs.items()
            ]
            print_verdict("6, every set found, and IGDF within 10% of CPDEA's", all(level))
        else:
            print("- Claim 6 needs CPDEA's figures, which come with the official data")

    def runs_faster(self):
        ours = ["IMFWA", "IMFWA by ask and tell"]
        runs = self.run([*ours, *PEERS, "MODE"])
        rows = [
            [
                key,
                mean_of_medians(runs[key], "seconds"),
                *(quality.count_verdicts(verdicts(runs[one], runs[key], "seconds").values()) for one in ours),
            ]
            for key in runs
        ]
        quality.print_table("7. CPU time of a run", ["", "Seconds", *(f"{one} is" for one in ours)], rows)
        for one in ours:
            seconds = [mean_of_medians(runs[key], "seconds") for key in (one, *PEERS)]
            print_verdict(f"7, {one} is faster than {', '.join(PEERS)}", seconds[0] < min(seconds[1:]))
        pairs = [pair for name in CEC2019 for pair in zip(*(runs[one][name] for one in ours), strict=True)]
        differ = sum(not np.isclose(a.igdx, b.igdx, rtol=1e-9) for a, b in pairs)
        quality.print_target(
            f"Of {len(pairs)} runs, those whose score differs by ask and tell", differ, at_most=0
        )

    def grafts_help(self):
        runs = self.run([key for pair in GRAFTS.items() for key in pair])
        print_ranking("8. With and without the two ideas", runs)
        ratios = {
            label: {
                plain: mean_of_medians(runs[grafted], field) / mean_of_medians(runs[plain], field)
                for plain, grafted in GRAFTS.items()
            }
            for label, field in (("1/PSP", "inverse_psp"), ("IGDX", "igdx"))
        }
        rows = [
            [
                *(grafted, plain, *(ratio[plain] for ratio in ratios.values())),
                quality.count_verdicts(verdicts(runs[grafted], runs[plain]).values()),
            ]
            for plain, grafted in GRAFTS.items()
        ]
        header = ["With", "Without", *(f"Ratio of {label}" for label in ratios), "In 1/PSP, with them it is"]
        quality.print_table("8. The gain from the two ideas", header, rows)
        for plain, grafted in GRAFTS.items():
            print_verdict(f"8, they help {plain}", wins_more_than_it_loses(runs[grafted], runs[plain]))
        for label, ratio in ratios.items():
            print_verdict(f"8, IMFWA gains the most in {label}", min(ratio, key=ratio.get) == "MFWA")

    def print_wins(self, claim, runs, rivals):
        for rival in rivals:
            held = wins_more_than_it_loses(runs["IMFWA"], runs[rival])
            print_verdict(f"{claim}, more wins than losses against {rival}", held)


CLAIMS = {
    1: Claims.both_additions_help,
    2: Claims.both_spaces_help,
    3: Claims.best_parameters,
    4: Claims.explosions_first,
    5: Claims.beats_its_peers,
    6: Claims.level_with_cpdea,
    7: Claims.runs_faster,
    8: Claims.grafts_help,
}


def main():
    options = quality.parser(__doc__)
    quality.add_reference(options)
    add = options.add_argument
    add("--claims", nargs="+", type=int, choices=CLAIMS, default=list(CLAIMS))
    add("--full-grid", action="store_true", help=f"run claim 3 on all seeds, and not on {GRID_SEEDS}")
    add("--cache", type=Path, default=Path("runs/claims"), help="the folder of runs (default runs/claims)")
    add("--pictures", type=Path, default=Path("runs"), help="the folder for the pictures (default runs)")
    add("--published", type=Path, help="a CSV file of problem, algorithm and igdx to hold our peers against")
    arguments = options.parse_args()
    arguments.pictures.mkdir(parents=True, exist_ok=True)
    for number in arguments.claims:
        CLAIMS[number](Claims(arguments))


if __name__ == "__main__":
    main()
