"""Settle what the IMFWA paper leaves open, by IMFWA's own score. docs/paper.md discusses the outcome.

The score is IGDX on the global sets of CEC2019: the geometric mean of the problems' medians. The seeds are
others than those of claims.py, whose cache this shares.
"""

from pathlib import Path

import quality
from paper.ranking import mean_of_medians, verdicts
from paper.runs import imfwa, run_all

from asktell_imfwa import benchmarks

CEC2019 = benchmarks.names("CEC2019")
SEED_OFFSET, GRID_SEEDS = 100, 3
AMPLITUDES, SHARES = (1, 0.3, 0.1, 0.03, 0.01), (1, 0.5, 0.25, 0.1)
CHANGES = [
    ("first_amplitude", 0.02),
    ("first_amplitude", 0.05),
    ("firework_share", 0.5),
    ("out_of_bounds", "reflect"),
    ("out_of_bounds", "clip"),
    ("reward_rule", "normalised"),
    ("reward_rule", "separate"),
    ("min_probability", 0.25),
    ("one_by_one", True),
]


def amplitude_and_fireworks(seeds, arguments):
    grid = {
        (a, share): imfwa(first_amplitude=a, firework_share=share) for a in AMPLITUDES for share in SHARES
    }
    runs = run_all(grid, CEC2019, seeds, arguments, local=False)
    rows = [[share, *(mean_of_medians(runs[a, share]) for a in AMPLITUDES)] for share in SHARES]
    header = ["Fireworks over the archive's size", *(f"A(1) = {a}" for a in AMPLITUDES)]
    quality.print_table(f"IGDX by first amplitude and fireworks, {len(seeds)} seeds", header, rows)


def one_change_at_a_time(seeds, arguments):
    readings = {"none": imfwa()} | {f"{name}={value}": imfwa(**{name: value}) for name, value in CHANGES}
    runs, with_local = (run_all(readings, CEC2019, seeds, arguments, local=local) for local in (False, True))
    rows = [
        [
            key,
            mean_of_medians(runs[key]),
            quality.count_verdicts(verdicts(runs[key], runs["none"], "igdx").values()),
            mean_of_medians(with_local[key], "inverse_psp"),
        ]
        for key in readings
    ]
    header = ["Change", "IGDX", "Against the default", "1/PSP with the local sets"]
    quality.print_table(f"One change from the defaults, {len(seeds)} seeds", header, rows)


def main():
    options = quality.parser(__doc__, seeds=5)
    quality.add_reference(options)
    options.add_argument("--cache", type=Path, default=Path("runs/claims"), help="(default runs/claims)")
    arguments = options.parse_args()
    seeds = [SEED_OFFSET + seed for seed in arguments.seeds]
    amplitude_and_fireworks(seeds[:GRID_SEEDS], arguments)
    one_change_at_a_time(seeds, arguments)


if __name__ == "__main__":
    main()
