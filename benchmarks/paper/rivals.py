"""MO_Ring_PSO_SCD, MODE and DN-NSGA-II, and the graft of IMFWA's two ideas onto the first two.

Each takes a benchmark and a random generator, spends the benchmark's budget with its population size, and
returns its non-dominated answer as `Points`. `graft` is the `PaperSettings` of a graft.

MO_Ring_PSO_SCD: Each particle keeps its best positions by NSS, and the best of its own and its two ring
    neighbours' archives. The first of each is its personal and its neighbourhood best. The answer is the best
    of all neighbourhood archives.
DN-NSGA-II: NSGA-II with crowding in the decision space. Each parent is the better of a random member and the
    one nearest to it among a random half of the population. Children are clipped to the box.
MODE: DE/rand/1/bin. Parents and children together are cut to the population's size by NSS.
A graft: A random member of the individual's special archive replaces the neighbourhood best, or DE's base
    vector. With probability 1 - p the new design is uniform instead, and p is rewarded after each generation.
    The special archives come from MODE's population, or from the swarm's best positions so far.
"""

import numpy as np

from asktell_imfwa.geometry.dominance import dominates, ranks
from asktell_imfwa.search.paper.sorting import crowding
from asktell_imfwa.search.paper.strategy import rewarded

from .population import best, best_of_each, evaluate, join, special_archives

PERSONAL_ARCHIVE, NEIGHBOURHOOD_ARCHIVE = 5, 15
INERTIA, ACCELERATION, TOP_SPEED = 0.7298, 2.05, 0.5
RETURN_DEPTH = 0.25
"""A coordinate that leaves its range is drawn again within this share of the range from that bound."""
DE_SCALE, DE_CROSSOVER = 0.5, 0.5
SBX_PROBABILITY, DISTRIBUTION_INDEX = 0.9, 20


class Graft:
    """The special archive and the adaptive strategy, for the individuals of another algorithm."""

    def __init__(self, benchmark, rng, settings):
        self._benchmark, self._rng, self._settings = benchmark, rng, settings
        self._probability = settings.first_explosion_probability

    def guides(self, population, archive):
        """A random member of each individual's special archive."""
        members = special_archives(self._benchmark, population, archive, self._settings)
        return members[np.arange(len(members)), self._rng.integers(members.shape[1], size=len(members))]

    def offspring(self, population, proposed):
        """Evaluate the `proposed` designs, or with p(2) uniform ones, and reward the two options."""
        kept = self._rng.random(len(proposed)) < self._probability
        new = evaluate(self._benchmark, np.where(kept[:, None], proposed, self._rng.random(proposed.shape)))
        improved = dominates(new.cost, population.cost)
        self._probability = rewarded(self._probability, kept, improved, self._settings)
        return new


def ring_pso(benchmark, rng, graft=None):
    swarm, grafted = _start(benchmark, rng), graft and Graft(benchmark, rng, graft)
    speed = rng.uniform(-TOP_SPEED, TOP_SPEED, swarm.unit.shape)
    personal = neighbourhood = swarm[:, None]
    archive, ring = swarm, np.arange(len(swarm))

    def with_neighbours():
        near = join(personal[np.roll(ring, 1)], personal, personal[np.roll(ring, -1)], neighbourhood)
        return best_of_each(near, NEIGHBOURHOOD_ARCHIVE)

    for _ in _generations(benchmark):
        neighbourhood = with_neighbours()
        leaders = grafted.guides(swarm, archive) if grafted else neighbourhood.unit[:, 0]
        pulls = np.array([personal.unit[:, 0], leaders]) - swarm.unit
        speed = INERTIA * speed + ACCELERATION * (rng.random(pulls.shape) * pulls).sum(axis=0)
        speed = speed.clip(-TOP_SPEED, TOP_SPEED)
        moved = _inside(swarm.unit + speed, rng)
        swarm = grafted.offspring(swarm, moved) if grafted else evaluate(benchmark, moved)
        personal = best_of_each(join(personal, swarm[:, None]), PERSONAL_ARCHIVE)
        if grafted:
            archive = best(join(archive, swarm), len(swarm))
    return best(with_neighbours().flat().front(), len(swarm))


