"""A study as an engineer has it: seven variables with long names, three objectives, and values near 2.4e9."""

from functools import cache

import numpy as np

from asktell_imfwa import IMFWA, Choice, Integer, Problem, Real

INNER, OUTER = (f"primary_winding_{side}_diameter_in_millimetres" for side in ("inner", "outer"))
WINDINGS = Problem(
    variables={
        INNER: Real(1, 5),
        OUTER: Real(4, 12),
        "turns": Integer(2, 20),
        "tuning": Real(2.4e9, 2.4001e9),
        "c": Real(1e-9, 1e-6, log=True),
        "core": Choice(["air", "=ferrite"]),
        "gauge": Choice([18, 12, 24]),
    },
    objectives={"loss": "min", "gain": "max", "resonance": "min"},
    constraints={"heat": "<= 85", "rattle": "<= 0.9"},
    rules=[f"{INNER} < {OUTER}"],
)


def simulate(design):
    size, tuning = (design[INNER] - 1) / 4, (design["tuning"] - 2.4e9) / 1e5
    waste = 0.02 * (np.log10(design["c"]) + 7.5) ** 2 + 0.1 * (design["core"] == "air")
    return {
        "loss": size**2 + 0.2 * tuning + waste,
        "gain": 7 * size + 0.1 * design["turns"],
        "resonance": 2.4e9 + 1e3 * ((1 - tuning) ** 2 + waste),
        "heat": 50 + 2 * design["turns"],
        "rattle": 1e6 * size % 1,  # which no model can follow
        "elements": int(1000 * design[OUTER]),
        "mesh": "fine, curved" if design["turns"] % 2 else "coarse",
    }


@cache
def windings():
    optimizer = IMFWA(WINDINGS, seed=1, effort="quick")
    batch = optimizer.ask(110)
    optimizer.tell(batch, list(map(simulate, batch.params)))
    return optimizer
