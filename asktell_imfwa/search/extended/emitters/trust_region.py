"""A firework whose amplitude is a trust region: its spark solves the local surrogate's constrained problem.

Random candidates cannot find a corner of forty constraints, and a few linear programs can. The published kin
are TuRBO (Eriksson et al. 2019), SCBO (Eriksson and Poloczek 2021) and MORBO (Daulton et al. 2022).
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp
from scipy.spatial.distance import cdist

from ....arrays import Floats, Ints, union
from ....geometry.boxes import boxes_along, free_boxes
from ....geometry.front import cone_transform, lag
from ....models.forecast import Forecaster
from ....models.sample import Sample
from ....settings import ExtendedSettings
from ....state.column import Column
from ....state.ledger import Ledger
from .. import constants as c
from ..fireworks import NONE, Lineage
from ..surrogates import KeptTuning
from ..volley import Volley
from .emitter import Emitter, Outcomes, Proposal


class _Goal(NamedTuple):
    """From the sample's design `centre`, get far past the scaled costs `aim` along `direction`."""

    centre: int
    aim: Floats
    direction: Floats


class TrustRegion(Emitter):
    """It keeps the `tuning` of its surrogates, and for each row the advance that was `promised`.

    Once a region has shrunk to nothing, a `scout` takes over, and works its way down another basin.
    """

    name = "trust_region"
    saved = (*Emitter.saved, "tuning", "promised", "scout")

    def __init__(self, ledger: Ledger, settings: ExtendedSettings) -> None:
        super().__init__(ledger, settings)
        self.tuning, self.promised = KeptTuning(ledger, local=True), Column(0.0)
        self.scout = np.array([NONE])

    def is_sound(self) -> bool:
        return self.are_told(self.scout[self.scout != NONE])

    def share(self, volley: Volley) -> float:
        """Its odds grow with the problem's size, and with its reward over that of its rivals."""
        sample = volley.sample
        if sample.worked.sum() < c.START / 2 or (volley.space.discrete.all() and volley.space.choice.all()):
            return 0
        if len(sample.feasible) and not sample.problem.objectives:
            return 0
        size = volley.space.dims + 2 * sample.problem.n_constraints
        rival = max(volley.emitters[name].reward[0] for name in ("front", "feasibility", "minima"))
        merit = np.clip((self.reward[0] + c.PAYS / 10) / (rival + c.PAYS / 10), 0.1, 10)
        odds = (size / c.LARGE) ** 2 * merit
        # In a fit, the steps of Levenberg and Marquardt do better than those of a linear program.
        return float(odds / (1 + odds)) * (1 - c.FIT_SHARE * volley.is_a_fit)

    def ask(self, n: int, volley: Volley) -> Iterator[Proposal]:
        sample, rng = volley.sample, volley.rng
        models: list[tuple[Forecaster, Ints]] = []
        for _ in range(n):
            goal = self._goal(volley)
            centre, row = sample.unit[goal.centre], sample.rows[goal.centre]
            if not (model := self._model(sample, goal.centre, models)).knows_objectives:
                continue
            amplitude = volley.lineage.amplitude.values[row]
            aims = sample.scale.undo(np.array([goal.aim, goal.aim - 1e-3 * goal.direction]))
            point = _step(model, centre, amplitude * 2 ** rng.uniform(-1, 0.5), aims, rng.choice(c.CARE))
            room = cdist(point[None], np.vstack([sample.unit, volley.awaited])).min()
            if room < max(c.NEAR / 10, np.linalg.norm(point - centre) / 10):
                # Beside a known design or one in flight, a spark learns more from a little way off.
                warp, space = model.surrogate.variable_warp, volley.space
                aside = rng.uniform(-0.3, 0.3, space.dims) * amplitude * ~space.choice
                point = space.snap(warp.undo(warp.apply(point) + aside))
            self.promised.grow(volley.next_row + 1)
            if len(sample.feasible):
                costs = sample.scale.apply(model.warp.undo(model.costs(point[None])))
                leaders = sample.scaled[sample.at(volley.fireworks.leaders)]
                ahead = -lag(cone_transform(costs), cone_transform(leaders))
                self.promised.values[volley.next_row] = ahead.clip(0, 1)[0]
            yield Proposal(point[None], np.array([row]))

    def tell(self, outcomes: Outcomes, lineage: Lineage) -> None:
        """The region grows if a spark kept most of its promise, and shrinks unless it was at least ahead."""
        super().tell(outcomes, lineage)
        self.promised.grow(len(self.ledger))
        promised = self.promised.values[outcomes.rows]
        # Among many limits, nearly every step breaks one by a hair. That costs only as much as the hair.
        gains = np.maximum(outcomes.advances, np.where(promised > 0, outcomes.leads - outcomes.excess, 0))
        scouted = outcomes.won & (outcomes.fireworks == self.scout[0])
        kept = (gains > np.maximum(promised / 2, c.POLISHED)) | scouted
        # With many variables a miss more often blames the slopes, which it mends, than the region.
        reduction = c.REDUCTION ** min(1, c.LARGE / self.ledger.space.dims) ** 0.5
        factors = np.where(kept, c.GROWTH, np.where(outcomes.leads > 0, reduction, reduction**2))
        amplitudes = lineage.amplitude.values[outcomes.fireworks] * factors
        lineage.set_amplitudes(outcomes.rows, amplitudes)
        # A scout that has been left behind is not worth a second descent.
        lineage.set_amplitudes(outcomes.fireworks, np.where(scouted, c.CONVERGED, amplitudes))
        self.scout[0] = np.append(self.scout, outcomes.rows[scouted])[-1]

    def _goal(self, volley: Volley) -> _Goal:
        sample, pool, amplitudes = volley.sample, volley.fireworks, volley.lineage.amplitude.values
        goal = _goal_on_the_front(volley)
        if amplitudes[row := sample.rows[goal.centre]] > c.CONVERGED:
            return _from_beyond(goal, volley)
        if self.scout[0] == NONE and len(fresh := pool.scouts[amplitudes[pool.scouts] > c.CONVERGED]):
            self.scout[0] = fresh[0]
        scout = self.scout[0]
        is_alone = scout in sample.rows and pool.dominator_distance.values[scout] > pool.reach
        if is_alone and amplitudes[scout] > c.CONVERGED:
            centre = int(sample.at(scout))
            return _Goal(centre, sample.scaled[centre], np.ones(sample.cost.shape[1]))
        # The region may have shrunk only because its surrogate was poor, so it gets another chance.
        self.scout[0], amplitudes[row] = NONE, c.FIRST_AMPLITUDE
        return goal

    def _model(self, sample: Sample, centre: int, models: list[tuple[Forecaster, Ints]]) -> Forecaster:
        """Each of the volley's `models` serves the rows that lie in the inner half of its evaluations."""
        per_variable, more, most = c.NEIGHBOURS
        size, row = min(per_variable * sample.space.dims + more, most), sample.rows[centre]
        model = next((model for model, rows in models if row in rows), None)
        if model is None:
            near = _surroundings(sample, centre, size)
            model = Forecaster(self.tuning.surrogate(near))
            inner = near if near is sample else near.around(sample.unit[[centre]], size // 2)
            models.append((model, inner.rows))
        return model if sample.noisy else model.anchored(int(model.sample.at(row)))


def _surroundings(sample: Sample, centre: int, size: int) -> Sample:
    """Half of them are the nearest evaluations, and half lie further out.

    The nearest may all lie on the same limits, and then say nothing of the slopes across those.
    """
    if len(sample) <= size:
        return sample
    apart = cdist(sample.points[[centre]], sample.points)[0]
    apart[centre] = -1
    order, half = np.argsort(apart, kind="stable")[: 3 * size], size // 2
    further = np.linspace(half, len(order) - 1, size - half).astype(np.int64)
    return sample.take(np.union1d(order[:half], order[further]))


def _from_beyond(goal: _Goal, volley: Volley) -> _Goal:
    """The same goal from a design that breaks a limit, if it is far enough ahead to make up for that."""
    sample, counts = volley.sample, goal.direction > 0
    broken = np.flatnonzero(sample.worked & (sample.margin < 0))
    if not len(sample.feasible) or not len(broken):
        return goal
    offsets = (sample.scaled[broken] - goal.aim)[:, counts] / goal.direction[counts]
    weight = 10 ** volley.rng.uniform(*c.EXCESS_WEIGHTS)
    merits = offsets.max(1) * goal.direction.max() - weight * sample.margin[broken]
    return goal._replace(centre=int(broken[merits.argmin()])) if merits.min() < 0 else goal


def _goal_on_the_front(volley: Volley) -> _Goal:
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
    # The moves are straight on the scales on which the outputs are straightest.
    warp, n = model.surrogate.variable_warp, len(aim)
    middle, stretch = warp.with_slopes(centre)
    cells = space.cell_widths(centre) * stretch
    reach = np.maximum(amplitude, cells) * (~space.choice & space.active(centre))
    lowest, highest = np.clip(
        [middle - reach, middle + reach], warp.apply(space.first), warp.apply(space.last)
    )
    point, (low, high) = centre, model.limits
    for share in c.MOVES:
        place, stretch = warp.with_slopes(point)
        values, slopes = (part[0] for part in model.linearised(point[None]))
        margin = care * model.forecast(point[None]).margins.deviation[0] if care and len(low) else 0
        # The levels are chosen in the first moves, and the real variables then make up for their rounding.
        moves = np.where(space.discrete, reach * (share in c.MOVES[:2]), share * reach)
        rounding = np.linalg.norm(slopes[:, n:].T * space.cell_widths(point) * (moves > 0), axis=1) / 3
        margin = np.minimum(margin + rounding, (high - low) / 2)
        rows = np.vstack([slopes.T, -slopes[:, n:].T])
        room = np.concatenate([aim - values[:n], high - margin - values[n:], values[n:] - low - margin])
        if rules := space.tangents(point):
            rows = np.vstack([rows, rules.slopes, -rules.slopes[rules.equality]])
            room = np.concatenate([room, -rules.heights, rules.heights[rules.equality]])
        if (risk := model.risk_of_failure(point)) is not None:
            rows, room = np.vstack([rows, risk[1]]), np.append(room, 0.5 / (1 + care) - risk[0])
        bounds = np.clip(lowest - place, -moves, 0), np.clip(highest - place, 0, moves)
        point = space.snap(warp.undo(place + _best_move(rows / stretch, room, aim - further, *bounds)))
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
