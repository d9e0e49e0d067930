"""Keeps what the search's surrogates have learnt, since tuning one costs as much as tens of sparks."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from ...models.cokriging import CoSurrogate, cheaper_sample, has_cheaper_values
from ...models.responses import Responses
from ...models.sample import Sample
from ...models.surrogate import Surrogate
from ...models.tuning import NO_KERNEL, Tuning
from ...state.ledger import Ledger
from ...state.transitions import Phase
from . import constants as c
from .saved import Saved, within


class KeptTuning(Saved):
    """The arrays of a `Tuning`, which outputs have models of their `own`, and the `answers` at that time.

    It serves the surrogate of the whole box, or the `local` ones of the trust regions.
    """

    saved = ("kernels", "kernel_of", "warps", "own", "answers")

    def __init__(self, ledger: Ledger, local: bool) -> None:
        self.ledger, self._local = ledger, local
        self.kernels, self.warps = np.empty((0, Tuning.kernel_size(ledger.space.dims))), np.empty((0, 4))
        self.kernel_of, self.answers = np.empty(0, np.int64), np.zeros(1, np.int64)
        self.own = np.zeros(len(ledger.problem.output_names), bool)
        self.below = None if ledger.below is None else KeptTuning(ledger.below, local)

    def is_sound(self) -> bool:
        kernels_exist = within(self.kernel_of, NO_KERNEL, len(self.kernels) - 1)
        return (
            kernels_exist
            and within(self.kernels, -50, 50)
            and within(self.kernels[:, -1], 0, 1)
            and bool((self.warps[:, 1] > 0).all())
        )

    def surrogate(self, sample: Sample) -> Surrogate:
        """With all that the cheaper levels of a fidelity tell. Until a design works here, it is theirs."""
        if self.below is None or not has_cheaper_values(sample):
            return self._alone(sample)
        below = self.below.surrogate(cheaper_sample(sample, self._local))
        if not sample.worked.any():
            return below
        alone = self._alone(sample)
        return CoSurrogate(alone.responses, alone.tuning, self._local, below)

    def _held(self) -> Iterator[tuple[str, Any]]:
        yield from super()._held()
        yield from [("below", self.below)] if self.below else []

    def _alone(self, sample: Sample) -> Surrogate:
        """Tuned anew if that is due. Sparks in flight put it off, since their workers would have to wait."""
        counts, names = self.ledger.counts, sample.problem.output_names
        answers = counts[Phase.TOLD] + counts[Phase.FAILED]
        responses, tuning = Responses(sample, names), Tuning(self.kernels, self.kernel_of, self.warps.T)
        due = max(
            c.REFIT * self.answers[0],
            min(self.answers[0] + counts[Phase.PENDING] - c.CROWD, 2 * self.answers[0]),
        )
        if answers < due and tuning.fits(responses):
            own = [
                name
                for name, is_own in zip(names, self.own, strict=True)
                if is_own and name in responses.twofold
            ]
            return Surrogate(responses, tuning.over(responses) if self._local else tuning, self._local, own)
        tuning = Tuning.of(responses, self._local, tuning)
        surrogate = Surrogate(responses, tuning, self._local)
        self.kernels, self.kernel_of, self.warps = tuning.kernels, tuning.kernel_of, tuning.warps.T.copy()
        self.own, self.answers[0] = np.isin(names, surrogate.own), answers
        return surrogate
