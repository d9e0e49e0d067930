"""Screening: of many candidates, only the one that a local model likes best is evaluated."""

import numpy as np

from ...arrays import Bools, Floats
from ...geometry.front import cone_transform, lag
from ...models.local import LocalModels

CANDIDATES = 20
"""Drawn for each spark."""

_INFEASIBLE = 1e3


def screen(
    models: LocalModels, candidates: Floats, own: Floats, edge: Floats, for_front: Bools, same: float
) -> Floats:
    """The best of each row of (n, c, dims) candidates.

    One `for_front` should get ahead of `edge`, the leaders' scores. Others should dominate their firework's
    `own` scores (n, M), wherever the front is. None may be nearer than `same` to an evaluation.
    """
    outputs, novelty = models.predict(candidates)
    scores, excess = cone_transform(outputs[..., : models.n_objectives]), outputs[..., models.n_objectives :]
    loss = (scores - own[:, None]).max(-1)
    loss[for_front] = lag(scores[for_front], edge)
    if excess.shape[-1]:
        violation = np.maximum(excess, 0).sum(-1)
        loss += _INFEASIBLE * (violation + (violation > 0))
    loss[novelty < same] = np.inf
    return np.asarray(candidates[np.arange(len(candidates)), loss.argmin(1)])
