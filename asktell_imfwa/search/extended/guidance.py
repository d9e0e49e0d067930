"""When models of the whole box choose a spark, and what they have learnt so far."""

from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from ...arrays import Floats, Ints
from ...geometry.dominance import ranks
from ...geometry.neighbours import farthest_points
from ...state.ledger import Ledger
from ...state.transitions import Phase
from .component import SavedComponent, within

if TYPE_CHECKING:
    from ...models.gaussian_process import Parameters
    from ...models.outputs import Evidence

MOST_START = 10
"""The first 2D + 4 sparks are random, but no more than this."""
ALL_GUIDED, LAST_GUIDED = 150, 500
"""Models choose every spark up to the first number of answers. Their share then falls with the square of the
answers, and ends at the second."""
MOST_MODELLED = 250
"""The most answers in a model, whose cost grows with their cube."""
MOST_AWAITED = 128
"""With more sparks in flight, further ones are left to the cheaper kinds."""
MOST_COLUMNS, MOST_OUTPUTS = 200, 40
"""Problems with more variables (counting each value of a choice) or outputs are left to them altogether."""
REFIT = 1.12
"""The models' parameters are fitted anew whenever their values have grown by this factor."""


class Guidance(SavedComponent):
    """For each column of the evidence its `parameters`, and the number of values that they were `fitted` to;
    and the `gain` that the latest spark for the front was expected to bring."""

    saved = ("parameters", "fitted", "gain")

    def __init__(self, ledger: Ledger, noisy: bool, seeks: bool) -> None:
        self.ledger, self._noisy, self._seeks = ledger, noisy, seeks
        self.parameters = np.empty(0)
        self.fitted = np.zeros(len(ledger.problem.output_names) + 2, np.int64)
        self.gain = np.ones(1)

    def is_sound(self) -> bool:
        return not len(self.parameters) % len(self.fitted) and within(self.gain, 1e-20, 1)

    def share(self, n_drawn: int) -> float:
        """The chance that the next spark is guided, after `n_drawn` others of the same call."""
        ledger, counts = self.ledger, self.ledger.counts
        answers, awaited = counts[Phase.TOLD] + counts[Phase.FAILED], counts[Phase.PENDING] + n_drawn
        start = min(2 * ledger.space.dims + 4, MOST_START)
        ready = answers + awaited >= start and answers >= start / 2
        fits = (
            ledger.space.dims + (ledger.space.levels * ledger.space.choice).sum() <= MOST_COLUMNS
            and len(ledger.problem.output_names) <= MOST_OUTPUTS
        )
        if not (ready and fits and awaited < MOST_AWAITED and answers < LAST_GUIDED):
            return 0.0
        return min(1.0, (ALL_GUIDED / answers) ** 2)

    def draw(self, n: int, drawn: Floats, rng: np.random.Generator) -> Floats:
        """Up to `n` points, beside those already `drawn`. Fewer if no model can be fitted."""
        # Imported here, so that opening a study does not wait for scipy.
        from ...models.gaussian_process import n_parameters
        from ...models.one_thread import one_thread
        from ...models.outputs import Evidence
        from .guided import Guide

        ledger, points = self.ledger, drawn
        if self.parameters.size != (size := len(self.fitted) * n_parameters(ledger.space.dims)):
            self.parameters, self.fitted = np.zeros(size), 0 * self.fitted
        pending = ledger.unit[ledger.rows_in(Phase.PENDING)]
        answered = np.flatnonzero((ledger.phase == Phase.TOLD) | (ledger.phase == Phase.FAILED))
        with one_thread(), np.errstate(all="ignore"):
            try:
                evidence = Evidence(ledger, self._most_telling(answered), self._noisy)
                learnt = partial(self._learnt, evidence, len(answered))
                for _ in range(n if evidence.modelled.any() or evidence.exact.all() else 0):
                    awaited = np.vstack([pending, points])
                    taken = awaited if self._noisy else np.vstack([ledger.unit[-2 * LAST_GUIDED :], points])
                    guide = Guide(evidence, learnt, awaited, taken, rng)
                    point, self.gain[0] = guide.choose(float(self.gain[0]), self._seeks)
                    points = np.vstack([points, np.asarray_chkfinite(point)])
            except (ValueError, ArithmeticError):  # numpy's LinAlgError is a ValueError
                self.fitted[:], self.gain[0] = 0, 1
        return points[len(drawn) :]

    def _learnt(self, evidence: "Evidence", n_answers: int, column: int) -> "Parameters":
        """The parameters of one column, fitted anew if that is due."""
        from ...models.gaussian_process import Parameters

        saved = self.parameters.reshape(len(self.fitted), -1)[column]
        count = np.isfinite(evidence.values[:, column]).sum() * n_answers // len(evidence.rows)
        if count >= REFIT * self.fitted[column]:
            start = Parameters.from_array(saved) if self.fitted[column] else None
            saved[:], self.fitted[column] = (
                np.asarray_chkfinite(evidence.fit(column, start).to_array()),
                count,
            )
        return Parameters.from_array(saved)

    def _most_telling(self, rows: Ints) -> Ints:
        """If the rows are too many: the best two fifths of as many as fit, and others spread over the box."""
        if len(rows) <= MOST_MODELLED:
            return rows
        ledger = self.ledger
        points, told = ledger.space.embed(ledger.unit[rows]), np.flatnonzero(ledger.phase[rows] == Phase.TOLD)
        rank = ranks(ledger.cost[rows[told]], ledger.violation[rows[told]])
        best = told[np.lexsort([-told, rank])[: 2 * MOST_MODELLED // 5]]
        return rows[np.sort(farthest_points(points, MOST_MODELLED, best)[0])]
