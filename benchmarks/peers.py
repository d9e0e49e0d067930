"""Run other optimisers, with their defaults, on our problems, and keep their evaluations on disk."""

import hashlib
import os
from collections.abc import Callable
from importlib.metadata import version
from pathlib import Path
from typing import NamedTuple

import numpy as np

from asktell_imfwa import IMFWA, Problem
from asktell_imfwa.arrays import Floats

Evaluate = Callable[[Floats], Floats]

NSGA2, OMNI, TPE, GP = "NSGA-II", "OmniOptimizer", "TPE", "GPSampler"


class PeerRun(NamedTuple):
    evaluated: Floats
    """Every design that the peer asked for, in order."""
    answer: Floats
    """The designs that it returns: pymoo's last population, or Optuna's best trials."""


def run(peer: str, problem: Problem, evaluate: Evaluate, budget: int, size: int, seed: int) -> PeerRun:
    """One run of a peer. `size` is the population, of which Optuna's have none."""
    if peer in (TPE, GP):
        return _run_optuna(peer, problem, evaluate, budget, seed)
    return _run_pymoo(peer, problem, evaluate, budget, size, seed)


def run_cached(cache: Path, peer: str, task, budget: int, size: int, seed: int) -> PeerRun:
    """`run` on a task or a benchmark, unless the folder `cache` holds that run already."""
    release = version("optuna" if peer in (TPE, GP) else "pymoo")
    path = cache / f"{peer}-{release}" / f"{task.name}-{fingerprint(task)}-{budget}-{size}-{seed}.npz"
    return PeerRun(
        **cached(path, lambda: run(peer, task.problem, task.evaluate, budget, size, seed)._asdict())
    )


def cached(path: Path, make: Callable[[], dict[str, Floats]]) -> dict[str, Floats]:
    """The arrays in the file `path`, which `make` gives if it is not there yet."""
    if not path.exists():
        path.parent.mkdir(parents=True, exist_ok=True)
        unfinished = path.with_suffix(f".{os.getpid()}.npz")
        np.savez_compressed(unfinished, **make())
        unfinished.replace(path)
    with np.load(path) as stored:
        return dict(stored)


def our_selection(task, evaluated: Floats, size: int, **options) -> Floats:
    """The designs that our `result()` chooses from a peer's whole history."""
    optimizer = IMFWA(task.problem, archive_size=size, seed=0, **options)
    x = np.unique(evaluated, axis=0)
    objectives, constraints = np.hsplit(task.evaluate(x), [task.problem.n_objectives])
    optimizer.add(x, objectives, constraints if constraints.size else None)
    return optimizer.result().x


def fingerprint(task) -> str:
    """Changes with the task's box or formula, so that a stale run is never read."""
    x = np.linspace(task.problem.lower, task.problem.upper, 8)
    text = " ".join(f"{value:.9g}" for value in np.hstack([x, task.evaluate(x)]).flat)
    return hashlib.sha256(text.encode()).hexdigest()[:8]


def _run_pymoo(peer: str, problem: Problem, evaluate: Evaluate, budget: int, size: int, seed: int) -> PeerRun:
    from pymoo.algorithms.moo.nsga2 import NSGA2 as Nsga2
    from pymoo.algorithms.moo.omni import OmniOptimizer
    from pymoo.core.problem import Problem as PymooProblem
    from pymoo.optimize import minimize

    evaluated = []

    class Recorded(PymooProblem):
        def _evaluate(self, x, out):
            evaluated.append(x.copy())
            out["F"], out["G"] = np.hsplit(evaluate(x), [problem.n_objectives])

    recorded = Recorded(
        n_var=problem.n_variables,
        n_obj=problem.n_objectives,
        n_ieq_constr=problem.n_constraints,
        xl=problem.lower,
        xu=problem.upper,
    )
    algorithm = {NSGA2: Nsga2, OMNI: OmniOptimizer}[peer](pop_size=size)
    population = minimize(recorded, algorithm, ("n_eval", budget), seed=seed).pop
    return PeerRun(np.vstack(evaluated), population.get("X"))


def _run_optuna(peer: str, problem: Problem, evaluate: Evaluate, budget: int, seed: int) -> PeerRun:
    import optuna

    evaluated = []

    def objective(trial):
        evaluated.append([_suggest(trial, *item) for item in problem.variables.items()])
        outputs = evaluate(np.array(evaluated[-1:], dtype=float))[0].tolist()
        for name, value in zip(problem.constraints, outputs[problem.n_objectives :], strict=True):
            trial.set_constraint(name, value)
        return outputs[: problem.n_objectives]

    optuna.logging.set_verbosity(optuna.logging.WARNING)
    sampler = {TPE: optuna.samplers.TPESampler, GP: optuna.samplers.GPSampler}[peer](seed=seed)
    study = optuna.create_study(directions=["minimize"] * problem.n_objectives, sampler=sampler)
    study.optimize(objective, n_trials=budget)
    x = np.array(evaluated, dtype=float)
    return PeerRun(x, x[[trial.number for trial in study.best_trials]])


def _suggest(trial, name: str, variable) -> float:
    if variable.choices:
        return trial.suggest_categorical(name, range(len(variable.choices)))
    if variable.discrete:
        return trial.suggest_int(name, variable.low, variable.high)
    return trial.suggest_float(name, variable.low, variable.high, log=variable.log)
