"""A firework whose amplitude is a trust region: its spark solves the local surrogate's constrained problem.

Random candidates cannot find a corner of forty constraints, and a few linear programs can. The published kin
are TuRBO (Eriksson et al. 2019), SCBO (Eriksson and Poloczek 2021) and MORBO (Daulton et al. 2022).
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp
from scipy.spatial.distance import cdist

from ....arrays import Floats, union
from ....geometry.boxes import boxes_along, free_boxes
from ....geometry.front import cone_transform, lag
from ....models.forecast import Forecaster
from ....settings import ExtendedSettings
from ....state.column import Column
from ....state.ledger import Ledger
from .. import constants as c
from ..fireworks import Lineage
from ..surrogates import KeptTuning
from ..volley import Volley
from .emitter import Emitter, Outcomes, Proposal


class _Goal(NamedTuple):
    """From the sample's design `centre`, get far past the scaled costs `aim` along `direction`."""

    centre: int
    aim: Floats
    direction: Floats


class TrustRegion(Emitter):
    """It keeps the `tuning` of its surrogates, and for each row the advance that was `promised`."""

    name = "trust_region"
    saved = (*Emitter.saved, "tuning", "promised")

    def __init__(self, ledger: Ledger, settings: ExtendedSettings) -> None:
        super().__init__(ledger, settings)
        self.tuning, self.promised = KeptTuning(ledger, local=True), Column(0.0)

    def share(self, volley: Volley) -> float:
        """Its odds grow with the problem's size, and with its reward over that of its rivals."""
        sample = volley.sample
        if sample.worked.sum() < c.START / 2 or (volley.space.discrete.all() and volley.space.choice.all()):
            return 0
        if len(sample.feasible) and not sample.problem.objectives:
            return 0
        size = volley.space.dims + 2 * sample.problem.n_constraints
        rival = max(volley.emitters[name].reward[0] for name in ("front", "feasibility"))
        merit = np.clip((self.reward[0] + c.PAYS / 10) / (rival + c.PAYS / 10), 0.1, 10)
        odds = (size / c.LARGE) ** 2 * merit
        return float(odds / (1 + odds))

    def ask(self, n: int, volley: Volley) -> Iterator[Proposal]:
        sample, space, rng = volley.sample, volley.space, volley.rng
        per_variable, more, most = c.NEIGHBOURS
        size, models = min(per_variable * space.dims + more, most), {}
        for _ in range(n):
            goal = _goal(volley)
            centre, row = sample.unit[goal.centre], sample.rows[goal.centre]
            place = goal.centre if len(sample) > size else None
            if place not in models:
                models[place] = Forecaster(self.tuning.surrogate(sample.around(centre[None], size)))
            if not models[place].knows_objectives:
                continue
            amplitude = volley.lineage.amplitude.values[row]
            aims = sample.scale.undo(np.array([goal.aim, goal.aim - 1e-3 * goal.direction]))
            point = _step(
                models[place], centre, amplitude * 2 ** rng.uniform(-1, 0.5), aims, rng.choice(c.CARE)
            )
            # Beside a known design or one in flight, a spark learns more about the slopes from a little way
            # off.
            length = np.linalg.norm(point - centre)
            if cdist(point[None], np.vstack([sample.unit, volley.awaited])).min() < max(
                c.NEAR / 10, length / 10
            ):
                point = space.snap(point + rng.uniform(-0.3, 0.3, space.dims) * amplitude * ~space.choice)
            self.promised.grow(volley.next_row + 1)
            if len(sample.feasible):
                costs = sample.scale.apply(models[place].warp.undo(models[place].costs(point[None])))
                leaders = sample.scaled[sample.at(volley.fireworks.leaders)]
                ahead = -lag(cone_transform(costs), cone_transform(leaders))
                self.promised.values[volley.next_row] = ahead.clip(0, 1)[0]
            yield Proposal(point[None], np.array([row]))

    def tell(self, outcomes: Outcomes, lineage: Lineage) -> None:
        """The region grows if a spark kept most of its promise, and shrinks unless it was at least ahead."""
        super().tell(outcomes, lineage)
        self.promised.grow(len(self.ledger))
        kept = outcomes.advances > self.promised.values[outcomes.rows] / 2
        factors = np.where(kept, c.GROWTH, np.where(outcomes.ahead, c.REDUCTION, c.REDUCTION**2))
        amplitudes = lineage.amplitude.values[outcomes.fireworks] * factors
        lineage.set_amplitudes(outcomes.rows, amplitudes)
        lineage.set_amplitudes(outcomes.fireworks, amplitudes)


