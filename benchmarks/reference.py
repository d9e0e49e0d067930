"""Data that is not shipped: the fronts that others or long runs found, and NIST's measurements.

IMFWA_REFERENCE_DATA names its folder. Without it, a front is computed here once, and kept in runs/fronts.
"""

import os
from collections.abc import Callable
from pathlib import Path

import moocore
import numpy as np

from asktell_imfwa.arrays import Floats

VARIABLE = "IMFWA_REFERENCE_DATA"
KEPT = Path(__file__).resolve().parent.parent / "runs" / "fronts"


def folder() -> Path | None:
    return Path(os.environ[VARIABLE]) if os.environ.get(VARIABLE) else None


def front(archive: str, name: str, compute: Callable[[], Floats]) -> Floats:
    """The front `name` of reference/ARCHIVE.npz, or else what `compute` finds."""
    if data := folder():
        return np.load(data / "reference" / f"{archive}.npz")[name]
    if not (path := KEPT / f"{name}.npy").exists():
        KEPT.mkdir(parents=True, exist_ok=True)
        draft = KEPT / f"{name}-{os.getpid()}.npy"
        np.save(draft, moocore.filter_dominated(compute()))
        draft.replace(path)
    return np.load(path)


def by_nsga2(lower: Floats, upper: Floats, f: Callable[[Floats], Floats]) -> Floats:
    """A thousand points of the front, from 300,000 evaluations."""
    from pymoo.algorithms.moo.nsga2 import NSGA2
    from pymoo.core.problem import Problem
    from pymoo.optimize import minimize

    class Box(Problem):
        def _evaluate(self, x, out):
            out["F"] = f(x)

    box = Box(n_var=len(lower), n_obj=f(np.array([upper])).shape[1], xl=lower, xu=upper)
    return minimize(box, NSGA2(pop_size=1000, eliminate_duplicates=False), ("n_gen", 300), seed=1).F


def by_slsqp(lower: Floats, upper: Floats, run: Callable[[Floats], tuple[Floats, Floats]]) -> Floats:
    """A constrained front of two positive objectives: the least second one under each limit on the first."""
    from scipy.optimize import minimize

    def values(logs):
        return np.hstack(run(np.exp(logs)[None]))[0]

    def solve(start, objective, most_first):
        limits = {"type": "ineq", "fun": lambda v: -np.append(values(v)[2:], values(v)[0] / most_first - 1)}
        bounds = np.log([lower, upper]).T
        goal = lambda v: np.log(values(v)[objective])  # noqa: E731
        return minimize(goal, start, method="SLSQP", bounds=bounds, constraints=limits, tol=1e-8).x

    lightest = solve(np.log(upper), 0, np.inf)
    designs = [lightest, solve(lightest, 1, np.inf)]
    for most_first in np.geomspace(values(designs[1])[0], values(lightest)[0], 150):
        designs.append(solve(designs[-1], 1, most_first))
    found = np.array([values(design) for design in designs])
    return found[(found[:, 2:] <= 1e-4).all(1), :2]
