"""How true a result's predictions are: `predict`, `importance`, `robustness` and `sensitivity`.

The truth comes from the simulators themselves, which for three problems are the real solvers of examples/.
Each build has every real variable off by up to 1% of its range. Noise is seen by the search, and is no part
of the truth. The searches and the solvers' answers are cached, so delete the cache if the search changes.
"""

import functools
import hashlib
import tempfile
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from itertools import product
from pathlib import Path

import engineering
import numpy as np
import peers
import problems
import quality
import solvers
from scipy.stats import qmc

from asktell_imfwa import IMFWA, Problem, Real, benchmarks
from asktell_imfwa.optimizer import ledger_of

TOLERANCE, DESIGNS, BUILDS = 0.01, 8, 128


@dataclass
class Case:
    problem: Problem
    simulate: Callable  # from (n, D) designs to (n, simulated names)
    noise: float = 0  # as a share of the value
    budget: int = 100
    effort: str = "thorough"

    def outputs(self, x):
        """(n, outputs) the true objectives and constraints."""
        problem, rows = self.problem, self.simulate(x)
        if not problem.computed:
            return rows
        answers = map(problem.complete_answer, problem.to_params(x), self.answers(rows))
        return np.array([[found[name] for name in problem.output_names] for found, _ in answers])

    def answers(self, rows):
        names = self.problem.simulated_names
        return [dict(zip(names, row if len(row) == len(names) else [row], strict=True)) for row in rows]


def valleys(x):
    """Two sets with the same front, in a wide valley and in a narrow one."""
    beside = np.minimum(4 * (x[:, 1] - 0.25) ** 2, 150 * (x[:, 1] - 0.75) ** 2) + (x[:, 2] - 0.5) ** 2
    return np.column_stack([x[:, 0] ** 2, (1 - x[:, 0]) ** 2]) + beside[:, None]


def rippled(x):
    """As a mesh that changes with the design would make it."""
    return valleys(x) + 0.002 * np.sin(x @ np.arange(1, 7).reshape(-1, 2) * 977)


def sphere(x):
    a, b, radius = x[:, 0] ** 2 * np.pi / 2, x[:, 1] * np.pi / 2, 1 + ((x[:, 2:] - 0.5) ** 2).sum(1)
    return np.column_stack([np.cos(a) * np.cos(b), np.cos(a) * np.sin(b), np.sin(a)]) * radius[:, None]


def ishigami(x):
    a, b, c = x.T
    return np.column_stack([np.sin(a) * (1 + 0.1 * c**4) + 7 * np.sin(b) ** 2, (a - 1) ** 2 + b + c])


def borehole(x):
    """The flow through a borehole (Morris, Mitchell and Ylvisaker 1993), its volume, and the head."""
    bore, reach, upper, high, lower, low, length, soil = x.T
    spread = np.log(reach / bore)
    resistance = spread * (1 + 2 * length * upper / (spread * bore**2 * soil) + upper / lower)
    return np.column_stack(
        [-2 * np.pi * upper * (high - low) / resistance, bore**2 * length, high - low - 330]
    )


def reach(x):
    """The squared distance of the tip of an arm of three links from its target, which is 0 along a loop."""
    angles = x.cumsum(1)
    return ((np.cos(angles).sum(1) - 1.8) ** 2 + (np.sin(angles).sum(1) - 0.8) ** 2)[:, None]


def decay(x):
    return np.column_stack([x[:, 0] + x[:, 1] ** 2, np.exp(-6 * x[:, 0] + x[:, 1])])


def beam(x):
    """A stepped beam's volume, sag and greatest stress, from the width and the height of each segment."""
    width, height = np.hsplit(x, 2)
    arm = np.arange(width.shape[1] + 1)[::-1] * 2 / width.shape[1]
    sag = (-np.diff(arm**3) / (width * height**3)).sum(1)
    return np.column_stack([2 * (width * height).mean(1), sag, (arm[:-1] / (width * height**2)).max(1)])


def stepped(segments):
    return Problem(
        variables={f"{size}{i + 1}": Real(0.2, 1) for size in "bh" for i in range(segments)},
        objectives={"volume": "min", "sag": "min"},
        constraints={"stress": "<= 8"},
    )


def solved(name, cache, x):
    def make():
        with tempfile.TemporaryDirectory() as scratch:
            solver = solvers.Solver(name, scratch)
            answers = [solver.answer(design)[0] for design in solver.problem.to_params(x)]
        return {"rows": np.array([[one[key] for key in solver.problem.simulated_names] for one in answers])}

    return peers.cached(cache / name / f"{hashlib.sha1(x.tobytes()).hexdigest()}.npz", make)["rows"]


