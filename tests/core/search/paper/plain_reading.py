"""The published algorithm as one plain loop, in the user's units. Only its random draws are as in ours."""

from math import dist
from statistics import mean
from typing import NamedTuple


class Point(NamedTuple):
    age: int
    x: list
    f: list


def dominates(a, b):
    return a.f != b.f and all(p <= q for p, q in zip(a.f, b.f, strict=True))


def first_front(points):
    return [point for point in points if not any(dominates(other, point) for other in points)]


def crowding(vectors, objectives):
    shares = [[] for _ in vectors]
    for column in zip(*vectors, strict=True):
        order, span = sorted(range(len(column)), key=column.__getitem__), max(column) - min(column)
        values = sorted(column)
        for place, i in enumerate(order):
            if place == 0:
                shares[i].append(1 if objectives else 2 * (values[1] - values[0]) / span)
            elif place == len(order) - 1:
                shares[i].append(0 if objectives else 2 * (values[-1] - values[-2]) / span)
            else:
                shares[i].append((values[place + 1] - values[place - 1]) / span)
    return [mean(one) for one in shares]


def by_special_crowding(front):
    if len(front) == 1:
        return front
    in_x, in_f = crowding([p.x for p in front], False), crowding([p.f for p in front], True)
    scores = [
        max(x, f) if x > mean(in_x) or f > mean(in_f) else min(x, f) for x, f in zip(in_x, in_f, strict=True)
    ]
    return [front[i] for i in sorted(range(len(front)), key=lambda i: -scores[i])]


def nss(points):
    ordered = []
    while rest := sorted(point for point in points if point not in ordered):
        ordered += by_special_crowding(first_front(rest))
    return ordered


def special_archive(firework, archive, spaces):
    by_space = []
    for space in spaces:
        raw = [dist(getattr(firework, space), getattr(member, space)) for member in archive]
        by_space.append([(d - min(raw)) / (max(raw) - min(raw)) for d in raw])
    nearest = [min(pair) for pair in zip(*by_space, strict=True)]
    return [archive[i] for i in sorted(range(len(archive)), key=nearest.__getitem__)[:5]]


def run(benchmark, budget, n_fireworks, archive_size, n_sparks, spaces, adaptive, rng, first_amplitude):
    """Every design evaluated, and the answer."""
    lower, width = benchmark.problem.lower, benchmark.problem.upper - benchmark.problem.lower
    dims, evaluated = len(lower), []

    def evaluate(x):
        evaluated.append(Point(len(evaluated), list(x), benchmark.evaluate(x).tolist()))
        return evaluated[-1]

    fireworks = [evaluate(lower + width * rng.random(dims)) for _ in range(n_fireworks)]
    archive, amplitudes, p = (
        sorted(nss(fireworks)[:archive_size]),
        [first_amplitude * width] * n_fireworks,
        0.5 if adaptive else 1,
    )
    while len(evaluated) < budget:
        kept = []
        for i, firework in enumerate(fireworks):
            guides = special_archive(firework, archive, spaces) if spaces else [firework]
            explodes, picks = rng.random(n_sparks) < p, rng.integers(len(guides), size=n_sparks)
            steps, anywhere = (
                rng.uniform(-1, 1, (n_sparks, dims)),
                lower + width * rng.random((n_sparks, dims)),
            )
            sparks = []
            for j in range(min(n_sparks, budget - len(evaluated))):
                x = anywhere[j]
                for d in range(dims if explodes[j] else 0):
                    moved = guides[picks[j]].x[d] + amplitudes[i][d] * steps[j, d]
                    if lower[d] <= moved <= lower[d] + width[d]:
                        x[d] = moved
                sparks.append(evaluate(x))
            if not sparks:
                break
            for spark, exploded in zip(sparks if adaptive else [], explodes, strict=False):
                change = 0.1 if dominates(spark, firework) else -0.1
                p = min(max(p + change if exploded else p - change, 0.05), 0.95)
            best = nss(sparks)[0]
            if dominates(best, firework):
                fireworks[i], amplitudes[i] = best, amplitudes[i] * 1.2
            else:
                amplitudes[i] = amplitudes[i] * 0.9
            kept += first_front(sparks)
        archive = sorted(nss(archive + kept)[:archive_size])
    return evaluated, first_front(archive)