def _goal(volley: Volley) -> _Goal:
    """An end of the front, or a gap in it that is chosen by its size."""
    sample, rng = volley.sample, volley.rng
    best = sample.at(union(volley.fireworks.leaders, volley.fireworks.ends))
    front, m = sample.scaled[best], sample.cost.shape[1]
    if m == 1 or not len(sample.feasible):
        centre = rng.integers(len(best))
        return _Goal(best[centre], front[centre], np.ones(m))
    if len(best) <= m or rng.random() < c.FOR_ENDS:
        direction = np.eye(m)[rng.integers(m)]
        centre = (front @ (direction + 1e-6)).argmin()
        return _Goal(best[centre], front[centre], direction)
    if m == 2:
        corners = free_boxes(front, front.max(0) + 1)[1][1:-1]
    else:
        corners = (
            boxes_along(np.abs(rng.normal(size=(c.RAYS, m))) + 1e-9, front + 0.1, front.max(0) + 0.1)[1] - 0.1
        )
    around = np.argsort(cdist(corners, front), axis=1)[:, :m]
    gaps = np.maximum(corners - front[around].min(1), 1e-9)
    if not len(gaps):
        return _Goal(best[0], front[0], np.ones(m))
    gap = rng.choice(len(gaps), p=gaps.prod(1) / gaps.prod(1).sum())
    return _Goal(best[rng.choice(around[gap])], corners[gap], gaps[gap])


def _step(model: Forecaster, centre: Floats, amplitude: float, aims: Floats, care: float) -> Floats:
    """Sequential linear programming, with moves that shrink. The constraints hold by `care` deviations.

    `aims` (2, M) are costs: the point should get as far as it can beyond the first, towards the second.
    """
    space, objectives = model.sample.space, model.pieces
    aim, further = objectives.warp.apply(aims[:, objectives.owners])
    cells, n = space.cell_widths(centre), len(aim)
    reach = np.maximum(amplitude, cells) * (~space.choice & space.active(centre))
    lowest, highest = np.maximum(centre - reach, space.first), np.minimum(centre + reach, space.last)
    point, (low, high) = centre, model.limits
    for share in c.MOVES:
        values, slopes = (part[0] for part in model.linearised(point[None]))
        margin = care * model.forecast(point[None]).margins.deviation[0] if care and len(low) else 0
        # The levels are chosen in the first moves, and the real variables then make up for their rounding.
        moves = np.where(space.discrete, reach * (share >= 0.5), share * reach)
        margin = np.minimum(
            margin + np.linalg.norm(slopes[:, n:].T * cells * (moves > 0), axis=1) / 3, (high - low) / 2
        )
        rows = np.vstack([slopes.T, -slopes[:, n:].T])
        room = np.concatenate([aim - values[:n], high - margin - values[n:], values[n:] - low - margin])
        if rules := space.tangents(point):
            rows = np.vstack([rows, rules.slopes, -rules.slopes[rules.equality]])
            room = np.concatenate([room, -rules.heights, rules.heights[rules.equality]])
        bounds = np.clip(lowest - point, -moves, 0), np.clip(highest - point, 0, moves)
        point = space.snap(point + _best_move(rows, room, aim - further, *bounds))
    return point


def _best_move(rows: Floats, room: Floats, direction: Floats, low: Floats, high: Floats) -> Floats:
    """The move within bounds for which `rows @ move <= room`, and the first rows gain most along `direction`.

    A constraint that cannot be met costs far more than any gain, so the move then comes as near as it can.
    """
    dims, n, size = rows.shape[1], len(direction), np.maximum(high, -low).max() + 1e-300
    norms = np.linalg.norm(rows, axis=1) + 1e-12
    rows, room = rows / norms[:, None], room / norms / size
    along = np.append(direction / norms[:n], np.zeros(len(rows) - n))
    can_bind = (room < np.maximum(rows * low, rows * high).sum(1) / size) & (np.arange(len(rows)) >= n)
    # At most as many constraints can bind as there are variables, so the nearest are enough.
    limits = np.flatnonzero(can_bind)[np.argsort(room[can_bind], kind="stable")[: 2 * dims + 10]]
    kept = np.append(np.flatnonzero(along > 0), limits)
    slack = -np.eye(len(kept))[:, len(kept) - len(limits) :]
    matrix = np.column_stack([rows[kept], -along[kept] / max(along.max(), 1e-300), slack])
    found = milp(
        np.concatenate([np.zeros(dims), [along.max() > 0], np.full(len(limits), c.PENALTY)]),
        constraints=LinearConstraint(matrix, ub=room[kept].clip(-1e9, 1e9) - 1e-7),
        bounds=Bounds(
            np.concatenate([low / size, [-np.inf], np.zeros(len(limits))]),
            np.append(high / size, np.full(len(limits) + 1, np.inf)),
        ),
        options={"presolve": False},
    )
    return np.asarray(found.x[:dims] * size) if found.success else np.zeros(dims)