def cases(cache):
    def box(dims, m=2):
        return Problem.box([0] * dims, [1] * dims, m)

    def of(task, **options):
        return Case(task.problem, task.evaluate, **options)

    ranges = (63070, 115600), (990, 1110), (63.1, 116), (700, 820), (1120, 1680), (9855, 12045)
    well = Problem(
        variables={"bore": Real(0.05, 0.15), "reach": Real(100, 50000, log=True)}
        | {f"x{i}": Real(*ends) for i, ends in enumerate(ranges, 3)},
        objectives={"flow": "min", "volume": "min"},
        constraints={"head": "<= 0"},
    )
    dose, welded = engineering.dose(), problems.TASKS["welded_beam"]
    return {
        "valleys": Case(box(3), valleys),
        "rippled": Case(box(3), rippled),
        "sphere": Case(box(5, 3), sphere),
        "ishigami": Case(Problem.box([-np.pi] * 3, [np.pi] * 3, 2), ishigami),
        "borehole": Case(well, borehole),
        "reach": Case(Problem.box([-2.6] * 3, [2.6] * 3, 1), reach),
        "dose": Case(dose.problem, dose.curve),
        "beam": Case(stepped(2), beam),
        "long_beam": Case(stepped(5), beam),
        "OSY": of(problems.TASKS["OSY"]),
        "welded": of(welded),
        "cantilever": of(problems.TASKS["cantilever"]),
        "TNK": of(problems.TASKS["TNK"]),
        "MMF1": of(benchmarks.get("MMF1")),
        **{
            name: Case(solvers.Solver(name, "").problem, partial(solved, name, cache))
            for name in solvers.TITLES
        },
        "beam_30": Case(stepped(2), beam, budget=30),
        "valleys_quick": Case(box(3), valleys, budget=1000, effort="quick"),
        "welded_quick": of(welded, budget=1000, effort="quick"),
        "decay_noisy": Case(box(2), decay, noise=0.1),
        "beam_noisy": Case(stepped(2), beam, noise=0.05),
        "sphere_noisy": Case(box(5, 3), sphere, noise=0.05),
        "decay_noisy_quick": Case(box(2), decay, noise=0.1, budget=600, effort="quick"),
    }


def searched(case, seed):
    optimizer = IMFWA(case.problem, budget=case.budget, seed=seed, effort=case.effort, noisy=case.noise > 0)
    rng, told = np.random.default_rng(seed), []
    while not optimizer.done:
        batch = optimizer.ask(4)
        rows = case.simulate(batch.x)
        told.append(rows * (1 + case.noise * rng.normal(size=rows.shape)))
        optimizer.tell(batch, case.answers(told[-1]))
    return {"x": optimizer.history().x, "rows": np.vstack(told)}


def drawn(problem, unit):
    return ledger_of(IMFWA(problem)).space.to_designs(unit)


def is_real(problem):
    return np.array([not variable.whole for variable in problem.variables.values()])


def moved(problem, x, shares):
    """With each real variable off by a share of its range, on its own scale."""
    log, shares = np.array([v.log for v in problem.variables.values()]), shares * is_real(problem)
    ratios = np.divide(problem.upper, problem.lower, out=np.ones(len(log)), where=log)
    return np.where(log, x * ratios**shares, x + shares * (problem.upper - problem.lower))


def covered(case, result, x):
    """For each output whose model is not called poor, which true values lie within two errors."""
    found, truth = result.predict(x), case.outputs(x)
    return [
        np.abs(found.values[name] - true) <= 2 * found.errors[name]
        for name, true in zip(case.problem.output_names, truth.T, strict=True)
        if name not in found.poor and name not in case.problem.known_names
    ]


def total_indices(case):
    """(outputs, D) by Jansen's formula."""
    dims, n = (
        case.problem.n_variables,
        512 if isinstance(case.simulate, partial) else 2**15 if case.problem.computed else 2**18,
    )
    a, b = (drawn(case.problem, half) for half in np.hsplit(qmc.Sobol(2 * dims, seed=0).random(n), 2))
    level = case.outputs(a)
    moved = (case.outputs(np.where(np.arange(dims) == j, b, a)) for j in range(dims))
    return np.array([((one - level) ** 2).mean(0) / 2 / np.vstack([one, level]).var(0) for one in moved]).T


def built(case, x, shares):
    """The share of some builds that pass, and the outputs of all of them."""
    outputs, problem = case.outputs(x + shares), case.problem
    limited = outputs[:BUILDS, [problem.output_names.index(name) for name in problem.constraints]]
    return problem.is_feasible(limited).mean(), outputs


