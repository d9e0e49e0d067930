"""Labels the connected sets of a result."""

import numpy as np

from .arrays import Ints
from .front import Front
from .ledger import Ledger


def label_sets(ledger: Ledger, rows: Ints, front: Front) -> Ints:
    points = ledger.space.embed(ledger.unit[rows])
    near = np.linalg.norm(points[:, None] - points, axis=-1) < 0.12
    labels = np.arange(len(rows))
    while len(rows) and ((lowest := np.where(near, labels, len(rows)).min(1)) != labels).any():
        labels = lowest
    return np.unique(labels, return_inverse=True)[1]
