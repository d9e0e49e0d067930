"""A noisy result whose estimates, errors and readings are known."""

import numpy as np

from asktell_imfwa import IMFWA
from asktell_imfwa.analysis.estimates import Noise
from asktell_imfwa.geometry.front import Front
from asktell_imfwa.result import make_result


def noisy_result(problem, x, estimates, errors, measured, extras=None):
    optimizer = IMFWA(problem, seed=1, effort="quick")
    optimizer.add(x, estimates, extras=extras)
    ledger = optimizer._ledger
    noise = Noise(np.array(errors, float), np.array(measured, float))
    return make_result(ledger, np.arange(len(ledger)), Front.of(ledger.cost, ledger.violation), noise)
