"""How busy the runner keeps its workers, and its throughput beside Optuna's. The journal is always on.

The effort is "quick", so that the runner is measured and not the search.
Run it with no arguments, or with some of: uneven, instant, coroutines. All three take about four minutes.
"""

import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import anyio
import numpy as np

from asktell_imfwa import IMFWA, Problem
from asktell_imfwa.adapters import Study, optimize

PROBLEM = Problem.box([0, -1], [1, 1], n_objectives=2)


def outputs(x):
    detuning = (abs(x[1]) - 0.5) ** 2
    return {"f1": x[0] + detuning, "f2": 1 - x[0] ** 0.5 + detuning}


def uneven_simulation(x):
    """Sleeps for a log-normal time with a median of 0.2 s and sigma = 1, and reports how long."""
    start = time.perf_counter()
    time.sleep(np.random.default_rng(x.view(np.uint64)).lognormal(np.log(0.2), 1))
    return {**outputs(x), "seconds": time.perf_counter() - start}


async def remote_simulation(x):
    await anyio.sleep(1)
    return {**outputs(x), "seconds": 1}


def run(simulate, **options):
    """The seconds from the call of `optimize` to its return, and the seconds that the evaluations report."""
    with tempfile.TemporaryDirectory() as study:
        start = time.perf_counter()
        optimize(simulate, PROBLEM, seed=1, study=study, effort="quick", progress=False, **options)
        seconds = time.perf_counter() - start
        history = Study.open(study).history()
    assert (history.status == "told").sum() == options["budget"]
    return seconds, sum(extras.get("seconds", 0) for extras in history.extras)


def busy(simulate, workers, **options):
    """The share of the workers' time spent evaluating, the start and the tail of the run included."""
    seconds, evaluating = run(simulate, workers=workers, **options)
    return evaluating / (workers * seconds)


def busy_by_generations(workers, budget):
    """The same for a loop that asks for a generation, waits for all of it, and tells it."""
    optimizer, evaluating = IMFWA(PROBLEM, budget=budget, seed=1, effort="quick"), 0
    start = time.perf_counter()
    with ProcessPoolExecutor(workers) as pool:
        while not optimizer.done:
            batch = optimizer.ask()
            answers = list(pool.map(uneven_simulation, batch.x))
            optimizer.tell(batch, answers)
            evaluating += sum(answer["seconds"] for answer in answers)
    return evaluating / (workers * (time.perf_counter() - start))


def optuna_seconds(trials):
    import optuna
    from optuna.storages.journal import JournalFileBackend, JournalStorage

    def objective(trial):
        return tuple(outputs([trial.suggest_float("x1", 0, 1), trial.suggest_float("x2", -1, 1)]).values())

    optuna.logging.set_verbosity(optuna.logging.WARNING)
    with tempfile.TemporaryDirectory() as folder:
        storage = JournalStorage(JournalFileBackend(str(Path(folder, "journal.log"))))
        sampler = optuna.samplers.TPESampler(seed=1)
        start = time.perf_counter()
        study = optuna.create_study(storage=storage, sampler=sampler, directions=["minimize"] * 2)
        study.optimize(objective, n_trials=trials, n_jobs=2)
        return time.perf_counter() - start


def uneven():
    print("8 workers, log-normal run times:")
    print(f"  {busy(uneven_simulation, 8, budget=2000):.1%} busy over 2,000 evaluations (target: 95%)")
    print(
        f"  {busy(uneven_simulation, 8, budget=500, reproducible=True):.1%} with reproducible=True, over 500"
    )
    print(f"  {busy_by_generations(8, budget=500):.1%} generation by generation, over 500")


def instant():
    budget = 2000
    ours, theirs = run(outputs, workers=2, budget=budget)[0], optuna_seconds(budget)
    print("2 workers, a function that returns at once, 2,000 evaluations:")
    print(f"  {budget / ours:.0f} a second, and Optuna's TPE {budget / theirs:.0f}")
    print(f"  {theirs / ours:.1f} times as many (target: 5)")


def coroutines():
    print("256 coroutines of 1 s:")
    print(f"  {busy(remote_simulation, 256, budget=20 * 256):.1%} busy over 5,120 evaluations (target: 90%)")


if __name__ == "__main__":
    parts = {part.__name__: part for part in (uneven, instant, coroutines)}
    if unknown := set(sys.argv[1:]) - set(parts):
        sys.exit(f"{__doc__}\nUnknown: {', '.join(unknown)}")
    for name in sys.argv[1:] or parts:
        parts[name]()
