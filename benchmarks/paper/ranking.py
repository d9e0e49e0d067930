"""How algorithms stand against each other in 1/PSP, the paper's measure."""

import numpy as np
import quality
from scipy.stats import mannwhitneyu, rankdata

from asktell_imfwa.adapters.cli.bench.scoring import geometric_mean, median


def mean_of_medians(by_problem, field="igdx"):
    """The geometric mean over the problems of the median over the seeds."""
    return geometric_mean(median(runs, field) for runs in by_problem.values())


def average_ranks(runs):
    medians = [[median(one, "inverse_psp") for one in by_problem.values()] for by_problem in runs.values()]
    return dict(zip(runs, rankdata(medians, axis=0).mean(axis=1), strict=True))


def verdicts(ours, theirs, field="inverse_psp"):
    """For each problem, whether `ours` is "better", "level" or "worse" by a rank-sum test."""
    return {
        name: quality.compare(*([getattr(run, field) for run in side[name]] for side in (ours, theirs)))
        for name in ours
    }


def wins_more_than_it_loses(ours, theirs):
    found = list(verdicts(ours, theirs).values())
    return found.count("better") > found.count("worse")


def significant_wins(runs):
    """The paper's score: each algorithm's wins in rank-sum tests against every other on every problem."""
    values = np.array([[[run.inverse_psp for run in one] for one in by.values()] for by in runs.values()])
    test = mannwhitneyu(values[:, None], values[None], axis=-1, method="asymptotic")
    wins = (test.pvalue < quality.SIGNIFICANCE) & (test.statistic < values.shape[-1] ** 2 / 2)
    return dict(zip(runs, wins.sum(axis=(1, 2)).tolist(), strict=True))


def print_ranking(title, runs, ours="IMFWA", **columns):
    """Print a table, the best first, and give the average ranks. `columns` hold values by algorithm."""
    ranks = average_ranks(runs)
    rows = [
        [
            key,
            ranks[key],
            mean_of_medians(runs[key]),
            None if key == ours else quality.count_verdicts(verdicts(runs[ours], runs[key]).values()),
            *(column[key] for column in columns.values()),
        ]
        for key in sorted(ranks, key=ranks.get)
    ]
    header = ["", "Average rank", "IGDX", f"In 1/PSP, {ours} is", *columns]
    quality.print_table(f"{title}: {len(runs[ours])} problems", header, rows)
    return ranks
