"""The paper's variant a generation at a time, for the thousands of runs that the claims need.

It gives the answer of `IMFWA(variant=settings)` with the same seed, in a fraction of the time. Within a
generation, one explosion depends on the last only through p. So both options of every spark are evaluated
in one array, and the option that p then does not choose is thrown away unseen.
"""

import numpy as np

from asktell_imfwa.geometry.dominance import dominates
from asktell_imfwa.search.paper.strategy import rewarded, within_bounds

from .population import best, best_of_each, choose, evaluate, join, ranks_within, special_archives


def imfwa(benchmark, rng, settings):
    """The answer, and p as each explosion began."""
    n_fireworks, n_sparks = settings.n_fireworks or benchmark.archive_size, settings.n_sparks
    fireworks = evaluate(benchmark, rng.random((n_fireworks, benchmark.problem.n_variables)))
    archive, amplitudes = (
        best(fireworks, benchmark.archive_size),
        np.full(n_fireworks, settings.first_amplitude),
    )
    probabilities = [settings.first_explosion_probability if settings.random_sparks else 1.0]
    left = benchmark.budget - n_fireworks
    while True:
        n = min(n_fireworks, -(-left // n_sparks))
        guides = special_archives(benchmark, fireworks[:n], archive, settings)
        lots, *options = _draw(guides, amplitudes[:n], settings, rng)
        options = [evaluate(benchmark, unit) for unit in options]
        improved = [dominates(option.cost, fireworks.cost[:n, None]) for option in options]
        exploded = _choose_options(lots, *improved, probabilities, settings)
        sparks = choose(exploded, *options)
        if left <= lots.size:
            answer = best(join(archive, sparks.flat()[:left]).front(), benchmark.archive_size)
            return answer, probabilities[:-1]
        first = best_of_each(sparks, 1)[:, 0]
        moves = dominates(first.cost, fireworks.cost)
        fireworks = choose(moves, first, fireworks)
        amplitudes = amplitudes * np.where(moves, settings.amplitude_growth, settings.amplitude_reduction)
        archive = best(join(archive, sparks[ranks_within(sparks, 1) == 0]), benchmark.archive_size)
        left -= lots.size


def _draw(guides, amplitudes, settings, rng):
    """For each spark: the number that p is held against, its explosion, and its random point."""
    n_fireworks, n_guides, dims = guides.shape
    n, shape = settings.n_sparks, (settings.n_sparks, dims)
    draws = [  # in the order of `draw_sparks`
        (rng.random(n), rng.integers(n_guides, size=n), rng.uniform(-1, 1, shape), rng.random(shape))
        for _ in range(n_fireworks)
    ]
    lots, picks, steps, anywhere = map(np.array, zip(*draws, strict=True))
    moved = guides[np.arange(n_fireworks)[:, None], picks] + amplitudes[:, None, None] * steps
    return lots, within_bounds(moved, anywhere, settings), anywhere


def _choose_options(lots, if_exploded, if_random, probabilities, settings):
    """Which sparks explode, when p changes after each explosion. Extends `probabilities`."""
    exploded, p = np.empty(lots.shape, bool), probabilities[-1]
    for firework in range(len(lots)):
        exploded[firework] = chosen = lots[firework] < p
        if settings.random_sparks:
            p = rewarded(p, chosen, np.where(chosen, if_exploded[firework], if_random[firework]), settings)
        probabilities.append(p)
    return exploded
