"""Plain sentences about a study that an engineer can act on. Each rule is silent without sample."""

from collections.abc import Iterator
from itertools import combinations

import numpy as np

from ...arrays import Bools, Floats, Ints, tamed
from ...geometry.dominance import nondominated
from ...geometry.front import lag
from ...geometry.shares import shares_of_range
from ...models.sample import Sample
from ...problem import relations_of
from ..analysis import Analysis
from ..fit import Fit
from ..influence import PRECISION
from ..sets.regions import in_words, listed, span_in_words, value_in_words
from .failure_region import failure_region
from .intervals import intervals
from .levels import of_cheap_levels

ENOUGH = 10
"""Fewer evaluations than this show nothing."""
CLOSE, TOUCHING = 0.02, 0.002
"""Shares of a range within which a value is close to a bound or a limit, and is as good as on it."""
NEARLY_ALL, SOME = 0.9, 0.1
"""Shares of the best designs."""
NOTICEABLE = 0.01
"""A share of the front's extent."""
LOOSE = 0.2
"""A parameter is not determined if its interval covers this share of its range."""
LATE = 0.2
"""The share of the evaluations that counts as the end of a run."""
_MOST_FRONT_POINTS = 500
_MOST_PAIRED = 20


def findings(analysis: Analysis) -> list[str]:
    return [*_of_the_last_level(analysis), *of_cheap_levels(analysis)]


def _of_the_last_level(analysis: Analysis) -> list[str]:
    """The sentences, those that call for a change of the problem first."""
    sample, best = analysis.sample, analysis.chosen
    if len(sample) < ENOUGH:
        return []
    failing, failures = _failures(sample)
    if len(sample.told) < ENOUGH:
        return failures
    if not len(sample.feasible):
        return [*_unmet_constraints(sample), *failures]
    nothing = np.zeros(sample.space.dims, bool)
    influence = analysis.influence
    matters, idle = (influence.matters, influence.idle) if influence else (nothing, nothing)
    return [
        *_false_readings(analysis),
        *_constant_objectives(analysis.readings),
        *_bounds(sample, best, matters),
        *_active_constraints(sample, best, analysis.errors[best][:, sample.constrained]),
        *_active_rules(sample, best, matters),
        *_idle_variables(sample, idle, failing),
        *_undetermined(analysis),
        *_agreeing_objectives(sample),
        *failures,
        *still_improving(sample, analysis.roughness),
    ]


def _failures(sample: Sample) -> tuple[set[int], list[str]]:
    """The variables that bound the region of failures, and a sentence about it."""
    if (region := failure_region(sample)) is None:
        return set(), []
    sides, inside = region
    there, elsewhere = sample.failed[inside], sample.failed[~inside]
    return {side.variable for side in sides}, [
        f"Most failures lie in one region ({listed(in_words(sample.problem, sides))}): "
        f"{there.sum():,} of {len(there):,} evaluations failed there, "
        f"and {elsewhere.sum():,} of {len(elsewhere):,} elsewhere."
    ]


def _false_readings(analysis: Analysis) -> Iterator[str]:
    for sample, verdict in (
        (analysis.false, "and than those right beside it. It is taken for a false reading, and left out"),
        (analysis.doubted, "so it may be a false reading"),
    ):
        for i, values in zip(sample.ids.tolist(), sample.untamed.tolist(), strict=True):
            told = [f"{name} = {v:.6g}" for name, v in zip(sample.problem.objectives, values, strict=False)]
            yield (
                f"Evaluation {i} ({listed(told)}) is far better than the others predict, {verdict}. "
                "Check it, and withdraw it if it is wrong."
            )


def _unmet_constraints(sample: Sample) -> Iterator[str]:
    constraints, excess = sample.problem.constraints, sample.excess[sample.told]
    values = sample.untamed[sample.told][:, sample.constrained]
    for k, (name, limits) in enumerate(constraints.items()):
        if excess[:, k].min() > 0:
            nearest = values[excess[:, k].argmin(), k]
            yield f"No evaluation meets the constraint {name} {limits}. The nearest value is {nearest:.6g}."
    if (excess.min(0) <= 0).all() and (excess > 0).any(1).all():
        yield "Each constraint is met by some evaluation, but no evaluation meets them all."


def _constant_objectives(sample: Sample) -> Iterator[str]:
    readings = sample.cost[sample.told, : sample.problem.n_objectives]
    for name, column in zip(sample.problem.objectives, readings.T, strict=True):
        if (column == column[0]).all():
            yield f"{name} has the same value in all {len(column):,} evaluations. Check how it is computed."