def mode(benchmark, rng, graft=None):
    population, grafted = _start(benchmark, rng), graft and Graft(benchmark, rng, graft)
    n, dims = population.unit.shape
    for _ in _generations(benchmark):
        base, plus, minus = population.unit[three_others(n, rng)]
        if grafted:
            base = grafted.guides(population, population)
        crossed = rng.random((n, dims)) < DE_CROSSOVER
        crossed[np.arange(n), rng.integers(dims, size=n)] = True
        trial = _inside(np.where(crossed, base + DE_SCALE * (plus - minus), population.unit), rng)
        children = grafted.offspring(population, trial) if grafted else evaluate(benchmark, trial)
        population = best(join(population, children), n)
    return population.front()


def dn_nsga2(benchmark, rng):
    population = _start(benchmark, rng)
    n = len(population)
    population = _by_rank_and_room(population)
    for _ in _generations(benchmark):
        # The population is sorted, so the better of two members is the earlier.
        one = rng.integers(n, size=n)
        half = rng.random((n, n)).argpartition(n // 2)[:, : n // 2]
        apart = sum((x[half] - x[one, None]) ** 2 for x in population.unit.T)
        nearest = half[np.arange(n), np.where(half == one[:, None], np.inf, apart).argmin(axis=1)]
        children = _mutated(_crossed(population.unit[np.minimum(one, nearest)], rng), rng)
        population = _by_rank_and_room(join(population, evaluate(benchmark, children.clip(0, 1))))[:n]
    return population.front()


def three_others(n, rng):
    """(3, n) positions: for each of `n` individuals, three others that differ."""
    offsets = 1 + rng.random((n, n - 1)).argpartition((0, 1, 2))[:, :3]
    return (np.arange(n) + offsets.T) % n


def _start(benchmark, rng):
    return evaluate(benchmark, rng.random((benchmark.archive_size, benchmark.problem.n_variables)))


def _generations(benchmark):
    return range(benchmark.budget // benchmark.archive_size - 1)


def _inside(unit, rng):
    depth = RETURN_DEPTH * rng.random(unit.shape)
    return np.where(unit < 0, depth, np.where(unit > 1, 1 - depth, unit))


def _by_rank_and_room(points):
    """Sorted as in NSGA-II, but with crowding in the decision space."""
    rank, room = ranks(points.cost), np.full(len(points), np.inf)
    for front in np.flatnonzero(np.bincount(rank) > 2):
        room[rank == front] = crowding(points.unit[rank == front], ends=(np.inf, np.inf))
    return points[np.lexsort((-room, rank))]


def _crossed(parents, rng):
    """Simulated binary crossover of the first half of `parents` with the second."""
    a, b = np.split(parents, 2)
    u = rng.random(a.shape)
    spread = np.where(u <= 0.5, 2 * u, 1 / (2 - 2 * u)) ** (1 / (DISTRIBUTION_INDEX + 1))
    # As in NSGA-II, half of the variables are crossed, and those go to either child.
    spread = np.where(rng.random(a.shape) < 0.5, spread * rng.choice([-1, 1], a.shape), 1)
    spread[rng.random(len(a)) >= SBX_PROBABILITY] = 1
    middle, half_gap = (a + b) / 2, spread * (a - b) / 2
    return np.vstack([middle + half_gap, middle - half_gap])


def _mutated(unit, rng):
    """Polynomial mutation, of one variable in each design on average."""
    u = rng.uniform(-1, 1, unit.shape)
    step = np.sign(u) * (1 - (1 - abs(u)) ** (1 / (DISTRIBUTION_INDEX + 1)))
    return unit + step * (rng.random(unit.shape) < 1 / unit.shape[1])
