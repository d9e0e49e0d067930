"""Chooses from a list of designs, by their expected hypervolume improvement.

The choice follows from the ledger alone, and leaves the search as it was. So a study need not keep the list
in order to go on with the same sparks, and a list serves with every variant and effort.
"""

import logging
from dataclasses import replace

import numpy as np

from ..arrays import Floats, Ints
from ..geometry.neighbours import Neighbours
from ..models.cokriging import surrogate_of
from ..models.forecast import Forecaster
from ..models.gaussian_process import FitError
from ..models.sample import Sample
from ..models.surrogate import can_model
from ..state.ledger import Ledger
from ..state.transitions import Phase
from .extended import constants as c
from .extended.belief import BelievedFront

SHORTLIST = 2000
"""Of a longer list, only so many of the most promising designs are judged anew after each pick."""

logger = logging.getLogger(__name__)


def choose(x: Floats, n: int, ledger: Ledger, rng: np.random.Generator) -> Ints:
    """The positions of at most `n` of some (c, D) designs, in the order in which to ask them."""
    if len(x) <= 1 or not n:
        return np.arange(min(len(x), n))
    space, sample = ledger.space, Sample.of(ledger, ledger.allows_repeats)
    unit, awaited = space.to_unit(x), ledger.unit[ledger.rows_in(Phase.PENDING)]
    if len(sample) >= min(2 * space.dims + 4, c.START) and can_model(space):
        try:
            surrogate = surrogate_of(sample.most_telling(c.MOST_MODELLED), ledger.problem.output_names)
            return _by_merit(unit, n, Forecaster(surrogate), awaited[-c.MOST_AWAITED :])
        except FitError as error:
            logger.warning("no surrogate could be fitted, so these sparks are chosen without one: %s", error)
    return _spread(space.embed(unit), n, space.embed(np.vstack([sample.unit, awaited])), rng)


def _spread(points: Floats, n: int, taken: Floats, rng: np.random.Generator) -> Ints:
    """Each is drawn by its squared distance from those before it (Arthur and Vassilvitskii 2007)."""
    squares = Neighbours(taken).nearest(points)[0][:, 0] ** 2 if len(taken) else np.full(len(points), 1e9)
    luck, chosen = 1 / rng.exponential(size=len(points)), list[int]()
    weights = (squares + 1e-12) * luck
    while len(chosen) < min(n, len(points), c.MOST_AWAITED):
        chosen.append(int(weights.argmax()))
        weights = np.minimum(weights, (((points - points[chosen[-1]]) ** 2).sum(1) + 1e-12) * luck)
        weights[chosen[-1]] = -np.inf
    return _with_the_best(chosen, weights, n)


def _by_merit(unit: Floats, n: int, model: Forecaster, awaited: Floats) -> Ints:
    """Each pick counts as predicted for the next: a kriging believer."""
    front = BelievedFront.of(model)
    if len(awaited):
        model, front = model.believing(awaited), front and front.believing(model, awaited)
    parts = np.array_split(unit, len(unit) // SHORTLIST + 1)
    merits, chosen = np.concatenate([_merits(part, model, front) for part in parts]), list[int]()
    while len(chosen) < min(n, len(unit), c.MOST_AWAITED):
        if chosen:
            last, best = unit[chosen[-1:]], np.argsort(-merits, kind="stable")[:SHORTLIST]
            model, front = model.believing(last), front and front.believing(model, last)
            best = np.setdiff1d(best, chosen)
            merits[best] = _merits(unit[best], model, front)
        chosen.append(int(merits.argmax()))
        merits[chosen[-1]] = -np.inf
    return _with_the_best(chosen, merits, n)


def _merits(unit: Floats, model: Forecaster, front: BelievedFront | None) -> Floats:
    """Logarithms. Once nothing may add to the front, those designs come first that may be as good as it."""
    forecast = model.forecast(unit)
    merits = model.log_success(forecast)
    if front is None:
        gaps = Neighbours(model.sample.points).nearest(model.sample.space.embed(unit))[0][:, 0]
        merits += np.log(gaps + 1e-9)
    else:
        gain, likeness = (
            one.improvement(np.random.default_rng(0)).expected(forecast.objectives)
            for one in (front, replace(front, front=front.front + c.GOOD))
        )
        merits += np.log(gain + c.GOOD * likeness + 1e-300)
    return np.asarray(np.nan_to_num(merits, nan=-1e300))


def _with_the_best(chosen: list[int], values: Floats, n: int) -> Ints:
    """A very large batch is filled up at one stroke. The values of those `chosen` are minus infinity."""
    rest = np.argsort(-values, kind="stable")[: min(n, len(values)) - len(chosen)]
    return np.append(np.array(chosen, np.int64), rest)