def _bounds(sample: Sample, chosen: Ints, matters: Bools) -> Iterator[str]:
    """A variable that does not matter may drift to a bound too, so it must be seen to matter."""
    problem, best = sample.problem, sample.x[chosen]
    variables, shares, in_use = (
        list(problem.variables.items()),
        shares_of_range(problem, best),
        problem.is_active(best),
    )
    for side, gaps in (("lower", shares), ("upper", 1 - shares)):
        found, counts = [], []
        for axis, j in enumerate(np.flatnonzero(sample.space.free).tolist()):
            name, variable = variables[j]
            gap = np.sort(gaps[in_use[:, j], j])
            count = int((gap <= (0 if variable.discrete else CLOSE)).sum())
            # With two values, one or the other bound is certain.
            if not variable.ordered or variable.n_values < 3 or count < NEARLY_ALL * len(best):
                continue
            if gap[len(gap) // 2] <= TOUCHING and matters[axis]:
                bound = value_in_words(variable, float(variable.low if side == "lower" else variable.high))
                found.append(f"{name} ({bound})")
                counts.append(count)
        if found:
            where = _of_the_best(min(counts), len(best), at_least=len(set(counts)) > 1)
            sit = f"sits at its {side} bound" if len(found) == 1 else f"sit at their {side} bounds"
            widen = "Widen its range" if len(found) == 1 else "Widen their ranges"
            yield f"{listed(found)} {sit} in {where}. {widen} if you can: better designs may lie beyond."


def _active_constraints(sample: Sample, chosen: Ints, errors: Floats) -> Iterator[str]:
    """The best designs are at the limit, and an evaluation that breaks it alone is ahead of the front.

    A search need never break a limit that it can predict. Then half of the best designs must be right on it.
    Under noise the best designs keep their distance, by their `errors`.
    """
    limits, excess = sample.limits, np.where(sample.failed[:, None], np.nan, sample.excess)
    sizes = np.abs([limits.low, limits.high, (tamed(limits.high) - tamed(limits.low)) / 2])
    # Most evaluations of a good search lie at an active limit, so only the farther ones show its scale.
    far = np.quantile(np.abs(excess[sample.first_values]), NEARLY_ALL, axis=0) / 2
    ranges = np.minimum(far, np.where(sizes > 0, sizes, np.inf).min(0))
    broken = (excess > 0) & sample.problem.meets_rules(sample.x)[:, None]
    for k, (name, text) in enumerate(sample.problem.constraints.items()):
        margins = -excess[chosen, k] - 2 * errors[:, k]
        count = int((margins <= CLOSE * ranges[k]).sum())
        # A constraint that is told as max(0, excess) is 0 in any feasible design, near its limit or not.
        if count < max(SOME * len(chosen), min(2, len(chosen))) or not (excess[:, k] < 0).any():
            continue
        alone = sample.cost[broken[:, k] & (broken.sum(1) == 1)]
        touching = (-excess[chosen, k] <= TOUCHING * ranges[k]).mean() >= 0.5
        if (sample.front.lag(alone[-_MOST_FRONT_POINTS:]) < 0).any() or (touching and not len(alone)):
            yield (
                f"The constraint {name} {text} is active: it is at its limit in "
                f"{_of_the_best(count, len(chosen))}. Relaxing it may give better ones."
            )


def _active_rules(sample: Sample, chosen: Ints, matters: Bools) -> Iterator[str]:
    """The least move of a variable that matters breaks the rule, and the opposite move does not.

    No spark breaks a rule, so nothing shows what lies beyond it, and more of the best designs must be at
    the limit than for a constraint. One level is no small move, so with levels nearly all must be.
    """
    space, best, relations = sample.space, sample.unit[chosen], relations_of(sample.problem)
    for rule, rules in relations.each_rule():
        by_axis = np.zeros(best.shape, bool)
        for axis in np.flatnonzero(rules.uses.any(0)[space.free] & ~space.choice).tolist():
            moved = np.stack([best, best])
            step = space.cell_widths(best)[:, axis] if space.discrete[axis] else TOUCHING
            moved[..., axis] += np.array([[-1], [1]]) * step
            x = relations.conditions.hold(space.to_designs(np.concatenate(moved)))
            down, up = rules.allows(x).reshape(2, -1)
            at_limit = (down != up) & ((moved[..., axis] >= 0) & (moved[..., axis] <= 1)).all(0)
            by_axis[:, axis] = at_limit & (at_limit.any() and matters[axis])
        count = int(by_axis.any(1).sum())
        if count >= NEARLY_ALL * len(best) or by_axis[:, ~space.discrete].any(1).mean() >= 0.5:
            yield (
                f"The rule {rule.text} is active: it is at its limit in "
                f"{_of_the_best(count, len(best))}. Relaxing it may give better ones."
            )


def _idle_variables(sample: Sample, is_idle: Bools, failing: set[int]) -> Iterator[str]:
    names = list(sample.problem.variables)
    if idle := [names[j] for j in np.flatnonzero(sample.space.free)[is_idle].tolist() if j not in failing]:
        do, them = ("does", "it") if len(idle) == 1 else ("do", "them")
        yield (
            f"{listed(idle)} {do} not matter, as far as the evaluations show: moving {them} changes the "
            f"outputs of most of the best designs by less than {PRECISION:.0%}."
        )


def _undetermined(analysis: Analysis) -> Iterator[str]:
    """In the set of a fit's best design, a parameter's interval covers much of its range."""
    fit = Fit.of(analysis.predictor)
    if fit is None or (found := intervals(analysis)) is None or not fit.has_converged():
        return
    sample, problem = analysis.sample, analysis.sample.problem
    unit = found[
        np.unique(analysis.set_ids).searchsorted(analysis.set_ids[sample.cost[analysis.chosen, 0].argmin()])
    ]
    x, loose = sample.space.to_designs(unit), np.flatnonzero(sample.space.free)[unit[1] - unit[0] > LOOSE]
    if spans := [span_in_words(problem, j, x[:, j]) for j in loose.tolist()]:
        names = listed([list(problem.variables)[j] for j in loose])
        yield f"The data do not determine {names}: the fit is as good with {listed(spans)}."


def _agreeing_objectives(sample: Sample) -> Iterator[str]:
    """One design is the best in both, and that is not because the search has yet to reach the front."""
    names, points = list(sample.problem.objectives), sample.front.points
    scaled = sample.scaled[sample.feasible]
    varying = np.flatnonzero(np.ptp(scaled, axis=0) > 0)[:_MOST_PAIRED].tolist()
    groups: list[list[int]] = []
    agree = {pair for pair in combinations(varying, 2) if _agree(points[:, pair], scaled[:, pair])}
    for m in varying:
        group = next((group for group in groups if all((other, m) in agree for other in group)), [])
        if not group:
            groups.append(group)
        group.append(m)
    for group in groups:
        if len(group) > 1:
            yield (
                f"{listed([names[m] for m in group])} do not conflict: the designs that are best in one are "
                f"also best in the {'other' if len(group) == 2 else 'others'}."
            )


def _agree(front: Floats, scaled: Floats) -> bool:
    """For two columns of the front's points, and of all feasible evaluations."""
    if front.max(1).min() > NOTICEABLE or len(scaled) < 2 * ENOUGH:
        return False
    if front.max() > NOTICEABLE:  # other objectives span the front
        return len(front) >= ENOUGH and _rank_correlation(front) >= 0.95
    # Far from a short front, any two objectives fall together, so the search must have closed in.
    leaders = scaled[np.argsort(scaled.max(1))[: 2 * ENOUGH]]
    closed_in = leaders[ENOUGH - 1].max() <= NOTICEABLE**2 and front.max() <= NOTICEABLE**2
    return bool(closed_in or (_rank_correlation(leaders) > 0.9999 and _rank_correlation(scaled) > 0.9999))


def _rank_correlation(pairs: Floats) -> float:
    one, other = (np.searchsorted(np.sort(column), column) for column in pairs.T)
    return float(np.corrcoef(one, other)[0, 1]) if one.any() and other.any() else 0.0


def still_improving(sample: Sample, errors: Floats) -> Iterator[str]:
    """The order of added designs says nothing about progress, so they count as known from the start."""
    asked = np.flatnonzero(~sample.added)
    if len(asked) < 2 * ENOUGH:
        return
    late = asked[-int(LATE * len(asked)) :]
    earlier = sample.feasible[~np.isin(sample.feasible, late)]
    if not len(earlier):
        yield f"The front is still improving: only the last {len(late):,} evaluations found feasible designs."
        return
    scale, points = sample.front.scale, sample.front.points
    before = scale.apply(sample.cost[earlier[nondominated(sample.cost[earlier])]])
    gain = float(np.maximum(-lag(points[:: len(points) // _MOST_FRONT_POINTS + 1], before), 0).mean())
    if gain >= max(NOTICEABLE, errors.mean()):
        amount = f"{gain:.0%} of its extent" if gain < 1 else "more than its extent"
        moved = f"moved it by {amount}" if points.shape[1] > 1 else "found a clearly better design"
        what = "front" if points.shape[1] > 1 else "result"
        yield (
            f"The {what} is still improving: the last {len(late):,} evaluations {moved}. "
            "More evaluations are likely to pay."
        )


def _of_the_best(count: int, n: int, at_least: bool = False) -> str:
    if count == n:
        return "all the best designs" if n > 1 else "the best design"
    return f"{'at least ' * at_least}{count:,} of the {n:,} best designs"
