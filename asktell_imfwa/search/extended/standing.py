"""The front as the models believe it, and the room that it leaves for a gain."""

from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from ...arrays import Floats
from ...geometry.boxes import boxes_along, free_boxes
from ...geometry.dominance import nondominated
from ...geometry.front import Scale, lag
from ...models.outputs import Evidence, OutputModels

TOP = 1.1
"""The usual reference point of the hypervolume, in extents of the front."""
RAYS = 64
"""With more than three objectives, the gain is summed over this many directions, drawn for each spark."""

Boxes: TypeAlias = tuple[Floats, Floats]
"""The low and the high corners (b, M) of boxes of scaled costs."""

_LIKELY = np.log(0.5)


@dataclass(frozen=True)
class Standing:
    """Under noise it is made of estimates. Sparks in flight count as they are predicted."""

    scale: Scale
    seen: Floats  # the scaled costs of all designs that worked, feasible or not
    front: Floats  # scaled costs
    best: Floats  # the points of the front
    ranked: Floats  # the feasible points, by lag
    lags: Floats  # theirs
    costs: Floats  # theirs, scaled
    errors: Floats  # under noise, the scaled error of the best value of each objective; else 0

    def within(self, most_lag: float) -> Floats:
        return np.asarray(self.ranked[self.lags <= most_lag])

    @classmethod
    def of(cls, evidence: Evidence, models: OutputModels, awaited: Floats) -> "Standing | None":
        """None while an objective has no model, or no design is feasible."""
        unit, m = evidence.unit, evidence.n_objectives
        meets = models.log_chance(unit, failures=False) > _LIKELY if evidence.noisy else ~evidence.violates
        feasible = evidence.worked & meets & evidence.meets_rules
        if len(models.objectives) < m or not feasible.any():
            return None
        cost = models.costs(unit) if evidence.noisy else evidence.values[:, :m]
        seen, unit, cost = cost[evidence.worked], unit[feasible], cost[feasible]
        scale = _scale(cost[nondominated(cost)], seen)
        if len(awaited) and len(likely := awaited[models.log_chance(awaited) > _LIKELY]):
            unit, cost = np.vstack([unit, likely]), np.vstack([cost, models.costs(likely)])
        scaled, best = scale.apply(cost), nondominated(cost)
        behind = lag(scaled, scaled[best])
        order = np.argsort(behind, kind="stable")
        errors = models.errors(unit[cost.argmin(0)]).diagonal() if evidence.noisy else np.zeros(m)
        ranking = unit[order], behind[order], scaled[order]
        return cls(
            scale, scale.apply(seen), scaled[best], unit[best], *ranking, errors / 2 / scale.half_extent
        )

    @property
    def floors(self) -> Floats:
        """An objective whose best value comes again and again, such as a violation of 0, goes no lower.

        That does not hold for one that takes few values anyway, nor for a design that was merely repeated.
        """
        ordered = np.sort(np.unique(self.seen, axis=0), 0)
        rises = np.diff(ordered, axis=0) > 1e-9
        above = (ordered > ordered[0] + 1e-9).sum(0)
        return np.where((above < len(ordered) - 1) & (2 * rises.sum(0) > above), ordered[0], -np.inf)

    def ends(self) -> Boxes:
        """A box of unit width beyond the best value of each objective, which takes in any of the others."""
        top, own = 100 * np.maximum(self.seen.max(0), TOP), np.eye(self.front.shape[1], dtype=bool)
        return np.where(own, self.floors, top - 1), np.where(own, self.front.min(0), top)

    def _with_margins(self) -> Floats:
        """The front and, under noise, a point that shuts off each of its ends.

        A design that is clearly worse in the other objectives must gain more than the error in that one.
        Otherwise half of all sparks may chase an objective that is level, and only seems to fall.
        """
        front, least = self.front, self.front.min(0)
        if len(least) == 1 or not self.errors.any():
            return front
        ends = front[np.where(front <= least + self.errors, front.sum(1)[:, None], np.inf).argmin(0)]
        return np.vstack(
            [front, np.where(np.eye(len(least), dtype=bool), least - self.errors, ends + TOP - 1)]
        )

    def boxes(self, rng: np.random.Generator) -> Boxes:
        """The boxes in which a design would add to the hypervolume."""
        front = self._with_margins()
        if (m := front.shape[1]) <= 3:
            low, high = free_boxes(front, np.maximum(self.seen.max(0), TOP))
        else:
            rays = np.abs(rng.normal(size=(RAYS, m))) + 1e-9
            start = np.minimum(front.min(0), 0) + 1 - TOP
            low, high = np.add(boxes_along(rays, front - start, TOP - start), start)
        raised = np.maximum(low, self.floors)
        room = (raised < high).all(1)
        return (low, high) if not room.any() else (raised[room], high[room])


def _scale(front: Floats, cost: Floats) -> Scale:
    """Unlike the result's scale, it spans the whole front; and more, while that has too few points."""
    low = front.min(0) / 2
    heights = np.sort(np.abs(cost / 2 - low), 0)
    least = heights[len(heights) // 4] if len(front) < 4 else 1e-3 * heights[len(heights) // 2]
    extent = np.maximum(front.max(0) / 2 - low, least)
    extent = np.where(extent > 1e-9 * heights[len(heights) // 2], extent, heights[-1])
    return Scale(low, np.where(extent > 0, extent, 1.0))
