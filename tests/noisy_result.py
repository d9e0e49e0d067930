"""A noisy result whose estimates, errors and readings are known."""

from dataclasses import replace

import numpy as np

from asktell_imfwa import IMFWA


def noisy_result(problem, x, estimates, errors, measured, extras=None):
    """The estimates must not dominate each other, and must be in the order of the first objective."""
    optimizer = IMFWA(problem, seed=1, effort="quick")
    optimizer.add(x, estimates, extras=extras)
    result = optimizer.result()
    errors, measured = (np.array(given, float)[result.ids] for given in (errors, measured))
    return replace(result, noisy=True, f_error=errors, f_measured=measured)
