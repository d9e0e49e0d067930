"""The cheap emitters that move from a firework: a design that is good, or at least the best in its basin."""

from abc import abstractmethod
from collections.abc import Iterator

import numpy as np

from ....arrays import Bools, Floats, Ints, union
from ....geometry.front import cone_transform, lag
from ....geometry.neighbours import Neighbours
from ....models.descent import descend
from ....settings import ExtendedSettings
from ....state.ledger import Ledger
from .. import constants as c
from ..fireworks import Lineage
from ..saved import within
from ..volley import Volley
from .emitter import Emitter, Outcomes, Proposal


class Move(Emitter):
    """A spark inherits its firework's amplitude. If it wins, that is drawn towards the step that won."""

    misses_count = False
    """Whether a miss says that the firework's amplitude is too large."""
    screened = False

    def ask(self, n: int, volley: Volley) -> Iterator[Proposal]:
        fireworks = self.fireworks(n, volley)
        if self.screened and "screening" not in self.settings.without:
            points = _screened(self, fireworks, volley)
        else:
            points = volley.space.snap(self.move(fireworks, volley))
        yield Proposal(points, fireworks)

    def fireworks(self, n: int, volley: Volley) -> Ints:
        return _leaders(n, volley)

    @abstractmethod
    def move(self, fireworks: Ints, volley: Volley) -> Floats: ...

    def tell(self, outcomes: Outcomes, lineage: Lineage) -> None:
        super().tell(outcomes, lineage)
        old = lineage.amplitude.values[outcomes.fireworks]
        step = np.sqrt((self._steps(outcomes) ** 2).sum(1) / self.ledger.space.dims)
        grown = c.GROWTH * np.sqrt(old * np.maximum(step, old / 10))
        lineage.set_amplitudes(outcomes.rows, np.where(outcomes.won, grown, step.clip(old / 2, old)))
        if self.misses_count:
            lineage.reduce(outcomes.fireworks[~outcomes.won], c.REDUCTION)

    def _steps(self, outcomes: Outcomes) -> Floats:
        unit = self.ledger.unit
        return np.abs(unit[outcomes.rows] - unit[outcomes.fireworks])[:, ~self.ledger.space.choice]


class Regular(Move):
    """These moves get what the other emitters leave: each its `bonus`, and an equal part of the rest."""

    def bonus(self) -> float:
        return 0

    def share(self, volley: Volley) -> float:
        moves = [
            move
            for move in volley.emitters.values()
            if isinstance(move, Regular) and move.name not in self.settings.without
        ]
        bonuses = np.array([move.bonus() for move in moves])
        shares = (bonuses + (1 - bonuses.sum()) / len(moves))[moves.index(self) :]
        return float(shares[0] / shares.sum())


class Explosions(Regular):
    """The paper's explosion: a round step of the firework's amplitude, here in some of the variables."""

    name, misses_count, screened = "explosions", True, True

    def fireworks(self, n: int, volley: Volley) -> Ints:
        # With many variables it takes most sparks to advance the front at all.
        return np.where(
            volley.rng.random(n) > 2 / volley.space.dims, _leaders(n, volley), _lonely_elites(n, volley)
        )

    def move(self, fireworks: Ints, volley: Volley) -> Floats:
        return _explode(fireworks, volley)


class Descents(Explosions):
    """They follow, on a local fit, the direction in which all objectives fall and no constraint is broken."""

    name, misses_count, screened = "descent", False, False

    def move(self, fireworks: Ints, volley: Volley) -> Floats:
        return _descended(
            _explode(fireworks, volley, 0.2), volley, self.settings
        )  # jittered, so that no two agree


class Scouts(Move):
    """They work their way down other basins, mostly from the scouts farthest from anything better."""

    name, misses_count = "scouts", True

    def share(self, volley: Volley) -> float:
        fading = min(1, c.FEW_VARIABLES / volley.space.dims) ** 2
        return c.SCOUT_SHARE * fading * min(1, 2.4 * len(volley.fireworks.scouts) / c.SCOUTS)

    def fireworks(self, n: int, volley: Volley) -> Ints:
        scouts = volley.fireworks.scouts
        return scouts[(volley.rng.random(n) ** 2 * len(scouts)).astype(np.int64)]

    def move(self, fireworks: Ints, volley: Volley) -> Floats:
        ways = volley.rng.integers(3, size=len(fireworks))
        points = np.where(ways[:, None] == 0, _hop(fireworks, volley), _explode(fireworks, volley))
        if (ways == 1).any():
            points[ways == 1] = _descended(_explode(fireworks[ways == 1], volley, 0.2), volley, self.settings)
        return points


