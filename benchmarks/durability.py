"""How a study's costs grow from 10,000 to 100,000 evaluations, and opening it beside Optuna's journal.

It also measures how adding rows again, and writing checkpoints, grow at ten times the size.
Run it with no arguments, or with the larger size. It takes a few minutes, mostly to fill the two journals.
"""

import logging
import statistics
import subprocess
import sys
import tempfile
import time
import timeit
from pathlib import Path
from unittest import mock

import numpy as np
import optuna
from optuna.storages import JournalStorage
from optuna.storages.journal import JournalFileBackend

from asktell_imfwa import IMFWA, Problem
from asktell_imfwa.adapters.study import Study
from asktell_imfwa.adapters.study.storage import checkpoint

N_VARIABLES = 10
PROBLEM = Problem.box([0] * N_VARIABLES, [1] * N_VARIABLES, n_objectives=2)

# Each runs in a new process and times itself after its imports.
OPEN_OURS = """
import sys, time, filelock, scipy.spatial
import asktell_imfwa.search.extended
from asktell_imfwa.adapters.study import Study
start = time.perf_counter()
Study.open(sys.argv[1]).ask(1)
print(time.perf_counter() - start)
"""
OPEN_OPTUNAS = """
import sys, time, optuna
from optuna.storages.journal import JournalFileBackend, JournalStorage
start = time.perf_counter()
storage = JournalStorage(JournalFileBackend(sys.argv[1]))
optuna.load_study(study_name="peer", storage=storage)
print(time.perf_counter() - start)
assert storage.get_n_trials(0) == int(sys.argv[2])
"""


def zdt1(x):
    g = 1 + 9 * x[:, 1:].mean(1)
    return np.column_stack([x[:, 0], g - np.sqrt(x[:, 0] * g)])


def fill(study, size):
    while study.spent < size:
        batch = study.ask(min(100, size - study.spent))
        study.tell(batch, zdt1(batch.x))


def mean_tell(study, n):
    """Seconds for one durable tell, and for the ask before it: either may be the one that checkpoints."""
    asking = telling = 0.0
    for _ in range(n):
        start = time.perf_counter()
        batch = study.ask(1)
        asked = time.perf_counter()
        study.tell(batch, zdt1(batch.x))
        asking, telling = asking + asked - start, telling + time.perf_counter() - asked
    return telling / n, (asking + telling) / n


def rebuild(folder):
    saved = folder / "checkpoint.bin"
    aside = saved.rename(folder / "aside")
    start = time.perf_counter()
    Study.open(folder).to_bytes()  # which needs the search, as opening alone does not
    seconds = time.perf_counter() - start
    aside.rename(saved)
    return seconds


def adding_again(size):
    """Seconds to add rows that are all there, one of them with a second reading."""
    x = np.random.default_rng(1).random((size, N_VARIABLES))
    optimizer = IMFWA(PROBLEM, seed=1, effort="quick", noisy=True)
    optimizer.add(x, zdt1(x))
    optimizer.add(x[:1], zdt1(x[:1]) + 1)
    return min(timeit.repeat(lambda: optimizer.add(x, zdt1(x)), timer=time.process_time, number=1, repeat=3))


def checkpointing(size):
    """The seconds and the bytes of all checkpoints of a study whose answers each carry a spectrum."""
    rng, costs, save = np.random.default_rng(1), [], checkpoint.save

    def measured(journal, *arguments):
        start = time.process_time()
        save(journal, *arguments)
        costs.append((time.process_time() - start, checkpoint.size(journal)))

    with tempfile.TemporaryDirectory() as folder, mock.patch.object(checkpoint, "save", measured):
        study = Study.create(folder, PROBLEM, budget=size, seed=1, effort="quick")
        while len(batch := study.ask(10)):
            study.tell(batch, zdt1(batch.x), extras=[{"spectrum": rng.random(100)} for _ in batch])
    return np.sum(costs, axis=0)


def write_optunas_journal(path, size):
    """One trial as `add_trial` records it, which is Optuna's most compact form, repeated."""
    optuna.logging.set_verbosity(logging.ERROR)
    storage = JournalStorage(JournalFileBackend(str(path)))
    study = optuna.create_study(study_name="peer", storage=storage, directions=["minimize"] * 2)
    x = np.random.default_rng(1).random((1, N_VARIABLES))
    params = dict(zip(PROBLEM.variables, x[0].tolist(), strict=True))
    distributions = dict.fromkeys(params, optuna.distributions.FloatDistribution(0, 1))
    study.add_trial(
        optuna.create_trial(params=params, distributions=distributions, values=zdt1(x)[0].tolist())
    )
    trial = path.read_bytes().splitlines(keepends=True)[-1]
    with path.open("ab") as file:
        file.write(trial * (size - 1))


def seconds_in_new_process(code, *arguments):
    return float(subprocess.check_output([sys.executable, "-c", code, *map(str, arguments)]))


def main(large):
    with tempfile.TemporaryDirectory() as scratch:
        folder, peer = Path(scratch, "study"), Path(scratch, "optuna.log")
        study, costs = Study.create(folder, PROBLEM, seed=1, effort="quick"), []
        for size in (large // 10, large):
            singly = size // 10  # a checkpoint falls into this stretch, at either size
            fill(study, size - singly)
            costs.append((*mean_tell(study, singly), rebuild(folder)))
            tell, step, rebuilding = costs[-1]
            print(
                f"{size:>7,} evaluations: tell {tell * 1e3:.2f} ms, ask and tell {step * 1e3:.2f} ms, "
                f"rebuild from the journal {rebuilding:.1f} s"
            )
        ours = []
        for _ in range(3):  # at different distances from the last checkpoint
            ours.append(seconds_in_new_process(OPEN_OURS, folder))
            mean_tell(study, large // 600)
        write_optunas_journal(peer, large)
        opening, peers = statistics.median(ours), seconds_in_new_process(OPEN_OPTUNAS, peer, large)
    tell, step, rebuilding = (after / before for before, after in zip(*costs, strict=True))
    print(f"open and ask: {opening:.2f} s (at worst {max(ours):.2f} s); Optuna loads in {peers:.2f} s")
    print(f"opening / Optuna's:  {opening / peers:5.2f}  (target: at most 0.2)")
    print(f"growth of a tell:    {tell:5.2f}  (target: flat, about 1); with its ask {step:.2f}")
    print(f"growth of a rebuild: {rebuilding:5.2f}  (target: linear, about 10)")
    adding = adding_again(large) / adding_again(large // 10)
    print(f"growth of adding again: {adding:5.2f}  (target: at most 15)")
    for size in (120, large // 50):
        seconds, written = checkpointing(10 * size) / checkpointing(size)
        print(f"growth of checkpoints from {size:,}: {seconds:5.2f}, in bytes {written:.2f}  (target: 15)")


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 100_000)
