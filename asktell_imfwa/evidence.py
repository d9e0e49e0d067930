"""For the package's own views: all the evaluations that a result was chosen from, as the result sees them."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .analysis.explanation.findings import ENOUGH, LATE, NOTICEABLE, still_improving
from .analysis.predictor import GOOD, Predictor
from .arrays import Floats
from .history import History
from .models.one_thread import one_thread
from .problem import relations_of
from .result import Result


class Progress(NamedTuple):
    """What the end of a run brought."""

    late: int  # the evaluations that count as its end; 0 if the run is too short to judge
    failed: int  # among those
    gain: str | None  # the finding that the result is still improving
    noticeable: float = NOTICEABLE  # the least gain for that, as a share of the front's extent


class Evidence:
    """The n designs that have values. None is at a cheap level of a fidelity.

    In a noisy study each is there once, with estimates as its outputs.

    Attributes:
        outputs: (n, outputs) the objectives and the other constraints.
        errors: (n, outputs) their standard errors; None in an exact study.
        measured: (n, outputs) the means of the readings; None in an exact study.
        regret: (n,) least for the design that `Result.compromise` would choose among any of them.
        narrowed: Whether `Result.where` has ruled some out. Those count as infeasible.
        computed: The problem's formulas.
    """

    good = GOOD
    """The least accuracy of a model from which a conclusion may be drawn."""

    def __init__(self, result: Result) -> None:
        self._analysis = analysis = result._analysis
        sample, estimates = analysis.sample, analysis.estimates
        told = sample.told
        self.ids, self.x, self.outputs = sample.ids[told], sample.x[told], sample.untamed[told]
        self.feasible = sample.violation[told] == 0
        self.extras = [sample.extras[i] for i in told.tolist()] if sample.extras else [{}] * len(told)
        self.errors = estimates.errors[told] if estimates else None
        self.measured = estimates.measured[told] if estimates else None
        shares = (sample.scaled if result.problem.objectives else sample.scaled_excess)[told]
        self.regret = shares.max(1) + 1e-9 * shares.sum(1)
        self.narrowed = not analysis.meets[told].all()
        self.computed = relations_of(result.problem).computed

    def history(self) -> History:
        """The readings and the failures. A result keeps neither the reasons of those nor what is pending."""
        readings = self._analysis.readings
        outputs = np.where(readings.failed[:, None], np.nan, readings.untamed)
        return History(
            readings.problem,
            readings.ids,
            readings.x,
            outputs[:, : readings.problem.n_objectives],
            np.where(readings.failed, "failed", "told"),
            outputs[:, readings.constrained],
            reasons=["a result does not keep the reasons" if failed else None for failed in readings.failed],
            added=readings.added,
        )

    @one_thread()
    def predict(self, x: Floats, names: Sequence[str]) -> Floats:
        """(2, names, c) values and errors of some outputs at designs (c, D); of a list, its worst number.

        Unlike `Result.predict`, it asks the surrogate of the whole box even in a long history, so that a
        curve from bound to bound has no steps.
        """
        whole, found = self._analysis.predictor.whole, []
        predictions = Predictor(whole.sample, names, whole).predict(whole.sample.space.to_unit(x))
        for name, both in predictions.items():
            is_list = both.mean.shape[1] > 1
            worst = whole.sample.problem.answer_form.worst(name, both.mean) if is_list else both.mean[:, 0]
            places = (both.mean == worst[:, None]).argmax(1)
            found.append([worst, both.deviation[np.arange(len(x)), places]])
        return np.array(found).swapaxes(0, 1)

    def progress(self) -> Progress:
        sample = self._analysis.sample
        asked = np.flatnonzero(~sample.added)
        if len(asked) < 2 * ENOUGH or len(sample.told) < ENOUGH or not len(sample.feasible):
            return Progress(0, 0, None)
        late = asked[-int(LATE * len(asked)) :]
        gain = next(still_improving(sample, self._analysis.roughness), None)
        return Progress(len(late), int(sample.failed[late].sum()), gain)
