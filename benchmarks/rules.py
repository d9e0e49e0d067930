"""What rules and catalogues cost, in quality and in time. The parts:

  rewritten  a mixture of 7 shares and an ordering of 8 variables, against the same without the rule
  catalogue  three components from a series of 36 values, against the same as integers
  time       the processor time of an ask with rules, against the same problem without them, at both
             efforts and for the first seed alone

Each problem has two aims, and its objectives grow with the distances from them. One aim breaks the rule or
a bound, so part of the Pareto set lies on the boundary. The deficit is the share of the true front's
hypervolume that the result misses.
"""

import time
from functools import partial
from itertools import product

import numpy as np
import quality
from scipy.optimize import isotonic_regression

from asktell_imfwa import IMFWA, Choice, Integer, Problem, Real, indicators
from asktell_imfwa.adapters.cli.bench.parallel import over_seeds

OBJECTIVES = {"f1": "min", "f2": "min"}
MIXTURE_AIMS = np.array([[0.3, 0.05, 0.2, 0.1, 0.15, 0.12, 0.08], [-0.1, 0.4, 0.05, 0.35, -0.05, 0.1, 0.25]])
ORDER_AIMS = np.array(
    [[0.05, 0.1, 0.2, 0.3, 0.35, 0.5, 0.6, 0.7], [0.3, 0.5, 0.35, 0.6, 0.8, 0.65, 0.85, 0.95]]
)
E12 = (10, 12, 15, 18, 22, 27, 33, 39, 47, 56, 68, 82)
SERIES = np.array([value * decade for decade in (1, 10, 100) for value in E12])
SERIES_AIMS = np.log10([[25, 3000, 130], [900, 200, 1700]])


def objectives(x, aims):
    near, far = (((x - aim) ** 2).sum(1) for aim in aims)
    return np.column_stack([near, np.sqrt(far + 0.05)])


def deficit(f, front):
    low, span = front.min(0), np.ptp(front, axis=0)
    found, whole = (indicators.hypervolume((points - low) / span, [1.1, 1.1]) for points in (f, front))
    return 1 - found / whole


def problem_of(variables, *rules):
    return Problem(
        variables={f"x{i}": variable for i, variable in enumerate(variables)},
        objectives=OBJECTIVES,
        rules=list(rules),
    )


def joined(sign, n):
    return f" {sign} ".join(f"x{i}" for i in range(n))


def nearest_mixture(point):
    excess = (np.sort(point)[::-1].cumsum() - 1) / np.arange(1, len(point) + 1)
    return np.maximum(point - excess.max(), 0)


def normalised(x):
    return (x + 1e-12) / (x + 1e-12).sum(1, keepdims=True)


def rising(x):
    """Each variable goes a share of the way from the one before it to 1."""
    return 1 - (1 - x).cumprod(1)


UNIT = Real(0, 1)
FORMS = ["With the rule", "Rewritten without it"]
EFFORTS = {"Default effort": "thorough", "Quick effort": "quick"}
# The aims, the allowed point nearest to any other, and for each of FORMS its problem and its map to designs.
# The other usual rewritings, shares of the rest for a mixture and sorting for an order, end further behind.
RULED = {
    "A mixture of 7 shares": (
        MIXTURE_AIMS,
        nearest_mixture,
        [
            (problem_of([UNIT] * 7, joined("+", 7) + " == 1"), np.asarray),
            (problem_of([UNIT] * 7), normalised),
        ],
    ),
    "An ordering of 8 variables": (
        ORDER_AIMS,
        lambda point: isotonic_regression(point).x,
        [
            (problem_of([UNIT] * 8, joined("<", 8)), np.asarray),
            (problem_of([UNIT] * 8), rising),
        ],
    ),
}
TIMED = {
    "A mixture of 7 shares": problem_of([UNIT] * 7, joined("+", 7) + " == 1"),
    "The same in steps of 0.02": problem_of([Real(0, 1, step=0.02)] * 7, joined("+", 7) + " == 1"),
    "The same on logarithmic scales": problem_of([Real(1e-3, 1, log=True)] * 7, joined("+", 7) + " == 1"),
    "An ordering of 8 real variables": problem_of([UNIT] * 8, joined("<", 8)),
    "An ordering of 8 integers": problem_of([Integer(0, 40)] * 8, joined("<", 8)),
    "Two rules among a choice and conditional variables": problem_of(
        [Choice(["a", "b", "c"]), UNIT, UNIT, Real(0, 1, when='x0 == "b"'), Real(0, 1, when='x0 != "a"')],
        'x0 != "b" or x3 > x1',
        "x1 + x2 + x4 <= 1",
    ),
    "A narrow band for a ratio of catalogue values": problem_of(
        [Choice(SERIES, ordered=True)] * 3, "0.32 < x1 / (x0 + x1) < 0.34", "x0 + x1 + x2 < 5000"
    ),
    "A curved limit": problem_of([UNIT] * 4, "x0**2 + x1**2 + x2 * x3 <= 0.5"),
    "A curved equality": problem_of([UNIT] * 4, "x0**2 + x1**2 + x2 * x3 == 0.5"),
}


