"""Evaluate a Python function in worker processes. One that crashes or hangs costs only its own spark."""

import math

from asktell_imfwa import Problem, Real
from asktell_imfwa.adapters import optimize

problem = Problem(
    variables={"angle": Real(0, 2 * math.pi), "gap": Real(0, 1)},
    objectives={"drag": "min", "lift": "max"},
)


def simulate(design):
    angle, gap = design["angle"], design["gap"]
    if gap > 0.9:
        raise RuntimeError("the mesh did not converge")
    lift = math.sin(angle)
    return {"drag": lift**2 + (gap - 0.3) ** 2, "lift": lift, "cells": round(1000 / (gap + 0.1))}


# The quick effort suits a simulator as cheap as this one. Leave it out for an expensive one.
result = optimize(simulate, problem, budget=400, seed=1, effort="quick", workers=2, timeout=60)
for design in result.alternatives():
    print(design.params, design.outputs, design.extras)
