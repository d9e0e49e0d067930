"""Designs as they are typed on the command line: NAME=VALUE."""

from typing import Any

from asktell_imfwa import Problem
from asktell_imfwa.errors import InputError, did_you_mean

from ..formats.sheets.designs import design_columns, read_designs
from ..formats.sheets.reading import read_pairs


def read_words(problem: Problem, words: list[str]) -> dict[str, str]:
    """The text of each NAME=VALUE, by variable."""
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
    return given


def read_design(problem: Problem, pairs: list[tuple[str, str]]) -> dict[str, Any]:
    (design,) = read_designs(read_pairs(pairs, design_columns(problem)), problem, "point")
    return problem.to_params(problem.to_x(design))[0]
