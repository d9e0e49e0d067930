"""The ledger as the search sees it: the same rows, judged by the problem of the focus.

A design that no model can use stands there as discarded.
"""

import numpy as np

from ..arrays import Ints
from ..inputs.answers import Answers
from ..inputs.outputs import lists_in
from .carrying import as_answers, given_in
from .ledger import Ledger
from .transitions import Phase


class View:
    """Where that makes no difference, its `ledger` is the whole one itself."""

    def __init__(self, whole: Ledger) -> None:
        self._whole = self.ledger = whole
        if self.is_outdated:
            open_to = whole.focus or whole
            self.ledger = ledger = Ledger(open_to.problem)
            ledger.space, ledger.allows_repeats = open_to.space, whole.allows_repeats
            ledger.baseline = whole.baseline
            self.follow(np.flatnonzero(whole.phase != Phase.PENDING))

    @property
    def is_outdated(self) -> bool:
        return self.ledger is self._whole and bool(self._whole.focus or self._whole.unplaced)

    def follow(self, changed: Ints | None = None) -> None:
        """Take over the budget, all new rows, and what has become of some distinct ones."""
        whole, ledger = self._whole, self.ledger
        if ledger is whole:
            return
        ledger.budget, new = whole.budget, slice(len(ledger), None)
        ledger.append(whole.x[new], whole.added[new], whole.ids[new])
        if changed is None:
            return
        is_unplaced = np.isin(changed, whole.unplaced)
        ledger.move(changed[is_unplaced], Phase.DISCARDED)
        changed = changed[~is_unplaced]
        for phase in map(Phase, np.unique(whole.phase[changed]).tolist()):
            rows = changed[whole.phase[changed] == phase]
            ledger.move(rows, Phase.PENDING)
            if phase in (Phase.TOLD, Phase.FAILED):
                ledger.answer(rows, self._answers(rows))
            else:
                ledger.move(rows, phase)

    def _answers(self, rows: Ints) -> Answers:
        """Those of some rows that have one phase."""
        whole, problem = self._whole, self.ledger.problem
        extras = [whole.extras.get(row, {}) for row in rows.tolist()]
        # Which number of a list is the worst depends on the limits.
        is_alike = problem.output_names == whole.problem.output_names and not any(map(lists_in, extras))
        if is_alike and whole.phase[rows[0]] == Phase.TOLD:
            return Answers(whole.outputs[rows], extras, {})
        found = []
        for row, design in zip(rows.tolist(), problem.to_params(whole.x[rows]), strict=True):
            given, reason = given_in(whole, row), whole.reasons.get(row)
            answer = {name: given.get(name) for name in problem.simulated_names}
            found.append(problem.complete_answer(design, answer) if reason is None else (given, reason))
        return as_answers(problem, found)
