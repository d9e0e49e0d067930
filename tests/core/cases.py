"""Problems and ways of driving an optimiser, shared by the core's tests."""

import os
from contextlib import contextmanager
from functools import partial

import numpy as np
import pytest

from asktell_imfwa import IMFWA, Choice, InputError, Integer, Problem, Real

SEED = int(os.environ.get("IMFWA_TEST_SEED", "1"))
"""Another processor rounds differently, so a test of the search must hold on any seed. This tries others."""
MAIN_VARIANTS = ["extended", "paper"]
ALL_VARIANTS = [*MAIN_VARIANTS, "IMFWA_D", "IMFWA_O", "MFWA", "MFWA_a", "MFWA_s"]
# Each spark of the thorough effort costs hundredths of a second, so only short tests use it.
quick = partial(IMFWA, effort="quick")
SEARCHES = {"thorough": {"effort": "thorough"}, "quick": {"effort": "quick"}, "paper": {"variant": "paper"}}

BOX = Problem.box([-3, -1], [3, 1], n_objectives=2)
MIXED = Problem(
    variables={
        "length": Real(0, 1),
        "c": Real(1e-9, 1e-6, log=True),
        "turns": Integer(1, 9),
        "core": Choice(["air", "ferrite"]),
    },
    objectives={"loss": "min", "gain": "max"},
    constraints={"heat": "<= 85", "gain": ">= 1.5, <= 8"},
)
FINITE = Problem(
    variables={"n": Integer(-2, 3), "fixed": Real(0.5, 0.5), "kind": Choice(["a", 2, True])},
    objectives={"cost": "min"},
)
FINITE_SIZE = 18


def simulate(problem, x):
    """All the outputs of one of the problems above, for (n, D) designs."""
    if problem == MIXED:
        length, c, turns, core = x.T
        loss = (length - 0.3) ** 2 + abs(np.log10(c) + 7) + turns / 10
        return np.column_stack([loss, turns + core * length, 100 * length])
    if problem == FINITE:
        return x[:, :1] ** 2 + x[:, 2:]
    # Two equivalent sets: x2 = 0, with x1 in [1, 2] or in [-2, -1].
    size, offset = abs(x[:, 0]), x[:, 1]
    return np.column_stack([(size - 1) ** 2 + offset**2, (size - 2) ** 2 + offset**2])


def advance(opt, n, outputs=None, step=10):
    """Ask and tell `n` sparks in order, or all that are left; `outputs(x)` stands in for `simulate`."""
    for start in range(0, n, step):
        batch = opt.ask(min(step, n - start))
        if not len(batch):
            break
        opt.tell(batch, outputs(batch.x) if outputs else simulate(opt.problem, batch.x))
    return opt


def finish(optimizer, evaluate, n=None):
    while not optimizer.done:
        batch = optimizer.ask(n)
        optimizer.tell(batch, evaluate(batch.x))
    return optimizer


def run(problem, evaluate, budget, seed=SEED, at_once=None, **options):
    return finish(IMFWA(problem, budget=budget, seed=seed, **options), evaluate, at_once)


def n_distinct(x):
    return len({tuple(design) for design in x.tolist()})


def within_bounds(problem, x):
    whole = [not isinstance(variable, Real) for variable in problem.variables.values()]
    return ((problem.lower <= x) & (x <= problem.upper)).all() and not (x[:, whole] % 1).any()


@contextmanager
def unchanged(opt):
    before = opt.to_bytes(), opt.counts, opt.spent, opt.pending.ids.tolist()
    yield
    assert (opt.to_bytes(), opt.counts, opt.spent, opt.pending.ids.tolist()) == before


@contextmanager
def refused(opt, match=None):
    with unchanged(opt), pytest.raises(InputError, match=match):
        yield
