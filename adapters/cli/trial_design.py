"""Chooses the design that `imfwa try` runs."""

import math
from bisect import bisect_right
from pathlib import Path
from typing import Any

import numpy as np

from asktell_imfwa import IMFWA, Problem
from asktell_imfwa.errors import InputError, did_you_mean

from ..tables.designs import design_columns, read_designs
from ..tables.reading import read_pairs
from .options import open_study
from .showing import evaluation_in
from .terminal import say

_DRAWN_DESIGNS = 20


def design_to_try(problem: Problem, folder: Path, words: list[str], spark_id: int | None) -> dict[str, Any]:
    start = _centre(problem) if spark_id is None else evaluation_in(open_study(folder), spark_id).params[0]
    if not words:
        return start if spark_id is not None else _within_rules(problem, start)
    given: dict[str, str] = {}
    names = {name.casefold(): name for name in problem.variables}
    for word in words:
        name, sign, value = word.partition("=")
        if not sign:
            raise InputError(
                f"expected NAME=VALUE; got {word!r}" + " (for an id, write --id)" * word.isdigit()
            )
        if (known := names.get(name.strip().casefold())) is None:
            raise InputError(f"{name!r} is no variable{did_you_mean(name, problem.variables)}")
        if given.setdefault(known, value) != value or not value.strip():
            raise InputError(f"give {known} one value")
    pairs = [(name, given.get(name, str(value))) for name, value in start.items()]
    (design,) = read_designs(read_pairs(pairs, design_columns(problem)), problem, "point")
    return problem.to_params(problem.to_x(design))[0]


def _within_rules(problem: Problem, centre: dict[str, Any]) -> dict[str, Any]:
    """The centre, or if it breaks a rule, the nearest of some designs that do not."""
    x = problem.to_x(centre)
    if problem.meets_rules(x)[0]:
        return problem.to_params(x)[0]  # with inactive variables held
    say("note: the centre of the box breaks a rule, so this is another design")
    others = IMFWA(problem, seed=0, effort="quick").ask(_DRAWN_DESIGNS)
    distances = np.abs((others.x - x) / np.maximum(problem.upper - problem.lower, math.ulp(0))).sum(1)
    return others.params[int(distances.argmin())]


def _centre(problem: Problem) -> dict[str, Any]:
    """The middle of each range, on its own scale, and the first of choices that have no order."""
    x = []
    for variable in problem.variables.values():
        low, high = variable.low, variable.high
        middle = math.sqrt(low) * math.sqrt(high) if variable.log else low / 2 + high / 2
        if variable.discrete:
            levels = range(variable.n_values if variable.ordered else 1)
            middle = variable.nth(max(bisect_right(levels, middle, key=variable.nth) - 1, 0))
        elif abs((plain := float(f"{middle:.12g}")) - middle) < (high - low) / 1000:
            middle = plain
        x.append(min(max(middle, low), high))
    return problem.to_params(x)[0]
