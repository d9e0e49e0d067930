"""With one objective: each minimum of the surrogate, for as long as it promises more than is known there.

This polishes all solutions side by side. Where the objective is the misfit of a curve, the surrogate knows
the curve, and so it also shows solutions that no evaluation has come near.
"""

from collections.abc import Iterator

import numpy as np
from scipy.spatial.distance import cdist

from ....arrays import Floats
from ....models.forecast import Forecaster
from ....models.minimising import minimise
from .. import constants as c
from ..belief import LIKELY, BelievedFront
from ..volley import Volley
from .emitter import Emitter, Proposal


class Minima(Emitter):
    name = "minima"

    def share(self, volley: Volley) -> float:
        is_suited = self.ledger.problem.n_objectives == 1 and not volley.space.choice.all()
        if not is_suited or volley.believer[1] is None:
            return 0
        return c.FIT_SHARE if volley.is_a_fit else c.MINIMA_SHARE

    def ask(self, n: int, volley: Volley) -> Iterator[Proposal]:
        (model, front), space, rng = volley.believer, volley.space, volley.rng
        assert front is not None
        anywhere = space.spread_out(rng.random((c.STARTS // 2, space.dims)))
        starts = np.vstack([front.unit[:3], rng.choice(front.unit, c.STARTS // 2 - 3), anywhere])
        ends = minimise(model, starts)
        # Part of the way too, for where the surrogate is not to be trusted that far.
        candidates = np.vstack([ends, space.snap(np.where(space.choice, ends, (starts + ends) / 2))])
        for _ in range(n):
            model, front = volley.believer
            assert front is not None
            outlook = _Outlook(candidates, model, front)
            if np.isfinite((merits := outlook.merits(volley)).max()):
                yield Proposal.of(candidates[merits.argmax()])
            elif outlook.is_a_fit:
                others = np.vstack([candidates, space.spread_out(rng.random((c.CANDIDATES, space.dims)))])
                yield Proposal.of(others[_Outlook(others, model, front).hopes(volley).argmax()])


class _Outlook:
    """What is expected of some candidates. Heights are above the best value or, in a fit, above 0."""

    def __init__(self, unit: Floats, model: Forecaster, front: BelievedFront) -> None:
        forecast, sample = model.forecast(unit), model.sample
        self._unit, self._front, self._log_success = unit, front, model.log_success(forecast)
        self.is_a_fit = bool(model.surrogate.residuals) and bool((sample.cost[sample.told] >= 0).all())
        floor = front.scaled(model.warp.apply(np.zeros((1, 1))))[0, 0] if self.is_a_fit else front.costs[0, 0]
        # Gains are reckoned within the surrogate, or each of its small errors would promise one.
        heights = front.scaled(model.costs(np.vstack([unit, front.unit])))[:, 0] - floor
        self._expected, self._known = heights[: len(unit)], heights[len(unit) :]
        self._doubt = front.warp.error(*forecast.objectives)[:, 0] / front.scale.extent[0] + 1e-12

    def merits(self, volley: Volley) -> Floats:
        """A minimum must be much better than the designs around it, or a little if it may be the best."""
        points, expected = volley.space.embed(self._unit), self._expected
        apart = cdist(points, volley.space.embed(self._front.unit))
        is_around = apart <= np.maximum(1.5 * apart.min(1, keepdims=True), 0.1)
        around = np.where(is_around, self._known, np.inf).min(1)
        may_be_best = expected < 1.1 * self._known.min() + 1e-3
        # The last digits of a further solution may wait, or they would keep the search from finding the next.
        polish = np.where(around > self._known.min(), c.POLISHED ** volley.rng.uniform(0.4, 1), c.POLISHED)
        least_gain = np.where(may_be_best, 1e-4 * around + polish, c.LEAST_PROGRESS * around)
        is_new = (
            cdist(points, np.vstack([volley.sample.points, volley.space.embed(volley.awaited)])).min(1)
            > c.NEAR / 100
        )
        promising = (around - expected > least_gain) & is_new & (self._log_success > 2 * LIKELY)
        return np.where(promising, -expected, -np.inf)

    def hopes(self, volley: Volley) -> Floats:
        """Away from the known solutions, one is likeliest where the misfit is smallest for its doubt."""
        solved = self._front.unit[self._known < max(1e-5, 1.001 * self._known.min())]
        is_near = cdist(self._unit, solved).min(1) < 0.2
        return np.asarray(self._log_success - self._expected / self._doubt - 1e9 * is_near)
