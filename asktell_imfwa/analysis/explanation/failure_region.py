"""Finds the box in which most failures lie, if chance cannot have put them there."""

import math
from collections.abc import Iterator

import numpy as np

from ...arrays import Bools, Floats
from ...models.sample import Sample
from ...problem import Problem
from ..sets.regions import Condition, cut

CHANCE = 0.003
"""How often failures at random may pass for a side of the box."""
MOST = 0.75
"""The box holds this share of the failures."""
RATE_RATIO = 4.0
"""Evaluations fail this many times as often inside it as outside. The wider the box, the more of it fails."""
_MOST_SIDES = 4
_BY_TIME = Problem.box([0], [1], n_objectives=1)


def failure_region(sample: Sample) -> tuple[list[Condition], Bools] | None:
    """The sides of the box, and which evaluations lie in it."""
    failed = sample.failed
    if failed.all() or not failed.any():
        return None
    sides, inside = _box(sample.problem, sample.x, failed)
    if not sides or failed[inside].sum() < MOST * failed.sum():
        return None
    if (
        failed[inside].mean() < RATE_RATIO * failed[~inside].mean()
        or failed[inside].mean() < inside.mean() / 2
    ):
        return None
    # An outage fails whatever the search was trying at the time.
    during = _box(_BY_TIME, np.linspace(0, 1, len(failed))[:, None], failed)[1]
    outage, region = (_contrast(part.sum(), failed[part].sum(), failed) for part in (during, inside))
    return None if outage > region else (sides, inside)


def _box(problem: Problem, x: Floats, failed: Bools) -> tuple[list[Condition], Bools]:
    """Adds the best side for as long as it gains more than the best of so many would by chance."""
    sides: list[Condition] = []
    inside, reached = np.ones(len(x), bool), 0.0
    in_use = problem.is_active(x)
    for _ in range(_MOST_SIDES):
        found = list(_best_sides(problem, x, failed, inside, in_use))
        if not found:
            break
        contrast, side = max(found, key=lambda pair: pair[0])
        # Neighbouring cuts are nearly the same test: n of them count as about log(n).
        if contrast - reached < math.log(len(found) * max(math.log(len(x)), 1) / CHANCE):
            break
        sides.append(side)
        inside, reached = inside & side.holds(x) & in_use[:, side.variable], contrast
    # A side that was placed before the others hugs evaluations that they have since ruled out.
    for k, side in enumerate(sides[:-1]):
        others = np.all(
            [other.holds(x) & in_use[:, other.variable] for other in sides if other is not side], 0
        )
        again = [
            pair
            for pair in _best_sides(problem, x, failed, others, in_use)
            if pair[1].variable == side.variable
        ]
        if again:
            sides[k] = max(again, key=lambda pair: pair[0])[1]
            inside = others & sides[k].holds(x) & in_use[:, side.variable]
    return sides, inside


def _best_sides(
    problem: Problem, x: Floats, failed: Bools, inside: Bools, in_use: Bools
) -> Iterator[tuple[float, Condition]]:
    """For each variable and direction, the cut through the box that sets the failures off best."""
    for j, variable in enumerate(problem.variables.values()):
        rows = inside & in_use[:, j]
        values, level = np.unique(x[rows, j], return_inverse=True)
        if len(values) < 2:
            continue
        counts, failures = np.bincount(level), np.bincount(level, failed[rows])
        rising = np.arange(len(values))
        for order in (rising, rising[::-1]) if variable.ordered else [np.argsort(-failures / counts)]:
            contrasts = _contrast(counts[order].cumsum()[:-1], failures[order].cumsum()[:-1], failed)
            last = int(contrasts.argmax())
            if variable.ordered:
                yield contrasts[last], cut(problem, j, values[order[last]], values[order[last + 1]])
            else:
                yield contrasts[last], Condition(j, levels=tuple(values[order[: last + 1]].tolist()))


def _contrast(inside: Floats, failures: Floats, failed: Bools) -> Floats:
    """The log-likelihood that a higher rate of failure inside gains over one rate everywhere."""
    n, total = np.float64(len(failed)), np.float64(failed.sum())
    gain = _likelihood(inside, failures) + _likelihood(n - inside, total - failures) - _likelihood(n, total)
    return np.where(failures * n > total * inside, gain, 0.0)


def _likelihood(n: Floats | np.float64, failures: Floats | np.float64) -> Floats:
    terms = [count * np.log(np.maximum(count, 1)) for count in (failures, n - failures, n)]
    return np.asarray(terms[0] + terms[1] - terms[2])
