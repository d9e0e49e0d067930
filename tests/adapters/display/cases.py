"""Small studies with known sets, given by `add` so that they do not depend on the search."""

import numpy as np

from asktell_imfwa import IMFWA, Choice, Integer, Problem, Real

CORES = ["air", "ferrite", "iron"]
COIL = Problem(
    variables={"c": Real(1e-9, 1e-6, log=True), "turns": Integer(1, 9), "core": Choice(CORES)},
    objectives={"loss": "min", "gain": "max"},
    constraints={"heat": "<= 85", "bias": ">= 0"},
)
MARKUP = [
    "</script><img src=//x.invalid>",
    "<b>bold</b> &amp; %{y}",
    "$\\frac{$ [red]x[/red]",
    "<!--<script> _a",
]
MARKED_UP = Problem(
    variables={MARKUP[0]: Real(0, 1), MARKUP[1]: Choice(["<i>a</i>", "$\\frac{$"])},
    objectives={MARKUP[2]: "min", MARKUP[3]: "min"},
)


def add_coils(optimizer, heat=20.0):
    """Three sets of one front: air and ferrite span all of it, and iron only its first third."""
    designs, answers = [], []
    for core in CORES:
        for t in np.linspace(0, 1, 31)[: 11 if core == "iron" else 31].tolist():
            designs.append({"c": 10 ** (t - 8), "turns": 4, "core": core})
            answers.append({"loss": t, "gain": 10 * t, "heat": heat, "bias": 1.0, "mesh": f"{core} mesh"})
    optimizer.add(designs, answers)
    return optimizer


def coils(heat=20.0):
    return add_coils(IMFWA(COIL, seed=1), heat)


def add_marked_up(optimizer):
    rows = [[t, choice] for choice in (0, 1) for t in np.linspace(0, 0.5, 21)]
    optimizer.add(rows, [[t, -t] for t, _ in rows], extras=[{"__proto__": MARKUP[0]}] * len(rows))
    return fail_with(optimizer, f"{MARKUP[1]}\x1b[2J\n{MARKUP[0]}")


def fail_with(optimizer, *reasons):
    for reason in reasons:
        optimizer.fail(optimizer.ask(1).ids, reason)
    return optimizer


FINS = Problem(
    variables={
        "wall": Real(1, 3, step=0.1),
        "kind": Choice(["plain", "finned"]),
        "fin": Real(1, 9, when='kind == "finned"'),
        "gap": Real(0, 1),
    },
    objectives={"wall": "min", "heat": "min"},
)


def add_fins(optimizer):
    """Two pieces of one bent front: thin walls are plain, and thick ones finned. Any gap makes them worse."""
    designs = [
        {"wall": wall / 10, "kind": "finned" if wall > 20 else "plain", "fin": 5, "gap": gap}
        for wall in [*range(10, 19), *range(22, 31)]
        for gap in (0, 0.3, 0.7)
    ]
    optimizer.add(designs, [{"heat": 90 / d["wall"] ** 3 + 50 * d["gap"]} for d in designs])
    return optimizer