def step(optimizer, simulate):
    """Evaluate one spark, and give the processor time of its ask."""
    start = time.process_time()
    spark = optimizer.ask(1)
    seconds = time.process_time() - start
    optimizer.tell(spark, simulate(spark.x))
    return seconds


def search(problem, simulate, effort, seed, budget):
    optimizer = IMFWA(problem, budget=budget, seed=seed, effort=effort)
    while not optimizer.done:
        step(optimizer, simulate)
    return optimizer.result()


def ruled_run(name, form, effort, budget, seed):
    aims, nearest, forms = RULED[name]
    problem, to_design = forms[FORMS.index(form)]
    result = search(problem, lambda x: objectives(to_design(x), aims), effort, seed, budget)
    # The allowed region is convex, so the Pareto set is what is nearest to the line between the aims.
    front = objectives(np.array([nearest(point) for point in np.linspace(*aims, 2000)]), aims)
    return deficit(result.f, front)


def catalogue_run(form, effort, budget, seed):
    def simulate(x):
        return objectives(np.log10(SERIES[x.astype(int)]), SERIES_AIMS)

    variable = Integer(0, len(SERIES) - 1) if form == "Integer" else Choice(SERIES, ordered=True)
    result = search(problem_of([variable] * 3), simulate, effort, seed, budget)
    every = simulate(np.array(list(product(range(len(SERIES)), repeat=3))))
    every = every[np.lexsort(every.T[::-1])]
    front = every[every[:, 1] < np.minimum.accumulate(np.append(np.inf, every[:-1, 1]))]
    return deficit(result.f, front), len(result.sets)


def timed_run(name, effort, budget, seed):
    """Milliseconds per ask, with the rules and without. The aims are a mixture's, as shares of each range."""
    ruled = TIMED[name]
    aims = np.resize(ORDER_AIMS if "ordering" in name else MIXTURE_AIMS, (2, ruled.n_variables))

    def simulate(x):
        return objectives((x - ruled.lower) / (ruled.upper - ruled.lower), aims)

    free = problem_of(ruled.variables.values())
    search(free, simulate, effort, seed, 16)  # imports are no part of an ask
    # They take turns, so that a change in the machine's speed affects both alike.
    both = [IMFWA(problem, budget=budget, seed=seed, effort=effort) for problem in (ruled, free)]
    return 1000 * np.mean([[step(optimizer, simulate) for optimizer in both] for _ in range(budget)], 0)


def rewritten(arguments):
    runs = {
        key: partial(ruled_run, *key, arguments.effort, arguments.budget) for key in product(RULED, FORMS)
    }
    found = over_seeds(runs, arguments.seeds, arguments.workers)
    deficits = {name: [np.median(found[name, form]) for form in FORMS] for name in RULED}
    rows = [(name, *(f"{value:.2%}" for value in values)) for name, values in deficits.items()]
    quality.print_table("The median deficit", ["Problem", *FORMS], rows)
    for name, (ours, theirs) in deficits.items():
        quality.print_target(f"{name}, over the rewritten form", ours / theirs, at_most=1.5)


def catalogue(arguments):
    runs = {
        form: partial(catalogue_run, form, arguments.effort, arguments.budget)
        for form in ("ordered Choice", "Integer")
    }
    found = {
        form: np.array(rows).T for form, rows in over_seeds(runs, arguments.seeds, arguments.workers).items()
    }
    rows = [(form, f"{np.median(d):.3%}", sets.astype(int).tolist()) for form, (d, sets) in found.items()]
    quality.print_table("Three components", ["variables", "median deficit", "sets"], rows)
    (ours, sets), (theirs, _) = found.values()
    quality.print_target("The median deficit less that with Integer", np.median(ours - theirs), at_most=0)
    quality.print_target("The most sets in a run", sets.max(), at_most=1)


def ask_time(arguments):
    # Models cost more with each evaluation, so the first half is both cheaper to time and harder on rules.
    budgets = {"thorough": arguments.budget // 2, "quick": arguments.budget}
    runs = {
        (name, effort): partial(timed_run, name, effort, budgets[effort])
        for name, effort in product(TIMED, budgets)
    }
    times = {key: found[0] for key, found in over_seeds(runs, arguments.seeds[:1], arguments.workers).items()}
    ratios = {key: ours / free for key, (ours, free) in times.items()}
    rows = [(name, *(f"{ratios[name, effort]:.1f}" for effort in EFFORTS.values())) for name in TIMED]
    quality.print_table("An ask with rules, over one without", ["Rules", *EFFORTS], rows)
    for title, effort in EFFORTS.items():
        free = [times[name, effort][1] for name in TIMED]
        print(f"- {title}, without rules: {min(free):.1f} to {max(free):.1f} ms")
    quality.print_target("The largest ratio", max(ratios.values()), at_most=2)


PARTS = {"rewritten": rewritten, "catalogue": catalogue, "time": ask_time}

if __name__ == "__main__":
    options = quality.parser(__doc__, seeds=5)
    options.add_argument("--parts", nargs="+", choices=PARTS, default=list(PARTS))
    options.add_argument(
        "--effort", choices=list(EFFORTS.values()), default="thorough", help="for the deficits"
    )
    options.add_argument("--budget", type=int, default=200, help="evaluations in a run (default 200)")
    arguments = options.parse_args()
    for part in arguments.parts:
        PARTS[part](arguments)