class Spread(Regular):
    """They follow a set into its gaps and past its ends, towards or away from the paper's special archive."""

    name = "spread"

    def bonus(self) -> float:
        return c.FAVOURED * min(1, 2 / self.ledger.space.dims)

    def fireworks(self, n: int, volley: Volley) -> Ints:
        return _lonely_elites(n, volley)

    def move(self, fireworks: Ints, volley: Volley) -> Floats:
        """Of four steps, the one that ends farthest from all elites and sparks in flight."""
        space, rng, shape = volley.space, volley.rng, (len(fireworks), 4)
        elites, home = self.ledger.unit[volley.fireworks.elites], self.ledger.unit[fireworks]
        archive = Neighbours(space.embed(elites)).nearest(space.embed(home), c.SPECIAL_ARCHIVE + 1)[1]
        nearness = np.minimum(
            1 + (rng.random(shape) ** 2 * c.SPECIAL_ARCHIVE).astype(int), archive.shape[1] - 1
        )
        guides = elites[np.take_along_axis(archive, nearness, 1)]
        steps = (guides - home[:, None]) * ~space.choice * rng.uniform(-1, 1, (*shape, 1))
        lengths = np.linalg.norm(steps, axis=-1, keepdims=True)
        noise = rng.normal(size=steps.shape) * ~space.choice / np.sqrt(space.dims)
        # An elite without a guide explodes.
        steps += noise * np.where(
            lengths > 0, lengths / 10, volley.lineage.amplitude.values[fireworks, None, None]
        )
        options = space.snap(home[:, None] + steps)
        room = _taken(volley).nearest(space.embed(options).reshape(4 * len(home), -1))[0].reshape(shape)
        return _descended(options[np.arange(len(home)), room.argmax(1)], volley, self.settings)


class Hops(Regular):
    """A step of any length in one variable: it crosses ripples, and follows a sharp ridge.

    Half of them are `leaps`, which repeat a length that won, and so find the spacing of regular local optima.
    """

    name = "hops"
    saved = (*Emitter.saved, "leaps")

    def __init__(self, ledger: Ledger, settings: ExtendedSettings) -> None:
        super().__init__(ledger, settings)
        self.leaps = np.empty(0)

    def is_sound(self) -> bool:
        return within(self.leaps, 0, 1)

    def bonus(self) -> float:
        return c.FAVOURED * (1 - min(1, 2 / self.ledger.space.dims)) * 0.4

    def move(self, fireworks: Ints, volley: Volley) -> Floats:
        return _hop(fireworks, volley, None if "leaps" in self.settings.without else self.leaps)

    def tell(self, outcomes: Outcomes, lineage: Lineage) -> None:
        super().tell(outcomes, lineage)
        lengths = self._steps(outcomes)[outcomes.won].max(1, initial=0)
        self.leaps = np.concatenate([self.leaps, lengths[lengths > 0.01]])[-c.LEAPS :]


class Crossings(Regular):
    """Some variables from another good design.

    More of them, and bolder ones, end a fifth nearer to WFG4's front after 10,000 evaluations, but lose as
    much on the quick check's problems at 300.
    """

    name, screened = "crossing", True

    def bonus(self) -> float:
        return c.FAVOURED * (1 - min(1, 2 / self.ledger.space.dims)) * 0.3

    def move(self, fireworks: Ints, volley: Volley) -> Floats:
        home, rng = self.ledger.unit[fireworks], volley.rng
        return np.where(rng.random(home.shape) < rng.random((len(home), 1)), _donors(len(home), volley), home)


class Strides(Regular):
    """A step along the difference of two good designs: it follows a valley that runs askew."""

    name, screened = "strides", True

    def move(self, fireworks: Ints, volley: Volley) -> Floats:
        n = len(fireworks)
        steps = (_donors(n, volley) - _donors(n, volley)) * 10 ** volley.rng.uniform(*c.STRIDES, (n, 1))
        return np.asarray(self.ledger.unit[fireworks] + steps * ~volley.space.choice)


