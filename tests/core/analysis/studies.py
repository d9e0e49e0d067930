"""Results of designs that are placed by hand, so that they do not depend on the search or on its labels."""

from dataclasses import replace

import numpy as np

from asktell_imfwa import IMFWA, History, Problem


def box(dims, n_objectives=2, n_constraints=0):
    return Problem.box([0] * dims, [1] * dims, n_objectives, n_constraints)


def result_of(problem, x, outputs, failed=None, asked=False):
    x, outputs, m = np.asarray(x, float), np.array(outputs, float), problem.n_objectives
    failed = np.zeros(len(x), bool) if failed is None else failed
    outputs[failed] = np.nan
    history = History(
        problem,
        ids=np.arange(len(x)),
        x=x,
        f=outputs[:, :m],
        constraints=outputs[:, m:],
        status=np.where(failed, "failed", "told"),
        added=np.full(len(x), not asked) & ~failed,
    )
    return IMFWA.from_history(problem, history, effort="quick").result()


def labelled(result, label):
    """The same result, with the sets that a function of its designs gives."""
    return replace(result, set_ids=np.asarray(label(result.x), np.int64))


def guided(dims, on_set, n=80, seed=0):
    """As a guided search leaves them: a quarter at random, the others with some variables at their best."""
    x = np.random.default_rng(seed).random((n, dims))
    for j, values in on_set.items():
        x[n // 4 :, j] = np.resize(values, n - n // 4)
    return x


def trade_off(t, beside=0.0):
    return np.column_stack([t**2 + beside, (1 - t) ** 2 + beside])
