"""What the readings of a noisy study say about its designs."""

from dataclasses import dataclass

from ..arrays import Floats


@dataclass(frozen=True, eq=False)
class Noise:
    """What goes with estimated objectives, by design and in the user's units.

    Attributes:
        errors: (n, M) standard errors of the estimates.
        measured: (n, M) the mean of each design's readings.
    """

    errors: Floats
    measured: Floats