def _screened(emitter: Move, fireworks: Ints, volley: Volley) -> Floats:
    """Of twenty moves from each firework, the one that a local fit likes best."""
    sample, space, n = volley.sample, volley.space, len(fireworks)
    candidates = space.snap(emitter.move(np.repeat(fireworks, 20), volley)).reshape(n, 20, -1)
    fits = volley.neighbourhoods.fits_at(volley.ledger.unit[fireworks])
    outputs, novelty = fits.predict(candidates)
    scores, excess = cone_transform(outputs[..., : fits.n_objectives]), outputs[..., fits.n_objectives :]
    if emitter.misses_count:
        loss = (scores - cone_transform(sample.scaled[sample.at(fireworks)])[:, None]).max(-1)
    else:
        loss = lag(scores, fits.edge)
    violation = np.maximum(excess, 0).sum(-1)
    loss += 1e3 * (violation + (violation > 0))
    loss[novelty < volley.least_distance] = np.inf
    return np.asarray(candidates[np.arange(n), loss.argmin(1)])


def _leaders(n: int, volley: Volley) -> Ints:
    return volley.rng.choice(np.concatenate([volley.fireworks.leaders, volley.fireworks.ends]), n)


def _taken(volley: Volley) -> Neighbours:
    return Neighbours(
        volley.space.embed(np.vstack([volley.ledger.unit[volley.fireworks.elites], volley.awaited]))
    )


def _lonely_elites(n: int, volley: Volley) -> Ints:
    """Mostly those that have room around them."""
    elites, taken = volley.fireworks.elites, _taken(volley)
    weights = (taken.nearest(taken.points[: len(elites)], 4)[0].sum(1) + 1e-12) ** 2
    return volley.rng.choice(elites, n, p=weights / weights.sum())


def _donors(n: int, volley: Volley) -> Floats:
    """Leaders. While those are few, elites and then the latest designs join them."""
    rows, sample = volley.fireworks.leaders, volley.sample
    for others in (volley.fireworks.elites, sample.rows[sample.told[-20:]]):
        rows = union(rows, others) if len(rows) < 20 else rows
    return np.asarray(volley.ledger.unit[volley.rng.choice(rows, n)])


def _explode(fireworks: Ints, volley: Volley, share_of_amplitude: float = 1) -> Floats:
    home, rng = volley.ledger.unit[fireworks], volley.rng
    steps = (
        rng.normal(size=home.shape) * share_of_amplitude * volley.lineage.amplitude.values[fireworks, None]
    )
    if volley.space.dims > 2:
        steps *= _one_variable(home, rng) | (rng.random(home.shape) < rng.random((len(home), 1)))
    return np.asarray(home + steps * ~volley.space.choice)


def _hop(fireworks: Ints, volley: Volley, leaps: Floats | None = None) -> Floats:
    """It goes at least one level of an integer, and to another value of a choice."""
    space, rng, home = volley.space, volley.rng, volley.ledger.unit[fireworks]
    steps = rng.normal(size=home.shape) * 10 ** rng.uniform(*c.HOPS, (len(home), 1))
    if leaps is not None and len(leaps):
        again = rng.choice(leaps, (len(home), 1)) * rng.normal(1, 0.02, (len(home), 1))
        steps = np.where(rng.random((len(home), 1)) < 0.5, np.sign(steps) * again, steps)
    if space.discrete.any():
        level = space.discrete / np.maximum(space.levels, 1)
        another = (home + level * rng.integers(1, np.maximum(space.levels, 2), home.shape)) % 1
        steps = np.where(space.choice, another - home, np.sign(steps) * np.maximum(np.abs(steps), level))
    return np.asarray(home + steps * _one_variable(home, rng))


def _one_variable(home: Floats, rng: np.random.Generator) -> Bools:
    return np.asarray(np.arange(home.shape[1]) == rng.integers(home.shape[1], size=(len(home), 1)))


def _descended(points: Floats, volley: Volley, settings: ExtendedSettings) -> Floats:
    points = volley.space.snap(points)
    return points if "descent" in settings.without else descend(volley.neighbourhoods.fits_at(points), points)