def tolerances(case, result, tried):
    """For some designs: the predicted and the true share that passes, and the same of the sensitivity."""
    problem, dims, m = case.problem, case.problem.n_variables, case.problem.n_objectives
    offsets = np.vstack([2 * qmc.Sobol(dims, seed=0).random(BUILDS) - 1, *product([-1, 1], repeat=dims)])
    extent = np.ptp(result.f, axis=0)
    if m == 1:
        told = case.outputs(tried)[:, 0]
        extent = np.maximum(extent, max(np.median(told), np.median(told[:50])) - told.min())
    sensitivity = result.sensitivity(TOLERANCE)
    for i in np.unique(np.linspace(0, len(result) - 1, DESIGNS).round().astype(int)):
        x = result.x[i]
        widths = moved(problem, x, TOLERANCE) - x
        passing, outputs = built(case, x, offsets * widths)
        loss = ((outputs - case.outputs(x[None]))[:, :m] * problem.signs / extent).max()
        given = {name: width for name, width in zip(problem.variables, widths, strict=True) if width}
        said = result.robustness(result[i], given).passing if problem.constraints else np.nan
        yield said, passing, sensitivity[i], max(loss, 0) + 1 - passing


def result_of(name, case, seed, cache):
    """The result, and all the designs that were tried."""
    run = peers.cached(cache / f"{name}-{seed}.npz", partial(searched, case, seed))
    optimizer = IMFWA(case.problem, seed=seed, effort=case.effort, noisy=case.noise > 0)
    optimizer.add(run["x"], case.answers(run["rows"]))
    return optimizer.result(), run["x"]


def places(problem, result):
    """Designs all over the box, and some within 5% of the result's."""
    rng = np.random.default_rng(0)
    everywhere, shares = (
        drawn(problem, rng.random((100, problem.n_variables))),
        rng.random((100, problem.n_variables)),
    )
    near = moved(problem, result.x[rng.integers(len(result), size=100)], 0.1 * shares - 0.05)
    return {"box": everywhere, "front": near.clip(problem.lower, problem.upper)}


def measured(case, indices, result, tried):
    """By the key of each column, whether each claim held."""
    problem, held = case.problem, defaultdict(list)
    for key, x in places(problem, result).items():
        held[key] = np.ravel(covered(case, result, x)).tolist()
    if case.budget == 100:
        accuracy, importance = result.accuracy(), result.importance()
        for name, truth in zip(problem.output_names, indices(), strict=True):
            if accuracy[name] > 0.9:
                held["importance"].append(np.abs(list(importance[name].values()) - truth).max() <= 0.1)
    for said, passing, sensitivity, truth in tolerances(case, result, tried):
        held["passing"] += [abs(said - passing) <= 0.1] if problem.constraints else []
        held["numbered"].append(not np.isnan(sensitivity))
        held["sensitivity"] += [] if np.isnan(sensitivity) else [truth / 2 <= sensitivity <= 2 * truth]
    return held


COLUMNS = {
    "box": ("Within two errors, over the box", 0.9, 0.99),
    "front": ("Within two errors, near the front", 0.9, 0.99),
    "importance": ("Importance within 0.1", 1, np.inf),
    "passing": ("Passing within 0.1", 0.9, np.inf),
    "sensitivity": ("Sensitivity within a factor of 2", 0.9, np.inf),
    "numbered": ("Sensitivity has a number", -np.inf, np.inf),
}


def main():
    options = quality.parser(__doc__, seeds=3)
    options.add_argument("--cache", type=Path, default=Path("runs/predictions"), help="(default %(default)s)")
    options.add_argument("--problems", nargs="+", help="by default, all")
    arguments = options.parse_args()
    known, rows, pooled = cases(arguments.cache), [], defaultdict(list)
    for name in arguments.problems or known:
        results = (result_of(name, known[name], seed, arguments.cache) for seed in arguments.seeds)
        indices = functools.cache(partial(total_indices, known[name]))
        runs = [measured(known[name], indices, *found) for found in results]
        held = {key: [one for run in runs for one in run[key]] for key in COLUMNS}
        rows.append(
            [name, *(f"{np.mean(some):.0%} of {len(some)}" if some else "" for some in held.values())]
        )
        for key, some in held.items():
            pooled[key] += some
    header = ["Problem", *(title for title, _, _ in COLUMNS.values())]
    quality.print_table(f"Claims that held, {len(arguments.seeds)} seeds", header, rows)
    for key, (title, least, most) in COLUMNS.items():
        if pooled[key] and least > 0:
            quality.print_target(title, np.mean(pooled[key]), at_least=least, at_most=most)


if __name__ == "__main__":
    main()
